"""Estimates of low variance, for local search (conditional Monte Carlo).

The simulation decides from which site each call is answered. The call then counts with its reach
probability from there, not with a sampled 0 or 1, so one replication is enough to rank plans.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.model.plan import Plan
from emsplan.simulate.engines import ambulance_road_seconds, respond
from emsplan.simulate.free_curve import FreeCurve
from emsplan.simulate.inputs import MUTUAL_AID, NOT_ASKED, SimulationInput
from emsplan.simulate.responders import stops_clock

Origins = NDArray[np.int16]
"""The site from which a vehicle sets off at once, or -1. The last two axes are runs and calls."""

_COST_OF_POSITIONS = 5
_COST_OF_A_TABLE = 25


class OriginFinder:
    """Simulates each group of vehicles on the quickest engine that it can, and counts the effort.

    The vehicle types that transport are the group "". Each other type is a group of its own. One
    that goes only if it leads the ambulance has to lead that of the plan `start`. If that
    is a posted fleet's, a plan without a table stands for the same roster under the start's table.
    """

    def __init__(self, inputs: SimulationInput, start: Plan) -> None:
        self._inputs, self._start, self.effort = inputs, start, 0
        self.is_posted = bool(inputs.posted and start.table)
        self._besides = {each.name: each.inputs for each in inputs.others if each.inputs}
        self._simulated = lru_cache(maxsize=8)(self._simulate)

    def origins(self, plan: Plan, group: str, vehicle: str) -> tuple[IntArray, Origins]:
        """The sites that the group answers from, and each call's origin.

        A call that queues, goes to mutual aid or has a load-dependent delay has none. Nor has one
        that gets a tier whose arrival does not count under an objective for that `vehicle`.
        """
        if group:
            return self._simulated(plan.vehicles[group], group, None)
        if self._besides:
            tiers = {k: each for k, each in plan.vehicles.items() if k not in self._besides}
            plan = replace(plan, vehicles=tiers)
        return self._simulated(plan, group, vehicle if self._inputs.has_tiers else None)

    def demand_for(self, vehicle: str) -> tuple[str, FloatArray, float]:
        """A vehicle type's group, how likely each call is to ask for it, and the group's load."""
        inputs = self._inputs
        if pool := self._besides.get(vehicle):
            return vehicle, (pool.draws.passed_over != NOT_ASKED).mean(axis=0), pool.offered_load
        if not (inputs.has_tiers and inputs.priorities):
            return "", inputs.offered.astype(np.float64), inputs.offered_load
        takes = next((o.takes for o in inputs.others if o.name == vehicle), inputs.priorities.takes)
        taken = takes[inputs.priorities.of_call] & inputs.offered
        return "", taken.astype(np.float64), inputs.offered_load

    def _simulate(self, plan: Plan, group: str, vehicle: str | None) -> tuple[IntArray, Origins]:
        pool = self._besides[group] if group else self._inputs
        if not plan.fleet:
            return plan.stations, np.full(pool.draws.travel_factor.shape, MUTUAL_AID, np.int16)
        if self.is_posted and not (group or plan.table):
            if not pool.has_tiers:
                origin = self._free_curve.origins(plan)
                self.effort += origin.size
                return _sites_in(origin), origin
            plan = replace(plan, policy=self._start.policy)
        pool = pool if plan.table else pool.from_stations
        leads = pool.call_out and pool.call_out.needs_lead
        responses = respond(pool, plan, ambulances=self._ambulances if leads else None)
        cost = _COST_OF_A_TABLE if plan.table else _COST_OF_POSITIONS if pool.movement else 1
        self.effort += cost * responses.origin.size
        origin = responses.origin
        if pool.queue:
            origin[responses.wait > 0] = MUTUAL_AID
        if cost == 1:
            return plan.stations, np.append(plan.stations, MUTUAL_AID).astype(np.int16).take(origin)
        if vehicle is not None:
            origin[~stops_clock(pool, plan, responses, vehicle)] = MUTUAL_AID
        return _sites_in(origin), origin

    @cached_property
    def _free_curve(self) -> FreeCurve:
        return FreeCurve(self._inputs, self._start)

    @cached_property
    def _ambulances(self) -> FloatArray:
        inputs, start = self._inputs, self._start
        if not start.fleet:
            return np.full(inputs.draws.travel_factor.shape, np.inf)
        return ambulance_road_seconds(inputs, start, respond(inputs, start))


def _sites_in(origin: Origins) -> IntArray:
    return np.flatnonzero(np.bincount(origin.ravel() + 1)[1:])


@kernel
def expected_worth(origins: Origins, square: IntArray, reach: NDArray[np.float32]) -> FloatArray:
    """Each call's probability of being reached by a deadline, over the deadlines and the runs.

    Each group of vehicles sends one to the call. `origins` has shape (groups, runs, calls), and
    `reach` has shape (groups, deadlines, sites + 1, squares), with zeros for the last site.
    """
    groups, runs, calls = origins.shape
    worth, missed = np.zeros(calls), np.empty(calls)
    for run in range(runs):
        for deadline in range(reach.shape[1]):
            missed[:] = 1
            for group in range(groups):
                origin, probability = origins[group, run], reach[group, deadline]
                for call in range(calls):
                    missed[call] *= 1 - probability[origin[call], square[call]]
            for call in range(calls):
                worth[call] += 1 - missed[call]
    worth /= runs * reach.shape[1]
    return worth


@kernel
def sum_by_fold(values: FloatArray, scored: BoolArray, fold: IntArray, folds: int) -> FloatArray:
    """The sum of the scored calls' values in each fold."""
    sums = np.zeros(folds)
    for call in range(len(values)):
        sums[fold[call]] += scored[call] * values[call]
    return sums


