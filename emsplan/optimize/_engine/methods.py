"""How a problem is solved: search, bound, and a MIP solver on what those two leave open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.assignment import (
    Assigned,
    assign,
    assigned,
    better,
    cells_of,
    promising_cells,
)
from emsplan.optimize._engine.lagrangian_bound import CLOSE_ENOUGH, Relaxation, relax
from emsplan.optimize._engine.local_search import Search
from emsplan.optimize._engine.restricted_mip import deepened
from emsplan.optimize._engine.solver import Effort, Outcome, run_solver
from emsplan.optimize.feasibility import fair_answer, frugal_answer, roomiest_plan
from emsplan.optimize.formulations import (
    SCALE,
    Formulation,
    capacitated_model,
    covering_model,
    floor_model,
    model_on,
)
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules

BOUND_STEPS = 400
FRESH_STARTS = 2
RELAXED_STARTS = 4
RESTARTS = 30
LARGE = 100_000  # sites × squares
PLANS_TO_ASSIGN = 8
FREE_STATIONS = 10
SPARE_SITES = 4
SPARE_CELLS = 150
WORTH_POLISHING = 2e-5  # of demand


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

    def best() -> Assigned:
        plan = search.best.ambulances
        return Assigned(plan, plan[:0], Search(problem).valued(plan).value)

    def read(solved: Formulation) -> Assigned:
        if problem.rules.allows(solved.ambulances()):
            search.climb(solved.ambulances())
        return best()

    formulation, bound = covering_model(problem, rules), relaxation.bound
    outcome = _run(formulation, Effort.BRANCH)
    answer = read(formulation) if outcome.found else best()
    if whole and outcome.found:
        bound = min(bound, outcome.bound / SCALE)
    _, bound = deepened(problem, answer, bound, relaxation.popularity, read)
    return search.best.ambulances, bound


def solve_capacitated(
    problem: Problem, starts: Sequence[IntArray], seed: int
) -> tuple[Assigned | None, float]:
    """CMEXCLP's best answer, if any, and its bound, which may prove that there is none."""
    search, relaxation = _explore(problem, [roomiest_plan(problem), *starts], seed)
    bound, chance = relaxation.bound, problem.chance
    if problem.rules_out(bound):
        return None, bound
    if chance and chance.hard and chance.fine(search.best.ambulances):
        formulation = floor_model(problem, chance)
        outcome = _run(formulation, Effort.BRANCH)
        if outcome.finished and not outcome.found:
            return None, outcome.bound
        if outcome.found and problem.rules.allows(formulation.ambulances()):
            search.climb(formulation.ambulances())
    best = _best_assigned(search)
    if problem.tiny:
        formulation = model_on(problem, problem.rules)
        outcome = _run(formulation, Effort.PROVE)
        best = better(best, _answer_in(formulation)) if outcome.found else best
        bound = min(bound, outcome.bound / SCALE)
    elif best and search.valued(best.ambulances).value - best.value > WORTH_POLISHING:
        plan = best.ambulances
        cells = promising_cells(problem, search.valued(plan), SPARE_CELLS)
        fixed = replace(problem.rules, least=plan, most=plan)
        formulation = capacitated_model(problem, fixed, cells | cells_of(problem, best.sites))
        if _run(formulation, Effort.ROUND).found:
            best = better(best, _answer_in(formulation))
    return deepened(problem, best, bound, relaxation.popularity, _answer_in)


def _explore(problem: Problem, starts: Sequence[IntArray], seed: int) -> tuple[Search, Relaxation]:
    """Climb from the given and from random plans, bound, and climb on while a gap is left."""
    search, random = Search(problem), np.random.default_rng(seed)
    fresh = [problem.rules.build(random.random(len(problem.sites))) for _ in range(FRESH_STARTS)]
    for plan in (*starts, *fresh):
        search.climb(plan)
    relaxation = relax(search, steps=BOUND_STEPS)
    if problem.rules_out(relaxation.bound):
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
            search.climb(problem.rules.perturbed(search.best.ambulances, random))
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
        if problem.rules_out(candidate.value) or (
            best and (enough or candidate.value < best.value + 1e-6)
        ):
            break
        best = better(best, assign(problem, candidate))
    if not best and problem.chance and problem.chance.hard:
        best, _ = fair_answer(problem)
    return best or frugal_answer(problem)


def _run(formulation: Formulation, effort: Effort) -> Outcome:
    """A tiny problem's model is solved to the end, and any other with `effort`."""
    problem = formulation.problem
    return run_solver(
        formulation.model,
        Effort.PROVE if problem.tiny else effort,
        seconds=problem.seconds_left,
        solver=problem.solver,
    )


def _answer_in(solved: Formulation) -> Assigned | None:
    """The solver's answer, unless only its tolerances allow it."""
    problem, plan = solved.problem, solved.ambulances()
    return assigned(problem, plan, solved.assignment()) if problem.rules.allows(plan) else None
