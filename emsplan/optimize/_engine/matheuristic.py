"""The solution method: iterated local search, a Lagrangian bound, then a restricted MIP."""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.assignment import (
    FeasibleSolution,
    assign_levels,
    assignment_mask,
    better,
    if_feasible,
    reduced_cost_mask,
)
from emsplan.optimize._engine.lagrangian_bound import GAP_TOLERANCE, Relaxation, solve_dual
from emsplan.optimize._engine.local_search import LocalSearch
from emsplan.optimize._engine.restricted_mip import expand_restricted_mip
from emsplan.optimize._engine.solver import MipPreset, MipResult, run_solver
from emsplan.optimize.feasibility import floor_solution, max_capacity_plan, min_workload_solution
from emsplan.optimize.formulations import (
    SCALE,
    Formulation,
    build_model,
    capacitated_model,
    covering_model,
    floor_model,
)
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules

DUAL_ITERATIONS = 400
RANDOM_STARTS = 2
LAGRANGIAN_STARTS = 4
SEARCH_ITERATIONS = 30
LARGE = 100_000  # sites × squares; a larger problem gets a third of the search iterations
PLANS_TO_ASSIGN = 8  # or up to four times as many while none is feasible
FREE_STATIONS = 10  # that the restricted MIP of MEXCLP and LMEXCLP may change,
EXTRA_SITES = 4  # and the closed sites that it may open
EXTRA_ASSIGNMENTS = 150  # in CMEXCLP's restricted MIP, beyond the Lagrangian ranking
POLISH_GAP = 2e-5  # of demand: the least possible gain for which that MIP is solved


def solve_covering(
    problem: Problem, tie_broken: Problem, starts: list[IntArray], seed: int
) -> tuple[IntArray, float]:
    """MEXCLP's or LMEXCLP's best plan and dual bound. The search runs on `tie_broken`."""
    search, relaxation = _iterated_local_search(tie_broken, starts, seed)
    rules = problem.rules
    most_free = min(rules.min_stations, FREE_STATIONS) + EXTRA_SITES
    full = problem.tiny or len(problem.sites) <= most_free
    if not full:
        rules = _fix_sites(rules, search.best.ambulances, relaxation.open_frequency)

    def incumbent() -> FeasibleSolution:
        plan = search.best.ambulances
        return FeasibleSolution(plan, plan[:0], LocalSearch(problem).evaluate(plan).value)

    def read(solved: Formulation) -> FeasibleSolution:
        if problem.rules.allows(solved.ambulances()):
            search.improve(solved.ambulances())
        return incumbent()

    formulation, bound = covering_model(problem, rules), relaxation.bound
    result = _run(formulation, MipPreset.BRANCH_ONLY)
    found = read(formulation) if result.found else incumbent()
    if full and result.found:
        bound = min(bound, result.bound / SCALE)
    _, bound = expand_restricted_mip(problem, found, bound, relaxation.open_frequency, read)
    return search.best.ambulances, bound


def solve_capacitated(
    problem: Problem, starts: list[IntArray], seed: int
) -> tuple[FeasibleSolution | None, float]:
    """CMEXCLP's incumbent, if any, and its dual bound, which may prove infeasibility."""
    starts = [max_capacity_plan(problem), *starts]
    search, relaxation = _iterated_local_search(problem, starts, seed)
    bound, chance, rules = relaxation.bound, problem.chance, problem.rules
    if problem.proves_infeasible(bound):
        return None, bound
    if chance and chance.hard and chance.least_penalty(search.best.ambulances):
        formulation = floor_model(problem, chance)
        result = _run(formulation, MipPreset.BRANCH_ONLY)
        if result.finished and not result.found:
            return None, result.bound
        if result.found and rules.allows(formulation.ambulances()):
            search.improve(formulation.ambulances())
    incumbent = _best_feasible(search)
    if problem.tiny:
        formulation = build_model(problem, rules)
        result = _run(formulation, MipPreset.EXACT)
        incumbent = better(incumbent, _solution_in(formulation)) if result.found else incumbent
        bound = min(bound, result.bound / SCALE)
    elif incumbent and search.evaluate(incumbent.ambulances).value - incumbent.value > POLISH_GAP:
        plan = incumbent.ambulances
        mask = reduced_cost_mask(problem, search.evaluate(plan), EXTRA_ASSIGNMENTS)
        mask |= assignment_mask(problem, incumbent.sites)
        formulation = capacitated_model(problem, replace(rules, least=plan, most=plan), mask)
        if _run(formulation, MipPreset.HEURISTIC).found:
            incumbent = better(incumbent, _solution_in(formulation))
    return expand_restricted_mip(problem, incumbent, bound, relaxation.open_frequency, _solution_in)


