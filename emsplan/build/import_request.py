"""What a planner hands in for a study."""

from dataclasses import dataclass, field
from typing import Literal

from emsplan.calibrate import Calibration
from emsplan.model import (
    Standard,
)
from emsplan.model.demand import DemandScenario
from emsplan.model.prices import Prices
from emsplan.model.study import PLANNING_MONTHS
from emsplan.readers import CallOptions, Source
from emsplan.readers.site_list import SiteList
from emsplan.travel.driving import Travel


@dataclass(frozen=True)
class ImportRequest:
    """The files and the choices. With no `priorities` or `types`, every call is scored.

    `shifts` is a plan CSV that takes the place of the station list's ambulance counts, or
    "records" for the roster that the units' activity shows. `move_up` is the table that
    dispatchers follow today. A file of `standards` takes the place of the limit and target of
    `standard`. Without a file of `vehicles`, the types are proposed from the export's unit types.
    `prices` take the place of those in that file. `posts` lists, without ranks, where a posted
    fleet waits. Plans rest on the latest `months` of the calls, or on all for 0. The study keeps
    the demand `scenarios`, and its squares cover their developments.
    """

    calls: tuple[Source, ...]
    stations: Source | SiteList | None = None
    candidates: Source | SiteList | None = None
    hospitals: Source | SiteList | None = None
    boundary: Source | None = None
    shifts: Source | Literal["records"] | None = None
    districts: Source | None = None
    travel: Travel = field(default_factory=Travel)
    name: str = ""
    reading: CallOptions = field(default_factory=CallOptions)
    priorities: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    standard: Standard = field(default_factory=Standard)
    square_size_m: float = 1000.0
    calibration: Calibration = field(default_factory=Calibration)
    move_up: Source | None = None
    standards: Source | None = None
    vehicles: Source | None = None
    prices: Prices = field(default_factory=Prices)
    posts: Source | None = None
    months: int = PLANNING_MONTHS
    scenarios: tuple[DemandScenario, ...] = ()
