"""Starting a build, refit or test, and telling the planner what became of it on whichever page."""

import uuid

import streamlit as st

from emsplan.ui.server.library import OpenStudy
from emsplan.ui.server.saving_jobs import Kind, SavingJob, StudyWork, jobs_of
from emsplan.ui.widgets.draft import REFUSAL, REFUSED_CALLS, Draft, show_refusal
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.state import address_of_study, all_choices, switch_study

_WORDS: dict[Kind, str] = {
    "build": "The build",
    "test": "The test on later calls",
    "refit": "The new fit",
    "table": "The change to today's move-up table",
    "add": "The addition of calls",
}
_HOMES = {"build": ("Your data", "pages/your_data.py"), "add": ("Today", "app.py")}
_BACK_TEST = "Back-test", "pages/back_test.py"
_POLL_SECONDS = 0.5
_RUNNING, _THIS_SERVER = "running", uuid.uuid4().hex[:8]
"""While a job runs, the address holds the server's mark. Another mark means a restart."""


def start_job(kind: Kind, work: StudyWork, *, name: str = "", of: OpenStudy | None = None) -> None:
    """Start work that gives a new study called `name`, or that changes the study it is `of`."""
    for other in ("build",) if kind == "build" else ("test", "refit", "table", "add"):
        if (last := _held(other)) and last.state != "running":
            forget_job(other)
    name = of.study.name if of else name
    job = st.session_state[f"job {kind}"] = SavingJob(st.session_state["planner"], kind, name, of)
    job.start(work)
    st.rerun()


def forget_job(kind: str) -> None:
    """Stop showing a job in its place on the page. A running one goes on, at the page's top."""
    if job := st.session_state.pop(f"job {kind}", None):
        job.dismiss()


def has_job(kind: Kind) -> bool:
    """Whether this tab has such a job to show, running or ended."""
    return bool(_held(kind))


def is_building() -> bool:
    """Whether a build that this tab started is still running."""
    return bool((job := _held("build")) and job.state == "running")


def is_changing(opened: OpenStudy) -> bool:
    """Whether one of the planner's jobs is about to change this study."""
    jobs = jobs_of(st.session_state["planner"])
    return any(job.state == "running" and _is_of(job, opened) for job in jobs)


def follow_job(draft: Draft, kind: Kind, opened: OpenStudy | None = None) -> SavingJob | None:
    """Show this tab's job below its button: the progress or the fault. Return it once saved.

    A build's study is then chosen in the sidebar, and a change's upload is let go.
    """
    if not (job := _held(kind)) or (opened and not _is_of(job, opened)):
        return None
    if (state := job.state) == "running":
        _watch(job, place="page")
        return None
    if st.session_state.get(f"seen {kind}") != (job.key, state):
        _take_in(draft, job)
        st.session_state[f"seen {kind}"] = job.key, state
        st.rerun()
    if state == "cancelled":
        st.info("Cancelled. Nothing was saved.")
    elif state == "unsaved":
        _show_notice(job, place="page")
    elif state == "failed" and (refusal := draft.choices.get(f"{REFUSAL} {kind}")):
        show_refusal(draft, refusal, place=kind)
        st.caption("Nothing was saved. Put this right, and press the button again.")
    elif state == "failed":  # the files have changed since
        forget_job(kind)
    return job if state == "saved" else None


def follow_change(draft: Draft, kind: Kind, opened: OpenStudy) -> None:
    """`follow_job` for a change to a study, whose details are lines to show."""
    if job := follow_job(draft, kind, opened):
        st.info(bullets(job.details), title="Saved in the study")


def show_jobs(page: str, study: str) -> None:
    """At the top of every page, the planner's jobs that the page does not show itself."""
    jobs = jobs_of(st.session_state["planner"])
    with st.container():  # always there, so that nothing below it moves
        _warn_of_restart(running=any(job.state == "running" for job in jobs))
        for job in jobs:
            if page == "Your data" and not _held("build") and _is_new_study(job):
                st.session_state["job build"] = job
            if _held(job.kind) is job and _is_at_home(job, page, study):
                continue
            if job.state == "running":
                _watch(job, place="top")
            else:
                _show_notice(job, place="top")


def _held(kind: str) -> SavingJob | None:
    job: SavingJob | None = st.session_state.get(f"job {kind}")
    return job


