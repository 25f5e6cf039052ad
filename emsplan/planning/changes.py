"""How a plan differs from today's."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from emsplan._util.wording import counted, listed, percent
from emsplan.plan import Plan
from emsplan.planning.proposals import evaluate_plan
from emsplan.study import Study

_MOST_NAMED = 4


def plan_table(study: Study, plan: Plan) -> pd.DataFrame:
    """A row for each station, today's or the plan's, indexed by site."""
    sites, before, after = study.sites, study.today.ambulances, plan.ambulances
    used = np.flatnonzero(before + after)
    return pd.DataFrame(
        {
            "station": [sites.codes[site] for site in used],
            "square": [study.grid.names[square] for square in sites.square[used]],
            "lat": sites.lonlat[used, 1].round(6),
            "lon": sites.lonlat[used, 0].round(6),
            "ambulances": after[used],
            "change": np.select([before == 0, after == 0], ["new", "closed"], "kept")[used],
        },
        index=used,
    )


def plan_rows(study: Study, plan: Plan) -> pd.DataFrame:
    """`plan_table`, once for each shift and with a column `shift` where the plan has any."""
    table = plan_table(study, plan)
    if not plan.shifts:
        return table
    return pd.concat(
        table.assign(ambulances=row[table.index], shift=str(shift))
        for shift, row in zip(*plan.roster, strict=True)
    )


def shift_table(study: Study, plan: Plan) -> pd.DataFrame:
    """Ambulances on duty, with a row for each station's label and a column for each shift."""
    shifts, counts = plan.roster
    labels = [study.sites.label(site) for site in plan.stations]
    return pd.DataFrame(counts[:, plan.stations].T, labels, [str(shift) for shift in shifts])


def change_in_words(study: Study, plan: Plan) -> str:
    """For example "Move D8 to C7 and add 1 ambulance"."""
    today = study.today
    if not today.fleet:
        stations = counted(len(plan.stations), "station")
        return f"Place {counted(plan.fleet, 'ambulance')} at {stations}"
    closed = np.setdiff1d(today.stations, plan.stations)
    opened = np.setdiff1d(plan.stations, today.stations)
    # Each closed station is paired with a new one, by the shortest drives in all.
    origins, ends = linear_sum_assignment(study.road_seconds[closed][:, study.sites.square[opened]])
    code = np.array(study.sites.codes, dtype=object)
    moves = [f"{a} to {b}" for a, b in zip(code[closed[origins]], code[opened[ends]], strict=True)]
    steps = [
        _step("move", moves),
        _step("open", code[np.delete(opened, ends)].tolist()),
        _step("close", code[np.delete(closed, origins)].tolist()),
    ]
    carried = today.ambulances.copy()
    carried[opened[ends]], carried[closed[origins]] = carried[closed[origins]], 0
    more = plan.fleet - today.fleet
    if plan.shifts or today.shifts:
        steps.append(_roster_step(plan, today))
    else:
        if more:
            steps.append(f"{'add' if more > 0 else 'remove'} {counted(abs(more), 'ambulance')}")
        if shifted := int(np.abs(plan.ambulances - carried).sum() - abs(more)) // 2:
            steps.append(f"reassign {counted(shifted, 'ambulance')}")
    text = ", ".join(filter(None, steps)) or "keep today's plan"
    return text[0].upper() + text[1:]


def plan_in_a_sentence(study: Study, plan: Plan) -> str:
    """For example "Move G10 to E11: 92.4 % → 93.2 %"."""
    coverage = percent(evaluate_plan(study, plan).coverage.mean)
    if study.today.fleet and plan != study.today:
        coverage = f"{percent(evaluate_plan(study, study.today).coverage.mean)} → {coverage}"
    return f"{change_in_words(study, plan)}: {coverage}"


def _roster_step(plan: Plan, today: Plan) -> str:
    if plan == today:
        return ""
    hours = f"{plan.weekly_hours:,.0f} ambulance-hours a week"
    if plan.weekly_hours != today.weekly_hours:
        hours += f" instead of {today.weekly_hours:,.0f}"
    how = f"in {counted(len(plan.shifts), 'shift')}" if plan.shifts else "evenly round the clock"
    return f"roster {hours} {how}"


def _step(verb: str, stations: list[str]) -> str:
    if len(stations) > _MOST_NAMED:
        return f"{verb} {len(stations)} stations"
    return f"{verb} {listed(stations)}" if stations else ""
