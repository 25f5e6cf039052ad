from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from emsplan.build.answering import answering_stations
from emsplan.report.note_text import note_text

SITES = SimpleNamespace(
    codes=("R02", "R03", "R01"),
    names=("Alder", "Birch", "Birch"),
    candidate=np.ones(3, dtype=bool),
    lonlat=np.array([[7.1, 51.5], [7.2, 51.5], [7.3, 51.5]]),
)
ALIASES = pd.DataFrame({"FID": ["1", "2", "3"]}, index=list(SITES.codes))


@pytest.mark.parametrize(
    ("written", "sites", "note"),
    [
        (["r02", "R03", "R01"], [0, 1, 2], ""),
        (["Alder", "R03", "Birch"], [0, 1, -1], "1 call of 3 name a station that is not"),
        (["Station 2", "Station 3", "Station 1"], [0, 1, 2], "number in their code"),
        (["2", "3", "1"], [0, 1, 2], "number in their code"),
        (["1", "2", "3"], [0, 1, 2], "column 'FID'"),
        (["East", "West", "West"], [-1, -1, -1], "such as 'West' and 'East'"),
    ],
)
def test_each_call_lies_at_the_station_that_it_names(written, sites, note):
    calls = pd.DataFrame(SITES.lonlat, columns=["lon", "lat"]).assign(station=written)
    found, notes = answering_stations(calls, SITES, ALIASES)
    assert found.tolist() == sites
    assert note in note_text(notes[0]) if note else not notes
