"""The outlook of a growing service, beside the truth and beside a plain way of buying."""

from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan.build.study_builder import build_study
from emsplan.model import Standard
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved
from emsplan.model.shift import ALWAYS
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.score.future_demand import in_year
from tests.calibrate.growing_truth import Posting, true_share
from tests.calibrate.truth import KM
from tests.pricing import priced
from tests.town import as_source

HOUR, STATION = 100, 200_000
_SHORTLIST = 15
_LEAST_GAIN = 0.001


def imported(growing):
    """The study of an export and a list of stations, with the roster where there are shifts."""
    service, files = growing.service, {}
    if len(service.crews) > 1:
        hours = [f"{c.start:02}:00-{(c.start + c.hours) % 24:02}:00" for c in growing.today]
        roster = pd.DataFrame({"station": [f"S{n}" for n in service.homes], "shift": hours})
        files["shifts"] = as_source(roster.value_counts().reset_index(name="ambulances"))
    if growing.cars:
        listed = service.station_list().assign(vehicle="Ambulance")
        cars = listed[: growing.cars].assign(ambulances=1, vehicle="Car")
        files["stations"] = as_source(pd.concat([listed, cars]), "stations.csv")
        types = {"vehicle": ["Ambulance", "Car"], "transports": ["yes", "no"], "stops_clock": "yes"}
        files["vehicles"] = as_source(pd.DataFrame(types), "vehicles.csv")
    files["calls"] = (as_source(growing.records()),)
    standard = Standard(service.city.limit_seconds, float(growing.target))
    study = build_study(service.request(growing.days, standard=standard, **files))[0]
    return priced(study, HOUR, station=STATION)


def scenario_of(growing):
    district = growing.district
    lon, lat = ([11, 48] + np.array(district[:2]) * KM).tolist()
    new = DemandSource("", lat, lon, district.radius_km, district.year, 0, district.calls_a_year)
    return DemandScenario("Growth", (DemandSource(growth_per_year=growing.growth), new))


def crews_of(study, plan):
    """The plan as the tests' simulator takes it."""
    places = ((study.sites.lonlat - [11, 48]) / KM).tolist()
    return tuple(
        Posting(*places[site], shift.start_minute / 60, shift.minutes / 60, shift.days)
        for shift, counts in zip(*plan.roster, strict=True)
        for site in np.repeat(np.arange(len(counts)), counts)
    )


def cost_of(crews):
    hours = sum(each.hours * len(each.weekdays) for each in crews) * 365 / 7
    return HOUR * hours + STATION * len({each[:2] for each in crews})


def compared(growing, study, outlook):
    """For each year, the stated and the true share of today's plan and of the phased plan."""
    today = crews_of(study, study.today)
    rows = {
        each.year: {
            "unchanged": each.unchanged["middle"][0],
            "unchanged, true": true_share(growing, each.year, today),
            "planned": each.figures[0],
            "planned, true": true_share(growing, each.year, crews_of(study, each.plan)),
            "cost": cost_of(crews_of(study, each.plan)) - cost_of(today),
        }
        for each in outlook.years
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    for name in ("", ", true"):
        table[f"loss{name}"] = table[f"unchanged{name}"].iloc[0] - table[f"unchanged{name}"]
    return table


def is_close(table):
    """For each year, whether the stated loss is within 15 % or 0.4 points of the true one."""
    allowed = np.maximum(0.15 * table["loss, true"].abs(), 0.004)
    return (table["loss"] - table["loss, true"]).abs() <= allowed


def first_below(shares, target):
    """The first year below the target, or else the year after the last."""
    return min(shares.index[shares < target], default=shares.index[-1] + 1)


def bought_singly(study, outlook):
    """Each year's crews, if the best ambulance round the clock is bought whenever it is missed.

    It knows no margin, and waits for the lead time before it opens a station. It stops for the year
    when the best ambulance would bring next to nothing.
    """
    plan, request, found = study.today, outlook.request, {}
    for since, year in enumerate(each.year for each in outlook.years):
        future = in_year(study, request.scenario, year)
        while since and evaluate_plan(future, plan).figure.mean < study.standard.target:
            can_build = since >= request.lead_years and not study.timing.posting
            sites = [*plan.stations, *(_far_from_stations(future, plan) if can_build else ())]
            more, quick = [_with_one_at(future, plan, s) for s in sites], Conditions(3, seed=5)
            now, *then = (evaluate_plan(future, e, quick).figure.mean for e in (plan, *more))
            if max(then) < now + _LEAST_GAIN:
                break
            plan = more[np.argmax(then)]
        found[year] = crews_of(study, plan)
    return found


def _far_from_stations(study, plan):
    """The sites that bring most calls within a drive of half the limit, and a few more besides."""
    calls = np.bincount(study.calls.square, minlength=len(study.grid))
    near = 1 / (1 + (study.road_seconds / (study.standard.threshold_seconds / 2)) ** 4)
    gain = (near - near[plan.stations].max(axis=0)).clip(0) @ calls * study.sites.candidate
    return np.argsort(-gain)[:_SHORTLIST]


def _with_one_at(study, plan, site):
    rows = dict(zip(*plan.roster, strict=True))
    rows[ALWAYS] = rows.get(ALWAYS, 0) + (np.arange(len(study.sites)) == site)
    roster = Plan.in_shifts(list(rows), list(rows.values()))
    return resolved(study, replace(roster, policy=plan.policy))
