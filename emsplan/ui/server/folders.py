"""Where the dashboard's own files and the user's studies lie."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]

APP = PACKAGE / "dashboard" if (PACKAGE / "dashboard").is_dir() else PACKAGE.parent
"""Holds app.py, pages and assets: inside the package in a wheel, beside it in a checkout."""


def studies_folder() -> Path:
    """The studies on offer, and where uploaded ones are put."""
    return Path(os.environ.get("EMSPLAN_STUDIES") or "~/emsplan").expanduser()
