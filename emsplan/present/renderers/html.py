"""A document as one HTML file that needs nothing else and prints on A4 or Letter."""

from emsplan.present.document import Document, Figure, Paper, Table, is_shown
from emsplan.present.files.csv_export import to_csv
from emsplan.present.renderers.templating import template


def as_html(document: Document, paper: Paper = "a4") -> bytes:
    """`report.html` has a macro for each type of block, and `figures.html` one for each drawing."""
    page = template("report.html").render(
        document=document,
        paper=paper,
        is_shown=is_shown,
        type_of=lambda block: "Table" if isinstance(block, Table) else type(block).__name__,
        is_whole=lambda section: any(isinstance(each, Figure) for each in section.shown("report")),
        csv=lambda table: to_csv(table.frame("report")).decode("utf-8-sig"),
    )
    return page.encode()