def marginal_gains(
    origin: Origins,
    square: IntArray,
    weight: FloatArray,
    worth: NDArray[np.float32],
    sites: IntArray,
    load: float,
    vehicles: int,
) -> FloatArray:
    """Roughly the weighted worth that further `vehicles` would add at each of the `sites`.

    They take the calls that are worth more from their site than from the present `origin`, less
    the share that Erlang B says they would block. `weight` has shape (calls,), and `worth` has
    shape (squares, sites). `load` is that of the weighted calls, in erlangs.
    """
    used = _sites_in(origin)
    column = np.full(worth.shape[1] + 1, len(used))
    column[used] = np.arange(len(used))
    present = np.zeros((len(worth), len(used) + 1), np.float32)
    present[:, :-1] = worth[:, used]
    cells = (square * present.shape[1] + column[origin]).ravel()
    share = np.bincount(cells, np.tile(weight / len(origin), len(origin)), present.size).astype(
        np.float64
    )
    gain, taken = _uncongested_gain(share.reshape(present.shape), present, worth.take(sites, 1))
    offered, blocking = taken / max(weight.sum(), 1e-12) * load, np.ones(len(taken))
    for count in range(1, vehicles + 1):
        blocking = offered * blocking / (count + offered * blocking)
    return np.asarray(gain * (1 - blocking))


@kernel
def _uncongested_gain(
    share: FloatArray, present: NDArray[np.float32], worth: NDArray[np.float32]
) -> tuple[FloatArray, FloatArray]:
    """For each site: the worth that it would add if never busy, and the calls it would take."""
    gain, taken = np.zeros(worth.shape[1]), np.zeros(worth.shape[1])
    for square in range(len(share)):
        for station in range(share.shape[1]):
            calls, current = share[square, station], present[square, station]
            if calls > 0:
                for site in range(worth.shape[1]):
                    better = max(worth[square, site] - current, np.float32(0))
                    gain[site] += calls * better
                    taken[site] += calls * (better > 0)
    return gain, taken
