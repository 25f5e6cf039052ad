"""A plan under a fairness floor, what the floor costs, and how far it holds in simulation."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan._util.progress import Progress, silent
from emsplan._util.wording import counted, percent, points
from emsplan.optimize import Floor, Infeasible, NoPlanFound, out_of_reach, solve
from emsplan.planning.instances import among_candidates, instance_of
from emsplan.planning.proposals import Proposal, evaluate_plan
from emsplan.study import Study


@dataclass(frozen=True, eq=False)
class Floored:
    """A `proposal` under `floor`, or the `refusal` of a hard floor.

    The `short` squares miss the floor that was asked for: in the proposal, or else in the closest
    plan found. The `hopeless` ones miss it in every plan. `floor` spares any that were left out.
    """

    floor: Floor
    short: IntArray
    hopeless: IntArray
    proposal: Proposal | None = None
    refusal: str | None = None


def add_floor(
    study: Study,
    plain: Proposal,
    floor: Floor,
    *,
    leave_out: bool = False,
    time_limit: float | None = None,
    target_gap: float | None = None,
    solver: str = "cbc",
    progress: Progress = silent,
) -> Floored:
    """Repeat CMEXCLP's `plain` proposal with a floor, at the same busy limit.

    With `leave_out`, a hard floor that has no plan is lifted from the squares in its way.
    """
    instance, scenario = instance_of(study), among_candidates(study, plain.scenario)
    quick = partial(solve, instance, scenario, model=plain.model, q_ub=plain.q_ub, solver=solver)
    full = partial(quick, time_limit=time_limit, target_gap=target_gap)
    progress(0, "Solving with the fairness floor")
    try:
        found = full(floor=floor, starts=[plain.plan])
        short, refusal = found.below_floor, None
    except (Infeasible, NoPlanFound) as reason:
        if floor.penalty is not None:
            raise
        progress(0.5, "Finding the squares that cannot meet the floor")
        found = quick(floor=Floor(floor.probability, floor.squares, 1), starts=[plain.plan])
        short, refusal = found.below_floor, str(reason)
    assert found.q_ub is not None
    hopeless = out_of_reach(instance, scenario, floor, q_ub=found.q_ub)
    if refusal:
        if len(short) and not leave_out:
            return Floored(floor, short, hopeless, refusal=refusal)
        rest = np.setdiff1d(np.flatnonzero(floor.applies(instance)), short)
        floor = Floor(floor.probability, rest.tolist())
        found = full(floor=floor, starts=[found.plan, plain.plan])
        if found.square_reach is not None:
            short = short[found.square_reach[short] < floor.probability]
    return Floored(floor, short, hopeless, replace(plain, plan=found.plan, solution=found))


def cost_in_words(study: Study, floored: Proposal, plain: Proposal) -> str:
    """Overall coverage against the same request without a floor, from paired draws."""
    if floored.plan == plain.plan:
        return "The floor costs nothing: the plan is the same without it."
    after, before = evaluate_plan(study, floored.plan), evaluate_plan(study, plain.plan)
    gain = after.gain_over(before)
    return (
        f"The floor takes overall coverage from {percent(before.coverage.mean)} to "
        f"{percent(after.coverage.mean)}: {points(gain.mean, gain.margin)} (95 % interval)"
        f"{'' if gain.is_significant else ', which could be chance'}."
    )


def lowest_in_words(study: Study, floor: Floor, floored: Proposal, plain: Proposal) -> str:
    """How the squares that have the floor fare in simulation."""
    after, before = (evaluate_plan(study, each.plan).by_square for each in (floored, plain))
    squares = np.flatnonzero(floor.applies(instance_of(study)) & (after.calls > 0))
    if not len(squares):
        return "No square with scored calls has a floor."
    worst = squares[after.mean[squares].argmin()]
    below = int((after.mean[squares] < floor.probability).sum())
    return (
        f"In simulation, {below or 'none'} of the {counted(len(squares), 'square')} with a floor "
        f"{'falls' if below < 2 else 'fall'} short of {percent(floor.probability, 0)}. The lowest "
        f"coverage among them is {percent(after.mean[worst], 0)} ({study.grid.names[worst]}, "
        f"{counted(int(after.calls[worst]), 'call')}); without the floor the lowest is "
        f"{percent(before.mean[squares].min(), 0)}."
    )
