"""Your data, step 4: stations, sites, hospitals and the boundary, from files or by clicks."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
import streamlit as st

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import counted
from emsplan.build.import_request import ImportRequest
from emsplan.build.preview import Preview, boundary_file, preview_map
from emsplan.build.site_edits import no_sites, with_site, without_emptied_types
from emsplan.build.vehicle_types import counted_by_type
from emsplan.errors import EmsplanError
from emsplan.model import Vehicle
from emsplan.model.note import Note
from emsplan.present.maps.shading import count_shading, legend_html
from emsplan.present.words.note_text import note_text, page_notes
from emsplan.readers import CallTable, Source, read_areas, read_sites
from emsplan.readers.areas import outline_of
from emsplan.readers.columns.roles import FLEET_ROLE
from emsplan.readers.site_list import SiteList
from emsplan.readers.tables.choosing import Purpose
from emsplan.ui.pages.your_data import site_editor
from emsplan.ui.pages.your_data.what_counts import Service
from emsplan.ui.widgets.decks import Mark
from emsplan.ui.widgets.draft import Draft, show_refusal, upload
from emsplan.ui.widgets.maps import show_preview
from emsplan.ui.widgets.markdown import bullets, plain

SQUARE_SIZE_M = 1000

_KINDS = {
    "stations": "Stations",
    "candidates": "Candidate sites",
    "hospitals": "Hospitals",
    "boundary": "Service area",
}
_NOUNS: dict[Purpose, str] = {"stations": "Station", "candidates": "Site", "hospitals": "Hospital"}
_HINTS = {
    "stations": "Upload today's stations, or **click their squares on the map**. With none, you "
    "plan from scratch, and the model cannot be tested.",
    "candidates": "Optional: where a station could be built. Upload a list or **click squares**. "
    "With none, emsplan spreads sites over the calls.",
    "hospitals": "Optional: where patients are taken. Upload a list or **click squares**, and "
    "give each the name that it has in your calls.",
    "boundary": "Optional: calls outside it are not measured. Upload it, or **click the squares "
    "at its corners**, going round in order.",
}
_NO_POINTS = np.empty((0, 2))


def show_calls(draft: Draft, table: CallTable, *, share: float) -> None:
    """Where the calls lie, to check the coordinates by."""
    try:
        preview = _preview(draft, "calls preview", table, _NO_POINTS)
    except EmsplanError as refusal:
        show_refusal(draft, refusal, place="preview")
        return
    shading = count_shading(preview.calls, "Calls")
    show_preview(preview.grid, shading, name="Map of your calls", share=share, most_height_px=380)
    st.html(legend_html(shading, stations=False, changes=False))
    lon, lat = np.median(preview.centroids, axis=0)
    north, east = "N" if lat >= 0 else "S", "E" if lon >= 0 else "W"
    st.caption(
        f"Around {abs(lat):.1f}° {north}, {abs(lon):.1f}° {east}. **Street map** in the sidebar "
        "shows the place."
    )


def choose_places(draft: Draft, table: CallTable, service: Service) -> ImportRequest | None:
    """Step 4. There is no request while a file of this step or the last is refused."""
    st.header("4. Add stations and the service area", anchor=False)
    left, right = st.columns(2, gap="medium")
    refusals: dict[str, EmsplanError] = {}
    for purpose in _NOUNS:
        try:
            _take_list(draft, purpose, table)
        except EmsplanError as refusal:
            refusals[purpose] = refusal
    lists = {kind: _sites(draft, kind) for kind in _NOUNS}
    vehicles, proposed = service.vehicles or (), not service.request.vehicles
    stations = without_emptied_types(_list(draft, "stations"), vehicles)
    by_type, doubts = None, list[Note]()
    try:
        if service.vehicles is not None or stations.fleets.empty:
            by_type = counted_by_type(stations, vehicles, doubts, proposed=proposed)
    except EmsplanError as refusal:
        refusals["kinds"] = refusal
    boundary, preview = draft.file("boundary"), None
    outline: tuple[FloatArray, ...] = ()
    try:
        points = np.vstack([sites[["lon", "lat"]].to_numpy() for sites in lists.values()])
        preview = _preview(draft, "places preview", table, points)
        boundary = boundary or boundary_file(preview.grid, draft.choices.get("corners", []))
        outline = _outline(draft, boundary) if boundary else ()
    except EmsplanError as refusal:
        if preview:  # else step 2 shows the refusal, and building checks again
            refusals["boundary"] = refusal

    with left:
        kind, tie = draft.held("picking", "stations")
        st.segmented_control(
            "What to add",
            list(_KINDS),
            default=kind,
            required=True,
            format_func=_KINDS.__getitem__,
            label_visibility="collapsed",
            **tie,
        )
        st.markdown(_HINTS[kind])
        if kind == "boundary":
            _boundary_picker(draft)
        else:
            upload(draft, kind, f"{_KINDS[kind]}: a table with lat and lon, or a map layer")
            site_editor.edit_list(draft, kind, vehicles)
            if kind == "stations" and by_type and len(by_type.sites):
                site_editor.show_fleets(by_type, vehicles, proposed=proposed)
            if notes := _list(draft, kind).notes:
                st.caption(bullets(page_notes(notes)))
        for place, fault in refusals.items():
            show_refusal(draft, fault, place=place)
        for doubt in doubts:
            st.warning(plain(note_text(doubt, "page")))
        if service.vehicles is not None and (by_type is None or by_type.fleets.empty):
            site_editor.offer_to_describe(draft, stations, vehicles)
    if preview:
        with right:
            _show_map(draft, preview, outline, kind, by_type, vehicles)
    from_records = _ask_extras(draft, has_units=not table.units.empty)
    if refusals or service.refused:
        return None
    return replace(
        service.request,
        stations=stations if len(lists["stations"]) else None,
        candidates=_list(draft, "candidates") if len(lists["candidates"]) else None,
        hospitals=_list(draft, "hospitals") if len(lists["hospitals"]) else None,
        boundary=boundary,
        shifts="records" if from_records else draft.file("shifts"),
        move_up=draft.file("move_up"),
        posts=draft.file("posts"),
        districts=draft.file("districts"),
    )


def _ask_extras(draft: Draft, *, has_units: bool) -> bool:
    """Whether today's shifts are to come from the records."""
    with st.expander(
        "Optional: today's shifts, move-up table and posts, and districts", key="extras"
    ):
        left, right = st.columns(2, gap="medium")
        with left:
            chosen, tie = draft.held("shifts from records", False)
            st.checkbox(
                "Take today's shifts from the records",
                chosen,
                help="From when each unit is dispatched. It needs a column that names the unit.",
                disabled=not has_units,
                **tie,
            )
            if not (from_records := bool(chosen) and has_units):
                upload(
                    draft, "shifts", "Today's shifts: a table with station, shift and ambulances"
                )
                st.caption(
                    "A row for each station's code and shift, such as 07:00-19:00 or Mon-Fri 7-15."
                )
            st.caption("Shifts take the place of the counts above.")
            upload(draft, "districts", "Districts: GeoJSON, KML, GeoPackage or zipped shapefile")
            st.caption("They show who gains and who loses, and a standard can be for one.")
        with right:
            upload(draft, "move_up", "Today's move-up table, with the columns rank and station")
            st.caption("Only if dispatchers follow one already. Plans are measured against it.")
            upload(draft, "posts", "Street posts: a table with lat and lon, or a map layer")
            st.caption("Only if ambulances have no home station. emsplan ranks the posts itself.")
    return from_records


