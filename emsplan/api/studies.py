"""Making, keeping and opening studies."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from emsplan._util.files import check_outputs, protecting, write_file
from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import File, answerable, checked, files_of, paths_of, source_of, texts
from emsplan.api.demand_arguments import scenarios_in
from emsplan.api.results import Description
from emsplan.build.demos import DEMOS, open_demo
from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration, Form
from emsplan.calibrate.calibration import graded
from emsplan.model import Replacement, Standard, Study, load_study, replace_study
from emsplan.model.movement import ServiceRules
from emsplan.model.period import months_of
from emsplan.model.prices import Prices, VehiclePrices, shift_prices
from emsplan.model.standard import Clock, Overflow
from emsplan.model.study import PLANNING_MONTHS
from emsplan.present.files.csv_export import to_csv
from emsplan.present.words.account_text import left_out_table
from emsplan.readers import CallOptions, Source
from emsplan.score.future_demand import check_scenario
from emsplan.travel.driving import Travel


@checked
def import_study(
    calls: File | Iterable[File],
    stations: File | None = None,
    *,
    candidates: File | None = None,
    hospitals: File | None = None,
    standards: File | None = None,
    vehicles: File | None = None,
    boundary: File | None = None,
    shifts: File | None = None,
    move_up: File | None = None,
    posts: File | None = None,
    districts: File | None = None,
    demand: File | Iterable[File] | None = None,
    roads: File | None = None,
    osrm: str | None = None,
    matrix: File | None = None,
    matrix_unit: str | None = None,
    priorities: Iterable[str | int] | int = (),
    call_types: Iterable[str] = (),
    unit_types: Iterable[str] = (),
    minutes: float = 10,
    target: float = 0.9,
    clock: Clock = "call",
    overflow: Overflow | None = None,
    timing: Form = "full",
    delay_seconds: float = Calibration.delay_seconds,
    travel_factor: float = Calibration.travel_factor,
    task_seconds: float = Calibration.task_seconds,
    sent_on_way_back: bool | None = None,
    moves_up: bool | None = None,
    first_responders: bool | None = None,
    posted: bool | None = None,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    purchase_cost: float | None = None,
    shift_costs: Iterable[str] = (),
    overtime_factor: float | None = None,
    crew_size: float | None = None,
    productive_hours: float | None = None,
    square_size: float = 1000,
    months: int | str | None = None,
    crs: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str] | None = None,
    duration_unit: str | None = None,
    axes: str | None = None,
    calls_without_unit: str | None = None,
    name: str = "",
    left_out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Study:
    """Make a study from a dispatch export, fit it to the records and back-test it.

    The arguments are the flags of `emsplan import`. Each file is a path, a DataFrame or a
    GeoDataFrame. `describe` tells how they were read.

    Parameters
    ----------
    calls
        One file of calls, or several.
    stations, candidates
        Today's stations, and the sites that could hold one.
    hospitals
        The hospitals to which patients are taken, with name and position.
    standards
        A row for each response standard, with priority, district, minutes and target (a share, or
        "mean"), in place of `minutes` and `target`. Plans are found for the first, or for the first
        that names one of `priorities`. A column vehicle names the type whose own arrival counts.
    vehicles
        A row for each vehicle type, with vehicle, priorities, transports and stops_clock, and any
        of cost_per_hour, cost_per_year, purchase_per_year and crew_size. The column vehicle of
        `stations` says where each stands. If left out, the types are proposed from the export's
        unit types.
    boundary, districts
        Polygons of the service area and of its districts.
    shifts
        Today's plan with station, shift and ambulances, in place of the stations' counts; or
        "records" for the roster that the units' activity shows.
    move_up
        The move-up table that dispatchers follow today, with rank and station. It is part of
        today's plan, and other plans follow it unless they have their own.
    posts
        The places at which a posted fleet waits, with name and position but without ranks. The
        fit ranks them. Giving them says that the fleet is posted.
    demand
        One demand file or population table, or several. The study keeps each as a scenario under
        the file's name, and its squares cover their developments.
    roads, osrm, matrix, matrix_unit
        At most one source of driving times: an OSM extract or road layer, the address of an OSRM
        server, or a table in "seconds" or "minutes". With none they are estimated from distance.
    priorities, call_types
        The calls that are scored; all if left out. The others still keep ambulances busy.
    unit_types
        The unit types that count as ambulances; all if left out.
    minutes, target, clock
        The response standard: the time limit, the share of calls to reach within it, and whether
        it counts from the "call", from "dispatch" or from "departure".
    overflow
        "neighbour" (mutual aid) or "queue", for a call that finds every ambulance busy. None
        leaves it to the records, and means mutual aid where they cannot tell.
    timing
        Fit the "full" response-time model, only the paper's "plain" form, or leave it "assumed".
    delay_seconds, travel_factor, task_seconds
        The pre-travel delay, the ratio of travel time to road time, and the service time after
        arrival, wherever they are not fitted.
    sent_on_way_back, moves_up, first_responders
        The service's rules: whether a crew can be sent on its way back, whether crews move up to
        cover an empty station, and whether anyone else can stop the clock. None leaves a question
        to the records. `describe` gives each answer and its source.
    posted
        Whether the ambulances have no home stations, but start from depots and wait at posts. The
        stations that have ambulances are then the depots. None leaves it to the records.
    hour_cost, purchase_cost, crew_size
        Of one ambulance: a staffed hour, a year's share of buying one more, and the people on
        board. They take the place of those in the file of `vehicles`.
    station_cost, move_cost
        A year of one station, and a year's share of moving one.
    shift_costs, overtime_factor
        Multiples of the usual hour: of some shifts, each as "19:00-07:00=1.2", and of overtime.
    productive_hours
        The hours a year that one full-time member of staff spends on a vehicle.
    square_size
        The side of a square in metres.
    months
        Plans rest on the latest months of the calls, twelve if left out, or on "all". Earlier
        calls are kept for the figures by month.
    crs, date_order, timezone, columns, duration_unit, axes
        Answers to what the files cannot tell: a code such as "EPSG:25832", "dmy" or "mdy", an
        IANA zone, role -> heading, "seconds" or "minutes", and "as_written" or "swapped".
    calls_without_unit
        "keep" or "drop" all calls to which no unit was sent. None leaves out only those whose
        record says that they needed none, such as duplicates.
    name
        The study's name; that of the first file if left out.
    left_out
        A CSV file to write the rows to that play no part. It may be neither a study nor an input.
    progress
        Called with the share done and a line of text.

    Returns
    -------
    study
        To pass to the other functions. It has a `name`, `today` (a `Plan`) and `synthetic`.

    Raises
    ------
    EmsplanError
        If a file cannot be used, or has two readings. The message names the way out.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> calls = pd.DataFrame({
    ...     "received": pd.date_range("2024-01-01", periods=200, freq="67min"),
    ...     "lat": rng.uniform(51.46, 51.50, 200),
    ...     "lon": rng.uniform(7.19, 7.25, 200),
    ... })
    >>> stations = pd.DataFrame({"station": ["Mill"], "lat": 51.48, "lon": 7.22, "ambulances": 3})
    >>> study = emsplan.import_study(calls, stations, minutes=8, name="Synthetic town")
    >>> [warning.code for warning in emsplan.evaluate(study).warnings]
    ['no_back_test']
    """

    def source(file: File | None, what: str) -> Source | None:
        return None if file is None else source_of(file, what)

    files, demand = files_of(calls), [] if demand is None else files_of(demand)
    places = stations, candidates, posts, hospitals, boundary, districts, roads, matrix
    with protecting(paths_of(*files, *places, *demand, standards, vehicles, shifts, move_up)):
        check_outputs({"left_out": left_out})
    scenarios, on_demand = scenarios_in(demand)
    from_records = isinstance(shifts, str) and shifts == "records"
    queues = None if overflow is None else overflow == "queue"
    rules = ServiceRules(sent_on_way_back, moves_up, first_responders, queues, posted)
    request = ImportRequest(
        calls=tuple(source_of(each, "calls") for each in files),
        stations=source(stations, "stations"),
        candidates=source(candidates, "candidates"),
        hospitals=source(hospitals, "hospitals"),
        standards=source(standards, "standards"),
        vehicles=source(vehicles, "vehicles"),
        boundary=source(boundary, "boundary"),
        shifts="records" if from_records else source(shifts, "shifts"),
        move_up=source(move_up, "move-up table"),
        posts=source(posts, "posts"),
        districts=source(districts, "districts"),
        travel=Travel(source(roads, "roads"), osrm, source(matrix, "matrix"), matrix_unit),
        name=name,
        scenarios=scenarios,
        reading=CallOptions(
            columns=dict(columns or {}),
            crs=crs,
            date_order=date_order,
            timezone=timezone,
            units=texts(unit_types),
            axes=axes,
            duration_unit=duration_unit,
            calls_without_unit=calls_without_unit,
        ),
        priorities=texts(priorities),
        types=texts(call_types),
        standard=Standard(60 * minutes, target, clock),
        square_size_m=square_size,
        months=PLANNING_MONTHS if months is None else months_of(months),
        calibration=Calibration(timing, delay_seconds, travel_factor, task_seconds, rules),
        prices=Prices(
            (VehiclePrices("", hour_cost, purchase_cost, crew_size),),
            shift_prices(texts(shift_costs)),
            station_cost,
            move_cost,
            overtime_factor,
            productive_hours,
        ),
    )
    with answerable(units="unit_types"):
        study, table = build_study(request, progress=progress)
    for scenario in scenarios:
        check_scenario(study, scenario)
    if left_out:
        write_file(Path(left_out), to_csv(left_out_table(table.account)))
    return replace(study, notes=(*study.notes, *on_demand))


@checked
def open_study(path: str | os.PathLike[str]) -> Study:
    """Open a study file of any release, or a synthetic demo city.

    Parameters
    ----------
    path
        A `.emsplan` file; "demo", the paper's city; or "demo-hospitals", the same city with
        hospitals and ambulances that can be sent on their way back.

    Returns
    -------
    study
        As from `import_study`.

    Examples
    --------
    >>> emsplan.open_study("demo").today.fleet
    13
    """
    if isinstance(path, str) and path in DEMOS:
        return open_demo(path)
    return graded(load_study(Path(path)))


@checked
def save_study(study: Study, path: str | os.PathLike[str]) -> Replacement:
    """Write a study to a file, which the dashboard and the command line can open.

    A file already at `path` is kept as a back-up, and its saved plans are carried over where
    their sites still exist. So are its demand scenarios and its prices, where the new study has
    none of its own.

    Parameters
    ----------
    study
        From `import_study` or `open_study`.
    path
        By custom it ends in `.emsplan`.

    Returns
    -------
    replacement
        `backup` is the earlier file's new path, or None. `plans_kept` and `plans_dropped` name
        its saved plans.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> emsplan.save_study(study, "copy.emsplan").backup is None
    True
    >>> emsplan.open_study("copy.emsplan") == study
    True
    """
    return replace_study(study, Path(path))


@checked
def describe(study: Study) -> Description:
    """Tell how a study's files were read, and what its figures rest on.

    Parameters
    ----------
    study
        From `import_study` or `open_study`.

    Returns
    -------
    description
        `print(description)` gives what `emsplan import` prints.

        - `columns`: role -> heading.
        - `account`: a DataFrame of fate, reason and rows, for every row of the call files.
        - `notes`, `assumptions`: sentences.
        - `warnings`: each with a `code` and a `text`.
        - `to_dict()`: the object of `--json`.

    Examples
    --------
    >>> emsplan.describe(emsplan.open_study("demo")).to_dict()["squares"]
    163
    """
    return Description(study)
