"""What the commands that read calls share."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from emsplan.errors import EmsplanError, Question
from emsplan.ingest import Account, CallOptions
from emsplan.wording import counted

Crs = Annotated[str | None, Option(help="Coordinate system, such as EPSG:25832.")]
DateOrder = Annotated[str | None, Option(help="dmy or mdy, where dates do not tell.")]
Timezone = Annotated[str | None, Option(help="Local zone, such as Europe/Berlin.")]
Columns = Annotated[list[str] | None, Option(help="ROLE=HEADING. Repeatable.")]

_FLAGS = {"units": "--unit-type"}


def call_options(
    base: CallOptions, crs: Crs, date_order: DateOrder, timezone: Timezone, column: Columns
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
    )


def account_lines(account: Account) -> list[str]:
    """What became of the rows."""
    counts = account.summary().itertuples(index=False, name=None)
    return [
        f"Read {counted(account.rows_read, 'row')}:",
        *(f"{rows:>10,}  {fate}{reason and ': '}{reason}" for fate, reason, rows in counts),
    ]


def flag_for(question: Question) -> str:
    """How to answer a question on the command line."""
    option, _, role = question.option.partition(".")
    flag = _FLAGS.get(option, "--" + option.replace("_", "-"))
    start = f"--column {role}=" if role else f"{flag} "
    choices = [f"{start}{value} ({meaning})" for value, meaning in question.choices.items()]
    return f"Answer with {' or '.join(choices[:6]) or start + '...'}"
