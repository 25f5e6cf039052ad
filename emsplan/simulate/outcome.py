"""Statistics of a simulated plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.plan import Plan
from emsplan.simulate.duty import SINCE_MONDAY_SECONDS, WEEK_SECONDS, Duty, duty_of
from emsplan.simulate.engines import Engine, respond
from emsplan.simulate.inputs import MUTUAL_AID, Responses, Samples, SimulationInput, Yardstick
from emsplan.simulate.intervals import Estimate, Estimates, batch_means
from emsplan.simulate.positions import BACK
from emsplan.simulate.responders import first_arrival, own_responses
from emsplan.simulate.tiers import fleets_of

Activity = Literal[
    "responding", "after_arrival", "on_scene", "transport", "handover", "driving_back", "moving_up"
]

_LONGEST_SECONDS = 4 * 3600


@dataclass(frozen=True, eq=False)
class Workload:
    """A further kind of vehicle under its `plan`. The arrays have shape (sites,)."""

    name: str
    plan: Plan
    calls_per_day: FloatArray
    utilisation: FloatArray


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan's simulated performance. Response figures are of scored calls, workload is of all.

    Attributes
    ----------
    reached : (calls,)
        The share of replications in which the call was reached in time, by any vehicle that stops
        the clock. Mutual aid is late.
    coverage_by_replication : (replications,)
    mean_seconds
        The mean response time, without the calls that went to mutual aid.
    p90_seconds
        The 90th percentile, with mutual aid as slowest; inf if that exceeds a tenth of the calls.
    mutual_aid, queued
        The shares of all calls that went to mutual aid, and that waited.
    overtime_weekly_hours
        Unit hours a week spent on calls after the end of a shift.
    ambulance_utilisation : (ambulances,)
        Time on calls, overtime included, over rostered time (unit-hour utilisation). The drive back
        counts unless the ambulance can be sent from it.
    ambulance_calls_per_day : (ambulances,)
    weekly_hours_by_activity
        Unit hours a week by what crews do, the hours of calls that run into overtime included.
    moves_per_ambulance_day
        Moves to another post, for each 24 hours that an ambulance is on duty.
    measured
        For each standard of a study that has a list: its coverage, or its mean response in seconds.
    vehicles
        The workload of each further kind of vehicle.
    optimism
        The share of calls by which a search on these calls flatters the plan. It is taken off
        `coverage` and `gain_over`, and off no other figure.
    """

    inputs: SimulationInput
    plan: Plan
    reached: FloatArray
    coverage_by_replication: FloatArray
    mean_seconds: float
    p90_seconds: float
    mutual_aid: float
    queued: float
    overtime_weekly_hours: float
    ambulance_utilisation: FloatArray
    ambulance_calls_per_day: FloatArray
    weekly_hours_by_activity: dict[Activity, float]
    moves_per_ambulance_day: float = 0.0
    measured: tuple[Estimate, ...] = ()
    vehicles: tuple[Workload, ...] = ()
    optimism: float = 0.0

    @cached_property
    def coverage(self) -> Estimate:
        """The share of scored calls reached in time."""
        return less_optimism(self._overall(self.reached), self.optimism)

    @cached_property
    def by_square(self) -> Estimates:
        """Coverage in each square."""
        squares = self.inputs.stochastic_seconds.shape[1]
        return self.grouped(self.reached, self.inputs.square, squares)

    @cached_property
    def by_hour(self) -> Estimates:
        """Coverage in each hour of the day."""
        return self.grouped(self.reached, self.inputs.hour, 24)

    @cached_property
    def ambulance_site(self) -> IntArray:
        """The site of each ambulance."""
        return np.repeat(np.arange(len(self.plan.ambulances)), self.plan.ambulances)

    @property
    def station_utilisation(self) -> FloatArray:
        """Time on calls over rostered time, shape (sites,)."""
        on = duty_of(self.plan).on_duty_share
        return self._by_site(self.ambulance_utilisation * on) / np.maximum(self._by_site(on), 1e-12)

    @property
    def station_calls_per_day(self) -> FloatArray:
        """Calls answered a day, shape (sites,)."""
        return self._by_site(self.ambulance_calls_per_day)

    def gain_over(self, other: "Outcome") -> Estimate:
        """The paired difference in coverage from `other`, which must share this one's input."""
        return less_optimism(
            self._overall(self.reached - other.reached), self.optimism - other.optimism
        )

    def grouped(self, values: FloatArray, group: IntArray, groups: int) -> Estimates:
        """Batch means of `values`, shape (calls,), over each group's scored calls."""
        scored = self.inputs.scored
        return batch_means(values[scored], self.inputs.batch[scored], group[scored], groups)

    def _by_site(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.ambulance_site, values, len(self.plan.ambulances)).astype(float)

    def _overall(self, values: FloatArray) -> Estimate:
        return self.grouped(values, np.zeros_like(self.inputs.square), 1)[0]


