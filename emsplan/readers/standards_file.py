"""Reading a list of response standards."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_STANDARDS
from emsplan.readers.cells.numbers import parse_numbers
from emsplan.readers.rule_cells import EVERY, RuleForm, priorities_in
from emsplan.readers.tables.source import Source
from emsplan.study import Standard
from emsplan.study.note import Note
from emsplan.study.site_names import OUTSIDE

_HEADINGS = {
    "priority": r"(call )?(priorit(y|ies|at|e|eit)|prio|categor(y|ies))",
    "district": r"districts?|area|zone",
    "minutes": r"((response )?(time )?(limit |threshold )?|within )(in )?(minutes|mins?)",
    "target": r"(target|share)( percent)?",
}
STANDARDS_FORM = RuleForm("standards", _HEADINGS, needed=("minutes", "target"))
_MEAN = ("mean", "average", "avg")
_ELSEWHERE = ("outside", "elsewhere", "rest")


def read_standards(
    source: Source,
    base: Standard,
    priorities: Sequence[str],
    districts: Sequence[str],
    notes: list[Note],
) -> tuple[Standard, ...]:
    """The file's rows, in order, checked against the study's `priorities` and `districts`.

    They take their clock and overflow from `base`, and its priorities where they name none.
    """
    found: dict[Standard, None] = {}
    labels = {"priority": priorities, "district": districts}
    for where, row in STANDARDS_FORM.rows(source, labels, notes):
        own = priorities_in(row["priority"], priorities, where) or base.priorities
        try:
            standard = replace(
                base,
                threshold_seconds=_seconds(row["minutes"]),
                target=_target(row["target"]),
                priorities=own,
                district=_district(row["district"], districts),
            )
        except EmsplanError as refusal:
            raise EmsplanError(f"{where}: {refusal}") from None
        if standard in found:
            raise EmsplanError(f"{where} repeats an earlier standard. Keep one row for each.")
        found[standard] = None
        if len(found) > MAX_STANDARDS:
            raise EmsplanError(f"{where}: more than the limit of {MAX_STANDARDS} standards.")
    return tuple(found)


def _number(cell: str) -> float:
    return float(parse_numbers(pd.Series([cell])).iloc[0])


def _seconds(cell: str) -> float:
    """From "8", "7.5 min", "8:59" or, as a spreadsheet keeps that, "00:08:59" or "08:59:00"."""
    if parts := re.fullmatch(r"0?0:(\d\d):([0-5]\d)", cell) or re.fullmatch(
        r"(\d{1,3}):([0-5]\d)(?::00)?", cell
    ):
        return 60.0 * int(parts[1]) + int(parts[2])
    if pd.isna(minutes := _number(re.sub(r"(?i)\s*min(ute)?s?\.?$", "", cell))):
        cause = f"{cell!r} is no time limit" if cell else "The time limit is missing"
        raise EmsplanError(f"{cause}. Write minutes, such as 8, 7.5 or 8:59.")
    return 60 * minutes


def _target(cell: str) -> float | None:
    if cell.casefold() in _MEAN:
        return None
    if pd.isna(number := _number(cell.removesuffix("%"))):
        cause = f"{cell!r} is no target" if cell else "The target is missing"
        raise EmsplanError(
            f"{cause}. Write a share, such as 0.9 or 90 %, or 'mean' for a limit on the mean "
            "response time."
        )
    return round(number / 100, 10) if number > 1 or cell.endswith("%") else number


def _district(cell: str, districts: Sequence[str]) -> str:
    spelt = dict.fromkeys(EVERY, "") | dict.fromkeys(_ELSEWHERE * bool(districts), OUTSIDE)
    spelt |= {name.strip().casefold(): name for name in districts}
    if cell.casefold() in spelt:
        return spelt[cell.casefold()]
    raise EmsplanError(
        f"There is no district {cell!r}. The districts are: {', '.join(districts)[:300]}."
        if districts
        else f"It names the district {cell!r}, but the study has none. Add a file of districts."
    )
