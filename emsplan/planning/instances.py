"""From a study to what the optimiser takes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from emsplan.optimize import Infeasible, Instance, Scenario
from emsplan.simulate.reach import mean_response_seconds, reach_probability
from emsplan.study import Study
from emsplan.study.calls import HOUR


@lru_cache(maxsize=4)
def instance_of(study: Study) -> Instance:
    """The study as arrays, with a row for every site, candidate or not."""
    calls, response = study.calls, mean_response_seconds(study)
    service_hours = (response + study.timing.service_time.mean) / HOUR
    from_nearest = service_hours[
        study.today.stations if study.today.fleet else study.sites.candidate
    ]
    return Instance(
        calls_per_day=study.calls_per_day,
        reach_probability=reach_probability(study),
        in_range=response <= study.standard.threshold_seconds,
        service_hours=service_hours,
        mean_service_hours=float(from_nearest.min(axis=0)[calls.square].mean()),
        existing=tuple(study.today.stations.tolist()),
        background_calls_per_day=calls.per_day(~calls.scored, len(study.grid)),
    )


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
