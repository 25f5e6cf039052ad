"""The years ahead: what happens if nothing changes, and then the phased plan."""

from dataclasses import replace

import streamlit as st

from emsplan._util.wording import upper_first
from emsplan.jobs.tasks import Task
from emsplan.model import Study
from emsplan.present.document import Figure, Section, Table, Text
from emsplan.present.maps.shading import coverage_shading, demand_shading
from emsplan.present.sections import outlook_sections as sections
from emsplan.present.sections.phased_places import development_places
from emsplan.present.words import outlook_text as text
from emsplan.present.words.growth_text import paces_in_words, scenario_in_words
from emsplan.questions.outlook import Outlook, OutlookRequest
from emsplan.questions.outlook_search import assess_last_year, find_outlook, outlook_unchanged
from emsplan.score.assessment import Assessment
from emsplan.ui.pages.outlook.master_plan_job import offer_master_plan
from emsplan.ui.pages.outlook.outlook_controls import last_year_picker, plan_controls
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets import pickers
from emsplan.ui.widgets.assessment_view import MAP_SHARE, map_columns, show_warnings
from emsplan.ui.widgets.demand_choice import DEMAND, EXAMPLE, YEAR, demand_picker
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.plan_menu import link_to
from emsplan.ui.widgets.price_editor import prices_editor
from emsplan.ui.widgets.section_view import show_section
from emsplan.ui.widgets.state import all_choices
from emsplan.ui.widgets.waiting import at_hand, run_with_progress, task
from emsplan.ui.widgets.work import Work, note_start_from_today

_MOST_SOURCES_SAID = 3
_RING = "A ring is a development."


def show_years(opened: OpenStudy) -> None:
    """The scenario and the master plan's button, the finding with its charts, and the plan."""
    study = opened.study
    with (toolbar := pickers.toolbar()):
        key, scenario = demand_picker(study, width=262)
        asked = OutlookRequest(scenario, last_year_picker(study))
    files = st.container()
    note_start_from_today(opened)
    _show_scenario(asked, is_example=key == EXAMPLE)
    head = st.container()
    st.header("What to do, and when", anchor=False)
    with pickers.toolbar():
        request = plan_controls(study, asked)
    prices_editor(opened)

    search = replace(task(find_outlook, opened, _nameless(request)), basis=study.fingerprint)
    with head:
        is_known = isinstance(at_hand(search), Outlook)
        first = [] if is_known else [task(outlook_unchanged, opened, _nameless(asked))]
        unchanged = _run("years unchanged", [replace(e, basis=search.basis) for e in first], asked)
    found = _run("phased plan", [] if isinstance(unchanged, str) else [search], request)
    outlook = found if isinstance(found, Outlook) else None
    with head:
        _show_unchanged(study, outlook or unchanged, asked)
    with st.container():
        if outlook:
            with st.spinner(f"Simulating {request.until}"):
                last_year = assess_last_year(study, outlook)
            _show_plan(opened, outlook, last_year, key)
        elif isinstance(found, str):
            st.warning(plain(found), title="No plan can be made")
    offer_master_plan(opened, outlook, toolbar, files)


def _nameless(request: OutlookRequest) -> OutlookRequest:
    """So that saving a scenario under a name does not start its search again."""
    return replace(request, scenario=replace(request.scenario, name=""))


def _run(slot: str, tasks: list[Task[Outlook]], request: OutlookRequest) -> Outlook | str | None:
    for job in run_with_progress(slot, tasks):
        return replace(job.result, request=request) if job.result else job.refusal
    return None


def _show_scenario(request: OutlookRequest, *, is_example: bool) -> None:
    lines = scenario_in_words(request.scenario)
    if (more := len(lines) - _MOST_SOURCES_SAID) > 1:
        lines = [*lines[:_MOST_SOURCES_SAID], f"There are {more} more sources of growth."]
    lines += ["That is only an example, and does not come from your records."] * is_example
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(" ".join(lines)), width="stretch")
        st.page_link(
            "pages/outlook.py",
            label="Change the growth",
            icon=":material/edit:",
            query_params=all_choices() | {"outlook": ["growth"]},
        )


