"""Who stops the clock, where several kinds of vehicle go to a call."""

from functools import reduce
from weakref import WeakKeyDictionary

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.plan import Plan
from emsplan.simulate.engines import respond
from emsplan.simulate.inputs import Responses, Samples, SimulationInput
from emsplan.simulate.tiers import fleets_of, tiers_of

_last: WeakKeyDictionary[SimulationInput, tuple[Plan, Responses]] = WeakKeyDictionary()


def first_arrival(inputs: SimulationInput, plan: Plan, responses: Responses) -> Samples:
    """The response time on the clock: the least of `responses` and the other kinds'; else inf."""
    seconds = responses.seconds
    if not all(each.stops_clock for each in tiers_of(inputs, plan)):
        seconds = np.where(stops_clock(inputs, plan, responses), seconds, np.float32(np.inf))
    return reduce(np.minimum, arrivals_besides(inputs, plan), seconds)


def arrivals_besides(inputs: SimulationInput, plan: Plan) -> list[Samples]:
    """The response times of each kind that is sent besides, and stops the clock."""
    return [
        first_arrival(each.inputs, each.plan, own_responses(each.inputs, each.plan))
        for each in fleets_of(inputs, plan)
        if each.inputs and each.stops_clock and each.plan.fleet
    ]


def stops_clock(inputs: SimulationInput, plan: Plan, responses: Responses) -> BoolArray:
    """Whether the unit that was sent is of a tier that does."""
    tiers = [np.full(each.plan.fleet, each.stops_clock) for each in tiers_of(inputs, plan)]
    return np.concatenate([np.ones(plan.fleet, bool), *tiers, [False]])[responses.ambulance]


def own_responses(pool: SimulationInput, plan: Plan) -> Responses:
    """`respond` for a kind that is sent besides. It seldom changes, so the last result is kept."""
    last = _last.get(pool)
    if last is None or last[0] != plan:
        last = _last[pool] = plan, respond(pool, plan)
    return last[1]
