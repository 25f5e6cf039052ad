"""A posted fleet's rosters: the stand-in against the table, and packages in another simulator."""

import time

import numpy as np
from scipy.stats import spearmanr

from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.model.resolution import with_roster
from emsplan.questions.package import usual_shifts
from emsplan.score.evaluation import USUAL, evaluate_plan
from emsplan.search.scorer import Scorer
from tests.questions.posted_service import imported, package_trial

CHANGES = ("-15%", "0%", "15%")
ROSTERS = 25


def random_roster(study: Study, size: float, random: np.random.Generator) -> Plan:
    """Today's roster with some crews in other shifts, and about `size` times its hours."""
    today = study.today
    shifts = list(dict.fromkeys([*today.roster[0], *usual_shifts(weekends=False)]))
    hours = np.array([each.weekly_minutes / 60 for each in shifts])
    crews = np.zeros(len(shifts), np.int64)
    crews[: len(today.roster[0])] = today.roster[1].sum(axis=1)
    while crews @ hours > min(size, 1) * today.weekly_hours * random.uniform(0.7, 1):
        crews[random.choice(np.flatnonzero(crews))] -= 1
    while (fitting := np.flatnonzero(crews @ hours + hours <= size * today.weekly_hours)).size:
        crews[random.choice(fitting)] += 1
    used, depot = np.flatnonzero(crews), np.arange(len(study.sites)) == today.stations[0]
    roster = Plan.in_shifts([shifts[at] for at in used], np.outer(crews[used], depot))
    return with_roster(study, today, roster)


def print_ranking(study: Study) -> None:
    random, today = np.random.default_rng(0), study.today
    scorer = Scorer(study, USUAL.inputs(study, "choose").first(3), today, [study.objective])
    for spread in (0, 0.2):
        sizes = 1 + spread * random.uniform(-1, 1, ROSTERS)
        plans = [today, *(random_roster(study, size, random) for size in sizes)]
        quick = np.array([scorer.value_without_table(each) for each in plans])
        true = np.array([evaluate_plan(study, each).coverage.mean for each in plans])
        quick, true = (100 * (each[1:] - each[0]) for each in (quick, true))
        error = np.sqrt(np.mean((quick - true) ** 2))
        print(
            f"Within {spread:.0%} of the hours: rank correlation {spearmanr(quick, true)[0]:.3f}, "
            f"error {error:.2f} points, against a standard deviation of {true.std():.2f}.",
            flush=True,
        )


def run() -> None:
    print_ranking(study := imported())
    for change in CHANGES:
        start = time.perf_counter()
        package, true = package_trial(study, change)
        low, gain, high = 100 * np.array([package.gain_low, package.gain, package.gain_high])
        print(
            f"{change}: {gain:.1f} points ({low:.1f} to {high:.1f}), and truly {100 * true:.1f}. "
            f"It took {time.perf_counter() - start:.0f} s.",
            flush=True,
        )
