"""Plans as people give and keep them, which leave things "as today", and plans that say it all.

`resolved` is called where a file, an address or an argument comes in, and `relative` where a plan
is stored. Everything in between may take a plan's policy and vehicles as they stand.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from emsplan.model.plan import Plan, Policy, roster_of
from emsplan.model.study import Study


def resolved(study: Study, plan: Plan) -> Plan:
    """The plan with today's policy if it has none, and with any vehicle type it leaves out."""
    today = study.today
    vehicles = {name: plan.vehicles.get(name, each) for name, each in today.vehicles.items()}
    if plan.policy and vehicles == plan.vehicles:
        return plan
    return replace(
        plan, policy=plan.policy or carried_policy(study, today, plan), vehicles=vehicles
    )


def relative(study: Study, plan: Plan) -> Plan:
    """The plan without what `resolved` would add, so that it follows later changes to today's."""
    today = study.today.vehicles
    vehicles = {name: each for name, each in plan.vehicles.items() if each != today.get(name)}
    policy = plan.policy if has_own_policy(study, plan) else None
    return replace(plan, policy=policy, vehicles=vehicles)


def has_own_policy(study: Study, plan: Plan) -> bool:
    """Whether the plan's policy is another than today's, carried over to the plan's stations."""
    return plan.policy not in (None, carried_policy(study, study.today, plan))


def has_own_table(study: Study, plan: Plan) -> bool:
    """Whether the plan follows a move-up table that is not today's."""
    return bool(plan.table) and has_own_policy(study, plan)


def is_posted(study: Study, plan: Plan) -> bool:
    """Whether the plan's ambulances wait at posts, so that its stations are only their depots."""
    return bool(study.timing.posting and plan.table)


def depots_of(study: Study, plan: Plan) -> list[int]:
    """The stations of a posted fleet. Any other fleet has no depots."""
    return plan.stations.tolist() if is_posted(study, plan) else []


def departs_from_guess(study: Study, plan: Plan, baseline: Plan) -> bool:
    """Whether only the `baseline` follows today's table, and that table is assumed."""
    is_guess = study.timing.table_is_assumed and not has_own_policy(study, baseline)
    return is_guess and has_own_policy(study, plan)


def without_table(study: Study, plan: Plan) -> Plan:
    """The plan with no move-up table: crews do as today if there is none today, or return home."""
    return replace(plan, policy="home" if study.today.table else study.today.policy)


def with_roster(study: Study, plan: Plan, roster: Plan, vehicle: str = "") -> Plan:
    """The plan with another roster for one vehicle type, by default the ambulances.

    All else stays, and a move-up table is kept in step with the stations.
    """
    roster = roster_of(roster)
    if vehicle:
        return replace(plan, vehicles={**plan.vehicles, vehicle: roster})
    policy = carried_policy(study, plan, roster)
    return replace(roster, policy=policy, vehicles=plan.vehicles, optimism=plan.optimism)


def carried_policy(study: Study, source: Plan, plan: Plan) -> Policy | None:
    """The policy of `source` at the stations of `plan`. Only a move-up table has to change.

    A new station takes the ranks of a closed one, paired by the shortest drives, or else the last.
    """
    if not source.table or np.array_equal(source.stations, plan.stations):
        return source.policy
    for closed, opened in moved_stations(study, source, plan):
        source = source.moved(closed, opened)
    for site in np.flatnonzero((source.ambulances > 0) != (plan.ambulances > 0)).tolist():
        source = source.changed(site, 1 if plan.ambulances[site] else -source.fleet)
    return source.policy


def moved_stations(study: Study, before: Plan, after: Plan) -> list[tuple[int, int]]:
    """Stations that close, each paired with one that opens, by the shortest drives in all."""
    closed = np.setdiff1d(before.stations, after.stations)
    opened = np.setdiff1d(after.stations, before.stations)
    old, new = linear_sum_assignment(study.road_seconds[closed][:, study.sites.square[opened]])
    return list(zip(closed[old].tolist(), opened[new].tolist(), strict=True))
