"""A document as the file that a name's ending asks for."""

from pathlib import Path

from emsplan.present.document import Document, Paper
from emsplan.present.renderers.html import as_html
from emsplan.present.renderers.workbook import as_workbook

REPORT_ENDINGS = (".html", ".htm", ".docx", ".xlsx")


def rendered(document: Document, name: Path | str, paper: Paper = "a4") -> bytes:
    """A workbook, a Word file, or else HTML."""
    match Path(name).suffix.lower():
        case ".xlsx":
            return as_workbook(document)
        case ".docx":
            from emsplan.present.renderers.word import as_word  # slow to import, and seldom needed

            return as_word(document, paper)
    return as_html(document, paper)
