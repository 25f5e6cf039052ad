"""Your data, step 3: which calls count, the standards, and the vehicle types."""

from dataclasses import dataclass, replace
from typing import cast

import streamlit as st

from emsplan._util.wording import counted, listed, upper_first
from emsplan.build.import_request import ImportRequest
from emsplan.build.preview import district_names, label_counts
from emsplan.build.rule_tables import standard_cells, unit_types_by_vehicle, vehicle_cells
from emsplan.build.vehicle_types import priorities_of
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_STANDARD_MINUTES
from emsplan.model import Standard, Vehicle
from emsplan.model.note import Note
from emsplan.model.standard import Clock
from emsplan.present.words.note_text import page_notes
from emsplan.present.words.standards_text import standard_in_words
from emsplan.present.words.vehicles_text import traits_in_words
from emsplan.readers import ROLES, CallOptions, CallTable, Source
from emsplan.readers.standards_file import STANDARDS_FORM, read_standards
from emsplan.readers.unit_types import names_unit_types, proposed_vehicles
from emsplan.readers.vehicles_file import VEHICLES_FORM, read_vehicles
from emsplan.ui.widgets.draft import Draft, call_options, show_refusal
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.rule_editor import edit_rules

_CLOCKS = {"call": "When the call comes in", "dispatch": "At dispatch", "departure": "At departure"}
_CLOCK_ROLES = {"call": "received", "dispatch": "dispatched", "departure": "en_route"}
_STANDARD_COLUMNS = {
    "priority": "Priorities",
    "district": "District",
    "minutes": "Time limit, minutes",
    "target": "Target, % or mean",
    "vehicle": "Arrival of",
}
_VEHICLE_COLUMNS = {
    "vehicle": "Vehicle type",
    "priorities": "Takes priorities",
    "transports": "Transports",
    "stops_clock": "Stops the clock",
    "cost_per_hour": "Cost an hour",
    "unit_types": "Unit types in the calls",
    "cost_per_year": "Cost a year",
    "purchase_per_year": "Buying one, a year",
    "crew_size": "Crew size",
}
_UNITS = "Unit types that are ambulances"


@dataclass(frozen=True)
class Service:
    """What step 3 settles. `vehicles` is None while the list of them is refused."""

    request: ImportRequest
    vehicles: tuple[Vehicle, ...] | None
    refused: bool


def describe(draft: Draft, files: tuple[Source, ...], table: CallTable) -> Service:
    """Step 3. A list of the planner's own takes the place of the simple controls above it."""
    st.header("3. Choose which calls count", anchor=False)
    st.caption(
        "Only these are measured against the standard. The other calls still keep ambulances busy."
    )
    pickers, inputs = (st.grid(3, min_column_width=220) for _ in range(2))
    priorities = _chosen(draft, table, "priority", "priorities")
    types = _chosen(draft, table, "type", "types")
    units = _chosen(draft, table, "unit_type", "units")
    (limit, limit_tie), (target, target_tie) = draft.held("limit", 10.0), draft.held("target", 90.0)
    clock, clock_tie = draft.held("clock", "call")
    # A block of its own for each: a drop zone that moves down the page loses its upload.
    warnings, on_standards, on_vehicles = (st.container() for _ in range(3))
    for role in (_CLOCK_ROLES[clock], "arrived"):
        if role not in table.columns:
            warnings.warning(
                f"No column gives the {ROLES[role].lower()}, so the model cannot be tested against "
                "your records. If your file has one, choose it in step 2."
            )
    standard = Standard(60 * limit, target / 100, cast(Clock, clock))
    with on_vehicles:
        vehicles, kinds = _ask_vehicles(draft, table, units)
        if vehicles:
            units = _ask_other_types(draft, table, kinds, left_out=bool(units)) if kinds else ()
    with on_standards:
        standards, readable = _ask_standards(draft, table, standard, priorities, kinds)
    with pickers:
        _label_picker(draft, table, "priority", "Priorities", "priorities")
        _label_picker(draft, table, "type", "Call types", "types")
        if vehicles:
            st.multiselect(_UNITS, [], placeholder="As in the vehicle types", disabled=True)
        else:
            unchosen = "As proposed below" if kinds else ""
            _label_picker(draft, table, "unit_type", _UNITS, "units", unchosen)
    with inputs:
        if not standards:
            most = float(MAX_STANDARD_MINUTES)
            st.number_input("Time limit, minutes", 1.0, most, limit, 0.5, "%g", **limit_tie)
            st.number_input(
                "Target, % of calls in time", 1.0, 100.0, target, 1.0, "%g", **target_tie
            )
        clocks = list(_CLOCKS)
        st.selectbox(
            "The clock starts", clocks, clocks.index(clock), _CLOCKS.__getitem__, **clock_tie
        )
    request = ImportRequest(
        calls=files,
        reading=replace(call_options(draft, CallOptions()), units=units),
        priorities=priorities,
        types=types,
        standard=standard,
        standards=standards,
        vehicles=vehicles,
    )
    return Service(request, kinds, refused=not readable or kinds is None)


