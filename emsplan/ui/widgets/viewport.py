"""How wide the page is. A map needs to know, to fit the study area, and only the browser does."""

import streamlit as st

_USUAL_PX = 900
_GAP_PX = 30

_STYLE = """<style>
.stMainBlockContainer { padding-inline: min(2.5rem, 4vw); max-width: 1500px; }
.st-key-viewport { margin-bottom: -1rem; }
[class*="st-key-"][class*="limit"] [role="radiogroup"] button { min-height: 2.5rem; }
.st-key-runners-up [role="radiogroup"], .st-key-standard-list [role="radiogroup"] { gap: 0.5rem; }
.st-key-steps table *, .st-key-phases table * { max-width: none !important; }
</style>"""
_MEASURE = """
export default function ({ data, parentElement, setStateValue }) {
  const ruler = parentElement.querySelector("div");
  let timer;
  const observer = new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      const width = ruler.clientWidth;
      if (width > 0 && Math.abs(width - data) > 20) setStateValue("width", width);
    }, 150);
  });
  observer.observe(ruler);
  return () => { clearTimeout(timer); observer.disconnect(); };
}
"""


def measure_page() -> None:
    """Have the browser report the page's width, now and whenever it changes."""
    st.html(_STYLE)
    ruler = st.components.v2.component("ruler", html="<div></div>", js=_MEASURE)
    known = st.session_state.setdefault("page_px", _USUAL_PX)
    width = ruler(key="viewport", data=known, on_width_change=_note_width).get("width")
    if isinstance(width, int):
        st.session_state["page_px"] = min(max(width, 200), 4000)


def column_px(share: float) -> int:
    """The width of a column that takes `share` of the page."""
    page: int = st.session_state.get("page_px", _USUAL_PX)
    return round((page + _GAP_PX) * share - _GAP_PX)


def _note_width() -> None:
    """Streamlit reports only the values that have a callback."""
