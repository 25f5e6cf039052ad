"""The models' plans as jobs: one for each model and scenario, so that pages share them."""

from collections.abc import Sequence
from dataclasses import dataclass

from emsplan.optimize import MODELS, Scenario
from emsplan.planning.comparison import Comparison, compare
from emsplan.planning.proposals import Proposal, propose
from emsplan.ui.jobs import Job
from emsplan.ui.library import OpenStudy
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


def proposal_task(
    opened: OpenStudy, scenario: Scenario, model: str, q_ub: float | None
) -> Task[Proposal]:
    """Only CMEXCLP reads the busy limit, so moving it leaves the other models' results valid."""
    return task(propose, opened, scenario, model, q_ub=q_ub if model == "cmexclp" else None)


def run_models(
    slot: str, opened: OpenStudy, scenarios: Sequence[Scenario], q_ub: float | None
) -> list[Answers]:
    """Solve each scenario with every model, showing progress."""
    tasks = [proposal_task(opened, each, model, q_ub) for each in scenarios for model in MODELS]
    in_order = iter(run_with_progress(slot, tasks))
    answers = []
    for scenario in scenarios:
        jobs = {model: next(in_order) for model in MODELS}
        plans = {model: job.result.plan for model, job in jobs.items() if job.result}
        answers.append(Answers(jobs, compare(opened.study, scenario, plans)))
    return answers
