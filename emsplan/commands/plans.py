"""emsplan solve and emsplan simulate."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from emsplan.commands.terminal import (
    AsJson,
    StudyName,
    check_output,
    open_study,
    progress_bar,
    show,
)
from emsplan.errors import EmsplanError
from emsplan.export.plans import plan_csv, plan_geojson
from emsplan.files import write_file
from emsplan.importing.plans import read_plan
from emsplan.ingest import Source
from emsplan.plan import Plan
from emsplan.planning.changes import change_in_words, plan_table
from emsplan.planning.proposals import judge, propose
from emsplan.planning.scenarios import named_scenario
from emsplan.replay import REPLICATIONS, world_of
from emsplan.simulate import Engine, Outcome, simulate
from emsplan.study import Study
from emsplan.wording import minutes, percent, points

PlanFile = Annotated[Path | None, Argument(metavar="[PLAN.csv]", help="Today's plan if left out.")]


def solve_scenario(
    study_name: StudyName,
    scenario: Annotated[str, Option(help="S_base, S_a/r (add a, move up to r) or free.")] = "",
    model: Annotated[str, Option(help="mexclp, lmexclp or cmexclp.")] = "cmexclp",
    q_ub: Annotated[str, Option(help="Busy limit per station, such as 0.275, or auto.")] = "auto",
    levels: Annotated[int | None, Option(help="CMEXCLP's levels of back-up (3).")] = None,
    ambulances: Annotated[int | None, Option(help="Size of the fleet (today's).")] = None,
    stations: Annotated[int | None, Option(help="Number of stations in a free choice.")] = None,
    lock: Annotated[list[str] | None, Option(help="Site that must be open. Repeatable.")] = None,
    bar: Annotated[list[str] | None, Option(help="Site that must be shut. Repeatable.")] = None,
    max_per_site: Annotated[int | None, Option(help="Most ambulances at one station.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help=".csv or .geojson.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find where stations and ambulances should stand."""
    check_output(output, study_name)
    study = open_study(study_name)
    scenario = scenario or ("S_base" if study.today.fleet and stations is None else "free")
    rules = replace(
        named_scenario(study, scenario, ambulances=ambulances, stations=stations),
        locked=_sites(study, lock),
        barred=_sites(study, bar),
        max_per_site=max_per_site,
    )
    with progress_bar() as progress:
        proposal = propose(
            study, rules, model.lower(), q_ub=_q_ub(q_ub), levels=levels, progress=progress
        )
    plan, solution = proposal.plan, proposal.solution
    lines, facts = _report(study, judge(study, plan))
    limit = f" with a busy limit of {percent(solution.q_ub)}" if solution.q_ub else ""
    lines.insert(1, f"Model: {proposal.model.upper()}{limit}")
    facts |= {
        "model": proposal.model,
        "q_ub": solution.q_ub,
        "objective": solution.objective,
        "bound": solution.bound,
    }
    if output:
        as_map = output.suffix.lower() in (".geojson", ".json")
        write_file(output, (plan_geojson if as_map else plan_csv)(study, plan))
        lines.append(f"Saved {output}.")
    show(lines, facts, as_json=as_json)


def simulate_plan(
    study_name: StudyName,
    plan_file: PlanFile = None,
    replications: Annotated[int, Option(help="Runs through the calls.")] = REPLICATIONS,
    seed: Annotated[int, Option(help="Seed of the random draws.")] = 0,
    engine: Annotated[Engine, Option(help="Both give the same result.")] = "numba",
    as_json: AsJson = False,
) -> None:
    """Play the study's calls against a plan."""
    study = open_study(study_name)
    world = world_of(study, replications=replications, seed=seed)
    outcome = simulate(world, open_plan(study, plan_file), engine=engine)
    show(*_report(study, outcome), as_json=as_json)


def open_plan(study: Study, path: Path | None) -> Plan:
    """The plan in a CSV file, or today's."""
    if path:
        return read_plan(study, Source.from_path(path))
    if not study.today.fleet:
        raise EmsplanError("The study has no stations today. Give a plan CSV from emsplan solve.")
    return study.today


def _report(study: Study, outcome: Outcome) -> tuple[list[str], dict[str, Any]]:
    plan, coverage, standard = outcome.plan, outcome.coverage, study.standard
    table = plan_table(study, plan)
    table["busy"] = outcome.station_busy[table.index]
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
        "handed_over": outcome.handed_over,
        "stations": table.to_dict("records"),
        "assumptions": study.assumptions,
    }
    if study.today.fleet and plan != study.today:
        today = simulate(outcome.world, study.today)
        gain = outcome.gain_over(today)
        lines.append(
            f"Against today's {percent(today.coverage.mean)}: {points(gain.mean, gain.margin)}"
        )
        facts |= {"today": today.coverage.mean, "gain": gain.mean, "gain_margin": gain.margin}
    lines += [
        f"Mean response {minutes(outcome.mean_seconds)}, nine in ten within "
        f"{minutes(outcome.p90_seconds)}, handed to neighbours {percent(outcome.handed_over, 2)}",
        "",
        table.drop(columns=["lat", "lon"]).to_string(index=False, formatters={"busy": percent}),
        "",
        *(f"Assumed: {assumption}" for assumption in study.assumptions),
    ]
    return lines, facts


def _q_ub(text: str) -> float | None:
    if text.lower() == "auto":
        return None
    try:
        return float(text.replace(",", ".").removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise EmsplanError(f"--q-ub takes auto or a share such as 0.275, not {text!r}.") from None


def _sites(study: Study, codes: list[str] | None) -> tuple[int, ...]:
    known = {name.casefold(): study.sites.in_square(i) for i, name in enumerate(study.grid.names)}
    known |= {code.casefold(): site for site, code in enumerate(study.sites.codes)}
    for code in codes or ():
        if code.casefold() not in known:
            raise EmsplanError(f"There is no site {code!r}. Give a station's code or a square.")
    return tuple(known[code.casefold()] for code in codes or ())
