"""What the master plan says, and that its figures are those of the outlook."""

import re
from dataclasses import replace

import numpy as np
import pytest

import emsplan
from emsplan.model.districts import Districts
from emsplan.model.plan import all_stations
from emsplan.present.document import Figure, Table, Text
from emsplan.present.maps.drawing import Map
from emsplan.present.maps.map_labels import overlap
from emsplan.present.master_plan import master_plan
from emsplan.present.renderers.html import as_html
from emsplan.present.sections.outlook_sections import outlook_answer
from emsplan.present.sections.phased_places import gains_section
from emsplan.present.words.growth_text import EXAMPLE_GROWTH
from emsplan.present.words.outlook_text import trigger_in_words
from emsplan.present.words.site_text import site_in_words
from emsplan.present.words.step_text import step_in_brief
from emsplan.questions.findings import at_developments, master_plan_findings
from emsplan.questions.intervention_search import find
from emsplan.score.evaluation import evaluate_plan
from tests.monitor.invented import export, study_of
from tests.packages import priced, roster
from tests.present.master_plans import QUAY, first_page, growing, html_texts, planned, usual
from tests.town import failing, hamlet, validated


def said(findings):
    """The sentences of the first page, by topic."""
    return {
        each.topic: " ".join(e.text for e in each.shown("report") if isinstance(e, Text))
        for each in first_page(findings)
    }


def tables(findings):
    blocks = (e for section in master_plan(findings).sections for e in section.shown("report"))
    return {each.name: each.frame("report") for each in blocks if isinstance(each, Table)}


def share(figure):
    return f"{100 * figure:.1f}\N{NO-BREAK SPACE}%"


def with_standards(study, *standards):
    return replace(study, standard=standards[0], standards=standards).for_standard(standards[0])


def test_the_decision_comes_first_then_the_case_and_then_the_annex():
    sections = master_plan(usual()[1]).sections
    titles = [each.title for each in sections]
    wanted = [
        *("What is recommended", "What it costs", "What it gains", "How sure it is"),
        *("Why calls are late today", "The demand ahead", "The options", "The phased plan"),
        *("Who gains and who loses in 2027", "Annex. Can the figures be trusted?", "Assumptions"),
    ]
    assert [each for each in titles if each in wanted] == wanted
    assert sections[0].answer
    starts = [each.title for each in sections if each.new_page and each.shown("report")]
    assert starts == [wanted[4], wanted[-2]]


def test_the_council_reads_what_is_assumed_and_no_flag():
    sections = master_plan(usual()[1]).sections
    lines = [e.text for each in sections for e in each.shown("report") if isinstance(e, Text)]
    assert any("home stations" in each for each in lines)
    assert not [each for each in lines if "--" in each]


def test_the_figures_agree_with_the_terminal_and_with_each_other():
    result, findings = usual()
    facts, words, shown = result.to_dict(), said(findings), tables(findings)
    years, last = shown["Years"], facts["years"][-1]
    for heading, key in (
        ("With the plan", "coverage"),
        ("If nothing changes", "coverage_unchanged"),
    ):
        assert list(years[heading]) == [share(each[key]) for each in facts["years"]]
        assert share(last[key]) in words["Gain"]
    for topic in ("Cost", "Certainty"):
        assert words[topic] in str(result)
    assert "rest on 10 days of calls" in words["Certainty"]
    assert facts["steps"]
    for name in ("First steps", "Phased plan"):
        assert list(shown[name]["Year"]) == [str(each["year"]) for each in facts["steps"]]
        assert list(shown[name]["Gain, points"]) == [
            f"{100 * e['gain']:+.1f}" for e in facts["steps"]
        ]
    fewer = float(re.search(r"About ([\d,]+) fewer", words["Gain"])[1].replace(",", ""))
    gain = last["coverage"] - last["coverage_unchanged"]
    assert fewer == pytest.approx(gain * findings.areas["calls_a_year"].sum(), rel=0.06)