def _show_unchanged(study: Study, outlook: Outlook | str | None, asked: OutlookRequest) -> None:
    if not isinstance(outlook, Outlook):
        st.header(f"What will the service need by {asked.until}?", anchor=False)
        if outlook:
            st.warning(plain(outlook), title="This scenario cannot be used")
        else:
            st.markdown("Today's plan is being simulated in each year. These are today's calls.")
        shading, places = demand_shading(study), development_places(asked.scenario)
        show_map(study, shading, study.today, name="Today's calls", share=1, places=places)
        show_legend(study, shading, study.today)
        return
    st.header(plain(text.headline(study, outlook)), anchor=False)
    show_section(Section("", [Text(each) for each in _findings(study, outlook)]))
    charts = [sections.aim_figure(study, outlook, at) for at in range(len(outlook.aims))]
    per_row = min(len(charts), 2)
    for first in range(0, len(charts), per_row):
        places_in_row = st.columns(per_row, gap="large")
        for place, at in zip(places_in_row, range(first, len(charts)), strict=False):
            with place:
                caption = text.aim_units(study, outlook.aims[at]).caption
                st.markdown(f"##### {plain(upper_first(caption))}", anchors=False)
                show_section(Section("", [replace(charts[at], media=("page",))]))
    show_section(sections.first_missed_section(study, outlook))
    st.caption(plain(paces_in_words(asked.scenario)))


def _findings(study: Study, outlook: Outlook) -> list[str]:
    return [text.unchanged_in_words(study, outlook), text.recorded_gap_in_words(study, outlook)]


def _show_plan(opened: OpenStudy, outlook: Outlook, last_year: Assessment, key: str) -> None:
    study, said = opened.study, _findings(last_year.study, outlook)
    answer = sections.outlook_answer(outlook, last_year).shown("page")
    show_section(Section("", [e for e in answer if not (isinstance(e, Text) and e.text in said)]))
    with st.container(key="phases"):
        show_section(sections.phases_section(study, outlook), titled=False)
    if outlook.phases:
        show_warnings(last_year.study, last_year.warnings)
    left, right = map_columns()
    with left:
        _show_map(outlook, last_year)
    with right, st.container(key="years"):
        show_section(sections.years_section(study, outlook))
        if outlook.phases:
            _link_on(opened, outlook, key)
    with st.expander("Each year's figures at low, middle and high growth", key="paces"):
        parts = [sections.aim_section(study, outlook, at) for at in range(len(outlook.aims))]
        for part in (*parts, sections.scenario_section(outlook)):
            blocks = [each for each in part.shown("page") if not isinstance(each, Figure)]
            notes = [Text(e.caption, "note") for e in blocks if isinstance(e, Table)]
            show_section(replace(part, blocks=[*blocks, *notes]))
    with st.expander("How the plan was made", key="rules"):
        st.markdown(bullets(tuple(text.rules_in_words(study, outlook))))


def _show_map(outlook: Outlook, last_year: Assessment) -> None:
    study, plan, year = last_year.study, last_year.plan, outlook.years[-1].year
    title = f"The service in {year}" + ", with the plan" * bool(outlook.phases)
    st.subheader(title, anchor=False)
    shading = coverage_shading(study, last_year.outcome)
    places = development_places(outlook.request.scenario)
    opens = {site: str(each.year) for each in outlook.phases for site in each.opened}
    name = "Map of the phased plan"
    show_map(study, shading, plan, name=name, share=MAP_SHARE, places=places, notes=opens)
    show_legend(study, shading, plan)
    if key := "A new station has its year above it. " * bool(opens) + _RING * bool(places):
        st.caption(key)


def _link_on(opened: OpenStudy, outlook: Outlook, key: str) -> None:
    """Links that take the last year's plan into work, with that year's calls."""
    last = outlook.years[-1]
    work, then = Work.of(last.plan), {YEAR: str(last.year), DEMAND: key}
    with st.container(horizontal=True):
        link_to(opened, work, "pages/what_if.py", f"Who gains and loses in {last.year}?", **then)
        then["outlook"] = "hold"
        link_to(opened, work, "pages/outlook.py", f"Will it hold in {last.year}?", **then)
