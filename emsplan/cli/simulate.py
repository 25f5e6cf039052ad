"""emsplan simulate, and how any command reads and describes a plan."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from emsplan._util.wording import minutes, percent, points
from emsplan.cli.terminal import (
    AsJson,
    OverflowRule,
    StudyName,
    open_study,
    show,
)
from emsplan.errors import EmsplanError
from emsplan.plan import Plan
from emsplan.planning.changes import change_in_words, plan_rows, shift_table
from emsplan.readers import Source
from emsplan.readers.plan_file import read_plan
from emsplan.report.plan_text import cut_in_words, losses_in_words
from emsplan.report.study_text import assumptions_of, failure_of, verdict_of
from emsplan.simulate import Engine, Outcome, simulate
from emsplan.simulate.sampling import REPLICATIONS, simulation_input
from emsplan.study import Study

PlanFile = Annotated[Path | None, Argument(metavar="[PLAN.csv]", help="Today's plan if left out.")]


def simulate_plan(
    study_name: StudyName,
    plan_file: PlanFile = None,
    replications: Annotated[int, Option(help="Runs through the calls.")] = REPLICATIONS,
    seed: Annotated[int, Option(help="Seed of the random draws.")] = 0,
    engine: Annotated[Engine, Option(help="Both give the same result.")] = "numba",
    overflow: OverflowRule = None,
    as_json: AsJson = False,
) -> None:
    """Play the study's calls against a plan."""
    study = open_study(study_name, overflow)
    inputs = simulation_input(study, replications=replications, seed=seed)
    outcome = simulate(inputs, open_plan(study, plan_file), engine=engine)
    show(*describe(study, outcome), as_json=as_json)


def open_plan(study: Study, path: Path | None) -> Plan:
    """The plan in a CSV file, or today's."""
    if path:
        notes: list[str] = []
        plan = read_plan(study, Source.from_path(path), notes=notes)
        for note in notes:
            print(f"Note: {note}", file=sys.stderr)
        return plan
    if not study.today.fleet:
        raise EmsplanError("The study has no stations today. Give a plan CSV from emsplan solve.")
    return study.today


def square_named(study: Study, name: str) -> int:
    """The square with a name such as D8."""
    if name.upper() not in study.grid.names:
        raise EmsplanError(
            f"There is no square {name!r}. They are named like {study.grid.names[0]}."
        )
    return study.grid.names.index(name.upper())


def describe(study: Study, outcome: Outcome) -> tuple[list[str], dict[str, Any]]:
    """A simulated plan as lines for a reader and as facts for a program."""
    plan, coverage, standard = outcome.plan, outcome.coverage, study.standard
    rows = plan_rows(study, plan)
    rows["busy"] = outcome.station_utilisation[rows.index]
    table = rows.drop(columns=["lat", "lon"]).to_string(index=False, formatters={"busy": percent})
    if plan.shifts:
        overtime = f"Overtime: {outcome.overtime_weekly_hours:.1f} hours a week"
        table = f"{shift_table(study, plan).to_string()}\n{overtime}"
    overflow = "queued" if outcome.inputs.queue else "handed to neighbours"
    lines = [
        f"Study: {study.name}",
        f"Plan: {change_in_words(study, plan)}",
        f"Reached within {minutes(standard.threshold_seconds)}: {percent(coverage.mean)} "
        f"({percent(coverage.low)} to {percent(coverage.high)}); "
        f"the target is {percent(standard.target)}",
    ]
    facts = {
        "study": study.name,
        "coverage": coverage.mean,
        "coverage_low": coverage.low,
        "coverage_high": coverage.high,
        "mean_response_seconds": outcome.mean_seconds,
        "p90_response_seconds": outcome.p90_seconds,
        "handed_over": outcome.mutual_aid,
        "queued": outcome.queued,
        "ambulance_hours": plan.weekly_hours,
        "overtime_hours": outcome.overtime_weekly_hours,
        "stations": rows.to_dict("records"),
        "assumptions": assumptions_of(study),
        "verdict": verdict_of(study),
    }
    if study.today.fleet and plan != study.today:
        today = simulate(outcome.inputs, study.today)
        gain = outcome.gain_over(today)
        lines.append(
            f"Against today's {percent(today.coverage.mean)}: {points(gain.mean, gain.margin)}"
        )
        lines += filter(
            None, [losses_in_words(study, outcome, today), cut_in_words(study, plan, study.today)]
        )
        facts |= {"today": today.coverage.mean, "gain": gain.mean, "gain_margin": gain.margin}
    lines += [
        f"Mean response {minutes(outcome.mean_seconds)}, nine in ten within "
        f"{minutes(outcome.p90_seconds)}, {overflow} "
        f"{percent(outcome.mutual_aid + outcome.queued, 2)}",
        "",
        table,
        "",
        *(f"Assumed: {assumption}" for assumption in assumptions_of(study)),
        f"{'WARNING' if failure_of(study) else 'Back-test'}: {verdict_of(study)}",
    ]
    return lines, facts
