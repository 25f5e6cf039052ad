"""What the lists of standards and of vehicles share: a short table of rules, and its priorities."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from emsplan._util.wording import listed
from emsplan.errors import EmsplanError
from emsplan.readers.cells.numbers import parse_labels
from emsplan.readers.tables.choosing import only_table
from emsplan.readers.tables.source import Source
from emsplan.readers.tables.table import Table
from emsplan.study.calls import priority_key
from emsplan.study.note import Note, note

EVERY = ("", "all", "any", "*")
_MOST_SHOWN = 12


def rule_rows(
    source: Source,
    what: str,
    headings: Mapping[str, str],
    needed: Sequence[str],
    notes: list[Note],
) -> Iterator[tuple[str, pd.Series]]:
    """Each row's place for a refusal, and its cells. `headings` has a pattern for each column."""

    def roles(table: Table) -> dict[str, str]:
        words = {
            each: re.sub(r"[\W_]+", " ", each.casefold()).strip() for each in table.rows.columns
        }
        found: dict[str, str] = {}
        for role, pattern in headings.items():
            fitting = [each for each, text in words.items() if re.fullmatch(pattern, text)]
            if len(fitting) > 1:
                raise EmsplanError(f"{table.name} has {listed(fitting)} for '{role}'. Keep one.")
            found |= dict.fromkeys(fitting, role)
        return found

    table = only_table(source, lambda each: set(needed) <= set(roles(each).values()), what)
    found = roles(table)
    if not set(needed) <= set(found.values()) or table.rows.empty:
        raise EmsplanError(
            f"{source.name} is not a list of {what}: it needs a row for each, and the columns "
            f"{listed(list(needed))}. It may also have "
            f"{listed([role for role in headings if role not in needed])}."
        )
    notes += table.notes
    if unused := [each for each in table.rows if each not in found]:
        notes.append(note("rule_columns_unused", file=table.name, headings=unused))
    cells = table.rows[list(found)].apply(parse_labels).rename(columns=found)
    for line, row in cells.reindex(columns=list(headings), fill_value="").iterrows():
        yield f"{table.name}, line {line}", row


def priorities_in(
    cell: str, known: Sequence[str], where: str, *, strict: bool = True
) -> tuple[str, ...]:
    """The priorities that a cell lists, spelt as in `known`; none for all.

    Unless `strict`, it may also list some that no call has.
    """
    spelt = {priority_key(name): name for name in reversed(known)}
    if priority_key(cell) in spelt:
        return (spelt[priority_key(cell)],)
    if cell.casefold() in EVERY:
        return ()
    if not known:
        raise EmsplanError(
            f"{where} names the priority {cell!r}, but no priority column was found in the calls. "
            "Name that column, or empty the cell."
        )
    names = [
        word
        for part in split_list(cell)
        for word in ([part] if priority_key(part) in spelt else re.split(r"[\s.]+", part))
    ]
    unknown = [name for name in names if priority_key(name) not in spelt]
    if not names or (unknown and (strict or unknown == names)):
        raise EmsplanError(
            f"{where}: no call has the priority {cell if unknown == names else unknown[0]!r}. The "
            f"most frequent are: {', '.join(known[:_MOST_SHOWN])}. Correct the cell, or remove "
            "the row."
        )
    return tuple(dict.fromkeys(spelt.get(priority_key(name), name) for name in names))


def split_list(cell: str) -> list[str]:
    """The items of "1, 2", "1;2", "1+2" or "1 and 2"."""
    return [part.strip() for part in re.split(r"[,;|+/&]|\band\b", cell) if part.strip()]
