"""Districts, for saying who gains and who loses."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.model import Districts, Grid
from emsplan.model.note import Note
from emsplan.model.site_names import OUTSIDE
from emsplan.readers import Source, read_areas
from emsplan.readers.formats.dataset import FEATURE_KEYS
from emsplan.readers.tables.table import Table
from emsplan.readers.tables.used_columns import unused_columns

_NAME_HEADING = re.compile("name|district|bezirk|stadtteil|ward|label", re.IGNORECASE)


def read_districts(
    grid: Grid, source: Source, *, crs: str | None = None
) -> tuple[Districts, tuple[Note, ...]]:
    """The districts, and notes on what was left out of the file.

    Each square goes to the district that covers most of it. Shapes of one name are joined.
    """
    shapes, notes = read_areas(source, crs=crs, purpose="districts")
    written, unused = _names(source.name, pd.DataFrame(shapes.drop(columns=shapes.geometry.name)))
    label, names = pd.factorize(written)
    parts = shapes.geometry.to_numpy()
    areas = [shapely.union_all(parts[label == each]) for each in range(len(names))]
    of_square = districts_of_squares(grid, areas)
    if (of_square == len(names)).all():
        raise EmsplanError(
            f"No polygon of {source.name} touches the study's squares. Check that it holds the "
            "districts as polygons, and its coordinate system."
        )
    stored = tuple(each.wkb_hex for each in areas)
    return Districts((*names, OUTSIDE), of_square, stored), (*notes, *unused)


def districts_of_squares(grid: Grid, areas: Sequence[shapely.Geometry]) -> IntArray:
    """The area that covers most of each square, or the number of areas if none covers any."""
    squares, shapes = shapely.polygons(grid.corners), np.array(areas)
    square, shape = shapely.STRtree(shapes).query(squares, predicate="intersects")
    covered = np.zeros((len(grid), len(areas) + 1))
    covered[square, shape] = shapely.area(shapely.intersection(squares[square], shapes[shape]))
    covered[:, -1] = covered.sum(axis=1) == 0
    return np.asarray(covered.argmax(axis=1))


def _names(file: str, attributes: pd.DataFrame) -> tuple["pd.Series[str]", list[Note]]:
    """The column that looks most like a name, and a note on the others.

    It is told by its heading, by being text, then by variety.
    """
    text = attributes.astype(str).fillna("").rename(columns=str)
    numbers = pd.Series([f"District {n + 1}" for n in range(len(text))], index=text.index)
    if not len(text.columns):
        return numbers, []
    best = max(
        text.columns,
        key=lambda heading: (
            text[heading].nunique() > 1,
            bool(_NAME_HEADING.search(heading)),
            text[heading].str.contains(r"[^\W\d]").mean() > 0.5,
            text[heading].nunique(),
        ),
    )
    unused = unused_columns(Table(file, text), [best, *FEATURE_KEYS])
    return text[best].where(text[best] != "", numbers), unused
