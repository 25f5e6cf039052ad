"""How often a known change is named as what it is, and how often an unchanged month alarms."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

import emsplan
from benchmarks.measure import report, timed
from emsplan.model import Study
from emsplan.monitor.drift import Change, drift_of_month, find_drift
from emsplan.monitor.recorded import call_records
from emsplan.present.words.drift_text import change_in_words
from tests.monitor import drifting
from tests.shared_data import SHARED_DATA

HISTORIES = (1, 6, 12)
UNCHANGED_MONTHS, CHANGED_MONTHS = 60, 20
Name = tuple[str, str]


def changes_in(study: Study) -> tuple[Change, ...]:
    return find_drift(study, drifting.last_month(study), simulate=False).changes


def names_in(study: Study) -> set[Name]:
    return {(each.what, each.where) for each in changes_in(study)}


def tally(found: Sequence[set[Name]], true: Name) -> str:
    """How often it was named, and how often the same figure was named somewhere else."""
    wrong = sum(any(e[0] == true[0] and e != true for e in each) for each in found)
    return f"{sum(true in each for each in found)}/{len(found)} ({wrong} elsewhere)"


def false_alarms(months: int = UNCHANGED_MONTHS) -> None:
    kinds = {
        "steady": ({}, HISTORIES),
        "wandering": ({"wander": True}, HISTORIES),
        "wandering, with a season": ({"wander": True, "season": 0.1}, (12,)),
    }
    for at, (kind, (traits, histories)) in enumerate(kinds.items()):
        for history in histories:
            seeds = 1000 * history + months * at + np.arange(months)
            found = [names_in(drifting.played(history, seed, **traits)) for seed in seeds]
            which = dict(Counter(what for each in found for what, _ in each))
            alarms = sum(map(bool, found))
            print(f"Unchanged, {kind}, after {history}: {alarms}/{months} {which}", flush=True)


def power(months: int = CHANGED_MONTHS) -> None:
    cases: dict[Name, dict[str, object]] = {
        ("turnout", ""): {"turnout": 15},
        ("handover", "H1"): {"handover": (0, 300, 0)},
        **{("calls", each): {"growth": 0.15, "district": each} for each in "ACE"},
    }
    for true, change in cases.items():
        tallies = (
            tally([names_in(drifting.played(n, seed, **change)) for seed in range(months)], true)
            for n in HISTORIES
        )
        share = drifting.SHARES["ABCDE".index(true[1])] if true[0] == "calls" else 1
        print(f"{true}, {share:.0%} of calls, after {HISTORIES}:", *tallies, flush=True)


def costs(months: int = 4) -> None:
    for change in (
        {"turnout": 15},
        {"handover": (600, 600, 600)},
        {"scene": 300},
        {"growth": 0.3, "district": "A"},
    ):
        said, true = [], []
        for seed in range(months):
            study = drifting.played(3, seed, "full", **change)
            found = find_drift(study, drifting.last_month(study)).changes
            what = {"scene": "on_scene", "growth": "calls"}.get(key := next(iter(change)), key)
            said.append(sum(each.cost for each in found if each.what == what))
            true.append(drifting.true_late_calls(3, seed, **change))
        print(
            f"{change}: {np.mean(said):.0f} late calls said, {np.mean(true):.0f} true", flush=True
        )


def known_services() -> Iterator[tuple[str, Study]]:
    folder = SHARED_DATA / "known-services"
    for name in ("from-station", "on-the-way", "move-up", "first-responders"):
        mixed = name == "first-responders"
        study = emsplan.import_study(
            folder / f"{name}.csv.gz",
            folder / f"stations{'-with-responders' * mixed}.csv",
            hospitals=folder / "hospitals.csv",
            standards=folder / "standards.csv",
            vehicles=folder / "vehicles.csv" if mixed else None,
            timing="assumed",
        )
        yield name, drifting.with_strips(study, (0.25,) * 4)


def on_known_services() -> None:
    for name, whole in known_services():
        assert whole.hospitals
        for history in (1, 6):
            study = drifting.latest(whole, history + 1)
            print(f"{name}, after {history}: unchanged {sorted(names_in(study))}")
            print("  turnout", tally([names_in(drifting.altered(study, 15))], ("turnout", "")))
            for each in whole.hospitals.names:
                found = names_in(drifting.altered(study, hospital=each, handover=300))
                print(f"  handover at {each}", tally([found], ("handover", each)))
    for history in (1, 6):
        for count in (4, 8):
            study = drifting.with_strips(drifting.latest(whole, history + 1), (1 / count,) * count)
            tallies = (
                tally(
                    [
                        names_in(drifting.altered(study, district=each, growth=0.15, seed=seed))
                        for seed in range(5)
                    ],
                    ("calls", each),
                )
                for each in "ABCDEFGH"[:count]
            )
            print(f"15 % more calls in each of {count} districts, after {history}:", *tallies)


def on_real_months() -> None:
    beach, london = SHARED_DATA / "virginia-beach", SHARED_DATA / "london"
    for study in (
        emsplan.import_study(
            beach / "calls.csv", beach / "stations.csv", roads=beach / "roads.zip", priorities=1
        ),
        emsplan.import_study(
            london / "calls-before.csv.gz", london / "stations-before.csv", minutes=6
        ),
    ):
        months = call_records(study)["month"].cat.categories[1:]
        found = {month: drift_of_month(study, month).changes for month in months}
        print(f"{study.name}: alarms in {sum(map(bool, found.values()))} of {len(months)} months")
        for month, changes in found.items():
            for each in changes:
                print(f"  {month}: {change_in_words(study, each)}")


def speed() -> None:
    study = drifting.played(12, 0, "full", handover=(0, 600, 0))
    seconds = timed(lambda: find_drift(study, drifting.last_month(study)), repeats=3)[0]
    baseline = timed(lambda: emsplan.evaluate(study))[0]
    report("A month against a year, with a simulated cost", seconds, "evaluate", baseline)


def run() -> None:
    false_alarms()
    power()
    costs()
    speed()
    if SHARED_DATA.is_dir():
        on_known_services()
        on_real_months()
