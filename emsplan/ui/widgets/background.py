"""Long work that a button starts. Its input and result are handed over once and never stored.

The address holds the errand's ticket, so that a refreshed page finds it again.
"""

import uuid
from functools import partial
from typing import Any

import streamlit as st

from emsplan._util.progress import Progress
from emsplan.errors import EmsplanError
from emsplan.jobs.pool import shared_pool
from emsplan.jobs.tasks import Task
from emsplan.jobs.worker import Work
from emsplan.ui.widgets.waiting import owner_of, run_with_progress


def start_job(slot: str, work: Work) -> None:
    """Take the place of any errand in `slot`."""
    ticket = f"{slot}.{uuid.uuid4().hex}"
    st.session_state[f"errand {slot}"] = Task(partial(_attempt, work), None, ticket)


def drop_job(slot: str) -> None:
    """End the errand, and let go of all that it holds."""
    owner = owner_of(slot)
    for key in (f"errand {slot}", f"cancelled-{slot}"):
        st.session_state.pop(key, None)
    st.query_params.pop(slot, None)
    shared_pool().cancel(owner)  # last, since a rerun can cut in at any of the lines above


def collect_job(slot: str) -> Any:
    """Show the progress. Once the errand is done, return its result or raise its refusal, once."""
    ticket = st.query_params.get(slot, "")
    task = st.session_state.get(f"errand {slot}")
    if not task and ticket.startswith(f"{slot}."):
        task = st.session_state[f"errand {slot}"] = shared_pool().find(ticket)
    if not task:
        st.query_params.pop(slot, None)
        return None
    if ticket != task.ticket:
        st.query_params[slot] = task.ticket
    result = run_with_progress(slot, [task])[0].result
    if result is not None:
        drop_job(slot)
    if isinstance(result, EmsplanError):
        raise result
    return result


def _attempt(work: Work, *, progress: Progress) -> Any:
    """A refusal travels as a result, so that a question keeps its choices."""
    try:
        return work(progress=progress)
    except EmsplanError as refusal:
        return refusal
