"""The predicted and the true cost of a cut of a fifth, on synthetic services new to the fit."""

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

from emsplan import EmsplanError, evaluate
from emsplan.build.study_builder import build_study
from emsplan.model import Study
from emsplan.model.plan import Plan
from tests.calibrate.held_out import SERVICES, HeldOut
from tests.calibrate.policy_truth import true_coverage

TOLERANCE = 0.2


def a_fifth_fewer(today: Plan) -> Plan:
    """Whole crews of today's shifts that come closest to four fifths, by the hour and in all."""
    shifts, counts = today.roster
    shift, site = np.nonzero(counts)
    on = np.array([shifts[at].minutes_left[30::60] > 0 for at in shift], float).T
    on = np.vstack([on, on.sum(axis=0)])
    crews, slack = counts[shift, site], np.eye(len(on))
    is_slack = np.repeat([0, 1], [len(crews), 2 * len(on)])
    wanted = 0.8 * on @ crews
    found = milp(
        is_slack,
        integrality=1 - is_slack,
        bounds=Bounds(0, np.append(crews, np.full(2 * len(on), np.inf))),
        constraints=LinearConstraint(np.hstack([on, slack, -slack]), wanted, wanted),
    )
    kept = np.zeros_like(counts)
    kept[shift, site] = found.x[: len(crews)].round()
    return Plan.in_shifts(shifts, kept)


def kind_of(study: Study) -> str:
    if study.timing.posting:
        return "posted"
    return "home" if study.today.policy == "home" else "moves up"


def trial(held: HeldOut) -> dict[str, object]:
    """What emsplan says of a service, beside the truth. Shares are in per cent."""
    study = build_study(held.request())[0]
    plan = a_fifth_fewer(study.today) if held.has_shifts else Plan(held.cut.plan_in(study))
    found, test, today = evaluate(study, plan), study.back_test, true_coverage(held.service)
    true = true_coverage(held.cut) - today
    busy = [test.grade_of(each) for each in test.checks if each.name == "busy"] if test else []
    return {
        "kind": held.kind,
        "said": kind_of(study),
        "grade": study.grade,
        "busy": busy[0] if busy else "not run",
        "today": 100 * (found.coverage - found.gain),
        "true_today": 100 * today,
        "hours": 100 * (plan.weekly_hours / study.today.weekly_hours - 1),
        "cut": 100 * found.gain,
        "low": 100 * found.gain_low,
        "high": 100 * found.gain_high,
        "true": 100 * true,
        "ratio": found.gain / true,
        "close": abs(found.gain / true - 1) <= TOLERANCE,
        "held": found.gain_low <= true <= found.gain_high,
    }


LINE = (
    "  called {said}, grade {grade}, busy {busy}; today {today:.1f} % for a true {true_today:.1f}; "
    "{hours:.0f} % of the hours: {cut:.1f} points ({low:.1f} to {high:.1f}) for a true {true:.1f}, "
    "ratio {ratio:.2f}, in range: {held}"
)


def run() -> None:
    rows = []
    for name, held in SERVICES.items():
        service, lacks = held.service, "".join(f", no {each.lower()} column" for each in held.drop)
        traits = ", shifts" * held.has_shifts + ", queue" * service.queues + lacks
        print(f"{name}: {held.kind} ({service.rule}), {service.fleet} crews{traits}", flush=True)
        try:
            rows.append(trial(held))
        except EmsplanError as error:
            print(f"  refused: {error}", flush=True)
        else:
            print(LINE.format(**rows[-1]), flush=True)
    table = pd.DataFrame(rows)
    for kind, part in (*table.groupby("kind"), ("all", table)):
        count = sum(kind in (each.kind, "all") for each in SERVICES.values())
        print(
            f"{kind}, of {count}: {(part['said'] == part['kind']).sum()} recognised, "
            f"{part['close'].sum()} within {TOLERANCE:.0%}, {part['held'].sum()} in range. "
            f"Median ratio {part['ratio'].median():.2f}, "
            f"median width of the range {(part['high'] - part['low']).median():.1f} points."
        )
