"""Changes in raw exports, through `validate` and on the public known services."""

import json

import pandas as pd
import pytest

import emsplan
from tests.calibrate.policy_truth import STAMPS
from tests.monitor import drifting


@pytest.mark.parametrize("turnout", [0, 40])
def test_validate_ends_with_what_has_changed(turnout):
    later = drifting.SERVICE.records(30, seed=1, after_days=60)
    later[list(STAMPS[2:])] += pd.Timedelta(seconds=turnout)
    result = emsplan.validate(drifting.base(), calls=later)
    found = json.loads(json.dumps(result.to_dict()))["drift"]
    assert [each["what"] for each in found[:1]] == ["turnout"] * bool(turnout)
    ending = str(result).split("What has changed")[1]
    assert ("Turnout was" in ending) == bool(turnout)
    assert "Back-test" not in ending


@pytest.mark.slow
def test_changes_in_a_mixed_fleet_are_named_as_what_they_are(shared_data):
    folder = shared_data / "known-services"
    calls = pd.read_csv(folder / "first-responders.csv.gz", parse_dates=list(STAMPS))
    july, since_may = calls["Received"] >= "2017-07", calls["Received"] >= "2017-05"
    study = emsplan.import_study(
        calls[since_may & ~july],
        folder / "stations-with-responders.csv",
        **{each: folder / f"{each}.csv" for each in ("hospitals", "standards", "vehicles")},
        timing="assumed",
    )

    def named(stamps, seconds, rows):
        later = calls[july].copy()
        later.loc[rows[july], list(stamps)] += pd.Timedelta(seconds=seconds)
        found = emsplan.validate(study, calls=later).drift
        return {(e["what"], e["where"]) for e in found if e["what"] not in ("calls", "in_time")}

    assert not named(STAMPS[2:], 0, july)
    assert named(STAMPS[2:], 15, july) == {("turnout", None)}
    assert named(STAMPS[2:], 25, calls["Unit type"] == "Responder") == {("turnout", "Responder")}
    assert named(STAMPS[6:], 300, calls["Hospital"] == "South") == {("handover", "South")}
