"""What becomes of a demand scenario: its edits, saving and deleting it, and its file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.note import Note
from emsplan.model.store import delete_scenario, save_scenario
from emsplan.present.files.demand_export import demand_csv
from emsplan.readers import Source
from emsplan.readers.demand_file import read_demand
from emsplan.score.future_demand import check_scenario
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.demand_choice import (
    DEMAND,
    OWN_DEMAND,
    SAVED,
    UNSAVED,
    keep_unsaved,
    scenarios_of,
)
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.draft import draft_of, read_at_once
from emsplan.ui.widgets.markdown import plain

_FAULT, _EDITED, _NEW = "fault of the scenario", ", edited", "Your scenario"
_LONGEST_FILE_NAME = 50


@dataclass(frozen=True)
class Editing:
    """The chosen `scenario` under its `key`. An edit makes an unsaved copy of it."""

    opened: OpenStudy
    key: str
    scenario: DemandScenario

    @property
    def mark(self) -> str:
        """Differs between scenarios, for the keys of their widgets."""
        return f"{st.query_params.get('study', '')} {hash(self.scenario)}"

    def change(self, new: DemandScenario) -> None:
        """Take an edit, or else have the page say why not."""
        with _refusal_kept():
            self._keep(new)

    def add(self, development: DemandSource) -> bool:
        """The same for a further development. Returns whether it is taken."""
        with _refusal_kept():
            check_scenario(self.opened.study, DemandScenario("", (development,)))
            self._keep(replace(self.scenario, sources=(*self.scenario.sources, development)))
            return True
        return False

    def _keep(self, new: DemandScenario) -> None:
        name = self.scenario.name
        if self.key != UNSAVED:
            name = name + _EDITED if self.key.startswith(SAVED) else _NEW
        keep_unsaved(self.opened.study, replace(new, name=name))


def offer_keeping(editing: Editing) -> None:
    """Buttons to save or delete the scenario, to upload one, and to download it."""
    opened, scenario = editing.opened, editing.scenario
    is_saved = editing.key.startswith(SAVED)
    label, icon = ("Saved", ":material/check:") if is_saved else ("Save", ":material/bookmark:")
    with st.popover(label, icon=icon, key=f"keeping {editing.key}"), st.container(width=300):
        if not (opened.editable and opened.path):
            st.markdown(
                "All visitors share a demo, so your scenario stays in the page's address. "
                "Bookmark the page or download the scenario to keep it."
            )
        elif is_saved:
            st.markdown(f"Saved in the study as **{plain(scenario.name)}**.")
            st.button(
                "Delete it from the study", "delete scenario", on_click=_delete, args=(editing,)
            )
        else:
            _offer_saving(editing)
    with st.popover("Upload", icon=":material/upload:", key=f"uploading {editing.key}"):
        label = "A demand file, or a population forecast"
        read_at_once(draft_of("demand"), "file", label, partial(_take, opened), _FAULT)
        st.caption(
            "A demand file has a row for each source of growth. Download this scenario to see "
            "one. A population forecast has the columns district, age_group, year, people and "
            "calls_per_1000. The file becomes a scenario of its own"
            + ("." if opened.editable else ", in place of any that is not saved."),
            width=380,
        )
    offer(opened.study, "Download", partial(demand_csv, scenario), "demand.csv")


def show_news(editing: Editing) -> None:
    """Why the last edit was not taken, and whether the next would replace an unsaved scenario."""
    with st.container():
        if fault := st.session_state.pop(_FAULT, None):
            st.error(plain(fault), title="The scenario is unchanged")
        if editing.key != UNSAVED and (own := scenarios_of(editing.opened.study).get(UNSAVED)):
            st.caption(f"A change here replaces “{plain(own.name)}”, which is not saved.")


def _offer_saving(editing: Editing) -> None:
    opened, field, over = editing.opened, f"scenario name {editing.mark}", "replace scenario"

    def save() -> None:
        assert opened.path
        scenario = replace(editing.scenario, name=st.session_state[field])
        with _refusal_kept():
            name = save_scenario(opened.path, scenario, replacing=bool(st.session_state.get(over)))
            st.query_params[DEMAND] = SAVED + name
            if editing.key == UNSAVED:
                st.query_params.pop(OWN_DEMAND, None)

    with st.form("form of the scenario", border=False):
        st.text_input(
            "Name of the scenario", editing.scenario.name.removesuffix(_EDITED), key=field
        )
        if opened.study.scenarios:
            st.checkbox("Replace any scenario of that name", key=over)
        st.form_submit_button(
            "Save in the study", key="save scenario", on_click=save, type="primary"
        )


def _delete(editing: Editing) -> None:
    assert editing.opened.path
    with _refusal_kept():
        delete_scenario(editing.opened.path, editing.scenario.name)
        st.query_params.pop(DEMAND, None)


def _take(opened: OpenStudy, source: Source, notes: list[Note]) -> None:
    """A study of one's own keeps the file's scenario at once, beside any namesake."""
    scenario, remarks = read_demand(source)
    check_scenario(opened.study, scenario)
    notes += remarks
    if not (opened.editable and opened.path):
        keep_unsaved(opened.study, scenario)
        return
    stem, kept = scenario.name[:_LONGEST_FILE_NAME].strip(), opened.study.scenarios
    copies = (replace(scenario, name=stem + f" {copy}" * (copy > 1)) for copy in count(1))
    free = next(new for new in copies if all(e.name != new.name or e == new for e in kept))
    st.query_params[DEMAND] = SAVED + save_scenario(opened.path, free)


@contextmanager
def _refusal_kept() -> Iterator[None]:
    try:
        yield
    except EmsplanError as refusal:
        st.session_state[_FAULT] = refusal.text_for("page")
