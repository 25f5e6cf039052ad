"""Mending what Streamlit does when the browser's requests for a run cross. `gate` installs this."""

from typing import Any

from streamlit.runtime.state.common import user_key_from_element_id
from streamlit.runtime.state.safe_session_state import SafeSessionState
from streamlit.runtime.state.session_state import SessionState


def forget_replaced_widgets(state: SessionState) -> None:
    """Pass over the values of widgets whose key another has taken, as on the next page.

    A late message from the browser still holds them. Streamlit would take each for a change, and
    run a callback that reads the other widget's value, or finds none. A click still counts.
    """
    sent = state._new_widget_state
    for widget in list(sent):
        about, key = state.get_widget_metadata(widget), user_key_from_element_id(widget)
        is_replaced = key and state.get_widget_id_from_key(key) not in (None, widget)
        if is_replaced and about and about.callback and about.value_type != "trigger_value":
            del sent[widget]


def let_callbacks_finish() -> None:
    """Keep a new rerun waiting until the callbacks of the click before it have run.

    Streamlit ends a run at any use of the session's state, such as the gate's own check. A click
    whose callback has not run by then is lost, even one on Sign out.
    """
    take_input = SafeSessionState.on_script_will_rerun

    def take_all_input(state: SafeSessionState, *arguments: Any, **options: Any) -> None:
        may_end_run = state._yield_callback
        vars(state)["_yield_callback"] = lambda: None  # assigning would set a key of the state
        try:
            take_input(state, *arguments, **options)
        finally:
            vars(state)["_yield_callback"] = may_end_run

    SafeSessionState.on_script_will_rerun = take_all_input  # type: ignore[method-assign, assignment]