def _iterated_local_search(
    problem: Problem, starts: list[IntArray], seed: int
) -> tuple[LocalSearch, Relaxation]:
    """Search from `starts` and random plans, compute the bound, and iterate while there is a gap.

    Iterations start in turn from a perturbation of the best plan and from a plan of the relaxation.
    """
    search, random = LocalSearch(problem), np.random.default_rng(seed)
    initial = [problem.rules.build(random.random(len(problem.sites))) for _ in range(RANDOM_STARTS)]
    for plan in (*starts, *initial):
        search.improve(plan)
    relaxation = solve_dual(search, iterations=DUAL_ITERATIONS)
    if problem.proves_infeasible(relaxation.bound):
        return search, relaxation
    for candidate in search.best_of(relaxation.plans, LAGRANGIAN_STARTS):
        search.improve(candidate.ambulances)
    # The relaxation's best plans lie close together, so random ones diversify the search.
    others = [relaxation.plans[n] for n in random.permutation(len(relaxation.plans))]
    for iteration in range(SEARCH_ITERATIONS // (3 if problem.value.size > LARGE else 1)):
        if relaxation.bound - search.best.value < GAP_TOLERANCE:
            break
        if iteration % 2 and others:
            search.improve(others.pop())
        else:
            search.improve(problem.rules.perturbed(search.best.ambulances, random))
    return search, relaxation


def _fix_sites(rules: Rules, plan: IntArray, open_frequency: FloatArray) -> Rules:
    """Variable fixing for a restricted MIP around `plan`.

    Only the stations that the relaxation opens least often, and the closed sites that it opens most
    often, stay free. None may exceed the plan's largest station by more than one ambulance.
    """
    order = np.argsort(open_frequency, kind="stable")
    free = np.zeros(len(plan), dtype=bool)
    free[order[plan[order] > 0][:FREE_STATIONS]] = True
    free[order[plan[order] == 0][-EXTRA_SITES:]] = True
    most = np.minimum(rules.most, plan.max() + 1)
    return replace(rules, least=np.where(free, rules.least, plan), most=np.where(free, most, plan))


def _best_feasible(search: LocalSearch) -> FeasibleSolution | None:
    """Assign levels for the best candidates, while their bounds exceed the incumbent."""
    problem, incumbent = search.problem, None
    for tried, candidate in enumerate(search.ranked()[: 4 * PLANS_TO_ASSIGN]):
        enough = tried >= PLANS_TO_ASSIGN or problem.seconds_left < 0
        if problem.proves_infeasible(candidate.value) or (
            incumbent and (enough or candidate.value < incumbent.value + 1e-6)
        ):
            break
        incumbent = better(incumbent, assign_levels(problem, candidate))
    if not incumbent and problem.chance and problem.chance.hard:
        incumbent, _ = floor_solution(problem)
    return incumbent or min_workload_solution(problem)


def _run(formulation: Formulation, preset: MipPreset) -> MipResult:
    """Solve a tiny problem's model exactly, and any other with `preset`."""
    model, problem = formulation.model, formulation.problem
    preset = MipPreset.EXACT if problem.tiny else preset
    return run_solver(model, preset, seconds=problem.seconds_left, solver=problem.solver)


def _solution_in(solved: Formulation) -> FeasibleSolution | None:
    """The solver's solution, unless it is feasible only within the solver's tolerances."""
    problem, plan = solved.problem, solved.ambulances()
    return if_feasible(problem, plan, solved.assignment()) if problem.rules.allows(plan) else None
