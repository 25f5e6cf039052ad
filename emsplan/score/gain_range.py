"""The range of a predicted gain: chance, the fit's uncertainty, and what the fit cannot explain.

The gain is worked out again under other timings that the records would bear. To keep that instant,
each takes few replications, and counts a call with its reach probability instead of 0 or 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from emsplan._util.arrays import FloatArray
from emsplan.calibrate.free_units import curve_doubt
from emsplan.model import Study, Timing
from emsplan.model.objective import Coverage
from emsplan.model.plan import Plan
from emsplan.model.resolution import departs_from_guess
from emsplan.simulate import Estimate, Outcome, SimulationInput, respond
from emsplan.simulate.engines import origin_sites
from emsplan.simulate.outcome import less_optimism
from emsplan.simulate.reach import Reach
from emsplan.simulate.responders import arrivals_besides, stops_clock
from emsplan.simulate.sampling import dispatch_draws

_SIMULATED_CALLS = 40_000
_ASSUMED_SERVICE_FACTORS = (0.75, 1.25)
# Squares stand in for addresses, and a fitted curve for the true one. No length of record mends
# that, and on services with known answers it puts gains off by up to about 7 %.
_FORM_ERROR = 0.08
# Move-up leans on how a drive without a call is timed, or on a rule in place of the dispatchers'.
_FORM_ERROR_WITH_MOVE_UP = 0.2
# With no records of a vehicle type, its turnout, time on scene and shared delays are all guesses.
_FORM_ERROR_OF_ASSUMED_RESPONDERS = 0.5


@dataclass(frozen=True)
class Gain:
    """By how much a figure improves, and the range that holds the truth about 19 times in 20.

    It is a share of calls, or the seconds saved under a standard on the mean. The range need not be
    symmetric. Its ends are NaN where the calls are too few to tell.
    """

    mean: float
    low: float
    high: float

    @property
    def margin(self) -> float:
        """The distance to the farther end."""
        return max(self.mean - self.low, self.high - self.mean)

    @property
    def is_significant(self) -> bool:
        """Whether the whole range is a gain, or a loss."""
        return self.low > 0 or self.high < 0

    def less(self, optimism: float) -> "Gain":
        """With a search's optimism taken off, and each side widened for it."""
        below, above = (
            less_optimism(Estimate(self.mean, side), optimism)
            for side in (self.mean - self.low, self.high - self.mean)
        )
        return Gain(below.mean, below.low, above.high)


def predicted_gain(study: Study, outcome: Outcome, baseline: Outcome, *, slower: float = 0) -> Gain:
    """The gain over `baseline`, on the same input. `slower` is the stress on its drives.

    A mean leaves out the calls that no vehicle reaches. Where a plan changes their number, the
    range also holds the gain with those calls counted.
    """
    scored, objective = outcome.inputs.scored, study.objective
    weights = np.full(len(study.grid), objective.scale / scored.sum())
    gain = with_range(study, outcome.gain_over(baseline), outcome, baseline, weights, slower=slower)
    if not study.standard.is_mean:
        return gain
    after, before = (
        each.never_reached * max(objective.scale - each.mean_seconds, 0)
        for each in (outcome, baseline)
    )
    more = before - after
    return Gain(gain.mean, gain.low + min(more, 0), gain.high + max(more, 0))


def with_range(
    study: Study,
    by_chance: Estimate,
    outcome: Outcome,
    baseline: Outcome,
    weights: FloatArray,
    *,
    slower: float = 0,
) -> Gain:
    """Widen `by_chance`, an estimate of the worth gained in the squares, summed by `weights`.

    Where today's table is only assumed, the real one may be as good as any other.
    """
    new, old = outcome.plan, baseline.plan
    gain = Gain(by_chance.mean, by_chance.low, by_chance.high)
    if study.half_samples and new != old:
        alternatives = _alternatives(study, outcome.inputs, slower)
        gains = (alternatives.worth(new) - alternatives.worth(old)) @ weights
        by_curve = float(_if_curve_is_steeper(study, new, old) @ weights)
        gain = widened(study, by_chance, gains, new, old, by_curve=by_curve)
    if departs_from_guess(study, new, old):
        return replace(gain, low=min(gain.low, 0.0))
    return replace(gain, high=max(gain.high, 0.0)) if departs_from_guess(study, old, new) else gain


