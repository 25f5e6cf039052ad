"""The arguments that name a demand scenario."""

import re

from emsplan.api.arguments import File
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.note import Note


def scenario_of(study: Study, demand: File | None) -> tuple[DemandScenario, list[Note]]:
    """The scenario that an argument stands for, and notes on how any file was read."""
    if isinstance(demand, str):
        if kept := [each for each in study.scenarios if each.name == demand]:
            return kept[0], []
        if rate := re.fullmatch(r"([+-]?\d+(?:\.\d+)?)\s*%", demand.strip()):
            growth = DemandSource(growth_per_year=float(rate[1]) / 100)
            return DemandScenario(f"{rate[1]} % a year", (growth,)), []
    raise EmsplanError("Say how the calls will grow, such as by '2%' a year.")
