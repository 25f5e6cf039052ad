"""What Python callers pass, in the form that the library takes."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import get_args

import geopandas as gpd
import pandas as pd

from emsplan.errors import EmsplanError, Question
from emsplan.readers import Source
from emsplan.study import Study
from emsplan.study.study import Overflow

File = str | os.PathLike[str] | pd.DataFrame
"""A file's path, or its content as a DataFrame or GeoDataFrame."""

_KEYWORDS = {"units": "unit_types"}


def source_of(file: File, name: str) -> Source:
    """A frame goes through the same readers and checks as a file."""
    if isinstance(file, gpd.GeoDataFrame):
        return Source(name, file.to_json(default=str, drop_id=True).encode())
    if isinstance(file, pd.DataFrame):
        return Source(name, file.to_csv(index=any(file.index.names)).encode())
    if isinstance(file, str | os.PathLike):
        return Source.from_path(os.fspath(file))
    raise EmsplanError(f"Give the {name} as a path or a DataFrame, not as {type(file).__name__}.")


def texts(values: Iterable[object] | str | int) -> tuple[str, ...]:
    """One label or several, as text."""
    return (str(values),) if isinstance(values, str | int) else tuple(map(str, values))


def check_choice(keyword: str, value: object, kind: object) -> None:
    """Refuse a value that is not one of a `Literal`'s."""
    if value not in get_args(kind):
        choices = ", ".join(map(repr, get_args(kind)))
        raise EmsplanError(f"{keyword} is one of {choices}, not {value!r}.")


def under_rule(study: Study, overflow: Overflow | None) -> Study:
    """The study, with another rule for calls that find every ambulance busy if one is given."""
    if not isinstance(study, Study):
        raise EmsplanError("This needs a study. Get one from open_study or import_study.")
    check_choice("overflow", overflow or "queue", Overflow)
    return study.with_overflow(overflow) if overflow else study


@contextmanager
def answerable() -> Iterator[None]:
    """Add to a question the arguments that answer it."""
    try:
        yield
    except Question as question:
        option, _, role = question.option.partition(".")
        values = [repr(value) for value in question.choices] or ["..."]
        answers = [f"{{{role!r}: {value}}}" if role else value for value in values]
        keyword = _KEYWORDS.get(option, option)
        question.add_note(f"Answer with {' or '.join(f'{keyword}={each}' for each in answers)}")
        raise