def _preview(draft: Draft, slot: str, table: CallTable, sites: FloatArray) -> Preview:
    size_m = draft.choices.get("square size", SQUARE_SIZE_M)
    inputs = (table, sites.tolist(), size_m)
    return draft.remembered(slot, inputs, lambda: preview_map(table, sites, size_m=size_m))


def _list(draft: Draft, kind: str) -> SiteList:
    sites: SiteList = draft.choices.setdefault(kind, no_sites())
    return sites


def _sites(draft: Draft, kind: str) -> pd.DataFrame:
    return _list(draft, kind).sites


def _take_list(draft: Draft, kind: Purpose, table: CallTable) -> None:
    """A new file, or its removal, starts the list afresh."""
    source, crs = draft.file(kind), draft.choices.get("crs") or None
    answer = f"columns.{FLEET_ROLE}"
    if kind == "stations":  # the answer about one list says nothing about the next
        draft.remembered(answer, source, lambda: draft.choices.pop(answer, None))
    fleet = draft.choices.get(answer) if kind == "stations" else None

    def read() -> None:
        draft.renew(f"editor {kind}")
        draft.choices[kind] = no_sites()
        if source:
            draft.choices[kind] = read_sites(
                source, crs=crs, fleet_column=fleet, purpose=kind, calls=table.calls
            )

    draft.remembered(kind, (source, source and crs, fleet), read)