def test_the_first_page_has_a_step_for_each_of_ten_years_and_cuts_none_short():
    findings = usual()[1]
    outlook = replace(findings.outlook, phases=(findings.outlook.phases * 10)[:10])
    steps = tables(replace(findings, outlook=outlook))["First steps"]["What to do"]
    assert len(steps) == 10
    assert all(each.endswith(".") and "…" not in each for each in steps)


def test_the_cost_is_that_of_the_added_hours_and_stations():
    _, findings = planned(growing(), change="50%", station_cost=200_000)
    today, costs = findings.outlook.years[0].plan, []
    for year in findings.outlook.years:
        stations = len(year.plan.stations) - len(today.stations)
        hours = (year.plan.weekly_hours - today.weekly_hours) * 365 / 7
        costs.append(100 * hours + 200_000 * stations)
    amounts = [
        float(e.replace(",", "")) for e in re.findall(r"about ([\d,]+)", said(findings)["Cost"])
    ]
    assert costs[-1] > 0
    assert amounts == pytest.approx([costs[-1], sum(costs)], rel=0.005)
    assert said(findings)["Cost"].startswith(f"The budget is today's cost plus {share(0.5)}.")
    assert "within the budget" in said(findings)["Recommendation"]


def test_a_service_with_recorded_arrivals_starts_its_case_with_them():
    _, findings = planned(validated(study_of(export(600, 30))), "0%", keep="today", until=2025)
    sections = master_plan(findings).sections
    assert next(each.title for each in sections if each.new_page) == "Today, in the records"
    _, findings = planned(failing(findings.today.assessment.study), "0%", keep="today", until=2025)
    assert first_page(findings)[0].title == "What the records show"


def test_a_station_without_a_price_is_not_passed_off_as_free():
    findings = usual()[1]
    assert any(each.opened for each in findings.outlook.phases)
    for cost in (3_504_000, 4_000_000):
        first, *later = findings.outlook.years
        years = (first, *(replace(each, cost=cost) for each in later))
        changed = replace(findings, outlook=replace(findings.outlook, years=years))
        assert "leaves out the new stations" in said(changed)["Cost"]


def test_a_station_that_high_growth_needs_sooner_has_to_be_decided_on_sooner():
    outlook = usual()[1].outlook
    step, lead = next(each for each in outlook.phases if each.opened), outlook.request.lead_years
    on_time, sooner = (
        trigger_in_words(outlook, replace(step, needed=step.needed | {"high": step.year - early}))
        for early in (0, 1)
    )
    assert on_time.endswith(f"Decide to build by {step.year - lead}.")
    assert sooner.endswith(f"or by {step.year - lead - 1} if growth is high.")


def test_without_prices_the_steps_are_in_hours():
    _, findings = planned(growing(hamlet()))
    assert "no prices" in said(findings)["Cost"]
    assert "Added hours a week" in tables(findings)["First steps"]
    assert "Cost a year" not in tables(findings)["Years"]


def test_where_nothing_is_needed_there_is_no_step_and_no_cost():
    _, findings = planned(growing(), "0%")
    words = said(findings)
    assert words["Recommendation"].startswith("Nothing has to be added")
    assert "growth" not in words["Certainty"]
    assert not {"Cost", "Gain"} & set(words)
    assert not {"First steps", "Phased plan"} & set(tables(findings))
    texts = html_texts(as_html(master_plan(findings)))
    assert "What it costs" not in texts


@pytest.mark.parametrize("doubt", [failing, lambda study: replace(study, back_tests=())])
def test_a_model_that_is_not_trusted_recommends_nothing(doubt):
    _, findings = planned(doubt(growing()))
    document = master_plan(findings)
    assert findings.outlook.phases
    assert "Do not act" in document.cautions[0]
    assert [each.title for each in first_page(findings)][1:] == ["Nothing is recommended"]
    assert document.footer.startswith("No plan is recommended")
    assert not re.search(r"\bRecommended", as_html(document).decode())


