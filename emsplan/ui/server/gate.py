"""Checking the visitor wherever Streamlit runs our code without running a page from its top.

A widget's callback runs before the page, a fragment runs instead of it, and a download is made
outside any run. Streamlit has no hook for these, so two of its methods are wrapped.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, Protocol

import streamlit as st
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state.session_state import SessionState

from emsplan.errors import EmsplanError
from emsplan.ui.server.reruns import forget_replaced_widgets, let_callbacks_finish


class Credentials(Protocol):
    """What a visitor has shown, which can be checked later and from any thread."""

    def is_admitted(self) -> bool:
        """Whether the visitor may use the dashboard now."""


@cache
def install_gate(current_visitor: Callable[[], Credentials]) -> None:
    """From now on, run callbacks, fragments and downloads for admitted visitors only."""
    call_callbacks, add_deferred = SessionState._call_callbacks, MediaFileManager.add_deferred

    def call_if_admitted(state: SessionState, **options: Any) -> None:
        context = get_script_run_ctx()
        if current_visitor().is_admitted():
            forget_replaced_widgets(state)
            call_callbacks(state, **options)
        elif context and context.fragment_ids_this_run:
            st.rerun()  # the whole page, which stops at the sign-in

    def add_checked(
        manager: MediaFileManager, make: Callable[[], Any], *arguments: Any, **options: Any
    ) -> str:
        visitor = current_visitor()

        def make_if_admitted() -> Any:
            if not visitor.is_admitted():
                raise EmsplanError("Your sign-in has ended. Sign in again to download this.")
            return make()

        return add_deferred(manager, make_if_admitted, *arguments, **options)

    SessionState._call_callbacks = call_if_admitted  # type: ignore[method-assign, assignment]
    MediaFileManager.add_deferred = add_checked  # type: ignore[method-assign, assignment]
    let_callbacks_finish()
