"""A document: sections of sentences, key figures, typed tables and figures.

`sections/` makes each section once, from results. `renderers/` writes it as text, as HTML,
as a Word file or as a workbook, and `ui.widgets.section_view` shows it on a page.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import pandas as pd

from emsplan._util.wording import UNKNOWN, percent

Medium = Literal["page", "terminal", "report", "workbook"]
Media = tuple[Medium, ...]
Paper = Literal["a4", "letter"]
EVERYWHERE: Media = ("page", "terminal", "report", "workbook")
ON_SCREEN: Media = ("page", "terminal")
IN_FILES: Media = ("report", "workbook")
TO_READ: Media = ("page", "terminal", "report")


@dataclass(frozen=True)
class Style:
    """How a number reads: the same in print and in a spreadsheet's cell."""

    digits: int = 0
    share: bool = False
    signed: bool = False
    unit: str = ""

    def text(self, value: float) -> str:
        """The number in print."""
        if not math.isfinite(value):
            return UNKNOWN
        if self.share:
            return percent(value, self.digits)
        return f"{value:{'+' * self.signed}z,.{self.digits}f}".replace("-", "−") + self.unit

    def bare(self, value: float) -> str:
        """The number in print without its unit, as after ±."""
        return f"{100 * value if self.share else value:.{self.digits}f}"

    @property
    def number_format(self) -> str:
        """The number in Excel."""
        plain = "#,##0" + (f".{'0' * self.digits}" if self.digits else "") + "%" * self.share
        plain += self.unit and f'"{self.unit}"'
        return f"+{plain};-{plain};{plain}" if self.signed else plain


WHOLE, TENTHS, SHARE = Style(), Style(1), Style(1, share=True)


@dataclass(frozen=True)
class Number:
    """A cell that is not text. A reader sees it in its style, unless it is `shown` otherwise."""

    value: float
    style: Style
    shown: str = ""

    def __str__(self) -> str:
        return self.shown or self.style.text(self.value)


Cell = str | Number


@dataclass(frozen=True)
class Text:
    """A paragraph. A lead stands out, a note is small print, and an item is one of a list."""

    text: str
    role: Literal["plain", "lead", "note", "item"] = "plain"
    media: Media = EVERYWHERE


@dataclass(frozen=True)
class Facts:
    """Short statements, each under its name."""

    statements: Mapping[str, str]
    media: Media = EVERYWHERE


@dataclass(frozen=True)
class Column:
    """A table's column."""

    heading: str
    cells: Sequence[Cell]
    media: Media = EVERYWHERE


def column(
    heading: str, values: Iterable[Any], style: Style | None = None, media: Media = EVERYWHERE
) -> Column:
    """Numbers in a `style`, or text without one."""
    cells = [Number(float(each), style) if style else str(each) for each in values]
    return Column(heading, cells, media)


def columns_of(frame: pd.DataFrame, style: Style | None = None) -> list[Column]:
    """All columns of a data frame, in one style."""
    return [column(str(heading), cells, style) for heading, cells in frame.items()]


@dataclass(frozen=True)
class Table:
    """`name` is short enough for a sheet, and a `caption` stands above the table elsewhere.

    The row `marked` stands out. `remarks` has lines for each row, which its second cell names.
    A `listing` is printed as the CSV file that it names. On a page, a table may be `sortable`.
    """

    name: str
    columns: Sequence[Column]
    caption: str = ""
    media: Media = EVERYWHERE
    marked: int | None = None
    remarks: Sequence[Sequence[str]] = ()
    listing: bool = False
    sortable: bool = False

    def headings(self, medium: Medium) -> list[str]:
        """The headings of the columns that a medium shows."""
        return [each.heading for each in self.columns if medium in each.media]

    def rows(self, medium: Medium) -> list[tuple[Cell, ...]]:
        """The cells of the columns that a medium shows."""
        return list(zip(*(e.cells for e in self.columns if medium in e.media), strict=True))

    def frame(self, medium: Medium) -> pd.DataFrame:
        """The cells as they read."""
        cells = [[str(cell) for cell in row] for row in self.rows(medium)]
        return pd.DataFrame(cells, columns=self.headings(medium))


@dataclass(frozen=True)
class Tile:
    """One key figure, with what it means."""

    label: str
    value: str
    meaning: str = ""


@dataclass(frozen=True)
class KeyFigures(Table):
    """A table of which a page shows only the `tiles`."""

    tiles: Sequence[Tile] = ()


class Drawing(Protocol):
    """A map or a chart. The report draws it with the `macro` of that name in `figures.html`."""

    @property
    def macro(self) -> str: ...


@dataclass(frozen=True)
class Html:
    """A drawing that is ready as `markup`, in which any user's text is escaped."""

    markup: str
    macro = "html"


@dataclass(frozen=True)
class Figure:
    """A drawing under its caption."""

    drawing: Drawing
    caption: str = ""
    media: Media = ("report",)


@dataclass(frozen=True)
class Beside:
    """Groups of blocks that stand side by side where there is room."""

    groups: Sequence[Sequence["Block"]]
    media: Media = EVERYWHERE


Block = Text | Facts | Table | Figure | Beside


@dataclass(frozen=True)
class Section:
    """Blocks under a `title`. A workbook lists its sentences under the `topic`, if it has one.

    The title of a section that gives the `answer` is a finding, and the section stands out.
    In print, a section may start a `new_page`.
    """

    title: str
    blocks: Sequence[Block]
    topic: str = ""
    answer: bool = False
    new_page: bool = False

    def shown(self, medium: Medium) -> list[Block]:
        """The blocks that a medium shows, one after the other."""
        return list(_in_turn(self.blocks, medium))


@dataclass(frozen=True)
class Document:
    """`cautions` come before all else, and the `footer` is on every printed page.

    A `compact` one is printed in smaller type, and on whatever paper the printer has.
    """

    title: str
    subtitle: str
    cautions: Sequence[str]
    sections: Sequence[Section]
    footer: str
    compact: bool = False


def is_shown(block: Block, medium: Medium) -> bool:
    """Whether the block is for this medium and has anything in it."""
    empty = isinstance(block, Text) and not block.text
    return medium in block.media and not (
        empty or (isinstance(block, Table) and not block.rows(medium))
    )


def _in_turn(blocks: Sequence[Block], medium: Medium) -> Iterator[Block]:
    for block in (each for each in blocks if is_shown(each, medium)):
        if isinstance(block, Beside):
            yield from (each for group in block.groups for each in _in_turn(group, medium))
        else:
            yield block
