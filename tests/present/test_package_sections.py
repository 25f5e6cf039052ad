import re
from dataclasses import replace
from io import BytesIO

import pandas as pd
import pytest

from emsplan.api.result_files import plan_file
from emsplan.model import Standard
from emsplan.model.move_up_table import CrewRules
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved
from emsplan.present.document import Table
from emsplan.present.renderers.plain_text import as_text
from emsplan.present.sections.frontier_section import cost_curve, frontier_section
from emsplan.present.sections.package_sections import package_sections
from emsplan.present.units import roughly
from emsplan.present.words.package_text import FIRST_ANSWER, first_steps_in_words, stations_in_words
from emsplan.present.words.step_text import step_in_words
from emsplan.questions.frontier import frontier_of
from emsplan.questions.package import Constraint
from emsplan.score.assessment import assess
from tests.packages import AMBULANCE_YEAR, package_of, priced, roster
from tests.present.test_no_simulation import forbid_simulation
from tests.town import failing, moved_east, moving_up, validated, with_cars


@pytest.fixture(scope="module")
def study(town):
    return priced(validated(town))


def growing(study):
    """Four steps: a station moves east, and then three ambulances are added."""
    plans = [moved_east(study)]
    for site in plans[0].stations:
        plans.append(plans[-1].changed(site, 1))
    return plans


def shrinking(study):
    first, second, third = study.today.stations
    plans = [study.today]
    for site in (first, third, second, third):
        plans.append(plans[-1].changed(site, -1))
    return plans[1:]


def told(study, package):
    assessment = assess(study, package.plan).finished()
    sections = package_sections(assessment, package)
    return assessment, sections, as_text(sections)


def columns(section):
    (table,) = (each for each in section.shown("workbook") if isinstance(each, Table))
    return {each.heading: [getattr(c, "value", c) for c in each.cells] for each in table.columns}


def test_the_answer_has_the_late_calls_avoided_their_range_and_the_cost(study):
    package = package_of(study, *growing(study), change=3e6)
    assessment, (answer, steps, *_), text = told(study, package)
    gain, calls = assessment.gain, study.calls.scored_a_year
    assert calls == pytest.approx(0.7 * 3000 * 3.65, rel=0.03)
    fewer = gain.mean / (1 - assessment.baseline.coverage.mean)
    assert re.findall(r"\d[\d,]*", answer.title) == ["3,000,000", f"{100 * fewer:.0f}"]
    mean, low, high = (roughly(calls * each) for each in (gain.mean, gain.low, gain.high))
    assert f"{mean} fewer are late (likely {low} to {high})" in text
    for amount in (8 * AMBULANCE_YEAR, 5 * AMBULANCE_YEAR, 3_000_000 - 3 * AMBULANCE_YEAR):
        assert f" {amount:,}" in as_text([answer])
    table = columns(steps)
    assert table["Cost a year"] == [n * AMBULANCE_YEAR for n in (0, 1, 1, 1, 3)]
    assert table["Calls in time a year"][-1] == pytest.approx(calls * gain.mean)
    assert f"{100 * package.share_of_gain():.0f} % of the gain" in text
    assert FIRST_ANSWER not in text


def test_a_cut_tells_its_harm_and_how_much_of_the_saving_comes_first(study):
    package = package_of(study, *shrinking(study), share=-0.8)
    _, (answer, *_), text = told(study, package)
    assert re.search(r"3,504,000 less .* more calls late", answer.title)
    low, high = re.search(r"more are late \(likely ([\d,]+) to ([\d,]+)", text).groups()
    assert int(low.replace(",", "")) < int(high.replace(",", ""))
    assert "75\N{NO-BREAK SPACE}% of the saving" in first_steps_in_words(package)


def test_without_prices_hours_stand_in_for_money(town):
    _, (answer, steps, *_), text = told(town, package_of(town, *growing(town), share=0.6))
    assert "60 % more hours" in answer.title
    assert columns(steps)["Hours a week"] == [0, 168, 168, 168, 504]
    assert re.search(r"1,344 ambulance-hours .*840.*160 % of today's hours", text, re.DOTALL)
    assert "cost" not in text.lower()


