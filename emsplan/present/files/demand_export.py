"""A demand scenario as a file that reads back."""

import re
from dataclasses import asdict

import numpy as np
import pandas as pd

from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.present.files.csv_export import to_csv

_ALWAYS = ("district", "lat", "lon", "radius_km", "from_year", "growth_per_year", "calls_per_year")
_IF_USED = ("name", "growth_margin", "age_group", "year", "people", "calls_per_1000")


def demand_csv(scenario: DemandScenario) -> bytes:
    """A row for each source of growth, then one for each of the population. It holds no name."""
    sources = scenario.sources or (DemandSource(),) * (not scenario.population)
    rows = [*map(_source_row, sources), *map(asdict, scenario.population)]
    rows[0]["growth_margin"] = scenario.margin
    table = pd.DataFrame([{r: _cell(row.get(r)) for r in (*_ALWAYS, *_IF_USED)} for row in rows])
    return to_csv(table.drop(columns=[role for role in _IF_USED if (table[role] == "").all()]))


def _source_row(source: DemandSource) -> dict[str, object]:
    row = asdict(source)
    if not source.calls_per_year:
        del row["calls_per_year"]
    elif not source.growth_per_year:
        del row["growth_per_year"]
    return row


def _cell(value: object) -> str:
    """A number has all its digits, and never just three decimals, which pass for thousands."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    text = np.format_float_positional(value, trim="-")
    return f"{text}0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text
