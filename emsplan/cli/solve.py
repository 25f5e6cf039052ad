"""emsplan solve."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan._util.files import write_file
from emsplan._util.wording import counted, percent
from emsplan.cli.machine import show_solved
from emsplan.cli.simulate import describe, square_named
from emsplan.cli.terminal import (
    AsJson,
    OverflowRule,
    StudyName,
    check_output,
    open_study,
    progress_bar,
)
from emsplan.errors import EmsplanError
from emsplan.optimize import Floor, write_lp
from emsplan.planning.instances import among_candidates, instance_of
from emsplan.planning.proposals import (
    METHODS,
    RECOMMENDED,
    Proposal,
    check_method,
    evaluate_plan,
    propose,
)
from emsplan.planning.scenarios import named_scenario
from emsplan.planning.sweep import LAST_USUAL_LIMIT
from emsplan.report.plan_export import plan_csv, plan_geojson
from emsplan.report.plan_text import runner_up_in_words
from emsplan.study import Study


def solve_scenario(
    study_name: StudyName,
    scenario: Annotated[str, Option(help="S_base, S_a/r (add a, move up to r) or free.")] = "",
    model: Annotated[str, Option(help=f"{', '.join(METHODS)} (the default).")] = "",
    q_ub: Annotated[str, Option(help="Busy limit per station, such as 0.275, or auto.")] = "",
    levels: Annotated[int | None, Option(help="CMEXCLP's levels of back-up (3).")] = None,
    ambulances: Annotated[int | None, Option(help="Size of the fleet (today's).")] = None,
    stations: Annotated[int | None, Option(help="Number of stations in a free choice.")] = None,
    lock: Annotated[list[str] | None, Option(help="Site that must be open. Repeatable.")] = None,
    bar: Annotated[list[str] | None, Option(help="Site that must be shut. Repeatable.")] = None,
    max_per_site: Annotated[int | None, Option(help="Most ambulances at one station.")] = None,
    floor: Annotated[float | None, Option(help="Least chance of reach in a square.")] = None,
    floor_square: Annotated[list[str] | None, Option(help="Square for it. Repeatable.")] = None,
    floor_penalty: Annotated[float | None, Option(help="Cost of a square below it.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds to spend on the gap.")] = None,
    target_gap: Annotated[float | None, Option(help="Gap to stop at, such as 0.001.")] = None,
    solver: Annotated[str, Option(help="cbc or highs.")] = "cbc",
    lp: Annotated[Path | None, Option(help="Also write the full model to this LP file.")] = None,
    overflow: OverflowRule = None,
    output: Annotated[Path | None, Option("--output", "-o", help=".csv or .geojson.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find where stations and ambulances should stand.

    An option that only the paper's models have makes CMEXCLP the default.
    """
    for written in (output, lp):
        check_output(written, study_name)
    study = open_study(study_name, overflow)
    of_models = (q_ub or None, levels, floor, time_limit, target_gap, lp)
    model = check_method(model or ("cmexclp" if set(of_models) != {None} else RECOMMENDED))
    if lp and model == RECOMMENDED:
        raise EmsplanError("The recommended plan has no LP form. Choose one of the paper's models.")
    if floor is None and (floor_square or floor_penalty is not None):
        raise EmsplanError("--floor-square and --floor-penalty need a --floor, such as 0.5.")
    scenario = scenario or ("S_base" if study.today.fleet and stations is None else "free")
    rules = replace(
        named_scenario(study, scenario, ambulances=ambulances, stations=stations),
        locked=_sites(study, lock),
        barred=_sites(study, bar),
        max_per_site=max_per_site,
    )
    squares = [square_named(study, name) for name in floor_square] if floor_square else None
    fairness = None if floor is None else Floor(floor, squares, floor_penalty)
    with progress_bar() as progress:
        found = propose(
            study,
            rules,
            model,
            q_ub=_q_ub(q_ub or "auto") if model in LAST_USUAL_LIMIT else None,
            levels=levels,
            floor=fairness,
            time_limit=time_limit,
            target_gap=target_gap,
            solver=solver.lower(),
            progress=progress,
        )
    lines, facts = describe(study, evaluate_plan(study, found.plan))
    before_table = lines.index("")
    lines[before_table:before_table] = _method_in_words(study, found)
    facts |= {"model": model, "q_ub": found.q_ub}
    if solution := found.solution:
        facts |= {"objective": solution.objective, "bound": solution.bound, "gap": solution.gap}
    if lp:
        problem = instance_of(study), among_candidates(study, rules)
        write_lp(*problem, lp, model=model, q_ub=found.q_ub, levels=levels, floor=fairness)
    if output:
        as_map = output.suffix.lower() in (".geojson", ".json")
        write_file(output, (plan_geojson if as_map else plan_csv)(study, found.plan))
    lines += [f"Saved {path}." for path in (lp, output) if path]
    show_solved(lines, facts, [found.fallback], as_json=as_json)


def _method_in_words(study: Study, found: Proposal) -> list[str]:
    if not found.solution:
        return [runner_up_in_words(study, each, found.plan) for each in found.runners_up]
    limit = f" with a busy limit of {percent(found.q_ub)}" if found.q_ub else ""
    lines = [f"Model: {found.model.upper()}{limit}; by its own measure {found.solution.quality}"]
    if below := [study.grid.names[square] for square in found.solution.below_floor]:
        lines.append(f"{counted(len(below), 'square')} below the floor: {', '.join(below)}")
    return lines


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
