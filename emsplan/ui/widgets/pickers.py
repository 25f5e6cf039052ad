"""The controls by which a planner says what may change."""

import math
from dataclasses import replace

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from emsplan._util.wording import percent
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Study
from emsplan.model.plan import roster_of
from emsplan.optimize import ALL_MODELS, Scenario
from emsplan.present.words.plan_text import scenario_in_words
from emsplan.questions.proposals import RECOMMENDED
from emsplan.questions.scenarios import PRESETS, named_scenario, usual_fleet
from emsplan.search.instances import offered_load
from emsplan.search.sweep import Q_UB_VALUES
from emsplan.ui.widgets.state import kept, kept_many

MODEL_IN_WORDS = {
    RECOMMENDED: "Improved by simulation",
    "mexclp": "In range or not",
    "lmexclp": "Probability of being in time",
    "cmexclp": "With station workload",
    "tubul": "Every square in range",
}

LAST_LIMIT = "last limit of "
"""With a model's name, where the session notes its busy limit, from which the slider starts."""

_OTHER_SCENARIOS = {"other": "Add and move any number", "free": "Choose all stations freely"}
_CAPS = range(21)
_FIRST_Q_UB = 0.275
_FIRST_UTILISATION = 0.3
_LIMIT_MEANS = {
    "cmexclp": "CMEXCLP plans only so much work for a station that all its ambulances are out at "
    "once at most this share of the time.",
    "tubul": "TUBUL plans only so much work for an ambulance that it is busy at most this share "
    "of the time.",
}


def toolbar() -> DeltaGenerator:
    """The row that holds a page's controls."""
    return st.container(horizontal=True, vertical_alignment="bottom", border=True, gap="xsmall")


def scenario_picker(study: Study, vehicle: str = "") -> Scenario:
    """The stations that may change, the fleet, and the rules for single sites.

    They are the ambulances', or those of another `vehicle` type.
    """
    own, words = roster_of(study.today, vehicle), _OTHER_SCENARIOS
    names = [*PRESETS, *_OTHER_SCENARIOS] if own.fleet else ["free"]
    first = "S_0/1" if own.fleet else "free"
    if vehicle:
        first, words = "S_base", words | {"S_base": "At any of today's stations"}
        names = list(dict.fromkeys([first, *names]))
    name, tie = kept("scenario", names, first)
    st.selectbox(
        "Scenario",
        names,
        names.index(name),
        format_func=lambda name: words.get(name) or scenario_in_words(named_scenario(study, name)),
        width=262,
        **tie,
    )
    today, sites = len(own.stations), int(study.sites.candidate.sum())
    fleet = usual_fleet(study, vehicle) or (1 if vehicle else _first_fleet(study))
    stations = None
    if name == "other":
        add = count_picker("Add", "add", 2, 0, sites)
        name = f"S_{add}/{count_picker('Move up to', 'move', 1, 0, today)}"
    elif name == "free":
        usual = today or min(math.ceil(fleet / 2), sites)
        stations = count_picker("Stations (S)", "stations", usual, 1, max(sites, today))
    label = "Vehicles" if vehicle else "Ambulances"
    ambulances = count_picker(label, "ambulances", fleet, 1, MAX_AMBULANCES)
    scenario = named_scenario(
        study, name, ambulances=ambulances, stations=stations, vehicle=vehicle
    )
    return _with_rules(study, scenario)


def note_shifts(study: Study, vehicle: str = "") -> None:
    """What the fleet of `scenario_picker` means where today has shifts."""
    if roster_of(study.today, vehicle).shifts:
        st.caption(
            f"Today's shifts are kept, so the number of {'vehicles' if vehicle else 'ambulances'} "
            "is the number on duty on average."
        )


