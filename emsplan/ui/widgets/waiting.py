"""Running background jobs from a page, with a progress bar and Cancel."""

import time
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar
from zlib import crc32

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from emsplan.jobs.pool import Job
from emsplan.jobs.tasks import Task
from emsplan.model import Study
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.server.server_pool import Owner, shared_pool
from emsplan.ui.widgets.markdown import plain

P = ParamSpec("P")
T = TypeVar("T")

_QUICK_SECONDS = 0.2
_POLL_SECONDS = 0.4


def task(
    function: Callable[Concatenate[Study, P], T],
    opened: OpenStudy,
    *arguments: P.args,
    **options: P.kwargs,
) -> Task[T]:
    """`function(study, ...)` as a task. It must take `progress` and declare what it returns."""
    work: partial[Any] = partial(function, opened.study, *arguments, **options)
    return Task(work, opened.path)


def owner_of(slot: str) -> Owner:
    """Who asks the pool for the work in this visitor's `slot`."""
    context, visitor = get_script_run_ctx(), st.session_state.setdefault("visitor", uuid.uuid4())
    return Owner(context.session_id if context else "", visitor, slot)


def run_with_progress(slot: str, tasks: Sequence[Task[T]]) -> list[Job[T]]:
    """A job for each task, finished or not. The page runs again whenever one finishes.

    Other tasks in the same `slot` end these; leaving the page or refreshing it does not.
    """
    owner = owner_of(slot)
    mark, keys = f"cancelled-{slot}", [task.key for task in tasks]
    place = st.container()
    cancelled_keys, jobs = st.session_state.get(mark, (None, []))
    if cancelled_keys == keys:
        with place.container(horizontal=True, vertical_alignment="center"):
            st.info("Cancelled. Change a choice, or start again.")
            st.button("Start again", key=f"again-{slot}", on_click=_restart, args=(owner, mark))
        return list(jobs)
    st.session_state.pop(mark, None)
    jobs = shared_pool().request(owner, tasks)
    until = time.monotonic() + _QUICK_SECONDS
    for job in jobs:
        job.done.wait(max(until - time.monotonic(), 0))
    jobs = _as_of_now(jobs)
    finished = sum(job.done.is_set() for job in jobs)
    if finished < len(jobs):
        with place:
            _watch(owner, mark, tasks, finished)
    elif failure := next((job.failure for job in jobs if job.failure), None):
        with place.container(horizontal=True, vertical_alignment="center"):
            st.error(plain(failure))
            st.button("Try again", key=f"again-{slot}", on_click=_restart, args=(owner, mark))
    return list(jobs)


def at_hand(task: Task[T]) -> T | str | None:
    """The task's result or refusal, if it has ended before. This starts nothing."""
    job = shared_pool().finished(task)
    return (job and (job.result or job.refusal)) or task.load()


def pressed(
    label: str, key: str, name: str, asked: object, *, stays: bool = True, primary: bool = False
) -> bool:
    """Whether this button has been pressed for what is now `asked`.

    The address notes that under `name`, so the work goes on after a refresh. Unless the
    button `stays`, it is gone once it has been pressed.
    """
    wish = {name: f"{crc32(repr(asked).encode()):x}"}
    if st.query_params.get(name) != wish[name]:
        st.query_params.pop(name, None)
    if stays or name not in st.query_params:
        leads = primary and name not in st.query_params
        go = partial(st.query_params.update, wish)
        st.button(label, key, on_click=go, type="primary" if leads else "secondary")
    return name in st.query_params


@st.fragment(run_every=_POLL_SECONDS)
def _watch(owner: Owner, mark: str, tasks: Sequence[Task[Any]], finished: int) -> None:
    jobs = shared_pool().request(owner, tasks)
    waiting = [job for job in jobs if not job.done.is_set()]
    if len(jobs) - len(waiting) != finished:
        st.rerun()
    count = f" ({finished} of {len(jobs)} done)" if len(jobs) > 1 else ""
    step = max(waiting, key=lambda job: job.share).step
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.progress(sum(job.share for job in jobs) / len(jobs), plain(step) + count)
        if st.button("Cancel", key=f"{mark}-button"):
            left = _as_of_now(jobs)
            shared_pool().cancel(owner)
            st.session_state[mark] = ([task.key for task in tasks], left)
            st.rerun()


def _as_of_now(jobs: list[Job[T]]) -> list[Job[T]]:
    """Unfinished jobs become blanks, which cannot change while the page is drawn."""
    return [job if job.done.is_set() else Job(job.task, job.batch) for job in jobs]


def _restart(owner: Owner, mark: str) -> None:
    shared_pool().cancel(owner)
    st.session_state.pop(mark, None)
