"""What the commands that read calls share."""

import re
import shlex
from dataclasses import replace
from typing import Annotated

from typer import Option

from emsplan._util.wording import counted, listed
from emsplan.errors import EmsplanError, Question
from emsplan.readers import CallOptions, CallTable
from emsplan.readers.columns.roles import quoted

Crs = Annotated[str | None, Option(help="Coordinate system, such as EPSG:25832.")]
DateOrder = Annotated[str | None, Option(help="dmy or mdy, where dates do not tell.")]
Timezone = Annotated[str | None, Option(help="Local zone, such as Europe/Berlin.")]
Columns = Annotated[list[str] | None, Option(help="ROLE=HEADING, or ROLE=A+B. Repeatable.")]
DurationUnit = Annotated[str | None, Option(help="seconds or minutes, for durations, if unclear.")]

_FLAGS = {"units": "--unit-type"}
_MOST_CHOICES = 12


def call_options(
    base: CallOptions,
    crs: Crs,
    date_order: DateOrder,
    timezone: Timezone,
    column: Columns,
    duration_unit: DurationUnit,
) -> CallOptions:
    """`base`, with whatever the flags set."""
    for pair in column or ():
        if "=" not in pair:
            raise EmsplanError(f"--column takes ROLE=HEADING, such as lat=Breite, not {pair!r}.")
    return replace(
        base,
        columns={**base.columns, **dict(pair.split("=", 1) for pair in column or ())},
        crs=crs or base.crs,
        date_order=date_order or base.date_order,
        timezone=timezone or base.timezone,
        duration_unit=duration_unit or base.duration_unit,
    )


def reading_lines(table: CallTable) -> list[str]:
    """Which column was taken for each role, and what became of the rows."""
    lines = ["Columns (change one with --column ROLE=HEADING):"]
    for role, heading in table.columns.items():
        how = table.durations.get(role)
        lines.append(f"{role:>12}  {heading}{f' ({how})' if how else ''}")
    if table.unused:
        lines.append(f"Time and position columns not used: {listed(quoted(table.unused))}.")
    counts = table.account.summary().itertuples(index=False, name=None)
    return [
        *lines,
        f"Read {counted(table.account.rows_read, 'row')}:",
        *(f"{rows:>12,}  {fate}{reason and ': '}{reason}" for fate, reason, rows in counts),
    ]


def flag_for(question: Question) -> str:
    """How to answer a question on the command line."""
    option, _, role = question.option.partition(".")
    flag = "--column" if role else _FLAGS.get(option, "--" + option.replace("_", "-"))
    start = role and f"{role}="
    if not question.choices:
        return f"{'If a column gives it, name it' if role else 'Answer'} with {flag} {start}..."
    choices = [
        f"{flag} {_argument(start + value)}{f' ({meaning})' if meaning not in ('', value) else ''}"
        for value, meaning in question.choices.items()
    ]
    if (more := len(choices) - _MOST_CHOICES) > 0:
        choices[_MOST_CHOICES:] = [f"one of {more} more"]
    return f"Answer with {' or '.join(choices)}"


def _argument(text: str) -> str:
    """Quoted so that it can be pasted into a shell. Windows knows only double quotes."""
    if re.fullmatch(r"[\w=./:+-]*", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'
