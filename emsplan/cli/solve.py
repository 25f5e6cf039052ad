"""emsplan solve."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import emsplan
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    Output,
    OverflowRule,
    StandardNumber,
    StationCost,
    StudyName,
    VehicleType,
    Year,
    detailed,
    progress_bar,
    saved,
    show,
)
from emsplan.errors import EmsplanError


def solve_scenario(
    study_name: StudyName,
    scenario: Annotated[str, Option(help="S_base, S_a/r (add a, move up to r) or free.")] = "",
    model: Annotated[
        str, Option(help="mexclp, lmexclp, cmexclp, tubul, recommended (the default).")
    ] = "",
    q_ub: Annotated[str, Option(help="Busy limit per station, such as 0.275, or auto.")] = "",
    levels: Annotated[int | None, Option(help="CMEXCLP's levels of back-up (3).")] = None,
    ambulances: Annotated[int | None, Option(help="Size of the fleet (today's).")] = None,
    stations: Annotated[int | None, Option(help="Number of stations in a free choice.")] = None,
    lock: Annotated[list[str] | None, Option(help="Site that must be open. Repeatable.")] = None,
    bar: Annotated[list[str] | None, Option(help="Site that must be shut. Repeatable.")] = None,
    max_per_site: Annotated[int | None, Option(help="Most ambulances at one station.")] = None,
    floor: Annotated[float | None, Option(help="Least probability of reach in a square.")] = None,
    floor_square: Annotated[list[str] | None, Option(help="Square for it. Repeatable.")] = None,
    floor_penalty: Annotated[float | None, Option(help="Cost of a square below it.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds to spend on the gap.")] = None,
    target_gap: Annotated[float | None, Option(help="Gap to stop at, such as 0.001.")] = None,
    solver: Annotated[str, Option(help="cbc or highs.")] = "cbc",
    lp: Annotated[
        Path | None, Option(help="Also write the full model to this LP file."), Writes.FILE
    ] = None,
    vehicle: VehicleType = None,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: Output = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Find where stations and ambulances should stand.

    An option that only the paper's models have makes CMEXCLP the default.
    """
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.propose(
            study,
            scenario,
            model=model,
            ambulances=ambulances,
            stations=stations,
            lock=lock or (),
            bar=bar or (),
            max_per_site=max_per_site,
            q_ub=_q_ub(q_ub) if q_ub else None,
            levels=levels,
            floor=floor,
            floor_squares=floor_square or (),
            floor_penalty=floor_penalty,
            time_limit=time_limit,
            target_gap=target_gap,
            solver=solver,
            lp=lp,
            vehicle=vehicle,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            demand=demand,
            year=year,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
    show(detailed(result, details), lp, *saved(result, output), as_json=as_json)


def _q_ub(text: str) -> float | Literal["auto"]:
    if text.lower() == "auto":
        return "auto"
    try:
        return float(text.replace(",", ".").removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise EmsplanError(f"--q-ub takes auto or a share such as 0.275, not {text!r}.") from None