def model_picker() -> str:
    """The recommended plan, or one of the paper's models."""
    methods = (RECOMMENDED, *ALL_MODELS)
    model, tie = kept("model", methods, RECOMMENDED)
    st.selectbox(
        "Method",
        methods,
        methods.index(model),
        format_func=lambda model: (
            "Recommended" if model == RECOMMENDED else f"{MODEL_IN_WORDS[model]} ({model.upper()})"
        ),
        help="The recommended plan starts from the models' plans and improves them by simulation. "
        "MEXCLP counts a square as in range or not. LMEXCLP weighs the probability of arriving in "
        "time. CMEXCLP also limits each station's workload. TUBUL keeps every square in range "
        "and limits each ambulance's workload. One simulation evaluates them all.",
        width=262,
        **tie,
    )
    return model


def busy_limit_picker(model: str = "cmexclp") -> float | None:
    """CMEXCLP's q^ub or TUBUL's own limit, or None to let the simulator choose it."""
    modes = {"auto": "Automatic", "hand": "By hand"}
    own = "" if model == "cmexclp" else f"{model}_"
    mode, tie = kept(f"{own}limit", modes, "auto")
    row = st.container(horizontal=True, vertical_alignment="bottom", gap="medium", width="content")

    def change_mode() -> None:
        tie["on_change"]()
        if st.query_params.get(f"{own}limit") == "hand":
            last = st.session_state.get(LAST_LIMIT + model, _FIRST_Q_UB)
            st.query_params[f"{own}q_ub"] = str(last)

    row.segmented_control(
        "Busy limit per ambulance"
        if own
        else "How often a station may be empty (busy limit, q^ub)",
        list(modes),
        default=mode,
        format_func=modes.__getitem__,
        required=True,
        help=f"{_LIMIT_MEANS[model]} Automatic tries the limits in turn and keeps the one whose "
        "plan does best in simulation.",
        key=tie["key"],
        on_change=change_mode,
    )
    if mode == "auto":
        return None
    q_ub, slider_tie = kept(f"{own}q_ub", Q_UB_VALUES, _FIRST_Q_UB)
    row.select_slider(
        "Busy limit",
        Q_UB_VALUES,
        q_ub,
        format_func=percent,
        label_visibility="collapsed",
        width=200,
        **slider_tie,
    )
    return q_ub


def count_picker(label: str, name: str, usual: int, least: int, most: int) -> int:
    """A whole number that starts at `usual`."""
    count, tie = kept(name, range(least, most + 1), min(usual, most))
    st.number_input(label, least, most, count, width=116, **tie)
    return count


def _first_fleet(study: Study) -> int:
    """A fleet to start from where there is none today."""
    return min(max(math.ceil(offered_load(study) / _FIRST_UTILISATION), 2), MAX_AMBULANCES)


def site_rules_picker(study: Study) -> tuple[list[int], list[int]]:
    """The sites that must have a station, and those that must not."""
    sites, picked = study.sites, []
    every = np.lexsort((~sites.candidate, sites.ambulances == 0)).tolist()
    candidates = [site for site in every if sites.candidate[site] or sites.ambulances[site]]
    for label, name, options in (
        ("Must have a station", "lock", every),
        ("Must not have a station", "bar", candidates),
    ):
        chosen, tie = kept_many(name, options, sites.codes.__getitem__)
        st.multiselect(label, options, chosen, study.site_label, select_all=False, width=320, **tie)
        picked.append(list(chosen))
    return picked[0], picked[1]


def _with_rules(study: Study, scenario: Scenario) -> Scenario:
    most, cap_tie = kept("cap", _CAPS, 0)
    named = [set(st.query_params.get_all(name)) for name in ("lock", "bar")]
    count = sum(len(each.intersection(study.sites.codes)) for each in named) + bool(most)
    with st.popover(f"Rules ({count})" if count else "Rules", icon=":material/tune:", key="rules"):
        locked, barred = site_rules_picker(study)
        label = "Most ambulances at one station"
        st.selectbox(label, _CAPS, most, lambda cap: str(cap or "No limit"), **cap_tie)
    barred += [site for site in scenario.barred if site not in (*locked, *barred)]
    return replace(scenario, locked=tuple(locked), barred=tuple(barred), max_per_site=most or None)
