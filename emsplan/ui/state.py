"""The visitor's choices. They live in the page's address, so they survive a refresh.

Streamlit's own binding spells a choice by its label and knows only the widgets of the pages seen
since the last refresh; these are short names that every page passes on.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import streamlit as st

T = TypeVar("T")


def kept(
    name: str, options: Iterable[T], default: T, *, spell: Callable[[T], str] = str
) -> dict[str, Any]:
    """Arguments that tie a widget to the address. A value not among `options` is `default`."""
    by_text = {spell(option): option for option in options}
    value = by_text.get(st.query_params.get(name, ""), default)
    return _tied(name, value, lambda chosen: [] if chosen is None else [spell(chosen)])


def kept_many(name: str, options: Iterable[T], *, spell: Callable[[T], str]) -> dict[str, Any]:
    """The same for a widget that holds a list."""
    by_text = {spell(option): option for option in options}
    texts = dict.fromkeys(st.query_params.get_all(name))
    values = [by_text[text] for text in texts if text in by_text]
    return _tied(name, values, lambda chosen: [spell(value) for value in chosen])


def all_choices() -> dict[str, list[str]]:
    """What a link to another page has to carry."""
    return {name: st.query_params.get_all(name) for name in st.query_params}


def switch_study(name: str) -> None:
    """Open another study. The other choices were about the last one, so they go."""
    st.query_params.from_dict({"study": name})


def _tied(name: str, value: object, spell: Callable[[Any], list[str]]) -> dict[str, Any]:
    def write() -> None:
        if texts := spell(st.session_state[name]):
            st.query_params[name] = texts
        else:
            st.query_params.pop(name, None)

    if name not in st.session_state or st.session_state[name] != value:
        st.session_state[name] = value
    return {"key": name, "on_change": write}
