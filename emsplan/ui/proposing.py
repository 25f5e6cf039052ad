"""The models' plans as jobs: one for each model and scenario, so that pages share them."""

from collections.abc import Sequence
from dataclasses import dataclass

import streamlit as st

from emsplan.optimize import MODELS, Scenario
from emsplan.planning.comparison import Comparison, compare
from emsplan.planning.proposals import Proposal, propose
from emsplan.ui.jobs import Job
from emsplan.ui.library import OpenStudy
from emsplan.ui.pickers import LAST_Q_UB
from emsplan.ui.tasks import Task, task
from emsplan.ui.waiting import run_with_progress


@dataclass(frozen=True, eq=False)
class Answers:
    """Each model's job for one scenario, and the comparison of the plans that are ready."""

    jobs: dict[str, Job[Proposal]]
    comparison: Comparison

    @property
    def complete(self) -> bool:
        """Whether every model has given a plan or a reason why there is none."""
        return all(job.result or job.refusal for job in self.jobs.values())


def run_model(
    opened: OpenStudy, scenario: Scenario, model: str, q_ub: float | None
) -> Job[Proposal]:
    """Solve one scenario with one model, showing progress."""
    (job,) = run_with_progress("plan", [_proposal_task(opened, scenario, model, q_ub)])
    _note_busy_limit(job)
    return job


def run_models(opened: OpenStudy, scenario: Scenario, q_ub: float | None) -> Answers:
    """Solve one scenario with every model."""
    (answers,) = run_scenarios(opened, [scenario], q_ub, slot="models")
    _note_busy_limit(answers.jobs["cmexclp"])
    return answers


def run_scenarios(
    opened: OpenStudy, scenarios: Sequence[Scenario], q_ub: float | None, *, slot: str = "scenarios"
) -> list[Answers]:
    """Solve each scenario with every model."""
    tasks = [_proposal_task(opened, each, model, q_ub) for each in scenarios for model in MODELS]
    in_order = iter(run_with_progress(slot, tasks))
    answers = []
    for scenario in scenarios:
        jobs = {model: next(in_order) for model in MODELS}
        plans = {model: job.result.plan for model, job in jobs.items() if job.result}
        answers.append(Answers(jobs, compare(opened.study, scenario, plans)))
    return answers


def _proposal_task(
    opened: OpenStudy, scenario: Scenario, model: str, q_ub: float | None
) -> Task[Proposal]:
    """Only CMEXCLP reads the busy limit, so moving it leaves the other models' results valid."""
    return task(propose, opened, scenario, model, q_ub=q_ub if model == "cmexclp" else None)


def _note_busy_limit(job: Job[Proposal]) -> None:
    if job.result and job.result.solution.q_ub:
        st.session_state[LAST_Q_UB] = job.result.solution.q_ub
