"""The blocks of the Today page that come from the records: the charts, tables and downloads."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import streamlit as st

from emsplan._util.wording import upper_first
from emsplan.model import Calls, Standard, Study
from emsplan.monitor.drift import Drift, drift_of_month
from emsplan.monitor.interval_tables import Key
from emsplan.monitor.performance import Performance, months_of
from emsplan.present.document import Figure, Section, Table, Text
from emsplan.present.renderers.html import as_html
from emsplan.present.renderers.workbook import as_workbook
from emsplan.present.report_outline import monthly_report, performance_document
from emsplan.present.sections import performance_sections as sections
from emsplan.present.sections.drift_section import drift_section
from emsplan.present.sections.interval_sections import interval_section, parts_section
from emsplan.present.sections.volume_sections import busy_section, demand_section
from emsplan.present.units import units_of
from emsplan.present.words import performance_text as words
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.section_view import show_section
from emsplan.ui.widgets.state import choose, kept, kept_many

_ALL = "all"
_MOST_MONTHS, _MOST_ROWS, _ROWS_WITHOUT_SCROLLING = 36, 5000, 24
_TABLES: dict[str, tuple[str, Callable[[Performance], Section]]] = {
    "times": ("Response times", parts_section),
    "months": ("The standard, by month", sections.months_section),
    "districts": ("The standard, by district", sections.areas_section),
    "workload": ("Utilisation, overlap and first-due", busy_section),
    "demand": ("Demand", demand_section),
}


def performance_of(
    study: Study, month: str | None = None, standard: Standard | None = None
) -> Performance:
    """The figures, which are kept from one run of the page to the next."""
    return _performance(study, study.archive, month, standard)


def month_picker(study: Study) -> str | None:
    """One of the months, the latest first, or None for all."""
    months = [_ALL, *reversed(months_of(study))]
    month, tie = kept("month", months, _ALL)
    st.selectbox(
        "Month",
        months,
        months.index(month),
        lambda each: "All months" if each == _ALL else words.month_name(each),
        label_visibility="collapsed",
        width=165,
        **tie,
    )
    return None if month == _ALL else month


def offer_files(performance: Performance) -> None:
    """The report on the chosen or the latest month, and the workbook of the chosen period."""
    study, by = performance.study, _chosen_keys(performance)
    month = performance.month or months_of(study)[-1]
    with st.popover("Download", icon=":material/download:"):
        offer(
            study,
            f"Report on {words.month_name(month)}",
            lambda: as_html(monthly_report(study, month)),
            f"performance-{month}.html",
            width=260,
        )
        offer(
            study,
            "All tables as a workbook",
            lambda: as_workbook(performance_document(performance, by)),
            f"performance-{performance.month or 'all-months'}.xlsx",
            width=260,
        )


def show_overview(performance: Performance, *, changes_said: bool = False) -> None:
    """What has changed in the month, the standards, and the charts.

    The changes of the latest month are left out if an addition above has said them.
    """
    study, month = performance.study, performance.month
    several = len(performance.standards) > 1
    changes = st.container()  # it takes longest, so the charts are drawn first
    if several and performance.leading.overall.calls:
        show_section(sections.achievement_section(performance), titled=False)
    trends = [_trend(performance_of(study, month, each)) for each in study.standards * several]
    cards = [
        *(trends or [sections.months_section(performance, _MOST_MONTHS)]),
        parts_section(performance_of(study, month, study.standard)),
        sections.areas_section(performance),
        demand_section(performance),
    ]
    cards = [each for each in map(_without_tables, cards) if each.blocks]
    cards.sort(key=lambda card: not any(isinstance(each, Figure) for each in card.blocks))
    for first in range(0, len(cards), 2):
        for place, card in zip(st.columns(2, gap="large"), cards[first:], strict=False):
            with place:
                st.markdown(f"##### {plain(card.title)}", anchors=False)
                show_section(card, titled=False)
    _show_counting(performance)
    if not (changes_said and month in (None, months_of(study)[-1])):
        with changes:
            _show_changes(performance)


def show_tables(performance: Performance) -> None:
    """One table at a time. The response times can be split by any keys."""
    with st.container(horizontal=True):
        with st.container(width=290):
            name = choose("Table", "table", {name: each[0] for name, each in _TABLES.items()})
        by = _key_picker(performance) if name == "times" else ()
    if by and (rows := len(performance.intervals(*by).calls)) > _MOST_ROWS:
        st.info(
            f"That makes {rows:,} rows, too many for a page. Choose a month, split by less, or "
            "download the workbook, which has this table."
        )
        return
    section = interval_section(performance, by) if by else _TABLES[name][1](performance)
    blocks = [each for each in section.shown("page") if not isinstance(each, Figure)]
    if name in ("months", "districts"):  # their sentences and notes describe the chart
        blocks = [each for each in blocks if isinstance(each, Table)]
    if not blocks:
        st.markdown("The records are too few for this table, or lack the times that it takes.")
    for block in blocks:
        if isinstance(block, Table) and len(block.rows("page")) > _ROWS_WITHOUT_SCROLLING:
            st.dataframe(block.frame("page"), hide_index=True, alt=block.name)
        else:
            show_section(Section("", [block]))
    _show_counting(performance)


def _show_changes(performance: Performance) -> None:
    """With all months chosen, the latest month's own figure comes first."""
    study = performance.study
    month = performance.month or months_of(study)[-1]
    own = performance_of(study, month)
    incomplete = words.incomplete_in_words(own)
    if len(months_of(study)) == 1:
        st.caption(f"{incomplete} Add another month to see what changes.")
        return
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"##### What has changed in {words.month_name(month)}", anchors=False)
        figure = f"{words.finding(own)}. {words.earlier_in_words(own)}"
        figure *= bool(own.leading.overall.calls) and not performance.month
        show_section(Section("", [Text(f"{figure} {incomplete}".strip())]))
        with st.spinner("Comparing with the months before"):
            drift = _drift(study, study.archive, month)
        show_section(drift_section(study, drift), titled=False)


