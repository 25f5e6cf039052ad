import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emsplan.errors import EmsplanError
from emsplan.export.plans import plan_csv
from emsplan.importing.plans import read_plan
from emsplan.ingest import Source
from emsplan.plan import Plan


def read(town, text, encoding="utf-8"):
    return read_plan(town, Source("plan.csv", text.encode(encoding)))


@given(sites=st.lists(st.integers(0, 30), min_size=1, max_size=8))
def test_a_written_plan_reads_back(town, sites):
    plan = Plan(np.bincount(sites, minlength=len(town.sites)))
    assert read(town, plan_csv(town, plan).decode()) == plan


def test_a_plan_edited_in_a_spreadsheet_reads(town):
    square = town.grid.names[town.sites.square[20]].lower()
    text = f"My plan;;\n\nStation;Square;Ambulances\n1;;3,0\n;;\nNew one;{square};2\n=mill;;0\n"
    plan = read(town, text, "utf-16")
    assert plan.stations.tolist() == [0, 20]
    assert plan.ambulances[[0, 20]].tolist() == [3, 2]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("01,,two", "line 2: 'two' is no number"),
        ("01,,1.5", "line 2: '1.5' is no number"),
        ("01,,1\n01,,2", "line 3: 01 is on line 2 too"),
        ("X,ZZ99,1", "line 2: square ZZ99 is not in this study"),
        ("Nowhere,,1", "line 2: station 'Nowhere' is not in this study"),
        ("01,{far},1", "not the same place"),
        ("01,,0", "holds 0 ambulances"),
    ],
)
def test_a_bad_row_is_named(town, rows, cause):
    with pytest.raises(EmsplanError, match=cause):
        read(town, "station,square,ambulances\n" + rows.format(far=town.grid.names[0]))