def _ask_standards(
    draft: Draft,
    table: CallTable,
    standard: Standard,
    priorities: tuple[str, ...],
    kinds: tuple[Vehicle, ...] | None,
) -> tuple[Source | None, bool]:
    """The list, if there is one, and whether it can be read. It waits for the vehicle types."""
    known = draft.remembered("known priorities", table, lambda: priorities_of(table))
    with st.expander(
        "Several standards, by priority, district or vehicle type, or on the mean", key="standards"
    ):
        st.caption(
            "A row for each standard. Write a target such as 90 %, or **mean** for a limit on the "
            "mean response time. A row with no priority is for those chosen above. Districts are "
            "uploaded in step 4. Under **Arrival of**, name a vehicle type if only its arrival "
            "counts, or leave the cell empty for the first to arrive."
        )
        offered = standard_cells(standard, priorities)
        source = edit_rules(draft, STANDARDS_FORM, offered, _STANDARD_COLUMNS, {"priority": known})
    if not source or kinds is None:
        return source, True
    base, notes = replace(standard, priorities=priorities), list[Note]()
    try:
        found = read_standards(source, base, known, _districts(draft, table), notes, kinds)
    except EmsplanError as refusal:
        show_refusal(draft, refusal, place="standards")
        return source, False
    lines = [f"{upper_first(standard_in_words(each))}." for each in found]
    _read_back(counted(len(found), "standard"), lines, notes)
    return source, True


def _districts(draft: Draft, table: CallTable) -> tuple[str, ...]:
    if not (file := draft.file("districts")):
        return ()
    crs = draft.choices.get("crs") or None
    return draft.remembered(
        "districts", (table, file, crs), lambda: district_names(table, file, crs=crs)
    )


def _ask_vehicles(
    draft: Draft, table: CallTable, units: tuple[str, ...]
) -> tuple[Source | None, tuple[Vehicle, ...] | None]:
    """Any list, and its vehicle types or else the proposed ones. None if it is refused."""
    known = draft.remembered("known priorities", table, lambda: priorities_of(table))
    proposed = draft.remembered("proposed", (table, units), lambda: proposed_vehicles(table, units))
    with st.expander("Several vehicle types, such as first responders", key="vehicles"):
        st.caption(
            "A row for each vehicle type. With no priorities, it takes all calls. Write **yes** "
            "or **no** for whether it transports patients, and whether its arrival stops the clock."
        )
        offered = vehicle_cells(proposed, units)
        source = edit_rules(draft, VEHICLES_FORM, offered, _VEHICLE_COLUMNS, {"priorities": known})
    notes: list[Note] = []
    try:
        kinds = read_vehicles(source, known, notes) if source else proposed
    except EmsplanError as refusal:
        show_refusal(draft, refusal, place="vehicles")
        return source, None
    if kinds:
        title = f"{counted(len(kinds), 'vehicle type')}"
        lines = [f"{each.name}: {traits_in_words(each)}." for each in kinds]
        _read_back(title if source else f"{title}, proposed from the unit types", lines, notes)
    if kinds and not source:
        st.caption(
            "Check them: where the calls record no transports, a type's name decides whether it "
            "transports. A proposed type is simulated if step 4 gives its numbers, or if it does "
            "not transport and the calls name its stations. Otherwise it is not told apart from "
            "the ambulances."
        )
    return source, kinds


def _ask_other_types(
    draft: Draft, table: CallTable, kinds: tuple[Vehicle, ...], *, left_out: bool
) -> tuple[str, ...]:
    """The unit types whose rows are read; none for all."""
    types = draft.remembered("types", (table, kinds), lambda: unit_types_by_vehicle(table, kinds))
    if not (others := types.get("")):
        return ()
    names = plain(listed(others[:8]) if len(others) <= 8 else f"{', '.join(others[:8])} and more")
    if kinds[0].name not in types:
        if len(types) > 1 or len(others) > 1:
            st.warning(
                f"The calls have no unit type for the vehicle type {plain(kinds[0].name)}, so "
                f"it is taken to be the likeliest of {names}. To be sure, write its unit types "
                "in the table."
            )
        return ()
    left_out, tie = draft.held("without other types", left_out)
    st.checkbox(f"Leave out the rows of the other unit types: {names}", left_out, **tie)
    if not left_out and names_unit_types(table, kinds):
        st.caption("They are not simulated, and neither stop the clock nor count as ambulances.")
    elif not left_out:
        st.caption("They are not simulated. Where one arrives first, that counts as an ambulance.")
    return tuple(name for kind in kinds for name in types.get(kind.name, ())) if left_out else ()


def _read_back(title: str, lines: list[str], notes: list[Note]) -> None:
    st.markdown(f"**{title}**\n\n{bullets(tuple(lines))}")
    if notes:
        st.caption(bullets(page_notes(notes)))


def _counts(draft: Draft, table: CallTable, role: str) -> dict[str, int]:
    return draft.remembered(role, table, lambda: label_counts(table, role))


def _chosen(draft: Draft, table: CallTable, role: str, name: str) -> tuple[str, ...]:
    counts = _counts(draft, table, role)
    draft.choices[name] = [each for each in draft.choices.get(name, []) if each in counts]
    return tuple(draft.choices[name])


def _label_picker(
    draft: Draft, table: CallTable, role: str, label: str, name: str, unchosen: str = ""
) -> None:
    counts, noun = _counts(draft, table, role), "row" if role == "unit_type" else "call"
    chosen, tie = draft.held(name, list[str]())
    st.multiselect(
        label,
        list(counts),
        chosen,
        lambda each: f"{each} ({counted(counts.get(each, 0), noun)})",
        placeholder=unchosen or (f"All {len(counts):,}" if counts else "No such column"),
        disabled=not counts,
        **tie,
    )
