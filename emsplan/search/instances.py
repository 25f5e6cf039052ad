"""From a study to what the location models take."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.calls import HOUR
from emsplan.model.plan import Plan, roster_of
from emsplan.model.resolution import with_roster
from emsplan.optimize import Infeasible, Instance, Scenario
from emsplan.score.evaluation import Conditions
from emsplan.score.standards import objective_for, takes_scored_calls
from emsplan.score.stresses import Stress, stressed_limits, stressed_study
from emsplan.simulate import respond
from emsplan.simulate.reach import mean_response_seconds, met_by_scored_calls, reach_probability
from emsplan.simulate.responders import arrivals_besides, first_arrival


def instance_of(
    study: Study,
    vehicle: str = "",
    others: Plan | None = None,
    stress: Stress | None = None,
    deadlines: tuple[float, ...] = (),
) -> Instance:
    """The study as arrays, with a row for every site, candidate or not.

    It is for the ambulances or another `vehicle` type, with the `others` as in a plan or as today.
    Reach probabilities are averaged over the `deadlines`, by default the standard's limit.
    """
    deadlines = deadlines or (study.standard.threshold_seconds,)
    return _instance(study, vehicle, others or study.today, stress, deadlines)


@lru_cache(maxsize=2)
def _instance(
    recorded: Study, vehicle: str, plan: Plan, stress: Stress | None, deadlines: tuple[float, ...]
) -> Instance:
    study, today = stressed_study(recorded, stress), roster_of(recorded.today, vehicle)
    calls, response, squares = study.calls, mean_response_seconds(study, vehicle), len(study.grid)
    service = met_by_scored_calls(study, study.timing, vehicle).service_time.mean
    service_hours = (response + service) / HOUR
    from_nearest = service_hours[today.stations if today.fleet else study.sites.candidate]
    share = _share_answered(study, vehicle, plan)
    if not share[calls.scored].any():
        takers = (each for each in study.vehicles if takes_scored_calls(study, each))
        raise EmsplanError(
            f"The vehicle type {vehicle or study.vehicles[0].name} takes none of this standard's "
            f"calls. Choose another standard, or place the type {next(takers).name}."
        )
    demand, background = (
        np.bincount(calls.square, share * each, squares) / calls.days
        for each in (calls.scored, ~calls.scored)
    )
    reach = np.zeros_like(response)
    by_others = _reached_by_others(recorded, vehicle, plan, stress, deadlines)
    for limit, others in zip(stressed_limits(deadlines, stress), by_others, strict=True):
        own = reach_probability(study, [limit], vehicle)
        reach += (own + (1 - own) * others) / len(deadlines)
    return Instance(
        calls_per_day=demand,
        reach_probability=reach,
        in_range=response <= stressed_limits([study.standard.threshold_seconds], stress)[0],
        service_hours=service_hours,
        mean_service_hours=float(from_nearest.min(axis=0)[calls.square].mean()),
        existing=tuple(today.stations.tolist()),
        background_calls_per_day=background,
    )


def _reached_by_others(
    study: Study, vehicle: str, plan: Plan, stress: Stress | None, deadlines: tuple[float, ...]
) -> FloatArray:
    """By deadline and square, the simulated share of scored calls that another vehicle reaches."""
    shares = np.zeros((len(deadlines), len(study.grid)))
    besides = [each.name for each in study.vehicles if each.stops_clock and not each.transports]
    if not (besides and plan.fleet) or objective_for(study, vehicle).vehicle:
        return shares
    inputs = Conditions(stress=stress).inputs(study, "choose")
    responses = respond(inputs, plan)
    if vehicle in besides:
        without = with_roster(study, plan, Plan(0 * plan.ambulances), vehicle)
        arrivals = [first_arrival(inputs, without, responses)]
    elif not (arrivals := arrivals_besides(inputs, plan, responses)):
        return shares
    seconds, calls = (
        np.min(arrivals, axis=0),
        np.bincount(inputs.square, inputs.scored, len(study.grid)),
    )
    for row, limit in zip(shares, deadlines, strict=True):
        in_time = (seconds <= limit).mean(axis=0) * inputs.scored
        row += np.bincount(inputs.square, in_time, len(row)) / np.maximum(calls, 1)
    return shares


def _share_answered(study: Study, vehicle: str, plan: Plan) -> FloatArray:
    """For each call, the share of its priority that falls to the vehicle type.

    Types that transport and take the same priority share it by their numbers on duty.
    """
    calls = study.calls
    if not study.vehicles:
        return calls.needs_ambulance.astype(np.float64)
    own = study.vehicle(vehicle) if vehicle else study.vehicles[0]
    taken = calls.of_priorities(own.priorities)
    if not own.transports:
        asked = taken * study.timing.of_responder(own.name).request_share
        return np.where(calls.needs_ambulance, asked, calls.attended_by(own.name))
    theirs = sum(
        calls.of_priorities(each.priorities) * plan.vehicles.get(each.name, plan).mean_fleet
        for each in study.vehicles
        if each.transports and each is not own
    )
    falls_to_it = (taken | ((theirs == 0) & (not vehicle))) & calls.needs_ambulance
    mine = falls_to_it * max(roster_of(study.today, vehicle).mean_fleet, 1)
    return np.asarray(mine / np.maximum(mine + theirs, 1e-12))


def offered_load(study: Study) -> float:
    """The mean number of calls in progress, in Erlangs: eq. 5's q times the fleet."""
    instance = instance_of(study)
    return float(instance.all_calls_per_day.sum() * instance.mean_service_hours / 24)


def among_candidates(study: Study, scenario: Scenario, also: Sequence[int] = ()) -> Scenario:
    """Bar every site that is neither a candidate nor asked for, by name or in `also`."""
    if both := set(scenario.locked) & set(scenario.barred):
        raise Infeasible(
            f"{study.sites.codes[min(both)]} is both locked open and barred. Drop one of the rules."
        )
    allowed = study.sites.candidate.copy()
    allowed[
        [*also, *scenario.locked, *(site for site, _, most in scenario.site_limits if most)]
    ] = True
    barred = {*scenario.barred, *np.flatnonzero(~allowed).tolist()}
    return replace(scenario, barred=tuple(sorted(barred)))
