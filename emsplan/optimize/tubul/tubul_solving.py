"""The adapted TUBUL (eq. 25-38).

Every square with calls has an ambulance in range and splits its workload evenly among all that
are. No ambulance may be busy for more than a given share of the day.
"""

import math
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from emsplan._util.arrays import BoolArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.optimize import scoring
from emsplan.optimize._engine.solver import Effort, Outcome, run_solver
from emsplan.optimize.capacity import SLACK_HOURS, busy_fraction
from emsplan.optimize.formulations import SCALE
from emsplan.optimize.instance import Instance
from emsplan.optimize.rules import Rules
from emsplan.optimize.scenario import Scenario
from emsplan.optimize.solution import Infeasible, NoPlanFound, Solution
from emsplan.optimize.tubul.tubul_mip import cover_model, full_model
from emsplan.optimize.tubul.tubul_search import Area, search
from emsplan.plan import Plan

TINY = 400
"""Up to this many (site, square, ambulance) triples, the full model is always solved."""

PROVABLE_SITES = 100
"""With more usable sites than this, the set cover gets only a short try."""

UNSOLVED = Outcome(found=False, finished=False)


class OutOfRange(Infeasible):
    """It is proven that no plan meets the request, whatever the busy limit."""


def solve_tubul(
    instance: Instance,
    scenario: Scenario,
    *,
    busy_limit: float,
    seed: int = 0,
    starts: Iterable[Plan] = (),
    seconds: float = math.inf,
    solver: str = "cbc",
) -> Solution:
    """The best plan found for eq. 25-38, where `busy_limit` is the paper's p.

    A local search finds the plan. On a tiny instance, or if `seconds` is finite, `solver` then gets
    the full model. Unless it finishes, the bound is valid but loose: see `_bound`.

    Raises `Infeasible` if there provably is no plan, and `NoPlanFound` if none was found.
    """
    deadline = time.monotonic() + seconds
    area = _area(instance, scenario)
    cover = _cover(instance, scenario, seconds, solver)
    q = _busy_fraction_within(instance, scenario.ambulances, busy_limit)
    given = [plan.ambulances for plan in starts]
    begin = [plan[area.sites] for plan in given if len(plan) == instance.site_count]
    begin = [plan for plan in begin if area.rules.allows(plan)]
    begin.append(area.rules.build(cover[area.sites] + area.value.sum(axis=1) / 2))
    counts = search(area, 24 * busy_limit, begin, seed)
    found = [] if counts is None else [_plan(instance, area, counts)]
    outcome = UNSOLVED
    tiny = area.value.size * scenario.ambulances <= TINY
    if (tiny or math.isfinite(seconds)) and time.monotonic() < deadline:
        counts, outcome = _solve_in_full(area, 24 * busy_limit, deadline, solver)
        solved = None if counts is None else _plan(instance, area, counts)
        if solved is not None and score_tubul(instance, solved, busy_limit) is not None:
            found.append(solved)
        elif solved is not None or found:  # the solver's tolerances misled it: no proof
            outcome = UNSOLVED
    if not found:
        raise _refusal(area, busy_limit, proven=outcome.finished)
    objective, plan = max(
        ((_checked(instance, scenario, plan, busy_limit), plan) for plan in found),
        key=lambda pair: pair[0],
    )
    bound = scoring.checked_bound(objective, min(_bound(area), outcome.bound / SCALE))
    return Solution(
        model="tubul",
        plan=plan,
        objective=objective,
        bound=objective if outcome.finished else bound,
        busy_fraction=q,
        q_ub=busy_limit,
    )


def tubul_model(instance: Instance, scenario: Scenario, busy_limit: float) -> Any:
    """Eq. 25-38 as a PuLP problem to maximise, in millionths of demand."""
    return full_model(_area(instance, scenario), 24 * busy_limit)[0]


def score_tubul(instance: Instance, plan: Plan, busy_limit: float) -> float | None:
    """Eq. 25 as a share of demand, or None if the plan breaks eq. 27 or 29.

    It shares no code with the search or the formulation.
    """
    posts = np.repeat(np.arange(instance.site_count), plan.ambulances)
    calls = instance.all_calls_per_day
    near = instance.in_range[posts]
    if (calls[~near.any(axis=0)] > 0).any():
        return None
    shares = near / np.maximum(near.sum(axis=0), 1)
    if (shares @ calls * instance.mean_service_hours > 24 * busy_limit + 1e-8).any():
        return None
    reached = (shares * instance.reach_probability[posts]).sum(axis=0)
    return float(np.average(reached, weights=instance.calls_per_day))


def _checked(instance: Instance, scenario: Scenario, plan: Plan, busy_limit: float) -> float:
    scoring.check_plan(instance, scenario, plan)
    objective = score_tubul(instance, plan, busy_limit)
    if objective is None:
        raise RuntimeError(
            "The optimiser's answer breaks eq. 27 or 29. This is a fault in emsplan."
        )
    return objective


