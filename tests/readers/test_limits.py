import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from emsplan import limits
from emsplan.errors import EmsplanError
from emsplan.simulate.sampling import REPLICATIONS
from emsplan.travel.routing import read_roads
from tests.readers import damage

ROOT = Path(__file__).parents[2]
CAUSES = {
    "file": "limit of 200 MB",
    **dict.fromkeys(["gz", "bz2", "zip", "xlsx", "parquet", "parquet with a list"], "of 1 GB"),
    "zip that understates": "damaged, cut short or packed",
    "zip by bzip2": "packed by a method that emsplan does not open",
    "zip of many tables": "together have more than the limit of 2,000,000 rows",
    "json": "more JSON or XML than the limit",
    **dict.fromkeys(["rows", "parquet rows"], "limit of 2,000,000 rows"),
    **dict.fromkeys(["columns", "xlsx with a far column"], "over 1,000 columns"),
    **dict.fromkeys(["cells", "xlsx with a far corner"], "100,000,000 cells"),
    "line": "line of over 1,000,000 characters",
    "squares": "limit is 4,000 squares",
    "sites": "1,001 sites",
    "listed ambulances": "502 ambulances",
    **dict.fromkeys(["estimated ambulances", "ambulances to place"], "the limit of 500"),
    "ambulances in shifts": "to 500 ambulances",
    "shifts": "limit of 12 shifts",
    "replications": "between 1 and 200",
    "simulated calls": "at most 150 replications",
}


@pytest.fixture(scope="module")
def outcomes():
    pytest.importorskip("resource")
    command = [sys.executable, "-m", "tests.readers.oversized"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("case", CAUSES)
@pytest.mark.slow
def test_too_much_is_refused_under_a_cap_on_memory_and_time(outcomes, case):
    assert CAUSES[case] in outcomes[case]


@pytest.mark.parametrize("form", ["osm", "geojson"])
def test_roads_are_taken_up_to_the_limit(form, monkeypatch):
    source = damage.extract(form) if form == "osm" else damage.layer(damage.road_layer(), form)
    monkeypatch.setattr("emsplan.travel.roads.MAX_ROAD_POINTS", 14 * 7)
    read_roads(source)
    monkeypatch.setattr("emsplan.travel.roads.MAX_ROAD_POINTS", 14 * 7 - 1)
    with pytest.raises(EmsplanError, match="limit of 97 points"):
        read_roads(source)


@pytest.mark.parametrize("command", ["solve", "shifts"])
def test_commands_refuse_too_large_a_fleet(command, emsplan):
    status, _, err = emsplan(command, "demo", "--ambulances", limits.MAX_AMBULANCES + 1)
    assert status != 0
    assert str(limits.MAX_AMBULANCES) in err


def test_the_largest_study_can_be_simulated():
    assert limits.MAX_ROWS * REPLICATIONS <= limits.MAX_SIMULATED_CALLS


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", manual, flags=re.MULTILINE))
    assert stated == {name: f"{value:,}" for name, value in vars(limits).items() if name.isupper()}