def less_optimism(estimate: Estimate, optimism: float) -> Estimate:
    """The corrected estimate. The correction's own margin is taken to be as large as itself."""
    return Estimate(estimate.mean - optimism, math.hypot(estimate.margin, optimism))


def simulate(inputs: SimulationInput, plan: Plan, *, engine: Engine = "numba") -> Outcome:
    """Run every replication of `inputs` under a plan, and sum up the responses."""
    responses, duty = respond(inputs, plan, engine=engine), duty_of(plan)
    service, on_clock = inputs.draws.service_seconds, first_arrival(inputs, plan, responses)
    tally = {"numba": _tally_compiled, "numpy": _tally_vectorised}[engine]
    in_time, in_time_by_run, histogram, seconds_sum, busy_seconds, sent = tally(
        responses.ambulance,
        responses.seconds,
        on_clock,
        service - responses.wait if inputs.queue else service,
        inputs.scored,
        inputs.threshold_seconds,
        len(responses.moves),
    )
    runs, scored, own = inputs.replications, int(inputs.scored.sum()), slice(plan.fleet)
    p90 = np.searchsorted(np.cumsum(histogram), 0.9 * runs * scored)
    overtime = _overtime_weekly_hours(inputs, responses, duty) if plan.shifts else 0.0
    by_activity = _weekly_hours(
        inputs, responses.driving[own], busy_seconds[own].sum(), int(sent[own].sum())
    )
    busy_seconds = (busy_seconds + _unavailable_seconds(inputs, responses))[own]
    return Outcome(
        inputs=inputs,
        plan=plan,
        reached=in_time / runs,
        coverage_by_replication=in_time_by_run / scored,
        mean_seconds=float(seconds_sum / max(histogram.sum(), 1)),
        p90_seconds=float(p90 + 0.5) if p90 < _LONGEST_SECONDS else np.inf,
        mutual_aid=float(1 - sent.sum() / responses.ambulance.size),
        queued=float(np.mean(responses.wait > 0)) if inputs.queue else 0.0,
        overtime_weekly_hours=overtime,
        ambulance_utilisation=busy_seconds / (runs * inputs.days * 86_400 * duty.on_duty_share),
        ambulance_calls_per_day=sent[own] / (runs * inputs.days),
        weekly_hours_by_activity=by_activity,
        moves_per_ambulance_day=float(
            responses.moves.sum() / (runs * inputs.days * duty.on_duty_share.sum())
        ),
        measured=tuple(measure(inputs, on_clock, each) for each in inputs.standards),
        vehicles=tuple(_workloads(inputs, plan, responses)),
    )


def measure(inputs: SimulationInput, on_clock: Samples, standard: Yardstick) -> Estimate:
    """A standard's coverage, or its mean response time without the calls that nobody reached."""
    values = per_call(on_clock[:, standard.calls], standard.threshold_seconds)
    batch = inputs.batch[standard.calls][known := np.isfinite(values)]
    if not known.any():
        return Estimate(math.nan, math.nan)
    return batch_means(values[known], batch, np.zeros_like(batch), 1)[0]


def per_call(on_clock: Samples, threshold_seconds: float | None) -> FloatArray:
    """Over the replications: the share in time or, with no threshold, the mean seconds or NaN."""
    if threshold_seconds is not None:
        return np.asarray((on_clock <= threshold_seconds).mean(axis=0))
    reached = np.isfinite(on_clock)
    with np.errstate(invalid="ignore"):
        return np.asarray(on_clock.sum(0, np.float64, where=reached) / reached.sum(axis=0))


def _unavailable_seconds(inputs: SimulationInput, responses: Responses) -> FloatArray:
    """Each unit's drives back, if it cannot be sent from them."""
    cannot = bool(inputs.movement and not inputs.movement.sent_on_way_back)
    return responses.driving[:, BACK] * cannot