def test_the_first_page_follows_the_standard_that_is_missed():
    study = priced(hamlet())
    easy, hard = (
        replace(study.standard, threshold_seconds=s, target=t) for s, t in ((1800, 0.3), (600, 0.6))
    )
    result, findings = planned(growing(with_standards(study, easy, hard)), keep="standards")
    missed = result.to_dict()["standards"][1]
    assert result.first_missed_year == missed["first_missed"]["middle"] == 2026
    assert "60\N{NO-BREAK SPACE}% within 10 minutes" in first_page(findings)[0].title
    words = said(findings)
    assert share(missed["unchanged"]["middle"][-1]) in words["Finding"]
    assert share(missed["planned"][-1]) in words["Gain"]


def test_a_standard_on_the_mean_has_no_points_and_no_late_calls():
    study = priced(hamlet())
    mean = replace(study.standard, target=None, threshold_seconds=540)
    result, findings = planned(growing(with_standards(study, mean)))
    words = said(findings)
    assert f"{result.to_dict()['years'][-1]['mean_seconds'] / 60:.2f}" in words["Gain"]
    assert "Gain, seconds" in tables(findings)["First steps"]
    assert not re.search("point|late", " ".join(words.values()).replace("simulat", ""))


def test_a_development_that_stays_short_of_the_target_is_on_the_first_page():
    findings = usual()[1]
    study, plan = findings.last_year.study, findings.last_year.plan
    centres = study.grid.to_lonlat(study.grid.cells + 0.5)
    km = np.hypot(*((centres - [9.99, 53.02]) * [67, 111.3]).T)
    outcome = evaluate_plan(study, study.today)
    squares = outcome.grouped(outcome.by_call, outcome.inputs.square, len(km))
    near = (km <= 1) & (squares.calls > 0)
    last, scenario = findings.last_year, findings.outlook.request.scenario
    before, after = (at_developments(study, scenario, e)[0] for e in (last.baseline, last.outcome))
    assert before == pytest.approx(np.average(squares.mean[near], weights=squares.calls[near]))
    assert plan != study.today
    assert after > before
    for target, is_said in ((after + 0.01, True), (after - 0.01, False)):
        judged = replace(study, standard=replace(study.standard, target=target))
        judged = replace(last, study=judged)
        answer = outlook_answer(findings.outlook, judged).blocks
        for words in (said(replace(findings, last_year=judged))["Gain"], str(answer)):
            assert ("around Quay, the target is missed" in words) == is_said


def test_the_map_names_stations_districts_and_developments():
    study = priced(hamlet())
    east = (study.grid.cells[:, 0] > 4).astype(int)
    _, findings = planned(growing(replace(study, districts=Districts(("West", "East"), east))))
    blocks = [e for section in master_plan(findings).sections for e in section.blocks]
    [drawn] = [e.drawing for e in blocks if isinstance(e, Figure) and isinstance(e.drawing, Map)]
    names = "\n".join(each.text for each in drawn.names)
    for wanted in ("01", "*North*", "West", "East", "Quay, 2026"):
        assert wanted in names
    assert re.search(r"East \(\w+\), opens 2026", names)
    boxes = [each.box for each in drawn.names]
    assert not any(overlap(a, b) for at, a in enumerate(boxes) for b in boxes[:at])
    assert drawn.canvas.district_lines.count("M") >= 2
    assert set(tables(findings)["Districts"]["District"]) == {"West", "East"}


def test_the_first_page_says_when_its_growth_is_only_an_example():
    study = replace(hamlet(), scenarios=(EXAMPLE_GROWTH,))
    example = planned(study, EXAMPLE_GROWTH.name)[1]
    assert "only an example" in said(example)["Finding"]
    assert "only an example" not in said(usual()[1])["Finding"]


