from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emsplan.errors import EmsplanError


def test_an_instance_keeps_its_own_read_only_copy(village):
    calls = np.array([1.0, 2.0])
    instance = replace(village, calls_per_day=calls, in_range=pd.DataFrame(village.in_range))
    calls[0] = 9
    assert instance.calls_per_day.tolist() == [1, 2]
    assert np.array_equal(instance.in_range, village.in_range)
    assert not instance.calls_per_day.flags.writeable


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"calls_per_day": [0, 0]}, "at least one above 0"),
        ({"calls_per_day": [1, np.nan]}, r"has nan at \[1\]"),
        ({"calls_per_day": ["many", 1]}, "only numbers"),
        ({"reach_probability": np.ones((2, 3))}, "a row for each site"),
        ({"reach_probability": np.full((3, 2), 90)}, "from 0 to 1"),
        ({"in_range": np.full((3, 2), 0.5)}, "true and false"),
        ({"service_hours": [1, 1]}, r"shape \(3, 2\)"),
        ({"mean_service_hours": 0}, "above 0"),
        ({"existing": [3]}, "from 0 to 2"),
        ({"background_calls_per_day": [-1, 0]}, "0 or more"),
    ],
)
def test_bad_fields_are_refused(village, fields, message):
    with pytest.raises(EmsplanError, match=message):
        replace(village, **fields)