def _outline(draft: Draft, source: Source) -> tuple[FloatArray, ...]:
    crs = draft.choices.get("crs") or None

    def read() -> tuple[FloatArray, ...]:
        return outline_of(read_areas(source, crs=crs, purpose="boundary")[0].union_all())

    return draft.remembered("boundary", (source, crs), read)


def _boundary_picker(draft: Draft) -> None:
    given = upload(draft, "boundary", "Service area: GeoJSON, KML, GeoPackage or zipped shapefile")
    if not given and (corners := draft.choices.get("corners")):
        st.markdown(f"{counted(len(corners), 'corner')} so far. An area takes at least 3.")
        st.button("Undo the last corner", icon=":material/undo:", on_click=_undo, args=(draft,))


def _undo(draft: Draft) -> None:
    draft.choices["corners"].pop()
    draft.renew("map")


def _show_map(
    draft: Draft,
    preview: Preview,
    outline: tuple[FloatArray, ...],
    kind: str,
    by_type: SiteList | None,
    vehicles: tuple[Vehicle, ...],
) -> None:
    """A station shows its ambulances alone, which are unknown until it is counted `by_type`."""
    own = by_type.sites if by_type else _sites(draft, "stations").assign(ambulances=np.nan)
    tables = (own, _sites(draft, "candidates"), _sites(draft, "hospitals"))
    stations, candidates, hospitals = (each.to_dict("records") for each in tables)
    corners = [] if draft.file("boundary") else draft.choices.get("corners", [])
    marks = [
        *(Mark(lon, lat, "•", "Corner", dark=True) for lon, lat in corners),
        *(Mark(site["lon"], site["lat"], "+", site["name"], dark=True) for site in candidates),
        *(Mark(site["lon"], site["lat"], "H", site["name"], dark=True) for site in hospitals),
        *(
            Mark(row["lon"], row["lat"], f"{row['ambulances']:g}".replace("nan", "?"), row["name"])
            for row in stations
        ),
    ]
    shading = count_shading(preview.calls, "Calls")
    show_preview(
        preview.grid,
        shading,
        name="Map for picking squares",
        share=1 / 2,
        boundary=outline,
        marks=marks,
        key=draft.key("map"),
        on_click=partial(_pick, draft, preview, kind, vehicles),
    )
    st.html(legend_html(shading, stations=bool(stations), changes=False))
    st.caption(
        f"{counted(len(stations), 'station')}, {counted(len(candidates), 'candidate site')} (+), "
        f"{counted(len(hospitals), 'hospital')} (H) and {'a' if outline else 'no'} service area."
    )


def _pick(
    draft: Draft, preview: Preview, kind: str, vehicles: tuple[Vehicle, ...], square: int
) -> None:
    if kind != "boundary":
        noun = _NOUNS[cast(Purpose, kind)]
        draft.choices[kind] = with_site(
            _list(draft, kind), preview.centroids[square], noun, vehicles
        )
        draft.renew(f"editor {kind}")
    elif not draft.file("boundary"):
        draft.choices.setdefault("corners", []).append(preview.grid.centres[square])
