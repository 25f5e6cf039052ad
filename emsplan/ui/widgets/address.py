"""The plan in work, from What if or Move-up. It lives in the address, so it is one visitor's."""

from zlib import crc32

import numpy as np
import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.plan import Optimism, Plan, move_up_of, with_move_up, with_optimism
from emsplan.planning.optimism import applicable
from emsplan.shift import Shift
from emsplan.study import Study
from emsplan.ui.widgets.table_address import read_table, spell_table, split_table

BASE, WORK = "base", "work"
"""The address's names for the plan that the edits began with, and for the edited one."""


def spell_plan(study: Study, plan: Plan) -> str:
    """For example 1f3a~12x2.40x1_: a mark of the study's sites, then each shift's row and times.

    Any optimism follows the mark, as in 1f3a_0.0072@1f3a9c0e, so cutting the text cannot lose it.
    A move-up table comes before the rows for the same reason.
    """
    rows = [
        ".".join(f"{site}x{row[site]}" for site in np.flatnonzero(row))
        + f"_{shift if plan.shifts else ''}"
        for shift, row in zip(*plan.roster, strict=True)
    ]
    optimism = applicable(study, plan)
    head = sites_mark(study) + (f"_{optimism}" if optimism else "")
    return "~".join([head, *spell_table(move_up_of(plan)), *rows])


def read_spelled(study: Study, text: str) -> Plan | None:
    """The plan, or None if the text is damaged or was made for other sites."""
    head, *parts = text.split("~")
    table, rows = split_table(parts)
    mark, _, optimism = head.partition("_")
    if mark != sites_mark(study) or not 0 < len(rows) <= MAX_SHIFTS:
        return None
    shifts, counts = [], np.zeros((len(rows), len(study.sites)), dtype=np.int64)
    try:
        for row, spelled in zip(counts, rows, strict=True):
            stations, shift = spelled.split("_")
            shifts.append(Shift.parse(shift))
            for station in filter(None, stations.split(".")):
                site, count = map(int, station.split("x"))
                if site < 0 or count > MAX_AMBULANCES:
                    return None
                row[site] = count
        plan = with_move_up(Plan.in_shifts(shifts, counts), read_table(table, len(study.sites)))
        plan = with_optimism(plan, Optimism.parse(optimism) if optimism else None)
    except (ValueError, IndexError, OverflowError, EmsplanError):
        return None
    return plan if plan.fleet <= MAX_AMBULANCES else None


def base_plan(study: Study) -> Plan:
    """The plan that the edits began with."""
    return read_spelled(study, st.query_params.get(BASE, "")) or study.today


def plan_in_work(study: Study) -> Plan:
    """That plan, with the edits."""
    return read_spelled(study, st.query_params.get(WORK, "")) or base_plan(study)


def set_work(study: Study, plan: Plan, *, base: Plan | None = None) -> None:
    """Put a plan in work, and with `base`, say what it began with."""
    base = base or base_plan(study)
    for name, value, usual in ((BASE, base, study.today), (WORK, plan, base)):
        if value == usual:
            st.query_params.pop(name, None)
        elif st.query_params.get(name) != (text := spell_plan(study, value)):
            st.query_params[name] = text


def warn_of_lost_plans(study: Study) -> None:
    """Say so if a plan in the address does not fit the study, as after its file was replaced."""
    spelled = {name: st.query_params[name] for name in (BASE, WORK) if name in st.query_params}
    lost = [name for name, text in spelled.items() if read_spelled(study, text) is None]

    def forget() -> None:
        for name in lost:
            st.query_params.pop(name, None)

    if lost:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning("A plan in this address is cut short or for other sites, so it is left out.")
            st.button("Forget it", key="forget", on_click=forget)


def sites_mark(study: Study) -> str:
    """Differs between studies whose plans cannot be exchanged."""
    sites = study.sites
    return f"{crc32(repr((sites.codes, sites.square.tolist())).encode()):x}"