def _is_of(job: SavingJob, opened: OpenStudy) -> bool:
    return bool(job.file and job.file.path == opened.path)


def _is_new_study(job: SavingJob) -> bool:
    return job.kind == "build" and bool(_saved_as(job))


def _saved_as(job: SavingJob) -> str | None:
    return job.file.name if job.file and job.state == "saved" else None


def _is_at_home(job: SavingJob, page: str, study: str) -> bool:
    if job.kind == "build":
        return page == "Your data"
    pages = ("Today", "Your data") if job.kind == "add" else ("Back-test",)
    return page in pages and bool(job.file and job.file.name == study)


def _title(job: SavingJob) -> str:
    return f"{_WORDS[job.kind]} {'of' if job.kind in ('build', 'refit') else 'for'} “{job.name}”"


def _take_in(draft: Draft, job: SavingJob) -> None:
    if job.state == "saved":
        job.dismiss()
        if job.kind == "build" and (name := _saved_as(job)):
            switch_study(name)
            st.toast("Your study is ready, at the foot of this page.", duration="long")
        elif job.kind not in ("build", "add"):
            st.toast(f"{_WORDS[job.kind]} is saved in the study.", duration="long")
        if job.kind in ("table", "add"):
            draft.files.clear()
    elif job.error:
        draft.choices[f"{REFUSAL} {job.kind}"] = job.error
        if job.kind in ("test", "add") and job.state == "failed" and job.refused:
            draft.choices[REFUSED_CALLS] = job.error
        st.toast(f"{_WORDS[job.kind]} was not saved. The reason is below its button.")


@st.fragment(run_every=_POLL_SECONDS)
def _watch(job: SavingJob, *, place: str) -> None:
    if job.state != "running":
        st.rerun()
    share, step = job.progress
    with st.container(horizontal=True, vertical_alignment="center", gap="medium", border=True):
        st.progress(share, plain(f"{_title(job)} is under way. {step}"))
        st.button("Cancel", key=f"cancel {place} {job.key}", on_click=job.cancel)
    if place == "page":
        st.caption("You can leave this page or close the tab. The result is saved either way.")


def _show_notice(job: SavingJob, *, place: str) -> None:
    key, name = f"{place} {job.key}", _saved_as(job)
    page, script = _HOMES.get(job.kind, _BACK_TEST)
    with st.container(horizontal=True, vertical_alignment="center"):
        if error := job.error:
            outcome = "failed" if job.state == "failed" else "could not be saved"
            again = f" Nothing was saved. Start it again on {page}." * (job.state == "failed")
            st.error(plain(error.text_for("page") + again), title=plain(f"{_title(job)} {outcome}"))
        elif name:
            where = "as" if job.kind == "build" else "in"
            st.success(plain(f"{_title(job)} is finished, and saved {where} {name}."))
        else:
            st.info(plain(f"{_title(job)} was saved, but the study has been deleted since."))
        if job.can_save_again:
            st.button("Save again", f"save {key}", on_click=job.save, type="primary")
        if name:  # the wish outlasts a rerun that cuts this one short, as a button's value does not
            wish = {f"wants {key}": True}
            st.button(
                "See the result",
                f"see {key}",
                type="primary",
                on_click=st.session_state.update,
                args=(wish,),
            )
        if name and st.session_state.pop(f"wants {key}", False):
            st.session_state[f"job {job.kind}"] = job
            same = st.query_params.get("study") == name
            st.switch_page(script, query_params=all_choices() if same else address_of_study(name))
        st.button("Dismiss", f"dismiss {key}", on_click=_dismiss, args=(job,))


def _dismiss(job: SavingJob) -> None:
    job.dismiss()
    if _held(job.kind) is job and job.error:
        forget_job(job.kind)


def _warn_of_restart(*, running: bool) -> None:
    mark = st.query_params.get(_RUNNING)
    if running and mark != _THIS_SERVER:
        st.query_params[_RUNNING] = _THIS_SERVER
    elif not running and mark == _THIS_SERVER:
        _drop_mark()
    elif not running and mark:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(
                "emsplan has been restarted since a build, fit or test was under way. If its "
                "result is not in your studies, start it again."
            )
            st.button("Dismiss", "restarted", on_click=_drop_mark)


def _drop_mark() -> None:
    st.query_params.pop(_RUNNING, None)
