"""Keeping a plan, taking it away and going on with it, on any page."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from emsplan.api.result_files import plan_file
from emsplan.present.files.dispatch_card import dispatch_card
from emsplan.present.files.move_up_export import move_up_csv
from emsplan.present.maps.post_marks import follows_assumed_table
from emsplan.present.words.request_text import file_stem
from emsplan.questions.frontier import Frontier
from emsplan.questions.interventions import Ranking
from emsplan.questions.package import Package
from emsplan.score.assessment import Assessment, assess
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.option_jobs import ranking_at_hand
from emsplan.ui.widgets.standards_view import standard_choice
from emsplan.ui.widgets.state import all_choices
from emsplan.ui.widgets.work import Work, address_for, in_work, offer_saving, saved_work, set_work

_WIDTH = 220
_REPORTS = {
    "Report to print": "-report.html",
    "Report as Word": "-report.docx",
    "Excel workbook": ".xlsx",
}
_FILES = _REPORTS | {"Plan as CSV": ".csv", "Map as GeoJSON": ".geojson"}


def offer_plan(
    opened: OpenStudy,
    work: Work,
    key: str,
    *,
    editing: bool = False,
    package: Package | None = None,
    curve: Callable[[], Frontier | None] = lambda: None,
) -> None:
    """A row to download and save the plan and, unless `editing` it, to make it the plan in work.

    `key` is unique on the page, and begins the names of the files. If the plan is that of a
    `package`, the report and the workbook have its steps, and any `curve` that is at hand by then.
    """
    name = next((name for name, each in saved_work(opened).items() if each.plan == work.plan), "")
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        with st.popover("Download", icon=":material/download:", type="primary", key=f"get {key}"):
            _offer_files(opened, work, key, name, package, curve)
        label, icon = ("Saved", ":material/check:") if name else ("Save", ":material/bookmark:")
        box = st.popover(label, icon=icon, disabled=not opened.path, key=f"saving {key}")
        with box.container(width=280):
            if name:
                st.markdown(f"Saved in the study as **{plain(name)}**.")
            else:
                offer_saving(opened, work, key, "Save in the study")
        if editing:
            return
        now = in_work(opened)
        taken = (now.plan, now.request) == (work.plan, work.request)
        st.button(
            "In work" if taken else "Work on this plan",
            f"take {key}",
            "The plan in work follows you to What if, Shifts, Move-up and Will it hold.",
            partial(set_work, opened, work),
            icon=":material/check:" if taken else None,
            disabled=taken,
        )
        link_to(opened, work, "pages/what_if.py", "Open in What if")


def link_to(opened: OpenStudy, work: Work, script: str, label: str, **further: str) -> None:
    """A link that opens a page with this plan in work, and with any `further` choices."""
    own = standard_choice(opened.study) | {name: [text] for name, text in further.items()}
    choices = address_for(opened, work, all_choices() | own)
    st.page_link(script, label=label, query_params=choices)


def offer_report(assessment: Assessment, key: str, ranking: Ranking | None = None) -> None:
    """The report and its workbook alone."""
    stem = f"{key}-{file_stem(assessment.request)}" if assessment.request else key
    with st.popover("Download", icon=":material/download:", type="primary", key=f"get {key}"):
        for label, ending in _REPORTS.items():
            content = partial(plan_file, assessment, stem + ending, ranking=ranking)
            offer(assessment.study, label, content, stem + ending, width=_WIDTH)


def _offer_files(
    opened: OpenStudy,
    work: Work,
    key: str,
    title: str,
    package: Package | None,
    curve: Callable[[], Frontier | None],
) -> None:
    study, plan, request = opened.study, work.plan, work.request
    stem = f"{key}-{file_stem(request)}" if request else key

    def content(name: str) -> bytes:
        is_report = name.endswith(tuple(_REPORTS.values()))
        ranking, frontier = (ranking_at_hand(opened), curve()) if is_report else (None, None)
        assessment = assess(study, plan, request=request)
        return plan_file(assessment, name, title, ranking, package=package, frontier=frontier)

    for label, ending in _FILES.items():
        offer(study, label, partial(content, stem + ending), stem + ending, width=_WIDTH)
    if plan.table and not follows_assumed_table(study, plan):
        table = partial(move_up_csv, study, plan)
        offer(study, "Move-up table as CSV", table, f"{stem}-move-up.csv", width=_WIDTH)
        card = partial(dispatch_card, study, plan)
        offer(study, "Move-up card to print", card, f"{stem}-card.html", width=_WIDTH)
        st.caption("The plan's CSV holds its stations and shifts, not its table.", width=_WIDTH)
