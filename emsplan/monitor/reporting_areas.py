"""The areas by which the records are reported: the districts, or else the stations' own."""

from typing import Literal

import numpy as np
import pandas as pd

from emsplan._util.arrays import IntArray
from emsplan.model import Study
from emsplan.monitor.recorded import call_records, categories

AreaKind = Literal["districts", "stations", ""]


def area_kind(study: Study) -> AreaKind:
    """What the study can report by. It is empty without districts and without first-due areas."""
    return "districts" if study.districts else "stations" if len(home_stations(study)) else ""


def areas_of_calls(study: Study) -> pd.Series:
    """The area of each row of `call_records`, as a category. It is missing without a position."""
    if study.districts:
        return call_records(study)["district"]
    return first_due_areas(study)


def first_due_areas(study: Study) -> pd.Series:
    """The name of the first-due station of each row of `call_records`, as a category."""
    stations = home_stations(study)
    site = first_due_sites(study)
    index = np.where(site >= 0, np.searchsorted(stations, site), -1)
    return pd.Series(categories(index, [study.site_label(each) for each in stations]))


def first_due_sites(study: Study) -> IntArray:
    """For each row of `call_records`, the nearest of the `home_stations` by road, or -1."""
    square, stations = call_records(study)["square"].to_numpy(), home_stations(study)
    if not len(stations):
        return np.full(len(square), -1)
    nearest = stations[study.road_seconds[stations].argmin(axis=0)]
    return np.where(square >= 0, nearest[square], -1)


def home_stations(study: Study) -> IntArray:
    """Today's stations with ambulances of any tier. A posted fleet or a lone station has none."""
    tiers = [each.plan for each in study.vehicles[1:] if each.transports and each.plan is not None]
    stations = np.unique(np.concatenate([each.stations for each in (study.today, *tiers)]))
    return stations[:0] if study.timing.posting or len(stations) < 2 else stations
