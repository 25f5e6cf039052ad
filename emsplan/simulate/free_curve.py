"""A quick stand-in for a posted fleet under its table. docs/method/search.md states the method.

Under a table, how far away the closest ambulance is depends on the roster only through the number
that are free. So a few runs under the table serve for every roster.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.limits import MAX_AMBULANCES
from emsplan.model.plan import Plan, on_duty_by_minute, with_crews
from emsplan.simulate.engines import respond
from emsplan.simulate.inputs import MUTUAL_AID, SimulationInput

_SIZES = (0.85, 1.2, 1.5)
"""The other rosters that are run under the table, as multiples of the plan's."""

_ENOUGH_CALLS = 60_000
_LEAST_IN_A_GROUP = 1500
_QUANTILES = (np.arange(200) + 0.5) / 200


class FreeCurve:
    """Gives each call's origin under the table of `plan`, for any roster of its ambulances.

    The number free is those on duty less the jobs that would be under way if no call had to wait.
    A call's place is n if its origin is the nth closest site, and comes last if nobody leaves at
    once. The call keeps its quantile among the places of the calls that find as many free.
    """

    def __init__(self, inputs: SimulationInput, plan: Plan) -> None:
        assert inputs.routes
        self._inputs, self._random = inputs, np.random.default_rng(0)
        closest = inputs.routes.road_seconds.T.argsort(axis=1, kind="stable").astype(np.int16)
        last = (0, 0), (0, 1)
        self._place = np.pad(closest.argsort(axis=1), last, constant_values=closest.shape[1])
        self._closest = np.pad(closest, last, constant_values=MUTUAL_AID)
        own, drive = self._run(inputs, plan)
        self._busy = _under_way(inputs, drive)

        few = inputs.first(math.ceil(_ENOUGH_CALLS / len(inputs.time)))
        others = [_scaled(plan, size) for size in _SIZES]
        free = [self._free(plan), *(self._free(each)[: few.replications] for each in others)]
        places = [own, *(self._run(few, each)[0] for each in others)]
        seen = (np.concatenate(each)[:, inputs.offered].ravel() for each in (free, places))
        self._least, curve = _by_number(*seen)
        self._curve, self._quantile = curve.astype(np.int64), np.zeros(own.shape, np.int64)
        for at in np.unique(row := self._row(free[0])):
            self._quantile[row == at] = np.searchsorted(curve[at, :-1], own[row == at])

    def origins(self, plan: Plan) -> NDArray[np.int16]:
        """The site from which each call is answered at once, or -1. Shape (runs, calls)."""
        inputs, free = self._inputs, self._free(plan)
        place = self._curve.take(self._row(free) * len(_QUANTILES) + self._quantile)
        origin: NDArray[np.int16] = self._closest.take(inputs.square * self._place.shape[1] + place)
        is_delayed = free.clip(0) < inputs.draws.idle_threshold * (free + self._busy)
        origin[is_delayed | ~inputs.offered] = MUTUAL_AID
        return origin

    def _free(self, plan: Plan) -> IntArray:
        on_duty = on_duty_by_minute(plan).sum(axis=1)
        return np.asarray(on_duty[self._inputs.minute_of_week] - self._busy)

    def _row(self, free: IntArray) -> IntArray:
        return (free - self._least).clip(0, len(self._curve) - 1)

    def _run(self, inputs: SimulationInput, plan: Plan) -> tuple[FloatArray, float]:
        """Each call's place, with a random fraction to break ties, and the mean time to a scene.

        Load-dependent delays are left to `origins`, as they go by the share that is free.
        """
        draws = inputs.draws._replace(idle_threshold=0 * inputs.draws.idle_threshold)
        responses = respond(replace(inputs, draws=draws), plan)
        place = self._place[inputs.square, np.where(responses.wait, MUTUAL_AID, responses.origin)]
        drive = (responses.seconds - responses.wait)[responses.ambulance >= 0].mean()
        return place + self._random.random(place.shape), float(drive)


def _under_way(inputs: SimulationInput, drive: float) -> IntArray:
    """For each run and call, the earlier jobs that have not ended. `drive` is to the scene."""
    time, offered = inputs.time, inputs.offered
    ends = np.sort((time + drive + inputs.draws.service_seconds)[:, offered], axis=1)
    return np.array([offered.cumsum() - offered - np.searchsorted(each, time) for each in ends])


def _scaled(plan: Plan, size: float) -> Plan:
    """The plan with about `size` times its crews. Rounding errors do not add up over the shifts."""
    crews, size = plan.roster[1], min(size, MAX_AMBULANCES / plan.fleet)
    scaled = np.diff(np.ceil(size * crews.cumsum()), prepend=0).astype(np.int64)
    return with_crews(plan, scaled.reshape(crews.shape))


def _by_number(free: IntArray, place: FloatArray) -> tuple[int, FloatArray]:
    """The least number `free`, and from there on each number's quantiles of `place`.

    A number with few calls borrows from its neighbours, and one more free never does harm.
    """
    order = np.argsort(free, kind="stable")
    free, place = free[order], place[order]
    edges = np.searchsorted(free, np.arange(free[0], free[-1] + 2))
    borrowed = np.maximum(_LEAST_IN_A_GROUP - np.diff(edges), 0) // 2
    groups = zip(np.maximum(edges[:-1] - borrowed, 0), edges[1:] + borrowed, strict=True)
    curve = np.array(
        [np.quantile(place[low:high], _QUANTILES, method="nearest") for low, high in groups]
    )
    return int(free[0]), np.sort(curve, axis=0)[::-1]