def test_of_very_many_areas_the_report_has_the_clear_ones_and_the_workbook_all():
    findings = usual()[1]
    areas = findings.areas.iloc[[0] * 100].reset_index(drop=True)
    areas = areas.assign(name=[f"A{at}" for at in range(100)], calls_gained=-np.arange(100.0))
    areas["finding"] = np.where(areas.index == 50, "loses", "unclear")
    section = gains_section(replace(findings, areas=areas))
    [printed], [whole] = (
        [each.frame(medium) for each in section.shown(medium) if isinstance(each, Table)]
        for medium in ("report", "workbook")
    )
    assert {"A0", "A50", "A99"} <= set(printed.iloc[:, 0])
    assert len(whole) == 100 > 4 * len(printed)
    assert f"leaves out {100 - len(printed)} " in section.shown("report")[-1].text


def test_no_new_site_goes_by_its_square_alone():
    study = hamlet()
    site = study.sites.in_square(study.grid.locate(np.array([[9.99, 53.00]]))[0])
    code = study.sites.codes[site]
    assert site_in_words(study, site) == f"the new station 6 km east of station 01 ({code})"
    findings = usual()[1]
    [option] = [each for each in findings.today.ranking.options if each.plan]
    [opened] = np.setdiff1d(all_stations(option.plan), all_stations(study.today))
    assert re.search(
        rf"{study.sites.codes[opened]} is \d+ km", as_html(master_plan(findings)).decode()
    )


def test_a_step_in_brief_says_where_hours_come_and_go():
    study = hamlet()
    before = roster(study, (0, "0-24"), (0, "0-24"), (1, "7-19"), (2, "7-19"))
    after = roster(study, (0, "0-24"), (1, "0-24"), (2, "10-22"), (3, "7-19"), (4, "7-19"))
    assert step_in_brief(before, after, "ABCDE".__getitem__) == [
        "Open D and E. Add crew hours at B. Reduce crew hours at A. Change the crews at C.",
        "Open D and E. Add crew hours at 1 station. Reduce crew hours at 1 station. "
        "Change the crews at 1 station.",
        "Open 2 stations. Add crew hours at 1 station. Reduce crew hours at 1 station. "
        "Change the crews at 1 station.",
    ]


def test_the_first_page_names_a_remedy_that_takes_no_further_hours():
    result, without = usual()
    study = result._study
    found = {code: find(study, code) for code in ("add_station", "turnout")}
    findings = master_plan_findings(study, result._outlook, found=found)
    assert findings.alternative.code == "turnout"
    (row,) = (e for e in tables(findings)["What helps most"].to_numpy() if "turnout" in e[1])
    assert f"would avoid about {row[2]} late calls a year" in said(findings)["Gain"]
    assert "does not count on" not in said(without)["Gain"]


def test_the_first_page_says_how_much_sooner_high_growth_needs_a_step():
    findings = usual()[1]
    first = findings.outlook.phases[0]
    for sooner in (0, 1):
        phase = replace(first, needed=first.needed | {"high": first.year - sooner})
        words = said(replace(findings, outlook=replace(findings.outlook, phases=(phase,))))
        warning = f"the step of {first.year} is needed in {first.year - sooner}"
        assert (warning in words["Certainty"]) == bool(sooner)


def test_a_development_that_the_records_may_hold_is_named():
    result, findings = usual()
    outlook, old = findings.outlook, growing(development=replace(QUAY, from_year=2020))
    request = replace(outlook.request, scenario=old.scenarios[0])
    began = replace(findings, outlook=replace(outlook, request=request))
    assert ["Quay began by" in said(e)["Recommendation"] for e in (began, findings)] == [
        True,
        False,
    ]
    notes = [emsplan.evaluate(each, year=2027).notes for each in (old, result._study)]
    assert [len(each) for each in notes] == [1, 0]