@lru_cache(maxsize=8)
def _area(instance: Instance, scenario: Scenario) -> Area:
    rules, calls = Rules.of(instance, scenario), instance.all_calls_per_day
    sites, squares = rules.usable_sites, np.flatnonzero(calls)
    cells = np.ix_(sites, squares)
    demand = instance.calls_per_day[squares] / instance.calls_per_day.sum()
    return Area(
        sites=sites,
        squares=squares,
        rules=rules.among(sites),
        in_range=instance.in_range[cells],
        value=instance.in_range[cells] * instance.reach_probability[cells] * demand,
        hours=calls[squares] * instance.mean_service_hours,
    )


def _plan(instance: Instance, area: Area, counts: IntArray) -> Plan:
    ambulances = np.zeros(instance.site_count, dtype=np.int64)
    ambulances[area.sites] = counts
    return Plan(ambulances)


def _cover(instance: Instance, scenario: Scenario, seconds: float, solver: str) -> BoolArray:
    """Few sites that have every square in range (eq. 27), or none if the solver gave up."""
    rules = Rules.of(instance, scenario)
    in_range = instance.in_range[:, instance.all_calls_per_day > 0]
    aim = "TUBUL needs an ambulance in range of every square with calls"
    if lost := int((~in_range[rules.most > 0].any(axis=0)).sum()):
        raise OutOfRange(
            f"{aim}, but no site that may be used is in range of {lost} of them. Allow sites "
            "nearer to those squares, lengthen the response time standard or choose another model."
        )
    cover, fewest = _smallest_cover(instance, scenario, seconds, solver)
    if fewest and (needed := int(cover.sum())) > rules.max_stations:
        staying = ", counting those that must stay open" * bool(rules.min_kept or rules.least.any())
        raise OutOfRange(
            f"{aim}. That takes at least {needed} stations{staying}, and this plan can have "
            f"{rules.max_stations}. Allow {needed} stations and the ambulances to staff them, or "
            "choose another model."
        )
    return cover


@lru_cache(maxsize=8)
def _smallest_cover(
    instance: Instance, scenario: Scenario, seconds: float, solver: str
) -> tuple[BoolArray, bool]:
    """The smallest cover found, and whether it is proven that none is smaller."""
    rules = Rules.of(instance, scenario)
    model, z = cover_model(instance.in_range[:, instance.all_calls_per_day > 0], rules)
    effort = Effort.PROVE if len(z) <= PROVABLE_SITES else Effort.ROUND
    outcome = run_solver(model, effort, seconds=seconds / 2, solver=solver)
    cover = np.zeros(instance.site_count, dtype=bool)
    if outcome.found:
        cover[list(z)] = [opened.value() > 0.5 for opened in z.values()]
    return cover, outcome.found and outcome.finished


def _busy_fraction_within(instance: Instance, fleet: int, busy_limit: float) -> float:
    """q of eq. 5, which by the sum of eq. 29 over the fleet cannot exceed the limit."""
    try:
        q = busy_fraction(instance, fleet)
    except Infeasible as refusal:
        raise OutOfRange(str(refusal)) from None
    if 24 * q > 24 * busy_limit + SLACK_HOURS:
        raise Infeasible(
            f"A fleet of {fleet} cannot keep every ambulance's busy share under "
            f"{100 * busy_limit:.4g} %: even with the work spread evenly, each is busy "
            f"{math.ceil(1000 * q) / 10:g} % of the day. Raise the limit above that or use at "
            f"least {math.ceil(fleet * q / busy_limit)} ambulances."
        )
    return q


def _solve_in_full(
    area: Area, limit_hours: float, deadline: float, solver: str
) -> tuple[IntArray | None, Outcome]:
    """The solver's plan, if any, and what it proved."""
    model, x = full_model(area, limit_hours)
    effort = Effort.EXHAUST if math.isfinite(deadline) else Effort.PROVE
    outcome = run_solver(model, effort, seconds=deadline - time.monotonic(), solver=solver)
    if not outcome.found:
        return None, outcome
    counts = [sum(round(slot.value()) for slot in slots) for slots in x.values()]
    return np.array(counts), outcome


@lru_cache(maxsize=8)
def _bound(area: Area) -> float:
    """No plan beats this: the Lagrangian bound if each square used only its best station.

    It ignores the even split and the busy limit, so it is loose where ranges overlap or the limit
    binds. Any prices give a valid bound; subgradient steps look for low ones.
    """
    prices = area.value.max(axis=0)
    bound, step = float(prices.sum()), 0.1 * prices
    for turn in range(100):
        gains = np.maximum(area.value - prices, 0)
        taken = gains[area.rules.open_sites(gains.sum(axis=1))]
        bound = min(bound, float(prices.sum() + taken.sum()))
        prices = prices + step * 0.95**turn * (np.count_nonzero(taken, axis=0) - 1)
    return bound


def _refusal(area: Area, busy_limit: float, *, proven: bool) -> EmsplanError:
    aim = (
        f"a fleet of {area.rules.ambulances} has every square with calls in range and keeps every "
        f"ambulance's busy share under {100 * busy_limit:.4g} %. Raise the limit, or allow more "
        "ambulances or stations."
    )
    if proven:
        return Infeasible(f"There is no plan in which {aim}")
    return NoPlanFound(f"No plan found in which {aim}")