def _workloads(inputs: SimulationInput, plan: Plan, responses: Responses) -> Iterator[Workload]:
    first, sites = plan.fleet, len(plan.ambulances)
    for fleet in fleets_of(inputs, plan):
        size, pool = fleet.plan.fleet, fleet.inputs or inputs
        if not size:
            yield Workload(fleet.name, fleet.plan, np.zeros(sites), np.zeros(sites))
            continue
        sent, start = (own_responses(pool, fleet.plan), 0) if fleet.inputs else (responses, first)
        first += 0 if fleet.inputs else size
        mine = (sent.ambulance >= start) & (sent.ambulance < start + size)
        site = np.repeat(np.arange(sites), fleet.plan.ambulances)
        where = site[sent.ambulance[mine] - start]
        seconds = sent.seconds[mine] - sent.wait[mine] + pool.draws.service_seconds[mine]
        back = _unavailable_seconds(pool, sent)[start : start + size]
        busy = np.bincount(where, seconds, sites) + np.bincount(site, back, sites)
        on_duty = np.bincount(site, duty_of(fleet.plan).on_duty_share, sites)
        days = inputs.replications * inputs.days
        utilisation = busy / np.maximum(on_duty * days * 86_400, 1)
        yield Workload(fleet.name, fleet.plan, np.bincount(where, None, sites) / days, utilisation)


def _weekly_hours(
    inputs: SimulationInput, driving: FloatArray, busy_seconds: float, answered: int
) -> dict[Activity, float]:
    """Without hospitals, all that follows arrival is one activity."""
    service = answered * inputs.mean_service_seconds
    seconds: dict[Activity, float] = {"responding": busy_seconds - service}
    if moving := inputs.movement:
        transport, handover = (
            answered * moving.transport_seconds,
            answered * moving.handover_seconds,
        )
        seconds |= {
            ("on_scene" if transport else "after_arrival"): service - transport - handover,
            "transport": transport,
            "handover": handover,
        }
    else:
        seconds["after_arrival"] = service
    back, *to_posts = driving.sum(axis=0).tolist()
    seconds |= {"driving_back": back, "moving_up": sum(to_posts)}
    weeks = inputs.replications * inputs.days / 7
    return {name: float(each / 3600 / weeks) for name, each in seconds.items() if each > 0}


def _overtime_weekly_hours(inputs: SimulationInput, responses: Responses, duty: Duty) -> float:
    """Unit hours a week that crews spend on calls after their shift has ended."""
    seconds, services = 0.0, inputs.draws.service_seconds
    for sent, response, wait, service in zip(*responses[:3], services, strict=True):
        answered = (sent != MUTUAL_AID) & (sent < len(duty.home))
        start = (inputs.time + wait)[answered]
        busy = (response - wait + service)[answered]
        end = (start + SINCE_MONDAY_SECONDS) % WEEK_SECONDS + busy
        seconds += np.maximum(end - duty.shift_end[duty.period(start), sent[answered]], 0).sum()
    return float(seconds / 3600 / (inputs.replications * inputs.days / 7))


_Tally = tuple[IntArray, IntArray, IntArray, float, FloatArray, IntArray]
"""Scored calls reached in time, by call and by replication; the histogram (1 s bins) and the sum of
their response times; each ambulance's busy seconds and number of calls."""


def _tally_vectorised(
    ambulance: NDArray[np.int16],
    seconds: Samples,
    on_clock: Samples,
    service: Samples,
    scored: BoolArray,
    threshold: float,
    fleet: int,
) -> _Tally:
    answered = ambulance != MUTUAL_AID
    response, clock = seconds.astype(np.float64), on_clock.astype(np.float64)
    in_time = (clock <= threshold) & scored
    timed = clock[np.isfinite(clock) & scored]
    whole_seconds = np.minimum(timed, _LONGEST_SECONDS).astype(np.int64)
    return (
        in_time.sum(axis=0),
        in_time.sum(axis=1),
        np.bincount(whole_seconds, minlength=_LONGEST_SECONDS + 1),
        float(timed.sum()),
        np.bincount(ambulance[answered], (response + service)[answered], fleet).astype(float),
        np.bincount(ambulance[answered], minlength=fleet),
    )


@kernel
def _tally_compiled(
    ambulance: NDArray[np.int16],
    seconds: Samples,
    on_clock: Samples,
    service: Samples,
    scored: BoolArray,
    threshold: float,
    fleet: int,
) -> _Tally:
    runs, calls = ambulance.shape
    by_call, by_run = np.zeros(calls, np.int64), np.zeros(runs, np.int64)
    histogram = np.zeros(_LONGEST_SECONDS + 1, np.int64)
    busy, sent = np.zeros(fleet), np.zeros(fleet, np.int64)
    total = 0.0
    for run in range(runs):
        count = 0
        for call in range(calls):
            unit, response = ambulance[run, call], np.float64(on_clock[run, call])
            if unit != MUTUAL_AID:
                busy[unit] += np.float64(seconds[run, call]) + service[run, call]
                sent[unit] += 1
            if scored[call] and response < np.inf:
                in_time = int(response <= threshold)
                by_call[call] += in_time
                count += in_time
                histogram[int(min(response, _LONGEST_SECONDS))] += 1
                total += response
        by_run[run] = count
    return by_call, by_run, histogram, total, busy, sent
