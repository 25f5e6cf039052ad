"""Whether a busy limit can be kept: a quick proof that it cannot, and a quick plan that does."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.assignment import Assigned, assign, assigned
from emsplan.optimize._engine.knapsack import select_sites
from emsplan.optimize._engine.local_search import Search
from emsplan.optimize._engine.ranking import rank_servers, worth_with_newcomer
from emsplan.optimize.capacity import capacity_hours
from emsplan.optimize.instance import Instance
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules, moved
from emsplan.optimize.scenario import Scenario, whole_number
from emsplan.optimize.solution import Infeasible


def level_count(rules: Rules, levels: int | None) -> int:
    """CMEXCLP's number of levels: as given, or 3, or fewer if 3 stations are not allowed."""
    if levels is None:
        return min(3, rules.max_stations)
    levels = whole_number("levels", levels, least=1)
    if levels > rules.max_stations:
        raise Infeasible(
            f"{levels} levels need {levels} stations for every square, but the plan has at most "
            f"{rules.max_stations}. Lower the levels to {rules.max_stations} or add stations."
        )
    return levels


def lowest_q_ub(instance: Instance, scenario: Scenario, levels: int | None = None) -> float:
    """A busy limit up to which CMEXCLP provably has no plan. A higher one may have none too."""
    rules = Rules.of(instance, scenario)
    problem = Problem.cmexclp(instance, rules, 0.5, level_count(rules, levels))
    edges, hours = np.linspace(0, 1, 2001), _least_hours_by_level(problem)
    # Between two edges, no level's weight is less than this, nor any capacity more than at the end.
    weights = (1 - edges[1:, None]) * edges[:-1, None] ** np.arange(len(hours))
    capacities = capacity_hours(np.arange(rules.ambulances + 1), edges[1:, None])
    needed = np.minimum.accumulate(weights @ hours)
    step = bisect_left(
        range(len(needed)),
        True,
        key=lambda n: bool(_most_capacity(problem.rules, capacities[n])[0] >= needed[n]),
    )
    while _falls_short(problem.rules, capacities[step], weights[step], hours):
        step += 1
    return float(edges[step])


def lacks_capacity(problem: Problem) -> bool:
    """Whether adding up capacities is enough to prove that there is no plan."""
    hours = _least_hours_by_level(problem)
    return _falls_short(problem.rules, problem.capacity, problem.weights, hours)


def hours_needed_and_allowed(problem: Problem) -> tuple[float, float]:
    """The least that eq. 8's left sides can add up to, and the most that its right sides can."""
    needed = float(problem.weights @ _least_hours_by_level(problem))
    return needed, _most_capacity(problem.rules, problem.capacity)[0]


def roomiest_plan(problem: Problem) -> IntArray:
    """A plan with the most capacity, its stations moved to where they have the least work."""
    rules = problem.rules
    usable = _usable(problem.capacity, problem.weights, _least_hours_by_level(problem))
    plan = rules.topped_up(_most_capacity(rules, usable)[1])
    if not rules.allows(plan):
        plan = rules.build(-problem.work.sum(axis=1))
    saving, free = -problem.work / problem.hours, np.zeros(len(plan))
    for _ in range(3):
        for source in np.flatnonzero(plan):
            moves = rules.moves(plan)
            moves = moves[(moves[:, 0] == source) & (moves[:, 2] == plan[source])]
            targets = np.append(source, moves[plan[moves[:, 1]] == 0, 1])
            others = np.setdiff1d(np.flatnonzero(plan), source)
            worth, _ = rank_servers(saving, problem.work, others, free, len(problem.weights))
            totals = worth_with_newcomer(
                saving, problem.work, problem.weights, worth, targets, 0.0, 1
            )
            plan = moved(plan, np.array([source, targets[np.argmax(totals)], plan[source]]))
    return plan


def frugal_answer(problem: Problem) -> Assigned | None:
    """An answer that keeps the limit, sought by making the least work, whatever the coverage."""
    frugal = replace(problem, value=-problem.work / problem.hours, chance=None)
    search, start = Search(frugal), roomiest_plan(problem)
    answer = assign(frugal, search.valued(start))
    if answer is None:
        search.climb(start)
        for candidate in search.ranked()[:4]:
            answer = answer or assign(frugal, candidate)
    return assigned(problem, answer.ambulances, answer.sites) if answer else None


def fair_answer(problem: Problem) -> tuple[Assigned | None, IntArray]:
    """The first answer above a hard floor that a short search meets, and the best plan it saw."""
    search, random = Search(problem), np.random.default_rng(0)
    start, tried = roomiest_plan(problem), None
    for turn in range(12):
        search.climb(start)
        if (best := search.best) is not tried and (answer := assign(problem, best)):
            return answer, best.ambulances
        tried, start = best, search.problem.rules.perturbed(best.ambulances, random)
        if turn % 2:
            start = problem.rules.build(random.random(len(start)))
    return None, search.best.ambulances


def _falls_short(
    rules: Rules, capacity: FloatArray, weights: FloatArray, hours: FloatArray
) -> bool:
    most, _ = _most_capacity(rules, _usable(capacity, weights, hours))
    return bool(most < weights @ hours - 1e-6)


def _usable(capacity: FloatArray, weights: FloatArray, hours: FloatArray) -> FloatArray:
    """Capacity as far as it counts towards the least total load. A station fills only one level of
    a square, so however large it is, the others still carry the back-up levels."""
    needed, back_up = float(weights @ hours), float(weights[1:] @ hours[:-1])
    return np.minimum(capacity, max(needed - back_up, needed / 2))


def _least_hours_by_level(problem: Problem) -> FloatArray:
    hours: FloatArray = np.sort(problem.work, axis=0)[: len(problem.weights)].sum(axis=1)
    return hours


def _most_capacity(rules: Rules, capacity: FloatArray) -> tuple[float, IntArray]:
    return select_sites(rules, np.tile(capacity, (len(rules.most), 1)))