def widened(
    study: Study, by_chance: Estimate, gains: FloatArray, *plans: Plan, by_curve: float = 0
) -> Gain:
    """The range of a gain that comes to `gains` under each of `alternative_timings`.

    `by_curve` is a second opinion on what the unexplained terms hide, and counts if it is larger.
    """
    mean, halves = by_chance.mean, len(study.half_samples)
    refits, others = np.split(gains[1:] - gains[0], [halves])
    variance = np.mean((refits[::2] - refits[1::2]) ** 2) / 4
    of_fit = special.stdtrit(halves // 2, 0.975) * math.sqrt(variance)
    # The refits have no terms for single squares or stations, which a change may well upset.
    local = float(refits.mean())
    moves_up = any(plan.table for plan in (*plans, study.today))
    moves_up |= bool(study.timing.movement and study.timing.movement.moves_up)
    of_form = mean * (_FORM_ERROR_WITH_MOVE_UP if moves_up else _FORM_ERROR)
    if _moves_assumed_responders(study, plans):
        of_form = mean * _FORM_ERROR_OF_ASSUMED_RESPONDERS
    both_ways = math.hypot(by_chance.margin, of_fit, of_form)
    below = math.hypot(both_ways, min(local, 0)) - min(others.clip(max=0).sum(), by_curve)
    above = math.hypot(both_ways, max(local, 0)) + max(others.clip(min=0).sum(), by_curve)
    return Gain(mean, float(mean - below), float(mean + above))


def _if_curve_is_steeper(study: Study, new: Plan, old: Plan) -> FloatArray:
    """The worth to add in each square, if response hangs on free ambulances as much as it may."""
    calls, standard = study.as_recorded.calls, study.standard
    if not (doubt := curve_doubt(study.as_recorded.for_fit)):
        return np.zeros(len(study.grid))
    change = doubt.in_time(new) - doubt.in_time(old)
    worth = standard.threshold_seconds / study.objective.scale if standard.is_mean else 1.0
    sums = np.bincount(calls.square[calls.scored], change[calls.scored], len(study.grid))
    return np.asarray(worth * sums * study.calls.scored.sum() / calls.scored.sum(), np.float64)


def alternative_timings(study: Study) -> list[Timing]:
    """The study's timing, then its half-samples', then those without what is unexplained."""
    halves = (half.timing for half in study.half_samples)
    return [study.timing, *halves, *_without_what_is_unexplained(study.timing)]


def _moves_assumed_responders(study: Study, plans: tuple[Plan, ...]) -> bool:
    return any(
        len({plan.vehicles[each.name] for plan in plans}) > 1
        and not study.timing.of_responder(each.name).fitted
        for each in study.vehicles
        if not each.transports
    )


def _without_what_is_unexplained(timing: Timing) -> Iterator[Timing]:
    """The timing without each term whose cause is unknown, and with other assumptions."""
    if timing.unexplained_backup:
        yield replace(timing, unexplained_backup=0.0)
    if timing.out_of_service:
        service = timing.service_time
        longer = replace(service, mean=service.mean + timing.hidden_service_seconds)
        yield replace(timing, out_of_service=0.0, service_time=longer)
    if timing.load_dependence:
        yield replace(timing, load_dependence=0.0)
    if any(timing.off_station_probability):
        yield replace(timing, off_station_probability=())
    if (
        (movement := timing.movement)
        and timing.rules.sent_on_way_back is None
        and movement.recorded_rules.sent_on_way_back is None
    ):
        yield replace(timing, movement=replace(movement, sent_on_way_back=False))
    if "service" not in timing.fitted:
        for factor in _ASSUMED_SERVICE_FACTORS:
            yield replace(timing, service_time=timing.service_time.times(factor))


class _Alternatives:
    """Plans under each of `alternative_timings`."""

    def __init__(self, study: Study, inputs: SimulationInput, slower: float) -> None:
        own, squares = study.timing, len(study.grid)
        timings = alternative_timings(study)
        inputs = inputs.first(math.ceil(_SIMULATED_CALLS / len(inputs.time)))
        self._inputs = [_under(inputs, each, own) for each in timings]
        self._objective = inputs.objective or Coverage(study.standard, study.standard.vehicle)
        self._reach = [
            Reach(study, each.scaled(squares, 1 + slower), self._objective.deadlines)
            for each in timings
        ]
        self._squares = squares
        self.worth = lru_cache(maxsize=32)(self._worth)

    def _worth(self, plan: Plan) -> FloatArray:
        """The expected worth of all scored calls, shape (timings, squares)."""
        counts = np.zeros((len(self._inputs), self._squares))
        for count, inputs, reach in zip(counts, self._inputs, self._reach, strict=True):
            responses = respond(inputs, plan)
            origin = origin_sites(inputs, plan, responses)
            pair, pairs = pd.factorize((origin * self._squares + inputs.square).ravel())
            usual = reach.between(*np.divmod(pairs, self._squares))[0, pair].reshape(origin.shape)
            at_once = (responses.ambulance >= 0) & (responses.wait == 0) & inputs.scored
            calls = np.where(origin >= 0, usual, reach.after_delay) * at_once
            if inputs.others:
                calls *= stops_clock(inputs, plan, responses, self._objective.vehicle)
            for seconds in arrivals_besides(inputs, plan, responses, self._objective.vehicle):
                calls = np.maximum(calls, self._objective.worth(seconds) * inputs.scored)
            count += np.bincount(inputs.square, calls.mean(axis=0), self._squares)
        return counts


_alternatives = lru_cache(maxsize=3)(_Alternatives)


def _under(inputs: SimulationInput, timing: Timing, own: Timing) -> SimulationInput:
    """The input with the draws that decide who answers taken from another timing."""
    draws = inputs.draws
    backup, threshold, passed_over = dispatch_draws(
        timing, inputs.hour, inputs.replications, (0, 6)
    )
    longer = np.float32(timing.service_time.mean / max(own.service_time.mean, 1))
    moving = inputs.movement
    if moving and timing.movement:
        moving = replace(moving, sent_on_way_back=timing.movement.sent_on_way_back)
    return replace(
        inputs,
        movement=moving,
        draws=draws._replace(
            service_seconds=draws.service_seconds * longer,
            backup_from=backup,
            idle_threshold=threshold,
            passed_over=passed_over,
        ),
    )
