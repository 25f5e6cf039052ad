"""A document as a Word file that a planner can edit. It has what the HTML report has."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from emsplan.present.document import (
    Beside,
    Block,
    Document,
    Facts,
    Figure,
    Paper,
    Section,
    Table,
    Text,
    is_shown,
)
from emsplan.present.files.csv_export import to_csv
from emsplan.present.maps.shading import INK, Legend
from emsplan.present.renderers.pictures import as_png, printable

_PAPER_MM = {"a4": (210, 297), "letter": (215.9, 279.4)}
_MARGIN_MM, _MUTED, _FONT = 16, "#55616e", "Calibri"
_MOST_ROWS_TOGETHER, _MOST_LETTERS_WIDE, _MOST_IN_A_PROPERTY = 12, 90, 255
_FEW_COLUMNS = 6
_ROLES = {"plain": "Normal", "lead": "Lead", "note": "Note", "item": "List Bullet"}
# Points of type, whether it is bold, its colour, and the points above and below.
_STYLES = {
    "Normal": (10, False, INK, 0, 5),
    "Title": (20, True, INK, 0, 2),
    "Subtitle": (9.5, False, _MUTED, 0, 6),
    "Heading 1": (13, True, "#17508c", 10, 3),
    "Heading 2": (11, True, INK, 8, 2),
    "Caption": (10, True, INK, 6, 2),
    "List Bullet": (10, False, INK, 0, 3),
    "Footer": (8, False, _MUTED, 0, 0),
    "Lead": (10, True, INK, 0, 5),
    "Note": (9, False, _MUTED, 0, 5),
    "Warning": (10, True, "#a84a06", 0, 8),
    "Table Text": (9, False, INK, 1, 1),
    "Listing": (8, False, INK, 0, 5),
}


def as_word(document: Document, paper: Paper = "a4") -> bytes:
    """Headings and paragraphs have styles, tables repeat their header, and figures are pictures."""
    file = docx.Document()
    _set_styles(file, 0.92 if document.compact else 1)
    writer = _Writer(file, _set_page(file, paper, document.footer))
    about = file.core_properties
    about.title = printable(document.title)[:_MOST_IN_A_PROPERTY]
    about.author, about.comments = "", ""
    about.created = about.modified = datetime.now(UTC)
    for caution in document.cautions:
        writer.paragraph(caution, "Warning")
    writer.paragraph(document.title, "Title")
    writer.paragraph(document.subtitle, "Subtitle")
    for section in document.sections:
        writer.section(section)
    file.save(content := io.BytesIO())
    return content.getvalue()


class _Writer:
    """Adds to the end of a file whose text is `width` millimetres wide."""

    def __init__(self, file: WordFile, width: float) -> None:
        self.file, self.width = file, width
        self.cell_style = file.styles["Table Text"].style_id

    def paragraph(self, text: str, style: str = "Normal") -> Paragraph:
        return self.file.add_paragraph(printable(text), style)

    def section(self, section: Section) -> None:
        if section.title and section.shown("report"):
            heading = self.paragraph(section.title, "Heading 1")
            heading.paragraph_format.page_break_before = section.new_page or None
        self.blocks(section.blocks)

    def blocks(self, blocks: Sequence[Block]) -> None:
        shown = [each for each in blocks if is_shown(each, "report")]
        for block, following in zip_longest(shown, shown[1:]):
            match block:
                case Text():
                    layout = self.paragraph(block.text, _ROLES[block.role]).paragraph_format
                    layout.keep_with_next = isinstance(following, Table | Figure) or None
                case Facts():
                    for name, text in block.statements.items():
                        line = self.paragraph("")
                        line.add_run(printable(f"{name}: ")).bold = True
                        line.add_run(printable(text))
                case Figure(Legend() as legend):
                    self.legend(legend)
                case Figure():
                    self.figures([block])
                case Beside():
                    inner = [each for group in block.groups for each in group]
                    figures = [each for each in inner if isinstance(each, Figure)]
                    if len(figures) == len(inner) > 1:
                        self.figures(figures)
                    else:
                        self.blocks(inner)
                case Table(listing=True):
                    self.paragraph(block.caption, "Heading 2")
                    self.paragraph(to_csv(block.frame("report")).decode("utf-8-sig"), "Listing")
                case Table():
                    self.table(block)

    def figures(self, figures: Sequence[Figure]) -> None:
        """Side by side, each under its caption."""
        places: list[Any] = [self.file]
        if len(figures) > 1:
            row = self.file.add_table(1, len(figures)).rows[0]
            _add(row._tr.get_or_add_trPr(), "cantSplit")
            places = list(row.cells)
        for place, figure in zip(places, figures, strict=True):
            if figure.caption:
                place.add_paragraph(printable(figure.caption), "Caption")
            picture, width = as_png(figure.drawing)
            line = place.add_paragraph()
            line.alignment = WD_ALIGN_PARAGRAPH.CENTER
            room = self.width / len(figures) - 4 * (len(figures) > 1)
            shape = line.add_run().add_picture(io.BytesIO(picture), width=Mm(min(width, room)))
            shape._inline.docPr.set("descr", printable(figure.caption or "Chart"))

    def legend(self, legend: Legend) -> None:
        line = self.paragraph(f"{legend.title}:", "Note")
        keys = [(f"background:{colour}", "\u2003", label) for colour, label in legend.scale]
        for at, (style, sign, meaning) in enumerate([*keys, *legend.keys]):
            line.add_run("\n" if at in (0, len(keys)) else "    ")
            run = line.add_run(f"\u00a0{sign}\u00a0")
            looks = dict(re.findall(r"(\w+):(#\w+)", style))
            run.font.color.rgb, properties = _rgb(looks.get("color", INK)), run._r.get_or_add_rPr()
            if border := re.findall(r"border(?:-width)?:(\d)px", style):
                _add(properties, "bdr", val="single", sz=str(4 * int(border[-1])), color=INK[1:])
            _add(properties, "shd", val="clear", fill=str(_rgb(looks.get("background", "#fff"))))
            line.add_run(printable(f" {meaning}").replace(" ", "\u00a0"))

    def table(self, table: Table) -> None:
        if table.caption:
            self.paragraph(table.caption, "Caption")
        headings, rows = table.headings("report"), table.rows("report")
        texts = [headings, *([str(cell) for cell in row] for row in rows)]
        grid = self.file.add_table(len(texts), len(headings), "Report Table")
        grid.autofit, widths = False, _widths(texts, bool(table.remarks), self.width)
        for each, width in zip(grid.columns, widths, strict=True):
            each.width = width
        is_short = len(rows) <= _MOST_ROWS_TOGETHER and sum(map(len, map("".join, texts))) < 900
        for at, (row, own) in enumerate(zip(grid.rows, texts, strict=True), start=-1):
            _add(row._tr.get_or_add_trPr(), "cantSplit")
            if at < 0:
                _add(row._tr.get_or_add_trPr(), "tblHeader")
            for place, (cell, text) in enumerate(zip(row.cells, own, strict=True)):
                remarks = table.remarks[at] if table.remarks and at >= 0 and place == 1 else ()
                cell.width, line = widths[place], cell.paragraphs[0]
                line._p.style = self.cell_style
                is_bold = bool(at in (-1, table.marked) or remarks)
                line.add_run(printable(text)).bold = is_bold or None
                for remark in remarks:
                    line.add_run(printable(f"\n{remark}")).font.color.rgb = _rgb(_MUTED)
                if not isinstance(rows[max(at, 0)][place], str):
                    line.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if at < 0 or (is_short and not table.remarks and at < len(rows) - 1):
                    line.paragraph_format.keep_with_next = True
                if at < 0:
                    _add(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill="E8F0F8")
        gap = self.paragraph("", "Table Text").paragraph_format  # Word joins tables that touch
        gap.line_spacing = Pt(4)


def _widths(texts: list[list[str]], has_remarks: bool, width: float) -> list[Mm]:
    """Each column has room for its longest word in a wide font. Long cells share the rest."""
    columns = list(zip(*texts, strict=True))
    words = [
        max(len(word) for text in each for word in re.split("[ \n]", text)) for each in columns
    ]
    if len(columns) <= _FEW_COLUMNS:  # there is room for headings on two or three lines
        words = [max(a, min(len(b) // 2, 9)) for a, b in zip(words, texts[0], strict=True)]
    least = [4.5 + 2.2 * min(each, 20) for each in words]
    wanted = [min(max(map(len, each[1:])), _MOST_LETTERS_WIDE) + 1 for each in columns]
    wanted = [each**2 for each in wanted]
    if has_remarks:
        wanted[1] = _MOST_LETTERS_WIDE**2
    if (spare := width - sum(least)) <= 0:
        return [Mm(width * each / sum(least)) for each in least]
    return [Mm(a + spare * b / sum(wanted)) for a, b in zip(least, wanted, strict=True)]


def _set_styles(file: WordFile, scale: float) -> None:
    styles = file.styles
    for name, (size, bold, colour, above, below) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            inherited.getparent().remove(inherited)
        font, layout = style.font, style.paragraph_format
        font.name = "Consolas" if name == "Listing" else _FONT
        font.size, font.bold, font.color.rgb = Pt(round(2 * scale * size) / 2), bold, _rgb(colour)
        layout.space_before, layout.space_after = Pt(scale * above), Pt(scale * below)
        layout.line_spacing = 1.0
    styles["Caption"].paragraph_format.keep_with_next = True
    table = styles.add_style("Report Table", WD_STYLE_TYPE.TABLE)
    table.base_style = styles["Normal Table"]
    borders = _add(_add(table.element, "tblPr"), "tblBorders")
    for side in ("bottom", "insideH"):
        _add(borders, side, val="single", sz="4", color="DDE2E7")


def _set_page(file: WordFile, paper: Paper, footer: str) -> float:
    """Set the paper, the margins and the footer. Returns the width of the text in millimetres."""
    page, (width, height) = file.sections[0], _PAPER_MM[paper]
    page.page_width, page.page_height = Mm(width), Mm(height)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    page.footer_distance, width = Mm(_MARGIN_MM / 2), width - 2 * _MARGIN_MM
    stops = file.styles["Footer"].paragraph_format.tab_stops
    stops.clear_all()
    stops.add_tab_stop(Mm(width), WD_TAB_ALIGNMENT.RIGHT)
    line = page.footer.paragraphs[0]
    for text, field in ((f"{footer}\t", "PAGE"), (" of ", "NUMPAGES")):
        line.add_run(printable(text))
        _add(_add(_add(line._p, "fldSimple", instr=field), "r"), "t").text = "1"
    return width


def _add(parent: Any, tag: str, **attributes: str) -> Any:
    """Append an element for which python-docx has no method."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): each for name, each in attributes.items()})
    parent.append(element)
    return element


def _rgb(colour: str) -> RGBColor:
    """A CSS colour of three, six or eight digits, as it looks on white."""
    digits = colour[1:] if len(colour) > 4 else "".join(2 * each for each in colour[1:])
    *channels, opacity = bytes.fromhex(f"{digits}ff")[:4]
    return RGBColor(*(255 - (255 - each) * opacity // 255 for each in channels))
