"""The roster that later calls show, beside today's."""

from collections import Counter

import pandas as pd

from emsplan._util.wording import date
from emsplan.model import Study
from emsplan.model.backtest import BackTest
from emsplan.model.plan import Plan, on_duty_by_minute, roster_of
from emsplan.model.resolution import resolved
from emsplan.model.shift import ALWAYS, Shift


def recorded_roster_in_words(study: Study, test: BackTest) -> list[str]:
    """How many were on duty during a test under the records' roster, and how many are today."""
    period = f"from {date(test.first)} to {date(test.last)}"
    if not test.plan:
        return [f"The units' jobs {period} show the same roster as today's."]
    plan, today = resolved(study, test.plan), study.today
    lines = [
        f"The calls {period} were tested under the roster that their units' jobs show. It has "
        f"{plan.mean_fleet:.1f} ambulances on duty on average ({_range(plan)}), and today's has "
        f"{today.mean_fleet:.1f} ({_range(today)})."
    ]
    return lines + [
        f"Of the type {name} it has {each.mean_fleet:.1f} on average, and today's has "
        f"{today.vehicles[name].mean_fleet:.1f}."
        for name, each in plan.vehicles.items()
        if each != today.vehicles[name]
    ]


def recorded_roster_table(study: Study, test: BackTest) -> pd.DataFrame:
    """The crews of each shift, at each station where they differ from today's."""
    plan, rows = resolved(study, test.plan or study.today), []
    for name in ("", *plan.vehicles):
        then, today = roster_of(plan, name), roster_of(study.today, name)
        for site in sorted({*then.stations.tolist(), *today.stations.tolist()}):
            label = study.site_label(site) + f", {name}" * bool(name)
            if (crews := _crews(then, site)) != (usual := _crews(today, site)):
                shifts = sorted(crews | usual, key=lambda each: (each != ALWAYS, each))
                rows += [(label, s.label, f"{crews[s]}", f"{usual[s]}") for s in shifts]
    return pd.DataFrame(rows, columns=["Station", "Shift", "Crews in the records", "Crews today"])


def _range(plan: Plan) -> str:
    on_duty = on_duty_by_minute(plan).sum(axis=1)
    least, most = on_duty.min(), on_duty.max()
    return "at all hours" if least == most else f"from {least} to {most} by the hour"


def _crews(plan: Plan, site: int) -> Counter[Shift]:
    shifts, counts = plan.roster
    return Counter(dict(zip(shifts, counts[:, site].tolist(), strict=True)))
