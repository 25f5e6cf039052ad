"""Statistics of a simulated plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.plan import Plan
from emsplan.simulate.duty import SINCE_MONDAY_SECONDS, WEEK_SECONDS, Duty, duty_of
from emsplan.simulate.engines import MUTUAL_AID, Engine, Responses, respond
from emsplan.simulate.inputs import Samples, SimulationInput
from emsplan.simulate.intervals import Estimate, Estimates, block_means

_LONGEST_SECONDS = 4 * 3600


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a plan fares. Response figures are of scored calls, workload is of all calls.

    `reached` is the share of replications in which each call was reached in time. A call handed
    to a neighbour is late, is slower than all others in `p90_seconds` (infinite if over a tenth
    are handed over), and has no part in `mean_seconds`. `queued` is the share of calls that
    wait. Busy shares are of the time on duty, overtime included.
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

    @cached_property
    def coverage(self) -> Estimate:
        """The share of scored calls reached in time."""
        return self._overall(self.reached)

    @cached_property
    def by_square(self) -> Estimates:
        """Coverage in each square."""
        return self.grouped(
            self.reached, self.inputs.square, self.inputs.stochastic_seconds.shape[1]
        )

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
        """For each site, the share of its rostered time that is spent on calls."""
        on = duty_of(self.plan).share_on
        return self._by_site(self.ambulance_utilisation * on) / np.maximum(self._by_site(on), 1e-12)

    @property
    def station_calls_per_day(self) -> FloatArray:
        """For each site, the calls it answers in a day."""
        return self._by_site(self.ambulance_calls_per_day)

    def gain_over(self, other: "Outcome") -> Estimate:
        """This coverage less another's on the same calls, compared call by call."""
        return self._overall(self.reached - other.reached)

    def grouped(self, values: FloatArray, group: IntArray, groups: int) -> Estimates:
        """The mean of a value that each call has, over the scored calls of each group."""
        scored = self.inputs.scored
        return block_means(values[scored], self.inputs.block[scored], group[scored], groups)

    def _by_site(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.ambulance_site, values, len(self.plan.ambulances)).astype(float)

    def _overall(self, values: FloatArray) -> Estimate:
        return self.grouped(values, np.zeros_like(self.inputs.square), 1)[0]


def simulate(inputs: SimulationInput, plan: Plan, *, engine: Engine = "numba") -> Outcome:
    """Play the inputs's calls against a plan."""
    records, duty = respond(inputs, plan, engine=engine), duty_of(plan)
    after_arrival = inputs.draws.service_seconds
    tally = {"numba": _tally_in_turn, "numpy": _tally_at_once}[engine]
    in_time, in_time_by_run, by_second, seconds_sum, busy_seconds, sent = tally(
        records.ambulance,
        records.seconds,
        after_arrival - records.wait if inputs.queue else after_arrival,
        inputs.scored,
        inputs.threshold_seconds,
        plan.fleet,
    )
    runs, scored = inputs.replications, int(inputs.scored.sum())
    p90 = np.searchsorted(np.cumsum(by_second), 0.9 * runs * scored)
    return Outcome(
        inputs=inputs,
        plan=plan,
        reached=in_time / runs,
        coverage_by_replication=in_time_by_run / scored,
        mean_seconds=float(seconds_sum / max(by_second.sum(), 1)),
        p90_seconds=float(p90 + 0.5) if p90 < _LONGEST_SECONDS else np.inf,
        mutual_aid=float(1 - sent.sum() / records.ambulance.size),
        queued=float(np.mean(records.wait > 0)) if inputs.queue else 0.0,
        overtime_weekly_hours=_overtime_weekly_hours(inputs, records, duty) if plan.shifts else 0.0,
        ambulance_utilisation=busy_seconds / (runs * inputs.days * 86_400 * duty.share_on),
        ambulance_calls_per_day=sent / (runs * inputs.days),
    )


def _overtime_weekly_hours(inputs: SimulationInput, records: Responses, duty: Duty) -> float:
    """The time that crews spend on calls after their shift has ended."""
    seconds = 0.0
    for sent, response, wait, task in zip(*records[:3], inputs.draws.service_seconds, strict=True):
        answered = sent != MUTUAL_AID
        start = (inputs.time + wait)[answered]
        end = (start + SINCE_MONDAY_SECONDS) % WEEK_SECONDS + (response - wait + task)[answered]
        seconds += np.maximum(end - duty.off_at[duty.period(start), sent[answered]], 0).sum()
    return float(seconds / 3600 / (inputs.replications * inputs.days / 7))


_Tally = tuple[IntArray, IntArray, IntArray, float, FloatArray, IntArray]
"""In time by call and by replication; a histogram and the sum of the scored responses' seconds;
each ambulance's busy seconds and calls."""


def _tally_at_once(
    ambulance: NDArray[np.int16],
    seconds: NDArray[np.float32],
    task: Samples,
    scored: BoolArray,
    threshold: float,
    fleet: int,
) -> _Tally:
    answered = ambulance != MUTUAL_AID
    response = seconds.astype(np.float64)
    in_time = (response <= threshold) & scored
    timed = response[answered & scored]
    whole_seconds = np.minimum(timed, _LONGEST_SECONDS).astype(np.int64)
    return (
        in_time.sum(axis=0),
        in_time.sum(axis=1),
        np.bincount(whole_seconds, minlength=_LONGEST_SECONDS + 1),
        float(timed.sum()),
        np.bincount(ambulance[answered], (response + task)[answered], fleet).astype(float),
        np.bincount(ambulance[answered], minlength=fleet),
    )


@kernel
def _tally_in_turn(
    ambulance: NDArray[np.int16],
    seconds: NDArray[np.float32],
    task: Samples,
    scored: BoolArray,
    threshold: float,
    fleet: int,
) -> _Tally:
    runs, calls = ambulance.shape
    by_call, by_run = np.zeros(calls, np.int64), np.zeros(runs, np.int64)
    by_second = np.zeros(_LONGEST_SECONDS + 1, np.int64)
    busy, sent = np.zeros(fleet), np.zeros(fleet, np.int64)
    total = 0.0
    for run in range(runs):
        count = 0
        for call in range(calls):
            unit, response = ambulance[run, call], np.float64(seconds[run, call])
            if unit == MUTUAL_AID:
                continue
            busy[unit] += response + task[run, call]
            sent[unit] += 1
            if scored[call]:
                in_time = int(response <= threshold)
                by_call[call] += in_time
                count += in_time
                by_second[int(min(response, _LONGEST_SECONDS))] += 1
                total += response
        by_run[run] = count
    return by_call, by_run, by_second, total, busy, sent
