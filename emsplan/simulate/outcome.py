"""Statistics of a simulated plan."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model.objective import Coverage, Objective
from emsplan.model.plan import Plan
from emsplan.simulate.crews import CrewLoad, crew_load, unavailable_seconds
from emsplan.simulate.duty import duty_of
from emsplan.simulate.engines import Engine, respond
from emsplan.simulate.inputs import Samples, SimulationInput
from emsplan.simulate.intervals import Estimate, Estimates, batch_means
from emsplan.simulate.responders import arrival
from emsplan.simulate.tallies import LONGEST_SECONDS, tally_compiled, tally_vectorised
from emsplan.simulate.tiers import service_of_sent
from emsplan.simulate.workload import Workload, workloads

Activity = Literal[
    "responding", "after_arrival", "on_scene", "transport", "handover", "driving_back", "moving_up"
]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan's simulated performance. Response figures are of scored calls, workload is of all.

    Attributes
    ----------
    reached : (calls,)
        The share of replications in which the call was reached in time, by a vehicle that counts
        under the chosen standard. Mutual aid is late.
    by_call : (calls,)
        Each call's figure under the chosen objective. Under coverage, that is `reached`.
    coverage_by_replication : (replications,)
    mean_seconds
        The mean response time, without the calls that went to mutual aid.
    p90_seconds
        The 90th percentile, with mutual aid as slowest; inf if that exceeds a tenth of the calls.
    mutual_aid, queued
        The shares of all calls for an ambulance that went to mutual aid, and that waited.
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
        The figure of each standard of a study that has a list.
    unreached
        For each of those, the share of its calls that no vehicle reaches: a mean leaves them out.
    vehicles
        The workload of each further vehicle type.
    optimism
        By how much a search on these calls flatters the `figure`, in its unit. It is taken off that
        and off `gain_over`, and off no figure for a square or an hour.
    pooled
        The figure of all responses together, for an objective other than coverage.
    never_reached
        The share of the scored calls at which no vehicle stops the clock.
    of_ambulance
        Where a type that does not transport can meet the chosen standard: the figure of the same
        calls by the ambulance's own arrival, for each call that needs one and for all.
    crews
        The load on the ambulances' crews, if they work in shifts. See `crew_loads`.
    """

    inputs: SimulationInput
    plan: Plan
    reached: FloatArray
    by_call: FloatArray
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
    unreached: tuple[float, ...] = ()
    vehicles: tuple[Workload, ...] = ()
    optimism: float = 0.0
    pooled: float | None = None
    never_reached: float = 0.0
    of_ambulance: tuple[FloatArray, Estimate] | None = None
    crews: CrewLoad | None = None

    @cached_property
    def coverage(self) -> Estimate:
        """The share of scored calls reached in time. Under coverage, that is the `figure`."""
        return self.figure if self.pooled is None else self._overall(self.reached)

    @cached_property
    def figure(self) -> Estimate:
        """The figure of the chosen objective: the coverage, or the mean response in seconds."""
        return less_optimism(self._plain_figure, self._sign * self.optimism)

    @cached_property
    def by_square(self) -> Estimates:
        """The figure in each square."""
        squares = self.inputs.stochastic_seconds.shape[1]
        return self.grouped(self.by_call, self.inputs.square, squares)

    @cached_property
    def by_hour(self) -> Estimates:
        """The figure in each hour of the day."""
        return self.grouped(self.by_call, self.inputs.hour, 24)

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
    def crew_loads(self) -> dict[str, CrewLoad]:
        """The load on the crews of each vehicle type, with "" for the ambulances."""
        own = self.crews or CrewLoad.without_shifts(self.station_utilisation)
        return {"": own} | {each.name: each.crews for each in self.vehicles}

    @property
    def station_calls_per_day(self) -> FloatArray:
        """Calls answered a day, shape (sites,)."""
        return self._by_site(self.ambulance_calls_per_day)

    def gain_over(self, other: "Outcome") -> Estimate:
        """By how much the figure is better than that of `other`, which must share its input.

        Under a standard on the mean, that is the seconds saved.
        """
        paired = self._overall(self.gain_by_call(other))
        if self.pooled is not None:
            gain = self._sign * (self._plain_figure.mean - other._plain_figure.mean)
            paired = Estimate(gain, paired.margin)
        return less_optimism(paired, self.optimism - other.optimism)

    def gain_by_call(self, other: "Outcome") -> FloatArray:
        """By how much each call's figure is better than under `other`, shape (calls,)."""
        return np.asarray(self._sign * (self.by_call - other.by_call))

    def grouped(self, values: FloatArray, group: IntArray, groups: int) -> Estimates:
        """Batch means of `values`, shape (calls,), over each group's scored calls that have one."""
        known = self.inputs.scored & ~np.isnan(values)
        return batch_means(values[known], self.inputs.batch[known], group[known], groups)

    @property
    def _sign(self) -> int:
        return self.inputs.objective.sign if self.inputs.objective else 1

    @cached_property
    def _plain_figure(self) -> Estimate:
        overall = self._overall(self.by_call)
        return overall if self.pooled is None else Estimate(self.pooled, overall.margin)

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
    service = service_of_sent(inputs, plan, responses)
    arrival_of = cache(partial(arrival, inputs, plan, responses))
    on_clock = arrival_of(inputs.scored_vehicle)
    tally = {"numba": tally_compiled, "numpy": tally_vectorised}[engine]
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
    crews = crew_load(inputs, plan, responses, service) if plan.shifts else None
    answered = float(sent[own].sum())
    if inputs.has_tiers:  # as so many jobs of the mean length
        theirs = (responses.ambulance >= 0) & (responses.ambulance < plan.fleet)
        answered = service.sum(dtype=np.float64, where=theirs) / max(inputs.mean_service_seconds, 1)
    by_activity = _weekly_hours(inputs, responses.driving[own], busy_seconds[own].sum(), answered)
    busy_seconds = (busy_seconds + unavailable_seconds(inputs, responses))[own]
    reached = by_call = in_time / runs
    objective, pooled = inputs.objective, None
    if objective and not isinstance(objective, Coverage):
        by_call, pooled = objective.by_call(on_clock), objective.figure(on_clock[:, inputs.scored])
    of_ambulance = None
    if objective and inputs.scores_responders:
        overall = _measure(inputs, responses.seconds, objective, inputs.scored & inputs.offered)
        own_by_call = np.where(inputs.offered, objective.by_call(responses.seconds), np.nan)
        of_ambulance = own_by_call, overall
    offered = runs * int(inputs.offered.sum())
    return Outcome(
        inputs=inputs,
        plan=plan,
        reached=reached,
        by_call=by_call,
        never_reached=float(1 - histogram.sum() / (runs * scored)),
        pooled=pooled,
        of_ambulance=of_ambulance,
        coverage_by_replication=in_time_by_run / scored,
        mean_seconds=float(seconds_sum / max(histogram.sum(), 1)),
        p90_seconds=float(p90 + 0.5) if p90 < LONGEST_SECONDS else np.inf,
        mutual_aid=float(1 - sent.sum() / offered),
        queued=float(np.sum(responses.wait > 0) / offered) if inputs.queue else 0.0,
        overtime_weekly_hours=float(crews.overtime_weekly_hours.sum()) if crews else 0.0,
        crews=crews,
        ambulance_utilisation=busy_seconds / (runs * inputs.days * 86_400 * duty.on_duty_share),
        ambulance_calls_per_day=sent[own] / (runs * inputs.days),
        weekly_hours_by_activity=by_activity,
        moves_per_ambulance_day=float(
            responses.moves.sum() / (runs * inputs.days * duty.on_duty_share.sum())
        ),
        measured=tuple(
            _measure(inputs, arrival_of(each.vehicle), each, calls)
            for each, calls in inputs.standards
        ),
        unreached=tuple(
            float(np.isinf(arrival_of(each.vehicle)[:, calls]).mean())
            for each, calls in inputs.standards
        ),
        vehicles=tuple(workloads(inputs, plan, responses)),
    )


def _measure(
    inputs: SimulationInput, on_clock: Samples, objective: Objective, calls: BoolArray
) -> Estimate:
    seconds = on_clock[:, calls]
    values = objective.by_call(seconds)
    batch = inputs.batch[calls][known := np.isfinite(values)]
    if not known.any():
        return Estimate(math.nan, math.nan)
    margin = batch_means(values[known], batch, np.zeros_like(batch), 1)[0].margin
    return Estimate(objective.figure(seconds), margin)


def _weekly_hours(
    inputs: SimulationInput, driving: FloatArray, busy_seconds: float, answered: float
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
