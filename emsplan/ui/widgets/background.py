"""A background job that a button starts. Its input and result are passed once and never stored.

The address holds the job's ticket, so that a refreshed page finds it again.
"""

import uuid
from functools import partial
from typing import Any

import streamlit as st

from emsplan.jobs.tasks import Task
from emsplan.jobs.worker import Work
from emsplan.ui.server.server_pool import shared_pool
from emsplan.ui.widgets.waiting import owner_of, run_with_progress


def start_job(slot: str, work: Work) -> None:
    """Start `work` in place of any job in `slot`. `collect_job` shows and collects it."""
    ticket = f"{slot}.{uuid.uuid4().hex}"
    st.session_state[f"job {slot}"] = Task(partial(work), None, ticket)


def drop_job(slot: str) -> None:
    """End the job, and let go of all that it holds."""
    owner = owner_of(slot)
    for key in (f"job {slot}", f"cancelled-{slot}"):
        st.session_state.pop(key, None)
    st.query_params.pop(slot, None)
    shared_pool().cancel(owner)  # last, since a rerun can cut in at any of the lines above


def collect_job(slot: str) -> Any:
    """Show the progress. Once the job is done, return its result or raise its refusal, once."""
    ticket = st.query_params.get(slot, "")
    task = st.session_state.get(f"job {slot}")
    if not task and ticket.startswith(f"{slot}."):
        task = st.session_state[f"job {slot}"] = shared_pool().find(ticket)
    if not task:
        st.query_params.pop(slot, None)
        return None
    if ticket != task.ticket:
        st.query_params[slot] = task.ticket
    (job,) = run_with_progress(slot, [task])
    if job.done.is_set() and not job.failure:
        drop_job(slot)
        if job.error:
            raise job.error
    return job.result
