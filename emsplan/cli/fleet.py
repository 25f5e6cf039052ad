"""emsplan shifts, emsplan fleet and emsplan stress."""

from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan._util.files import write_file
from emsplan._util.wording import counted, percent, points
from emsplan.cli.machine import Workers, show_solved, use_workers
from emsplan.cli.simulate import PlanFile, describe, open_plan, square_named
from emsplan.cli.terminal import (
    AsJson,
    OverflowRule,
    Scheduler,
    StudyName,
    check_output,
    open_study,
    progress_bar,
    show,
)
from emsplan.errors import EmsplanError
from emsplan.optimize import fallback_warning
from emsplan.planning import fleet_size
from emsplan.planning.changes import change_in_words
from emsplan.planning.proposals import evaluate_plan
from emsplan.planning.rostering import USUAL_SHIFTS, plan_shifts
from emsplan.planning.stress_testing import Stress, headroom, stressed
from emsplan.report.csv_export import to_csv
from emsplan.report.plan_export import plan_csv
from emsplan.report.study_text import failure_of, verdict_of
from emsplan.shift import Shift

Output = Annotated[Path | None, Option("--output", "-o", help="CSV file to write.")]


def shifts(
    study_name: StudyName,
    plan_file: PlanFile = None,
    ambulances: Annotated[int | None, Option(help="Hours as of this many, all week.")] = None,
    hours: Annotated[float | None, Option(help="Ambulance-hours a week (the plan's).")] = None,
    shift: Annotated[list[str] | None, Option(help="Such as 'Mon-Fri 7-19'. Repeat.")] = None,
    always_staffed: Annotated[bool, Option(help="Leave no station empty.")] = False,
    overflow: OverflowRule = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Share ambulance-hours over shifts, at the stations of a plan."""
    check_output(output, study_name, plan_file)
    if ambulances is not None and hours is not None:
        raise EmsplanError("Give either --ambulances or --hours.")
    study = open_study(study_name, overflow)
    base = open_plan(study, plan_file)
    if hours is None:
        hours = base.weekly_hours if ambulances is None else 168 * ambulances
    with progress_bar() as progress:
        roster = plan_shifts(
            study,
            base.stations.tolist(),
            hours,
            [Shift.parse(text) for text in shift] if shift else USUAL_SHIFTS,
            always_staffed=always_staffed,
            progress=progress,
        )
    outcome, constant = evaluate_plan(study, roster.plan), evaluate_plan(study, roster.constant)
    gain = outcome.gain_over(constant)
    lines, facts = describe(study, outcome)
    lines.insert(
        3,
        f"Against the best constant plan's {percent(constant.coverage.mean)}: "
        f"{points(gain.mean, gain.margin)}, with {roster.plan.weekly_hours:,.0f} ambulance-hours a "
        f"week against {roster.constant.weekly_hours:,.0f}",
    )
    facts |= {
        "constant_coverage": constant.coverage.mean,
        "constant_ambulance_hours": roster.constant.weekly_hours,
    }
    if output:
        write_file(output, plan_csv(study, roster.plan))
    show_solved(lines, facts, [fallback_warning()], as_json=as_json)


def vary_fleet(
    study_name: StudyName,
    hour_cost: Annotated[float | None, Option(help="Cost of one ambulance-hour.")] = None,
    station_cost: Annotated[float, Option(help="Yearly cost of a station.")] = 0,
    move_cost: Annotated[float, Option(help="Yearly cost of a move.")] = 0,
    budget: Annotated[float | None, Option(help="Yearly budget.")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    overflow: OverflowRule = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Coverage by number of ambulances and stations, and the least that reaches the target."""
    check_output(output, study_name)
    use_workers(workers, scheduler)
    if hour_cost is None and (station_cost or move_cost or budget is not None):
        raise EmsplanError("Costs and a budget need --hour-cost too.")
    costs = None if hour_cost is None else fleet_size.Costs(hour_cost, station_cost, move_cost)
    study = open_study(study_name, overflow)
    with progress_bar() as progress:
        options = fleet_size.fleet_options(study, scheduler=scheduler, progress=progress)
    table = fleet_size.options_table(study, options, costs)
    picks = {"least_for_target": fleet_size.least_for_target(study, options, costs)}
    if costs and budget is not None:
        picks["best_for_budget"] = fleet_size.best_for_budget(study, options, costs, budget)
    wide = table.pivot_table("coverage", "ambulances", ["stations", "moves"])
    lines, rows = (
        [f"Study: {study.name}", wide.to_string(float_format=percent, na_rep="")],
        table.to_dict("records"),
    )
    for name, pick in picks.items():
        found = "none of these plans"
        if pick:
            price = f" for {costs.yearly(pick.plan, study.today):,.0f} a year" if costs else ""
            found = (
                f"{counted(pick.plan.fleet, 'ambulance')} at {pick.layout} reach "
                f"{percent(pick.coverage.mean)}{price}. {change_in_words(study, pick.plan)}"
            )
        lines.append(f"{name.replace('_', ' ').capitalize()}: {found}.")
    if output:
        write_file(output, to_csv(table, warning=failure_of(study)))
    facts = {name: pick and rows[options.index(pick)] for name, pick in picks.items()}
    show_solved(
        [*lines, verdict_of(study)],
        {**facts, "options": rows, "verdict": verdict_of(study)},
        (option.fallback for option in options),
        as_json=as_json,
    )


def stress_plan(
    study_name: StudyName,
    plan_file: PlanFile = None,
    growth: Annotated[float, Option(help="More calls: 0.2 is a fifth more.")] = 0,
    square: Annotated[list[str] | None, Option(help="Grow only here. Repeatable.")] = None,
    handover_minutes: Annotated[float, Option(help="Minutes added to each call.")] = 0,
    slower: Annotated[float, Option(help="Longer drives: 0.1 is a tenth longer.")] = 0,
    overflow: OverflowRule = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a plan under strain, and find how much growth it takes to miss the target."""
    study = open_study(study_name, overflow)
    plan, squares = (
        open_plan(study, plan_file),
        [square_named(study, name) for name in square or ()],
    )
    stress = Stress(growth, tuple(squares), 60 * handover_minutes, slower)
    with progress_bar() as progress:
        room = headroom(study, plan, stress, progress=progress)
    lines, facts = describe(study, stressed(study, plan, stress))
    lines.insert(3, room.in_words)
    show(lines, facts | {"growth_to_miss_target": room.limit}, as_json=as_json)
