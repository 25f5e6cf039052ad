"""Writing the master plan as a job, and handing over its files."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from emsplan._util.progress import Progress
from emsplan.jobs.tasks import Task
from emsplan.model import Study
from emsplan.present.document import Paper
from emsplan.present.files.plan_export import plan_csv
from emsplan.present.master_plan import master_plan
from emsplan.present.renderers.by_ending import rendered
from emsplan.questions.findings import master_plan_findings
from emsplan.questions.intervention_search import Found, Key
from emsplan.questions.outlook import Outlook
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.option_jobs import option_tasks
from emsplan.ui.widgets.state import kept
from emsplan.ui.widgets.waiting import pressed, run_with_progress

_WRITE = "Write the master plan"
_PAPERS: dict[Paper, str] = {"a4": "A4", "letter": "Letter"}
_FILES = {".html": "Master plan to print", ".docx": "Word document", ".xlsx": "Excel workbook"}


def offer_master_plan(
    opened: OpenStudy, outlook: Outlook | None, toolbar: DeltaGenerator, below: DeltaGenerator
) -> None:
    """The button in the `toolbar`, and `below` it the progress and then the files."""
    with toolbar:
        st.space("stretch")
        paper, tie = kept("paper", _PAPERS, "a4")
        papers = list(_PAPERS)
        st.selectbox("Paper", papers, papers.index(paper), _PAPERS.__getitem__, width=110, **tie)
        if outlook:
            asked = outlook.request, opened.study.fingerprint
            wanted = pressed(_WRITE, "write", "master_plan", asked, primary=True)
        else:
            wanted = False
            st.button(_WRITE, "write", "The plan has to be found first.", disabled=True)
    with below:
        files = _run(opened, outlook if wanted else None, paper)
        if outlook and files:
            _offer_files(opened.study, outlook, files)


def master_plan_files(
    study: Study,
    outlook: Outlook,
    found: list[tuple[Key, Found]],
    paper: Paper,
    *,
    progress: Progress,
) -> dict[str, bytes]:
    """The master plan under each of its endings. The single options are already `found`."""
    document = master_plan(master_plan_findings(study, outlook, progress, found=dict(found)))
    progress(0.97, "Writing the master plan")
    return {ending: rendered(document, f"plan{ending}", paper) for ending in _FILES}


def _run(opened: OpenStudy, outlook: Outlook | None, paper: Paper) -> dict[str, bytes] | None:
    """First the single options, whose searches Budget shares, and then the writing."""
    study, options = opened.study, option_tasks(opened) if outlook else {}
    jobs = run_with_progress("options of the master plan", list(options.values()))
    answers = {key: job.result or job.refusal for key, job in zip(options, jobs, strict=True)}
    found = {key: each for key, each in answers.items() if each}
    tasks = []
    if outlook and len(found) == len(options):
        work = partial(master_plan_files, study, outlook, list(found.items()), paper)
        tasks = [Task(work, None, basis=f"{study.fingerprint} {study.revision} {study.name}")]
    elif outlook:
        st.caption("The master plan also compares the single options, so those are tried first.")
    for job in run_with_progress("master plan", tasks):
        if job.refusal:
            st.warning(plain(job.refusal), title="The master plan cannot be written")
        return job.result
    return None


def _offer_files(study: Study, outlook: Outlook, files: dict[str, bytes]) -> None:
    last = outlook.years[-1]
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        for at, (ending, label) in enumerate(_FILES.items()):
            offer(study, label, files[ending], f"master-plan-{last.year}{ending}", primary=not at)
        content = partial(plan_csv, study, last.plan)
        offer(study, f"The plan of {last.year} as CSV", content, f"plan-{last.year}.csv")