def test_a_standard_on_the_mean_is_told_in_seconds(study):
    study = replace(study, standard=Standard(420, None))
    package = package_of(study, *growing(study), share=0.6)
    assessment, (answer, steps, *_), text = told(study, package)
    assert f"{assessment.gain.mean:.1f}\N{NO-BREAK SPACE}seconds faster" in answer.title
    assert columns(steps)["Seconds saved"][-1] == pytest.approx(assessment.gain.mean)
    frontier = frontier_of(study, [package])
    text += as_text([frontier_section(study, frontier)])
    assert not re.search("late|in time|points", text.lower())
    assert cost_curve(study, frontier).dots[-1].y == assessment.outcome.figure.mean / 60


def test_nothing_helps_and_a_first_answer_are_said_so(study):
    _, (answer, steps, kept, _), text = told(study, package_of(study, final=False))
    assert re.match("First answer.*nothing clearly helps", answer.title)
    assert FIRST_ANSWER in text
    assert steps.blocks == kept.blocks == []


def test_a_failed_model_and_a_broken_constraint_come_before_the_figures(study):
    study = failing(study)
    limits = [
        Constraint(0, "", 0.9, 0.901, as_today=False, status="close"),
        Constraint(0, "Medic", 0.913, 0.84, as_today=True, status="broken"),
    ]
    _, (answer, _, kept, _), _ = told(study, package_of(study, *growing(study), constraints=limits))
    doubt, broken, *_ = answer.shown("page")
    assert doubt.text.startswith("No recommendation")
    assert re.findall(r"Medic|\d\d\.\d", broken.text) == ["Medic", "84.0", "91.3"]
    assert columns(kept)["Result"] == ["Close to the limit", "Missed"]


def test_the_headline_says_when_a_gain_is_not_recommended(study):
    for each, is_doubted in ((study, False), (failing(study), True)):
        _, (answer, *_), _ = told(each, package_of(each, *growing(each), change=3e6))
        assert "fewer calls late" in answer.title
        assert ("cannot be recommended" in answer.title) == is_doubted


@pytest.mark.parametrize("backup", [0.0, 0.5])
def test_the_answer_says_when_the_harm_of_a_cut_rests_on_unexplained_back_up(study, backup):
    study = replace(study, timing=replace(study.timing, unexplained_backup=backup))
    assessment, (answer, *_), _ = told(study, package_of(study, *shrinking(study), share=-0.8))
    assert assessment.recommendation == "worse"
    assert ("back-up" in answer.shown("page")[0].text) == bool(backup)


def test_the_answer_counts_the_stations_that_close_and_open(study):
    moved, smaller = (package_of(study, each(study)[0]) for each in (growing, shrinking))
    assert re.findall(r"\d+", stations_in_words(study, moved)) == ["1", "3", "1"]
    assert stations_in_words(study, moved) in told(study, moved)[2]
    assert stations_in_words(study, smaller) == ""


@pytest.mark.parametrize(("second", "is_named"), [("19-7", False), ("10-22", True)])
def test_the_answer_names_a_station_that_is_no_longer_staffed_at_all_hours(study, second, is_named):
    site, *others = study.today.stations.tolist()
    plan = roster(study, (site, "7-19"), (site, second), *((each, "") for each in others))
    words = stations_in_words(study, package_of(study, resolved(study, plan)))
    named = [each for each in (site, *others) if study.site_label(each, brief=True) in words]
    assert named == [site] * is_named


def test_the_answer_says_where_shifts_leave_fewer_on_duty(study):
    fleet, (site, *_) = study.today.fleet, study.today.stations.tolist()
    crews = [(at, "") for at in study.today.stations for _ in range(study.today.ambulances[at])]
    by_day = resolved(study, roster(study, (site, "7-19"), (site, "10-22"), *crews[1:]))
    words = told(study, package_of(study, by_day))[2]
    assert f"The deepest cut is from {fleet} to {fleet - 1}, at 00:00." in words
    more = resolved(study, roster(study, (site, "7-19"), *crews))
    for plan in (more, shrinking(study)[0]):
        assert "deepest cut" not in told(study, package_of(study, plan))[2]


@pytest.mark.parametrize(("busiest", "result"), [(0.39, "Met"), (0.41, "Missed")])
def test_a_cap_on_utilisation_is_told_and_flagged_on_the_curve(study, busiest, result):
    package = replace(package_of(study, max_utilisation=0.4), highest_utilisation=busiest)
    _, (answer, _, kept, _), _ = told(study, package)
    assert list(columns(kept).values())[2:] == [[0.4], [busiest], [result]]
    broken = frontier_of(study, [package]).points[0].broken
    assert ("41.0 %" in as_text([answer])) == broken == (result == "Missed")


