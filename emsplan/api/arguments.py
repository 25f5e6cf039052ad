"""What Python callers pass, in the form that the library takes."""

import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from types import UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import geopandas as gpd
import pandas as pd

from emsplan.build.later_calls import reading_of
from emsplan.errors import EmsplanError, Question
from emsplan.jobs.cores import MOST_WORKERS, worker_limit
from emsplan.model import Study
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.shift import Shift
from emsplan.model.standard import Overflow
from emsplan.present.renderers.by_ending import REPORT_ENDINGS
from emsplan.readers import CallOptions, Source
from emsplan.readers.tables.source import SHAPEFILE_PARTS
from emsplan.score.cost import is_priced
from emsplan.score.standards import with_chosen_standard

File = str | os.PathLike[str] | pd.DataFrame
"""A file's path, or its content as a DataFrame or GeoDataFrame."""

P = ParamSpec("P")
R = TypeVar("R")


def source_of(file: File, name: str) -> Source:
    """A frame goes through the same readers and checks as a file."""
    if isinstance(file, gpd.GeoDataFrame):
        return Source(name, file.to_json(default=str, drop_id=True).encode())
    if isinstance(file, pd.DataFrame):
        return Source(name, file.to_csv(index=any(file.index.names)).encode())
    if isinstance(file, str | os.PathLike):
        return Source.from_path(os.fspath(file))
    raise EmsplanError(f"Give the {name} as a path or a DataFrame, not as {type(file).__name__}.")


def files_of(given: File | Iterable[File]) -> list[File]:
    """One file or several, as a list."""
    return [given] if isinstance(given, str | os.PathLike | pd.DataFrame) else list(given)


def paths_of(*files: object) -> list[Path]:
    """The files on disk among these inputs, with the other parts of any shapefile."""
    paths = [Path(each) for each in files if isinstance(each, str | os.PathLike)]
    suffixes = [*SHAPEFILE_PARTS, *map(str.upper, SHAPEFILE_PARTS)]
    shapefiles = [path for path in paths if path.suffix.lower() == ".shp"]
    return [*paths, *(path.with_suffix(suffix) for path in shapefiles for suffix in suffixes)]


def later_reading(
    study: Study,
    column: Mapping[str, str] | Iterable[str],
    crs: str | None,
    date_order: str | None,
    timezone: str | None,
    duration_unit: str | None,
    calls_without_unit: str | None,
) -> CallOptions:
    """How the study's own calls were read, except for what is given anew."""
    own = reading_of(study)
    return replace(
        own,
        columns=own.columns | column_choices(column),
        crs=crs or own.crs,
        date_order=date_order or own.date_order,
        timezone=timezone or own.timezone,
        duration_unit=duration_unit or own.duration_unit,
        calls_without_unit=calls_without_unit or own.calls_without_unit,
    )


def texts(values: Iterable[object] | str | int) -> tuple[str, ...]:
    """One label or several, as text."""
    return (str(values),) if isinstance(values, str | int) else tuple(map(str, values))


def shifts_of(given: Iterable[str | Shift] | Shift) -> list[Shift]:
    """One shift or several, each perhaps as text."""
    listed = [given] if isinstance(given, str | Shift) else given
    return [each if isinstance(each, Shift) else Shift.parse(str(each)) for each in listed]


def column_choices(given: Mapping[str, str] | Iterable[str]) -> dict[str, str]:
    """Role -> heading, from such a mapping or from texts such as lat=Breite."""
    if isinstance(given, Mapping):
        return dict(given)
    for pair in (pairs := texts(given)):
        if "=" not in pair:
            raise EmsplanError(f"A column is ROLE=HEADING, such as lat=Breite, not {pair!r}.")
    return dict(pair.split("=", 1) for pair in pairs)


def working_on(workers: int | None, scheduler: str | None = None) -> AbstractContextManager[None]:
    """A block in which parallel work has this many processes, unless it goes to a cluster."""
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise EmsplanError(f"Give 1 to {MOST_WORKERS} workers, not {workers}.")
    if workers and scheduler:
        raise EmsplanError(
            "A cluster has its own workers, so their number cannot be set here.",
            command="Give either --workers or --scheduler.",
        )
    return worker_limit(workers)


def refuse_pdf(output: Path | None) -> None:
    """Refuse an output whose name asks for a PDF."""
    if output and output.suffix.lower() == ".pdf":
        raise EmsplanError("For a PDF, save the report as .html and print it from a browser.")


def check_report(output: Path | None) -> None:
    """Refuse an output whose name asks for neither the report nor its workbook."""
    if output and output.suffix.lower() not in REPORT_ENDINGS:
        raise EmsplanError(
            f"Cannot write {output}. End the name in .html or .docx for the report, or in .xlsx "
            "for its tables. For a PDF, print the report from a browser."
        )


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Refuse in words an argument that is not of its annotated type."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> R:
        for name, value in signature.bind(*arguments, **options).arguments.items():
            if not _is_a(value, kind := signature.parameters[name].annotation):
                choices = ", ".join(map(repr, _choices(kind)))
                way_out = (
                    f"It takes {choices}" if choices else f"See help(emsplan.{function.__name__})"
                )
                raise EmsplanError(f"{reprlib.repr(value)} is no value for {name}. {way_out}.")
        return function(*arguments, **options)

    return call


def _is_a(value: object, kind: Any) -> bool:
    origin = get_origin(kind) or kind
    if origin is Literal:
        return isinstance(value, str) and value in get_args(kind)
    if origin in (Union, UnionType):
        return any(_is_a(value, each) for each in get_args(kind))
    return isinstance(value, {int: Integral, float: Real}.get(origin, origin))


def _choices(kind: Any) -> list[str]:
    return [
        each for part in (kind, *get_args(kind)) for each in get_args(part) if isinstance(each, str)
    ]


def under_rule(study: Study, overflow: Overflow | None, standard: int | None = None) -> Study:
    """The study, with any other rule for calls that find nobody free, and any other standard."""
    return with_chosen_standard(study.with_overflow(overflow) if overflow else study, standard)


def with_prices(
    study: Study,
    hour_cost: float | None,
    station_cost: float | None,
    move_cost: float | None,
    *,
    for_ranking: bool = False,
) -> Study:
    """The study with the prices that are given in place of its own.

    `for_ranking` the options, any one price will do, and 0 means not known.
    """
    if hour_cost == study.prices_of("").hour or (for_ranking and hour_cost == 0):
        hour_cost = None
    given = Prices((VehiclePrices(hour=hour_cost),), station=station_cost, move=move_cost)
    prices = study.prices.updated(given)
    if for_ranking and station_cost == 0:
        prices = replace(prices, station=None)
    if for_ranking and move_cost == 0:
        prices = replace(prices, move=None)
    study = study.with_prices(prices)
    if (station_cost or move_cost) and not for_ranking:
        require_prices(study)
    return study


def require_prices(study: Study) -> None:
    """Refuse a study whose plans have no cost."""
    if not is_priced(study):
        raise EmsplanError(
            "Costs and a budget need the cost of an ambulance-hour too.",
            command="Give it with --hour-cost.",
        )


@contextmanager
def answerable(**keywords: str) -> Iterator[None]:
    """Add to a question the argument that answers it. `keywords` maps options to other names."""
    try:
        yield
    except Question as question:
        option, _, role = question.option.partition(".")
        values = [repr(value) for value in question.choices] or ["..."]
        answers = [f"{{{role!r}: {value}}}" if role else value for value in values]
        keyword = keywords.get(option, option)
        question.add_note(f"Answer with {' or '.join(f'{keyword}={each}' for each in answers)}")
        raise
