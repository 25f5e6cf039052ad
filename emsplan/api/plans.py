"""Finding and evaluating plans."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from emsplan._util.files import check_outputs
from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import File, checked, paths_of, source_of, under_rule, with_prices
from emsplan.api.demand_arguments import in_asked_year
from emsplan.api.results import Evaluation, ProposedPlan
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.note import Note
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved
from emsplan.model.standard import Overflow
from emsplan.optimize import Floor, write_lp
from emsplan.present.words.lateness_text import lateness_facts, lateness_lines
from emsplan.questions import proposals
from emsplan.questions.lateness import late_by_cause
from emsplan.questions.scenarios import named_scenario, sites_named, squares_named, vehicle_named
from emsplan.readers.move_up_file import load_move_up
from emsplan.readers.plan_file import read_plan
from emsplan.score.assessment import assess
from emsplan.score.evaluation import Conditions
from emsplan.score.standards import with_standard_of
from emsplan.search.location_problem import LocationProblem
from emsplan.simulate import Engine

AnyPlan = Plan | Evaluation | Mapping[str, int] | pd.Series | File


@checked
def evaluate(
    study: Study,
    plan: AnyPlan | None = None,
    *,
    move_up: File | None = None,
    against: AnyPlan | None = None,
    against_move_up: File | None = None,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    replications: int | None = None,
    seed: int = 0,
    engine: Engine = "numba",
) -> Evaluation:
    """Simulate a plan on the study's calls, beside a baseline on common random numbers.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    plan
        A `Plan`, a result that has one, a mapping from station code or square to ambulances, or a
        plan CSV as a path or a DataFrame. Today's plan if left out.
    move_up
        A move-up table for the plan, as a path or a DataFrame with rank and station. If left out,
        the plan keeps its own, or else follows today's if the study has one.
    against, against_move_up
        The baseline and its table, in any of those forms. Today's plan if left out.
    hour_cost, station_cost, move_cost
        The cost of one ambulance-hour, and the yearly costs of a station and of moving one. They
        take the place of the study's prices. The last two need the first, here or in the study.
    demand, year
        Simulate the calls that a scenario expects in a future year, for the baseline too. `demand`
        is as in `outlook`, and may be left out if the study keeps just one scenario.
    standard
        Which of the study's standards `coverage` and `gain` are of, counted from 1.
    overflow
        What becomes of a call that finds every ambulance busy: "neighbour" (mutual aid, which
        counts as late) or "queue". The study's own rule if left out.
    replications, seed
        How often the calls are simulated, and the seed of the random draws. The usual number is 30,
        and less for a study of over 100,000 calls.
    engine
        "numba" or "numpy". Both give the same result.

    Returns
    -------
    result
        `print(result)` gives what `emsplan simulate` prints. Shares run from 0 to 1.

        - `plan`: the `Plan`.
        - `coverage`, `coverage_low`, `coverage_high`: the share of scored calls reached in time,
          and its 95 % interval.
        - `gain`, `gain_low`, `gain_high`: the paired difference from the baseline, and its range.
          `gain_margin` is the distance to the farther end. None with no other plan to compare.
        - `gain_seconds`, `gain_seconds_low`, `gain_seconds_high`: under a standard on the mean, the
          seconds saved and their range, and otherwise None. `coverage` and `gain` are then of the
          calls that are reached within that standard's minutes.
        - `cost`, `today_cost`: a year of the plan and of today's, or None without prices.
        - `mean_response_seconds`, `p90_response_seconds`.
        - `standards`: a DataFrame with a row for each standard, as in `--json`.
        - `move_up`: the table that the plan follows, as the DataFrame of its CSV, or None.
          `moves_per_ambulance_day`: moves to another post in 24 hours on duty.
        - `warnings`: each with a `code` and a `text`. They are those of the dashboard.
        - `recommended`, `recommendation`: a bool, and the reason in words.
        - `assumptions`: sentences.
        - `notes`: sentences on what was left out of the files, such as a column that was not used.
        - `stations`: a DataFrame of station, square, lat, lon, ambulances, change, shift if there
          are shifts, and the whole week's calls_per_day and utilisation. With several vehicle
          types it has rows for each, and a column vehicle.
        - `squares`: a GeoDataFrame of square, calls, coverage, margin and, with a baseline, gain
          and gain_margin. Under a standard on the mean it also has mean_seconds and, with a
          baseline, gain_seconds and gain_seconds_margin.
        - `save(path, title="")`: writes .html, .docx, .xlsx, .geojson or the plan CSV. Beside a
          plan.csv, the plan's own move-up table goes to plan-move-up.csv. Returns the paths.
        - `to_dict()`: the object of `--json`.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> round(emsplan.evaluate(study).coverage, 3)
    0.924
    >>> result = emsplan.evaluate(study, {"D8": 3, "G7": 3, "I5": 4, "I10": 3})
    >>> result.recommended, [warning.code for warning in result.warnings]
    (False, ['local_loss'])
    >>> result.stations.set_index("station").loc["N6", "change"]
    'closed'
    """
    study = under_rule(with_prices(study, hour_cost, station_cost, move_cost), overflow, standard)
    study, demand_file = in_asked_year(study, demand, year)
    inputs = paths_of(plan, move_up, against, against_move_up)
    given, (plan, notes) = plan, plan_of(study, plan, move_up)
    compared = against is not None or against_move_up is not None
    baseline, more = plan_of(study, against, against_move_up) if compared else (None, [])
    conditions = Conditions(replications, seed, engine)
    assessment = assess(study, plan, baseline, conditions=conditions)
    lines: list[str] = []
    facts: dict[str, Any] = {}
    if assessment.plan == study.today:
        lateness = late_by_cause(study, conditions)
        lines, facts = lateness_lines(lateness), {"late_by_cause": lateness_facts(lateness)}
    result = Evaluation(assessment, *lines, notes=notes + more, inputs=inputs, **facts)
    is_todays_table = study.today.table and assessment.plan == study.today
    if isinstance(given, Plan) and move_up is None and not is_todays_table:
        # The caller gets a plan that equals theirs, whatever that leaves as today.
        result.plan = replace(given, optimism=result.plan.optimism)
    return demand_file.noted_in(result)


@checked
def propose(
    study: Study,
    scenario: str | None = None,
    *,
    model: str | None = None,
    ambulances: int | None = None,
    stations: int | None = None,
    lock: Iterable[str] = (),
    bar: Iterable[str] = (),
    max_per_site: int | None = None,
    q_ub: float | Literal["auto"] | None = None,
    levels: int | None = None,
    floor: float | None = None,
    floor_squares: Iterable[str] = (),
    floor_penalty: float | None = None,
    time_limit: float | None = None,
    target_gap: float | None = None,
    solver: str = "cbc",
    lp: str | os.PathLike[str] | None = None,
    vehicle: str | None = None,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> ProposedPlan:
    """Find where stations and ambulances should stand, and evaluate that plan.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    scenario
        "S_base" keeps today's stations, "S_a/r" adds a and moves up to r, and "free" chooses all.
        If left out it is "S_base", or "free" with `stations` or in a study that has none.
    model
        "recommended", "mexclp", "lmexclp", "cmexclp" or "tubul". If left out it is
        "recommended", or "cmexclp" where an option is given that only the models have.
    ambulances, stations
        The size of the fleet (today's), and the number of stations in a free choice.
    lock, bar
        Codes or squares of sites that must have a station, and that must not.
    max_per_site
        The most ambulances at one station.
    q_ub
        The busy limit of CMEXCLP or TUBUL, as a share. "auto" or None lets simulation choose it.
    levels
        CMEXCLP's levels of back-up (3).
    floor, floor_squares, floor_penalty
        CMEXCLP's least probability of reach in a square, the squares that it holds for (all with
        calls), and the cost of a square below it as a share of demand (none may be).
    time_limit, target_gap, solver
        Seconds to spend on the optimality gap, the gap to stop at, and "cbc" or "highs".
    lp
        A file to write the whole model to.
    vehicle
        The vehicle type to place, with the others held as today; the ambulances if left out. For
        another type, "S_base" chooses among all of today's stations, and `ambulances` counts it.
    hour_cost, station_cost, move_cost, demand, year, standard, overflow
        As in `evaluate`. The plan is found for that standard.
    progress
        Called with the share done and a line of text.

    Returns
    -------
    proposal
        All that `evaluate` returns for the plan, and `model`, `q_ub` and `solution`: the model's
        `Solution`, or None for the recommended plan.

    Raises
    ------
    Infeasible, NoPlanFound
        If no plan meets the request, or the search ended without one.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> proposal = emsplan.propose(study, "S_0/1", model="cmexclp", q_ub=0.2, lock=["D8"])
    >>> proposal
    <ProposedPlan (synthetic): Move G10 to E11, 93.2 %, +0.8 points (likely +0.7 to +0.9)>
    >>> emsplan.evaluate(study, proposal.plan).coverage == proposal.coverage
    True
    """
    check_outputs({"lp": lp})
    vehicle = vehicle_named(study, vehicle)
    study = with_prices(study, hour_cost, station_cost, move_cost)
    study = with_standard_of(under_rule(study, overflow, standard), vehicle)
    study, demand_file = in_asked_year(study, demand, year)
    of_models = {q_ub, levels, floor, time_limit, target_gap, lp} != {None}
    model = proposals.check_method(model or ("cmexclp" if of_models else proposals.RECOMMENDED))
    if lp and model == proposals.RECOMMENDED:
        raise EmsplanError("The recommended plan has no LP form. Choose one of the paper's models.")
    squares = squares_named(study, floor_squares)
    if floor is None and (squares or floor_penalty is not None):
        raise EmsplanError("A floor's squares and penalty need a floor, such as 0.5.")
    fairness = None if floor is None else Floor(floor, squares or None, floor_penalty)
    name = scenario or ("S_base" if study.today.fleet and stations is None else "free")
    rules = named_scenario(study, name, ambulances=ambulances, stations=stations, vehicle=vehicle)
    locked, barred = sites_named(study, lock), sites_named(study, bar)
    barred += tuple(site for site in rules.barred if site not in locked)
    rules = replace(rules, locked=locked, barred=barred, max_per_site=max_per_site)
    found = proposals.propose(
        study,
        rules,
        model,
        q_ub=None if q_ub == "auto" else q_ub,
        levels=levels,
        floor=fairness,
        time_limit=time_limit,
        target_gap=target_gap,
        solver=solver.lower(),
        vehicle=vehicle,
        progress=progress,
    )
    if lp:
        asked = LocationProblem(study, study.today, rules, vehicle)
        problem = asked.instance, asked.scenario
        write_lp(
            *problem, os.fspath(lp), model=model, q_ub=found.q_ub, levels=levels, floor=fairness
        )
    return demand_file.noted_in(ProposedPlan(study, found))


def plan_of(
    study: Study, given: AnyPlan | None, move_up: File | None = None
) -> tuple[Plan, list[Note]]:
    """The plan in any of its forms, or today's, and notes on what was left out of its files."""
    notes: list[Note] = []
    plan = _plan_in(study, given, notes)
    if move_up is not None:
        plan = load_move_up(study, plan, source_of(move_up, "move-up table"), notes=notes)
    return resolved(study, plan), notes


def _plan_in(study: Study, given: AnyPlan | None, notes: list[Note]) -> Plan:
    if given is None and not study.today.fleet:
        raise EmsplanError("The study has no stations today. Give a plan, as from emsplan solve.")
    if given is None or isinstance(given, Plan | Evaluation):
        return given.plan if isinstance(given, Evaluation) else given or study.today
    if isinstance(given, Mapping | pd.Series):
        given = dict(given)
        codes = [study.sites.codes[site] for site in sites_named(study, given)]
        given = pd.DataFrame({"station": codes, "ambulances": list(given.values())})
    return read_plan(study, source_of(given, "plan"), notes=notes)