def test_what_was_asked_lists_each_limit(study):
    limits = {"max_changes": 0, "max_vehicles": 7, "max_utilisation": 0.45, "max_standby": 2}
    sites = {"locked": (1,), "barred": (2,), "hold": ("shifts",), "move_up": CrewRules()}
    facts = [told(study, package_of(study, **each))[1][-1].blocks for each in ({}, limits | sites)]
    plain, full = (each.statements for (each,) in facts)
    assert list(plain) == ["Budget", "Shifts to choose from", "Without a price"]
    assert (full["Locked open"], full["Barred"]) == (study.site_label(1), study.site_label(2))
    assert re.findall(r"\d+", " ".join(list(full.values())[4:])) == ["0", "7", "45", "2"]


def test_steps_read_as_what_to_do(town):
    study, day = with_cars(town), "07:00-19:00"
    today, (east,) = study.today, set(moved_east(town).stations) - set(town.today.stations)
    name = study.site_label(east, brief=True)
    halves = [(s, t) for s in today.stations for t in (day, "19-7")] + [(0, "24/7"), (2, "24/7")]
    no_night = [each for each in halves if each != (1, "19-7")]
    car = {"*North* car": Plan(today.vehicles["*North* car"].ambulances).moved(0, 1)}
    steps = {
        f"Open {name} with an ambulance {day}.": roster(study, *halves, (east, day)),
        "At =Mill, take off an ambulance 19:00-07:00.": roster(study, *no_night),
        "Move an ambulance 19:00-07:00 from =Mill to 01.": roster(study, *no_night, (0, "19-7")),
        "Close =Mill, which has an ambulance round the clock.": today.changed(1, -1),
        f"Move the station *North* to {name}, with 2 ambulances round the clock.": moved_east(
            study
        ),
        "Move one *North* car round the clock from 01 to =Mill.": replace(today, vehicles=car),
        "Follow a move-up table over 3 stations and 1 standby post.": moving_up(study),
    }
    assert [step_in_words(study, today, resolved(study, p)) for p in steps.values()] == list(steps)


def test_the_curve_has_every_point_within_its_axes(study):
    packages = [package_of(study, p, share=p.fleet / 5 - 1) for p in growing(study)]
    frontier = frontier_of(study, packages, packages[1].request)
    curve, table = cost_curve(study, frontier), columns(frontier_section(study, frontier))
    assert [each.kind for each in curve.dots] == ["today", "package", "asked", "package", "package"]
    assert [each.x * 1e6 for each in curve.dots] == pytest.approx(table["Cost a year"])
    assert [each.y for each in curve.dots] == table["Late calls a year"]
    assert table["Late calls a year"][0] == pytest.approx(
        frontier.calls_a_year * (1 - assess(study, study.today).outcome.coverage.mean)
    )
    assert all(0 <= curve.x.share(e.x) <= 1 and 0 <= curve.y.share(e.y) <= 1 for e in curve.dots)


def test_the_package_leads_the_report_and_users_text_stays_text(study, monkeypatch):
    codes = ("<b>01</b>", *study.sites.codes[1:])
    study = replace(study, sites=replace(study.sites, codes=codes))
    package = package_of(study, *growing(study), share=0.6)
    assessment, (answer, *_), _ = told(study, package)
    extras = {"package": package, "frontier": frontier_of(study, [package], package.request)}
    html = plan_file(assessment, "a.html", **extras).decode()
    assert re.search("<h2>(.*?)</h2>", html)[1] == answer.title
    assert "At &lt;b&gt;01&lt;/b&gt;, add" in html
    assert "<b>01" not in html
    assert html.partition('<svg class="cost"')[2].partition("</svg>")[0].count("<circle") == 2
    book = pd.ExcelFile(BytesIO(plan_file(assessment, "a.xlsx", **extras)), "calamine")
    assert book.sheet_names[:3] == ["Summary", "Steps", "Packages by budget"]

    forbid_simulation(monkeypatch)
    assert package_sections(assessment, package)[0] == answer
    assert frontier_section(study, extras["frontier"]).blocks
