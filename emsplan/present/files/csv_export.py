"""Tables as files that a spreadsheet opens with users' text still text."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame, *, warning: str = "") -> bytes:
    """UTF-8, with a leading apostrophe on text that a spreadsheet would run as a formula.

    The byte-order mark that Excel needs is written only where the text is not plain ASCII.
    A `warning`, as from a study that failed its back-test, gets a column of its own.
    """
    table = table.assign(warning=warning) if warning else table
    text = table.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or not cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return cell
    is_number = cell[1:].replace(".", "", 1).isdigit() and cell[0] in "+-"
    return cell if is_number else f"'{cell}"
