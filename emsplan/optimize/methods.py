"""How a problem is solved: search, bound, and CBC on what those two leave open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emsplan.arrays import BoolArray, FloatArray, IntArray
from emsplan.optimize.assignment import Assigned, assign, assigned, cells_of, promising_cells
from emsplan.optimize.bound import CLOSE_ENOUGH, Relaxation, relax
from emsplan.optimize.feasibility import frugal_answer, roomiest_plan
from emsplan.optimize.formulations import capacitated_model, covering_model
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules
from emsplan.optimize.search import Search
from emsplan.optimize.solver import Effort, run_solver

BOUND_STEPS = 400
FRESH_STARTS = 2
RELAXED_STARTS = 4
RESTARTS = 30
LARGE = 100_000  # sites × squares
PLANS_TO_ASSIGN = 8
FREE_STATIONS = 10
SPARE_SITES = 4
SPARE_CELLS = 150


def solve_covering(
    problem: Problem, preferring: Problem, starts: Sequence[IntArray], seed: int
) -> tuple[IntArray, float]:
    """MEXCLP's or LMEXCLP's plan and bound. `preferring` is the problem with its tie-break."""
    search, relaxation = _explore(preferring, starts, seed)
    rules = problem.rules
    whole = (
        problem.tiny or len(problem.sites) <= min(rules.min_stations, FREE_STATIONS) + SPARE_SITES
    )
    if not whole:
        rules = _near(rules, search.best.ambulances, relaxation.popularity)
    formulation = covering_model(problem, rules)
    effort = Effort.PROVE if problem.tiny else Effort.BRANCH
    outcome = run_solver(formulation.model, effort, seconds=problem.seconds_left)
    bound = relaxation.bound
    if outcome.found and rules.allows(formulation.ambulances()):
        search.climb(formulation.ambulances())
        if outcome.finished and whole:
            bound = Search(problem).valued(search.best.ambulances).value
    return search.best.ambulances, bound


def solve_capacitated(
    problem: Problem, starts: Sequence[IntArray], seed: int
) -> tuple[Assigned | None, float]:
    """CMEXCLP's best answer, if any, and its bound. A negative bound proves that there is none."""
    search, relaxation = _explore(problem, [roomiest_plan(problem), *starts], seed)
    bound = relaxation.bound
    if bound < -CLOSE_ENOUGH:
        return None, bound
    best = _best_assigned(search)
    if problem.tiny:
        cells = np.ones((len(problem.sites), len(problem.weights), len(problem.squares)), bool)
        answer, finished = _assign_in_cbc(problem, problem.rules, cells)
        best = _better(best, answer)
        if finished:
            bound = best.value if best else -1.0
    elif best:
        plan = best.ambulances
        cells = promising_cells(problem, search.valued(plan), SPARE_CELLS)
        fixed = replace(problem.rules, least=plan, most=plan)
        answer, _ = _assign_in_cbc(problem, fixed, cells | cells_of(problem, best.sites))
        best = _better(best, answer)
    return best, bound


def _explore(problem: Problem, starts: Sequence[IntArray], seed: int) -> tuple[Search, Relaxation]:
    """Climb from the given and from random plans, bound, and climb on while a gap is left."""
    search, random = Search(problem), np.random.default_rng(seed)
    fresh = [problem.rules.build(random.random(len(problem.sites))) for _ in range(FRESH_STARTS)]
    for plan in (*starts, *fresh):
        search.climb(plan)
    relaxation = relax(search, steps=BOUND_STEPS)
    if relaxation.bound < -CLOSE_ENOUGH:
        return search, relaxation
    for candidate in search.best_of(relaxation.plans, RELAXED_STARTS):
        search.climb(candidate.ambulances)
    # The relaxation's best plans lie close together, so others are drawn to leave that valley.
    others = [relaxation.plans[n] for n in random.permutation(len(relaxation.plans))]
    for turn in range(RESTARTS if problem.value.size <= LARGE else RESTARTS // 3):
        if relaxation.bound - search.best.value < CLOSE_ENOUGH:
            break
        if turn % 2 and others:
            search.climb(others.pop())
        else:
            search.climb(search.shaken(search.best.ambulances, random))
    return search, relaxation


def _near(rules: Rules, plan: IntArray, popularity: FloatArray) -> Rules:
    """The rules cut down to what the relaxation casts doubt on: the plan's least popular stations
    and the most popular other sites. No station grows much larger than the plan's largest."""
    order = np.argsort(popularity, kind="stable")
    free = np.zeros(len(plan), dtype=bool)
    free[order[plan[order] > 0][:FREE_STATIONS]] = True
    free[order[plan[order] == 0][-SPARE_SITES:]] = True
    most = np.minimum(rules.most, plan.max() + 1)
    return replace(rules, least=np.where(free, rules.least, plan), most=np.where(free, most, plan))


def _best_assigned(search: Search) -> Assigned | None:
    """Whole-number assignments for the best plans, for as long as one could still win."""
    problem, best = search.problem, None
    for tried, candidate in enumerate(search.ranked()[: 4 * PLANS_TO_ASSIGN]):
        enough = tried >= PLANS_TO_ASSIGN or problem.seconds_left < 0
        if candidate.value < 0 or (best and (enough or candidate.value < best.value + 1e-6)):
            break
        best = _better(best, assign(problem, candidate))
    return best or frugal_answer(problem)


def _assign_in_cbc(
    problem: Problem, rules: Rules, cells: BoolArray
) -> tuple[Assigned | None, bool]:
    """CBC's answer, and whether it is proven that there is no better one within these limits."""
    formulation = capacitated_model(problem, rules, cells)
    effort = Effort.PROVE if problem.tiny else Effort.ROUND
    outcome = run_solver(formulation.model, effort, seconds=problem.seconds_left)
    if not outcome.found:
        return None, outcome.finished
    plan, sites = formulation.ambulances(), formulation.assignment()
    answer = assigned(problem, plan, sites) if rules.allows(plan) else None
    return answer, outcome.finished and answer is not None


def _better(known: Assigned | None, other: Assigned | None) -> Assigned | None:
    return other if other and (not known or other.value > known.value + 1e-12) else known
