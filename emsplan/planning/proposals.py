"""One method's answer to one scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.optimize import (
    ALL_MODELS,
    Floor,
    Scenario,
    Solution,
    fallback_warning,
    lowest_q_ub,
    solve,
)
from emsplan.plan import Plan
from emsplan.planning.instances import among_candidates, instance_of
from emsplan.planning.recommended import RunnerUp, recommend
from emsplan.planning.sweep import LAST_USUAL_LIMIT, SweepPoint, sweep_limits
from emsplan.simulate import Outcome, simulate
from emsplan.simulate.sampling import simulation_input
from emsplan.study import Study

RECOMMENDED = "recommended"
METHODS = (*ALL_MODELS, RECOMMENDED)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A model's plan has a `solution`, and a `sweep` if its busy limit was chosen automatically.

    The recommended plan has `runners_up` instead. `fallback` is the warning, if HiGHS stood in for
    CBC.
    """

    model: str
    scenario: Scenario
    plan: Plan
    solution: Solution | None = None
    sweep: tuple[SweepPoint, ...] = ()
    runners_up: tuple[RunnerUp, ...] = ()
    fallback: str | None = None

    @property
    def q_ub(self) -> float | None:
        """The busy limit, for a model that has one."""
        return self.solution.q_ub if self.solution else None


def evaluate_plan(study: Study, plan: Plan) -> Outcome:
    """Simulate a plan on the draws from which every reported figure comes."""
    return _evaluator(study)(plan)


@lru_cache(maxsize=3)
def _evaluator(study: Study) -> Callable[[Plan], Outcome]:
    """Outcomes hold on to their inputs, so they are kept by study and dropped with it."""
    return lru_cache(maxsize=32)(partial(simulate, simulation_input(study)))


def check_method(name: str) -> str:
    """One of `METHODS`, in any case."""
    if name.strip().lower() not in METHODS:
        raise EmsplanError(f"There is no model {name!r}. Choose one of {', '.join(METHODS)}.")
    return name.strip().lower()


def propose(
    study: Study,
    scenario: Scenario,
    model: str = RECOMMENDED,
    *,
    q_ub: float | None = None,
    levels: int | None = None,
    floor: Floor | None = None,
    time_limit: float | None = None,
    target_gap: float | None = None,
    solver: str = "cbc",
    progress: Progress = silent,
) -> Proposal:
    """Find a plan. Leaving out `q_ub` lets the simulator choose it, where the model has one.

    The other options are those of `solve`. The floor, the time limit and the target gap come in
    after a sweep, at the limit that it chose, so plans with and without a floor share one limit.
    """
    model = check_method(model)
    if model == RECOMMENDED:
        if floor or time_limit or target_gap is not None:
            raise EmsplanError(
                "A fairness floor, a time limit and a target gap apply to the paper's models, not "
                "to the recommended plan. Choose CMEXCLP to use them."
            )
        plan, runners_up = recommend(study, scenario, progress=progress)
        return Proposal(model, scenario, plan, runners_up=runners_up, fallback=fallback_warning())
    instance, rules = instance_of(study), among_candidates(study, scenario)
    attempt = partial(solve, instance, rules, model=model, levels=levels, solver=solver)
    solution: Solution | None = None
    sweep: tuple[SweepPoint, ...] = ()
    if model in LAST_USUAL_LIMIT and q_ub is None:
        solution, sweep = sweep_limits(
            lambda limit, starts: attempt(q_ub=limit, starts=starts),
            simulation_input(study, purpose="choose"),
            lowest=lowest_q_ub(instance, rules, levels) if model == "cmexclp" else 0,
            last_usual=LAST_USUAL_LIMIT[model],
            progress=progress,
        )
    if solution is None or floor or time_limit is not None or target_gap is not None:
        progress(0.95 if solution else 0, f"Solving {model.upper()}")
        solution = attempt(
            q_ub=solution.q_ub if solution else q_ub,
            starts=[solution.plan] if solution else [],
            floor=floor,
            time_limit=time_limit,
            target_gap=target_gap,
        )
    return Proposal(
        model, scenario, solution.plan, solution, sweep, fallback=fallback_warning(solver)
    )
