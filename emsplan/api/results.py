"""What the public functions return. Their docstrings list the attributes."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from emsplan._util.files import check_outputs, protecting, write_file
from emsplan.api.arguments import refuse_pdf
from emsplan.api.result_files import plan_file
from emsplan.model import Study
from emsplan.model.note import Note
from emsplan.model.plan import Plan
from emsplan.model.resolution import has_own_table
from emsplan.present.files.move_up_export import move_up_csv, move_up_rows
from emsplan.present.files.plan_export import square_layer, table_file_for
from emsplan.present.summaries import Summary, plan_summary, study_summary
from emsplan.present.units import units_of
from emsplan.present.words import plan_text
from emsplan.present.words.account_text import account_table
from emsplan.present.words.study_text import assumptions_of, notes_of
from emsplan.present.words.warning_text import messages
from emsplan.questions.proposals import Proposal
from emsplan.score.assessment import Assessment, assess, compare
from emsplan.score.changes import vehicle_rows, with_workload
from emsplan.score.evaluation import evaluate_plan


class Result:
    """What a command prints, as text and as JSON. No output replaces one of its `inputs`."""

    def __init__(self, summary: Summary, inputs: Sequence[Path] = ()) -> None:
        self._summary, self._inputs = summary, [each.absolute() for each in inputs]
        self.warnings = messages(summary.study, summary.warnings)
        self.assumptions = assumptions_of(summary.study)

    def to_dict(self) -> dict[str, Any]:
        """The object that the matching command prints with `--json`."""
        return self._summary.to_dict()

    def __str__(self) -> str:
        return str(self._summary)

    def _write(self, files: Mapping[str, tuple[Path, bytes]]) -> list[Path]:
        """Check all the files and then write them. Each is under its name in a refusal."""
        with protecting(self._inputs):
            check_outputs({name: path for name, (path, _) in files.items()})
        for path, content in files.values():
            write_file(path, content)
        return [path for path, _ in files.values()]

    def _labelled(self, text: str) -> str:
        codes = ", ".join(each.code for each in self.warnings)
        synthetic = " (synthetic)" * self._summary.study.synthetic
        text = text.replace("\N{NO-BREAK SPACE}", " ")
        forecast = self._summary.study.forecast
        year = f" for {forecast.year}" if forecast else ""
        return f"<{type(self).__name__}{year}{synthetic}: {text}{codes and '; warnings: '}{codes}>"


class Description(Result):
    """How a study was read. See `emsplan.describe`."""

    def __init__(self, study: Study) -> None:
        super().__init__(study_summary(study))
        self.columns, self.notes = dict(study.columns), notes_of(study)
        self.account = account_table(study)

    def __repr__(self) -> str:
        return self._labelled(f"{self._summary.study.name}, {len(self.notes)} notes")


class Evaluation(Result):
    """A plan's figures, warnings and recommendation. See `emsplan.evaluate`."""

    def __init__(
        self,
        assessment: Assessment,
        *lines: str,
        notes: Sequence[Note] = (),
        inputs: Sequence[Path] = (),
        **facts: Any,
    ) -> None:
        assessment = assessment.finished()
        summary = plan_summary(assessment).extended(*lines, **facts).with_notes(notes)
        super().__init__(summary, inputs)
        self.notes: list[str] = self._summary.facts["notes"]
        self._assessment, outcome, gain = assessment, assessment.outcome, assessment.in_shares.gain
        self.plan, self.coverage = assessment.plan, outcome.coverage.mean
        self.coverage_low, self.coverage_high = outcome.coverage.low, outcome.coverage.high
        self.gain, self.gain_margin = gain and gain.mean, gain and gain.margin
        self.gain_low, self.gain_high = gain and gain.low, gain and gain.high
        saved = assessment.gain if assessment.study.standard.is_mean else None
        self.gain_seconds = saved and saved.mean
        self.gain_seconds_low, self.gain_seconds_high = saved and saved.low, saved and saved.high
        cost, today = assessment.cost, assessment.today_cost
        self.cost, self.today_cost = cost and cost.total, today and today.total
        self.mean_response_seconds = outcome.mean_seconds
        self.p90_response_seconds = outcome.p90_seconds
        self.moves_per_ambulance_day = outcome.moves_per_ambulance_day
        self.assumptions = assumptions_of(assessment.study, self.plan, assessment.baseline_plan)
        self.recommended = assessment.recommended
        self.recommendation = plan_text.recommendation_in_words(assessment)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each station, and for each shift if there are any."""
        found = self._assessment
        rows = vehicle_rows(found.study, found.plan, found.baseline_plan)
        return with_workload(found.study, found.outcome, rows)

    @cached_property
    def standards(self) -> pd.DataFrame:
        """A row for each standard."""
        return pd.DataFrame(self.to_dict()["standards"])

    @cached_property
    def move_up(self) -> pd.DataFrame | None:
        """A row for each rank of the table that the plan follows, if it follows one."""
        study, plan = self._assessment.study, self._assessment.plan
        return move_up_rows(study, plan) if plan.table else None

    @cached_property
    def squares(self) -> gpd.GeoDataFrame:
        """A row for each square, with its polygon."""
        found, shares = self._assessment, self._assessment.in_shares
        squares = square_layer(shares)
        if impact := shares.impact:
            squares[["gain", "gain_margin"]] = impact.squares[["gain", "margin"]]
        if found is not shares:
            squares[found.study.objective.key] = found.outcome.by_square.mean
            if saved := found.impact:
                key = found.study.objective.gain_key
                squares[[key, f"{key}_margin"]] = saved.squares[["gain", "margin"]]
        return squares

    def save(self, path: str | os.PathLike[str], *, title: str = "") -> list[Path]:
        """Write the report (.html, .docx), its tables (.xlsx), map (.geojson) or plan (.csv).

        Returns the files written, as a plan CSV has its move-up table beside it. It replaces
        neither a study nor a file that the plans were read from.
        """
        refuse_pdf(Path(path))
        study, plan, path = self._assessment.study, self._assessment.plan, Path(path)
        files = {"the output": (path, self._content(path, title))}
        if has_own_table(study, plan) and (beside := table_file_for(path)):
            table = move_up_csv(study, plan)
            files["the output, whose move-up table goes there"] = beside, table
        return self._write(files)

    def _content(self, path: Path, title: str) -> bytes:
        return plan_file(self._assessment, path, title)

    def __repr__(self) -> str:
        found = self._assessment
        change = plan_text.change_in_words(found.study, found.plan, found.baseline_plan)
        units = units_of(found.study)
        gain = f", {units.ranged(found.gain)}" if found.gain else ""
        return self._labelled(f"{change}, {units.figure(found.outcome.figure.mean)}{gain}")


def figures_of(study: Study, plan: Plan, prefix: str = "") -> dict[str, Any]:
    """A plan's `coverage` as a key of `--json`, and under a standard on the mean `mean_seconds`."""
    outcome = evaluate_plan(study, plan)
    mean = {prefix + study.objective.key: outcome.figure.mean}
    return {f"{prefix}coverage": outcome.coverage.mean, **mean}


