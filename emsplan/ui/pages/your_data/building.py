"""Your data, steps 5 and 6: driving times, building the study, and what came of it."""

import os
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from emsplan._util.progress import Progress
from emsplan._util.wording import date, upper_first
from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study, travel_template
from emsplan.calibrate import Calibration
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.present.files.csv_export import to_csv
from emsplan.present.words.account_text import left_out_table
from emsplan.present.words.rules_text import answers_in_words
from emsplan.present.words.standards_text import standard_in_words
from emsplan.present.words.study_text import failure_of, verdict_of
from emsplan.present.words.vehicles_text import vehicle_in_words
from emsplan.travel.driving import Travel
from emsplan.ui.pages import today
from emsplan.ui.pages.back_test import refitting
from emsplan.ui.pages.your_data.places import SQUARE_SIZE_M
from emsplan.ui.pages.your_data.uploads import is_sample
from emsplan.ui.server.library import open_study
from emsplan.ui.server.saving_jobs import SavingJob
from emsplan.ui.widgets.background import is_building, start_job
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.draft import Draft, upload
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.period_picker import period_picker
from emsplan.ui.widgets.record_charts import days_chart
from emsplan.ui.widgets.rule_questions import rules_picker
from emsplan.ui.widgets.state import address_of_study

_SOURCES = {
    "estimate": ("Estimate from distance", "Needs no file. Blind to rivers and motorways."),
    "roads": ("A road file", "More accurate. Routed on this computer."),
    "matrix": ("My own table", "Times from your routing or dispatch system."),
    "osrm": ("The OSRM server", "It is sent sites and squares, never calls."),
}


def choose_driving(draft: Draft, request: ImportRequest | None) -> ImportRequest | None:
    """Step 5. There is no request while the chosen file is missing."""
    st.header("5. Choose the driving times", anchor=False)
    osrm = os.environ.get("EMSPLAN_OSRM")
    sources = [source for source in _SOURCES if osrm or source != "osrm"]
    source, tie = draft.held("driving", "estimate")
    st.radio(
        "Driving times",
        sources,
        sources.index(source),
        lambda each: _SOURCES[each][0],
        captions=[_SOURCES[each][1] for each in sources],
        horizontal=True,
        label_visibility="collapsed",
        **tie,
    )
    place = st.container()
    with st.expander("Square size, and values for what the records do not show"):
        size_m, tie = draft.held("square size", SQUARE_SIZE_M)
        st.number_input("Side of a square, metres", 100, 20_000, size_m, 250, width=260, **tie)
        calibration = refitting.defaults_picker(draft, Calibration())
    request = request and replace(request, square_size_m=size_m, calibration=calibration)
    with place:
        if source == "roads":
            upload(draft, source, "Roads: an OpenStreetMap extract (.pbf) or a layer of road lines")
        elif source == "matrix":
            _offer_template(draft, request)
            upload(draft, source, "The filled-in table")
    file = draft.file(source)
    # The answer about one table's unit says nothing about the next table.
    draft.remembered("unit", draft.file("matrix"), lambda: draft.choices.pop("matrix_unit", None))
    if request is None or (source in ("roads", "matrix") and not file):
        return None
    travel = Travel(
        roads=file if source == "roads" else None,
        osrm=osrm if source == "osrm" else None,
        matrix=file if source == "matrix" else None,
        matrix_unit=draft.choices.get("matrix_unit"),
    )
    return replace(request, travel=travel)


def build(draft: Draft, request: ImportRequest | None) -> None:
    """Step 6."""
    st.header("6. Build the study", anchor=False)
    st.markdown("A few questions on how your service works. You can change the answers later.")
    rules = rules_picker(draft, table=bool(draft.file("move_up")))
    months = period_picker(draft)
    usual = "Synthetic sample" if is_sample(draft) else draft.files["calls"][0].stem
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name, tie = draft.held("name", usual)
        st.text_input("Name of the study", name, max_chars=60, width=320, **tie)
        waits = not request or is_building()
        pressed = st.button("Build", type="primary", disabled=waits, key="build", width=120)
    if not request:
        st.caption("A file or table in steps 3 to 5 is still missing or cannot be read.")
    elif pressed:
        calibration = replace(request.calibration, rules=rules)
        request = replace(
            request, name=name.strip() or usual, calibration=calibration, months=months
        )
        start_job("build", partial(_built, request, synthetic=is_sample(draft)), name=request.name)


def show_built(job: SavingJob) -> None:
    """The verdict on a study that was just built, and the account of its rows."""
    if not (name := job.file and job.file.name):
        return
    try:
        study = open_study(name).study
    except EmsplanError as refusal:
        st.error(plain(refusal.text_for("page")))
        return
    with st.container(border=True):
        kind = "synthetic study" if study.synthetic else "study"
        st.header(f"Your {kind} is saved as {plain(name)}", anchor=False)
        grade = study.back_test.grade if study.back_test else ""
        {"good": st.success, "poor": st.error}.get(grade, st.warning)(plain(verdict_of(study)))
        with st.container(horizontal=True):
            for script, label in (
                ("pages/back_test.py", "See the back-test"),
                ("pages/plan.py", "Make a plan"),
            ):
                icon, choices = ":material/arrow_forward:", address_of_study(name)
                st.page_link(script, label=f"**{label}**", icon=icon, query_params=choices)
        if study.standards:
            st.subheader("Standards", anchor=False)
            lines = (f"{upper_first(standard_in_words(each))}." for each in study.standards)
            st.markdown(bullets(tuple(lines)))
        if study.vehicles:
            st.subheader("Vehicle types", anchor=False)
            st.markdown(bullets(tuple(vehicle_in_words(study, each) for each in study.vehicles)))
        st.subheader("How your service works", anchor=False)
        st.markdown(bullets(answers_in_words(study)))
        st.subheader("Calls a day", anchor=False)
        st.altair_chart(days_chart(study.all_calls), alt="Calls a day")
        holes = [f"{date(start)} to {date(end)}" for start, end in study.all_calls.holes]
        more = f" and {len(holes) - 6} more stretches" if len(holes) > 6 else ""
        st.caption(
            f"No records (orange): {', '.join(holes[:6])}{more}. This does not lower the call rate."
            if holes
            else "The records have no holes."
        )
        today.show_account(study, "What became of every row")
        if (left_out := job.details) is not None and len(left_out):
            content = partial(to_csv, left_out, warning=failure_of(study))
            offer(study, "Left-out rows as CSV", content, "left-out-rows.csv")
        today.show_notes(study, assumed=True)


def _offer_template(draft: Draft, request: ImportRequest | None) -> None:
    st.markdown(
        "The template has a row for each site and square, with their coordinates. Fill in the "
        "seconds. It fits only as long as the calls, sites, area and square size stay the same."
    )
    if request:
        st.download_button(
            "Template as CSV",
            lambda: to_csv(travel_template(request)),
            f"driving-times{'-synthetic' if is_sample(draft) else ''}.csv",
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )


def _built(
    request: ImportRequest, *, synthetic: bool, progress: Progress
) -> tuple[Study, pd.DataFrame]:
    study, table = build_study(request, progress=progress)
    return replace(study, synthetic=synthetic), left_out_table(table.account)