def _trend(performance: Performance) -> Section:
    name = units_of(performance.study, performance.standard).standard_name
    section = sections.months_section(performance, _MOST_MONTHS)
    own = performance.standard == performance.study.standard
    blocks = [e for e in section.blocks if own or not (isinstance(e, Text) and e.role == "note")]
    return Section(upper_first(name), blocks)


def _without_tables(section: Section) -> Section:
    return replace(section, blocks=[e for e in section.shown("page") if not isinstance(e, Table)])


def _show_counting(performance: Performance) -> None:
    notes = sections.counting_section(performance).shown("page")
    st.caption(plain(" ".join(each.text for each in notes if isinstance(each, Text))))


def _chosen_keys(performance: Performance) -> tuple[Key, ...]:
    by_name: dict[str, Key] = {each: each for each in performance.keys}
    return tuple(by_name[e] for e in dict.fromkeys(st.query_params.get_all("by")) if e in by_name)


def _key_picker(performance: Performance) -> tuple[Key, ...]:
    by, tie = kept_many("by", performance.keys, str)
    st.multiselect(
        "Split by",
        performance.keys,
        by,
        lambda key: words.key_name(performance, key),
        placeholder="Month, district, unit and more",
        select_all=False,
        width=480,
        **tie,
    )
    return tuple(by)


# Equal studies may hold other archives, so that is part of each key.
@lru_cache(maxsize=32)
def _performance(
    study: Study, _archive: Calls | None, month: str | None, standard: Standard | None
) -> Performance:
    return Performance(study, month, standard)


@lru_cache(maxsize=8)
def _drift(study: Study, _archive: Calls | None, month: str) -> Drift:
    return drift_of_month(study, month)