def assessment_of(result: Evaluation) -> Assessment:
    """For the commands. It is no public name."""
    return result._assessment


def add_file(result: Result, notes: Sequence[Note], paths: Sequence[Path]) -> None:
    """Give a result the notes and the paths of one more input. It is no public name."""
    result._inputs += [each.absolute() for each in paths]
    if notes:
        result._summary = result._summary.with_notes(notes)
        vars(result)["notes"] = result._summary.facts["notes"]


def in_detail(result: Result) -> Summary:
    """What a command prints with `--details`. It is no public name."""
    return result._summary.with_details()


class ProposedPlan(Evaluation):
    """The evaluation of a plan that a method found. See `emsplan.propose`."""

    def __init__(self, study: Study, found: Proposal) -> None:
        self.model, self.q_ub, self.solution = found.model, found.q_ub, found.solution
        facts: dict[str, Any] = {"model": found.model, "q_ub": found.q_ub}
        if solution := found.solution:
            facts |= {"objective": solution.objective, "bound": solution.bound, "gap": solution.gap}
        super().__init__(
            assess(study, found.plan, of_search=found.warnings, request=found.request),
            *plan_text.method_in_words(study, found),
            *(
                plan_text.runner_up_in_words(each, compare(study, each.plan, found.plan))
                for each in found.runners_up
            ),
            **facts,
        )
