"""The calls of a future year, against plain counting."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import emsplan
from emsplan.build.study_builder import build_study
from emsplan.errors import EmsplanError
from emsplan.model import Districts
from emsplan.model.calls import DAY
from emsplan.model.demand import DemandScenario, DemandSource, Population
from emsplan.readers.district_file import districts_of_squares
from emsplan.score.added_demand import grown
from emsplan.score.future_demand import base_year, calls_a_year, in_year
from tests.town import as_source, town_calls, town_request


@pytest.fixture(scope="module")
def study():
    demo = emsplan.open_study("demo")
    middle = float(np.median(demo.grid.centres[:, 0]))
    areas = [shapely.box(-180, -90, middle, 90), shapely.box(middle, -90, 180, 90)]
    of_square, shapes = districts_of_squares(demo.grid, areas), tuple(a.wkb_hex for a in areas)
    return replace(demo, districts=Districts(("West", "East", "Outside"), of_square, shapes))


def later(study, years, *sources, pace="middle", **more):
    return in_year(study, DemandScenario("s", sources, **more), base_year(study) + years, pace)


def by_district(study):
    return np.bincount(study.district_of_calls, minlength=2)


def development(study, square=80, **more):
    lon, lat = study.grid.centres[square]
    return DemandSource(lat=lat, lon=lon, **{"radius_km": 1.5, "calls_per_year": 1400} | more)


def test_without_growth_and_in_the_first_year_the_calls_are_the_recorded_ones(study):
    assert later(study, 10).input_digest == study.input_digest
    assert (
        later(study, 0, DemandSource(growth_per_year=0.05), development(study)).input_digest
        == study.input_digest
    )


@pytest.mark.parametrize("rate", [0.02, 0.12, -0.03])
def test_rates_add_up_and_compound(study, rate):
    sources = DemandSource(growth_per_year=rate), DemandSource("west", growth_per_year=0.01)
    found = by_district(later(study, 8, *sources)) / by_district(study)
    assert found == pytest.approx([(1.01 + rate) ** 8, (1 + rate) ** 8], rel=0.003)


def test_growth_begins_in_its_first_year(study):
    source = DemandSource(growth_per_year=0.1, from_year=base_year(study) + 3)
    found = [len(later(study, years, source).calls) / len(study.calls) for years in (2, 3, 4)]
    assert found == pytest.approx([1, 1.1, 1.21], rel=0.001)


def test_a_later_year_keeps_the_calls_of_an_earlier_one(study):
    sources = DemandSource(growth_per_year=0.09), development(study, growth_per_year=0.1)
    early, late = (later(study, years, *sources).calls for years in (3, 9))
    assert np.isin(1000 * early.time + early.square, 1000 * late.time + late.square).all()
    assert (np.diff(late.time) >= 0).all()


def test_copies_keep_the_season_the_weekday_and_the_hour(study):
    calls = later(study, 10, DemandSource(growth_per_year=0.07)).calls
    inner = (calls.time > calls.time[0]) & (calls.time < calls.time[-1])
    days = (calls.time // DAY - calls.recorded_time // DAY)[inner]
    assert set(days) == set(range(-28, 29, 7))
    assert (calls.hour == calls.recorded_time // 3600 % 24)[inner].all()


def test_a_development_brings_its_calls_to_its_circle_from_its_year(study):
    source = development(study, from_year=base_year(study) + 4)
    assert later(study, 3, source).input_digest == study.input_digest
    future = later(study, 4, source)
    assert calls_a_year(future) - calls_a_year(study) == pytest.approx(1400, abs=1)
    added = np.bincount(future.calls.square) - np.bincount(study.calls.square)
    km = np.linalg.norm(study.grid.cells - study.grid.cells[80], axis=1)
    assert not added[km > 2.2].any()
    assert added[80] == pytest.approx(added.sum() / (np.pi * 1.5**2), rel=0.2)
    by_hour = np.bincount(future.calls.hour) - np.bincount(study.calls.hour)
    assert by_hour / by_hour.sum() == pytest.approx(
        np.bincount(study.calls.hour) / len(study.calls), abs=0.003
    )


def test_a_development_on_empty_land_has_its_calls(study):
    emptied = replace(study, calls=study.calls.among(study.calls.square != 80))
    future = later(emptied, 1, development(study, radius_km=0))
    assert (future.calls.square == 80).sum() == pytest.approx(1400, rel=0.01)


def test_an_ageing_district_has_more_calls_from_as_many_people(study):
    year = base_year(study)
    rows = [(year, 900, "young", 50), (year + 20, 700, "young", 50)]
    rows += [(year, 100, "old", 400), (year + 20, 300, "old", 400)]
    population = tuple(Population(y, people, "East", age, rate) for y, people, age, rate in rows)
    found = by_district(later(study, 10, population=population)) / by_district(study)
    assert found == pytest.approx([1, (800 * 50 + 200 * 400) / (900 * 50 + 100 * 400)], rel=0.003)


@pytest.mark.parametrize(
    ("rate", "margin", "low", "high"),
    [
        (0.02, None, 1.02**5, 1.02**15),
        (-0.02, None, 0.98**15, 0.98**5),
        (0, 0.01, 0.99**10, 1.01**10),
    ],
)
def test_low_and_high_growth(study, rate, margin, low, high):
    source = DemandSource(growth_per_year=rate)
    found = [later(study, 10, source, pace=pace, margin=margin) for pace in ("low", "high")]
    assert [len(e.calls) / len(study.calls) for e in found] == pytest.approx([low, high], rel=0.001)


def test_the_records_stay_as_they_are(study):
    future = later(study, 10, DemandSource(growth_per_year=0.03))
    assert future != study
    assert future.as_recorded == study
    assert future.all_calls is study.calls
    assert (future.timing, future.back_tests) == (study.timing, study.back_tests)


@pytest.mark.parametrize(
    ("years", "source", "cause"),
    [
        (5, DemandSource(lat=10, lon=10, calls_per_year=100), "outside the study's squares"),
        (5, DemandSource("Atlantis", growth_per_year=0.01), "no district Atlantis"),
        (-1, DemandSource(), "Give a year from"),
        (30, DemandSource(growth_per_year=0.2), "more than 5-fold"),
    ],
)
def test_what_cannot_be_is_refused(study, years, source, cause):
    with pytest.raises(EmsplanError, match=cause):
        later(study, years, source)


@pytest.mark.parametrize("hole_days", [0, 200])
def test_a_record_of_several_years_grows_from_its_last_year(hole_days):
    years = [town_calls(count, 365) for count in (1000, 1300, 1600)]
    for at, each in enumerate(years):
        each["time"] += pd.Timedelta(days=365 * at + hole_days * (at == 2))
    request = town_request(calls=(as_source(pd.concat(years)),), months=48)
    study, growth = build_study(request)[0], DemandSource(growth_per_year=0.1)
    assert calls_a_year(study) == pytest.approx(1300, rel=0.01)
    found = [calls_a_year(later(study, years, growth)) for years in (0, 2)]
    assert found == pytest.approx([1600, 1600 * 1.21], rel=0.01)


def test_no_copies_pile_up_on_a_day_that_the_records_hold_only_in_part(study):
    first = study.calls.time[0] // DAY * DAY
    calls = study.calls.among(np.flatnonzero(study.calls.time < first + 15.1 * DAY))
    more = grown(calls, np.full(len(calls), 2.0))
    assert len(more) == 2 * len(calls)
    assert np.unique(more.time, return_counts=True)[1].max() <= 2
