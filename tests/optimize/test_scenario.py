import pickle

import numpy as np
import pytest

from emsplan.errors import EmsplanError
from emsplan.optimize import Scenario


def test_equal_requests_are_equal_however_they_are_spelled():
    loose = Scenario(np.int64(5), relocations=1.0, locked=np.array([3, 1]), site_limits={2: [0, 1]})
    plain = Scenario(5, additions=0, relocations=1, locked=(1, 3), site_limits=((2, 0, 1),))
    assert len({loose, plain, pickle.loads(pickle.dumps(plain))}) == 1
    assert repr(loose) == repr(plain)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"ambulances": 0}, "ambulances must be a whole number, 1 or more"),
        ({"stations": 2.5}, "stations must be"),
        ({"additions": -1}, "additions must be"),
        ({"locked": 3}, "list of site indices"),
        ({"barred": [True, False]}, "Each site in barred"),
        ({"site_limits": {1: 2}}, "site, least, most"),
        ({"site_limits": {1: (3, 2)}}, "at least 3 and at most 2"),
        ({"site_limits": [(1, 0, 1), (1, 0, 2)]}, "two different limits"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(EmsplanError, match=message):
        Scenario(**{"ambulances": 5, **fields})
