"""The names on a report's map, placed so that none covers another or a station's mark."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from emsplan._util.arrays import FloatArray
from emsplan.model import Study
from emsplan.model.site_names import OUTSIDE

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, in millimetres."""

_MOST_LETTERS = 24
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))
_GAPS_MM = (0.4, 3, 6, 10, 15, 22)


@dataclass(frozen=True, eq=False)
class Place:
    """A development, drawn as a ring with its `name`."""

    name: str
    lonlat: FloatArray
    radius_km: float


@dataclass(frozen=True)
class Label:
    """A `text` of this `size` for the mark at `x`, `y`, which reaches `clear` to each side.

    Its `kind` is "station", "changed", "development" or "district". Once placed, it fills its
    `box`, and has a `leader` line if that is away from the mark.
    """

    text: str
    x: float
    y: float
    clear: float
    size: float
    kind: str
    box: Box = (0, 0, 0, 0)
    leader: str = ""


def short_name(name: str) -> str:
    """On one line, and short enough for a map."""
    name = " ".join("".join(each if each >= " " else " " for each in name).split())
    name = name if len(name) <= _MOST_LETTERS else name.partition(" (")[0] or name
    return name if len(name) <= _MOST_LETTERS else f"{name[: _MOST_LETTERS - 1].rstrip()}…"


def site_name(study: Study, site: int) -> str:
    """A site without a name goes by its road or district, as in "Holland Road (U25)"."""
    code, place = study.sites.codes[site], study.site_locality(site).removeprefix("near ")
    located = place and f"{place} ({code.removeprefix('square ')})"
    return short_name(study.sites.names[site] or located or code)


def placed(labels: Sequence[Label], marks: Sequence[Box], size: Sequence[float]) -> list[Label]:
    """Each in turn takes the nearest free place on a map of this size, or is left out."""
    taken, done = list(marks), []
    for label in labels:
        for box, gap in _places(label):
            inside = min(box[:2]) >= -1 and box[2] <= size[0] + 1.5 and box[3] <= size[1] + 1.5
            if inside and not any(overlap(box, each) for each in taken):
                end = np.clip([label.x, label.y], box[:2], box[2:])
                line = f"M{label.x:.1f},{label.y:.1f}L{end[0]:.1f},{end[1]:.1f}"
                leader = line * (gap > _GAPS_MM[0] and label.kind != "district")
                done.append(replace(label, box=box, leader=leader))
                taken.append(box)
                break
    return done


def overlap(one: Box, other: Box) -> bool:
    """Whether two boxes share any area."""
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _places(label: Label) -> Iterator[tuple[Box, float]]:
    """Only what changes may stand far from its mark. The widths are those of a wide font."""
    ems = sum(
        1 if e >= "\u2e80" or e in "MWmw" else 0.7 if e.isupper() else 0.56 for e in label.text
    )
    is_key = label.kind in ("changed", "development")
    wide, high = label.size * ems * (1.1 if is_key else 1) / 2, 0.6 * label.size
    if label.kind == "district":
        yield (label.x - wide, label.y - high, label.x + wide, label.y + high), 0
    for gap in _GAPS_MM[: None if is_key else 3 if label.kind == "district" else 2]:
        for right, down in _SIDES:
            x = label.x + right * (label.clear + gap + wide)
            y = label.y + down * (label.clear + gap + high)
            yield (x - wide, y - high, x + wide, y + high), gap


def district_areas(study: Study) -> dict[str, shapely.Geometry]:
    """In longitude and latitude. A study without the shapes has each district's squares."""
    if not (districts := study.districts):
        return {}
    if districts.shapes:
        return dict(zip(districts.names, districts.areas, strict=False))
    cells, areas = study.grid.cells, {}
    for at, name in enumerate(districts.names):
        if name != OUTSIDE and len(own := cells[districts.of_square == at]):
            squares = shapely.union_all(shapely.box(*own.T, *(own + 1).T))
            areas[name] = shapely.transform(squares, study.grid.to_lonlat)
    return areas
