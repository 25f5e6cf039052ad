"""One model's answer to one scenario, with the paper's search for the best busy limit."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from emsplan.optimize import Infeasible, NoPlanFound, Scenario, Solution, lowest_q_ub, solve
from emsplan.plan import Plan
from emsplan.planning.instances import among_candidates, instance_of
from emsplan.progress import Progress, silent
from emsplan.replay import world_of
from emsplan.simulate import Outcome, simulate
from emsplan.study import Study
from emsplan.wording import percent

Q_UB_STEP = 0.025
Q_UB_VALUES = tuple(round(step * Q_UB_STEP, 3) for step in range(2, 40))
_PAPER_LAST_Q_UB = 0.525
_AT_ONCE = 2


@dataclass(frozen=True)
class SweepPoint:
    """A busy limit, its plan, and that plan's coverage on the draws kept for choosing."""

    q_ub: float
    plan: Plan
    coverage: float


@dataclass(frozen=True, eq=False)
class Proposal:
    """`sweep` is empty unless q^ub was chosen automatically; it omits limits with no plan."""

    model: str
    scenario: Scenario
    plan: Plan
    solution: Solution
    sweep: tuple[SweepPoint, ...] = ()


def judge(study: Study, plan: Plan) -> Outcome:
    """Simulate a plan on the draws from which every reported figure comes."""
    return simulate(world_of(study), plan)


def propose(
    study: Study,
    scenario: Scenario,
    model: str = "cmexclp",
    *,
    q_ub: float | None = None,
    levels: int | None = None,
    progress: Progress = silent,
) -> Proposal:
    """Solve a model. For CMEXCLP, leaving out `q_ub` lets the simulator choose it."""
    if model == "cmexclp" and q_ub is None:
        return _sweep(study, scenario, levels, progress)
    progress(0, f"Solving {model.upper()}")
    rules = among_candidates(study, scenario)
    solution = solve(instance_of(study), rules, model=model, q_ub=q_ub, levels=levels)
    return Proposal(model, scenario, solution.plan, solution)


def _sweep(study: Study, scenario: Scenario, levels: int | None, progress: Progress) -> Proposal:
    """Section 4.3's values, and higher ones while none works or the best is the last."""
    instance, rules = instance_of(study), among_candidates(study, scenario)
    world = world_of(study, purpose="choose")
    lowest = lowest_q_ub(instance, rules, levels=levels)
    waiting = [q_ub for q_ub in Q_UB_VALUES if q_ub >= lowest] or [Q_UB_VALUES[-1]]
    expected = max(sum(q_ub <= _PAPER_LAST_Q_UB for q_ub in waiting), 1)
    solutions: dict[float, Solution] = {}
    coverage: dict[Plan, float] = {}
    tried = 0

    def best() -> float:
        return max(solutions, key=lambda q_ub: coverage[solutions[q_ub].plan])

    with ThreadPoolExecutor(_AT_ONCE) as threads:
        while waiting and (
            waiting[0] <= _PAPER_LAST_Q_UB or not solutions or best() == max(solutions)
        ):
            batch, waiting = waiting[:_AT_ONCE], waiting[_AT_ONCE:]
            step = f"Trying a busy limit of {percent(batch[0])}"
            progress(min(tried / expected, 0.95), step)
            attempt = partial(solve, instance, rules, levels=levels, starts=tuple(coverage)[-3:])
            for q_ub, work in [(q_ub, threads.submit(attempt, q_ub=q_ub)) for q_ub in batch]:
                tried += 1
                try:
                    solutions[q_ub] = solution = work.result()
                except (Infeasible, NoPlanFound):
                    if not solutions and q_ub == Q_UB_VALUES[-1]:
                        raise
                    continue
                if solution.plan not in coverage:
                    coverage[solution.plan] = simulate(world, solution.plan).coverage.mean
    sweep = tuple(SweepPoint(q, found.plan, coverage[found.plan]) for q, found in solutions.items())
    chosen = solutions[best()]
    return Proposal("cmexclp", scenario, chosen.plan, chosen, sweep)
