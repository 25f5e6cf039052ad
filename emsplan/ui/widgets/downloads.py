"""Buttons that hand over a file."""

from collections.abc import Callable

import streamlit as st

from emsplan.model import Study

_TYPES = {
    "csv": "text/csv",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "geojson": "application/geo+json",
    "html": "text/html",
    "lp": "text/plain",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def offer(
    study: Study,
    label: str,
    content: bytes | Callable[[], bytes | str],
    name: str,
    *,
    primary: bool = False,
    width: int | None = None,
) -> None:
    """A function as `content` runs only on a click. The file's name tells of made-up calls.

    Bytes are held back until the click too, so that the gate checks the visitor first.
    """
    stem, suffix = name.rsplit(".", 1)
    stem += f"-calls-of-{study.forecast.year}" if study.forecast else ""
    stem += "-synthetic" * study.synthetic
    st.download_button(
        label,
        content if callable(content) else lambda: content,
        f"{stem}.{suffix}",
        _TYPES[suffix],
        key=f"download {name}",
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
        width=width or "content",
    )
