"""Scenarios by the paper's names and in plain words."""

import re

from emsplan._util.wording import counted
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES
from emsplan.optimize import Scenario
from emsplan.study import Study

PRESETS = ("S_base", "S_0/1", "S_0/2", "S_1/0", "S_1/1")
"""The five scenarios of the paper's Table 3."""


def named_scenario(
    study: Study, name: str, *, ambulances: int | None = None, stations: int | None = None
) -> Scenario:
    """S_base, S_a/r (add a stations, move up to r) or free. The fleet defaults to today's."""
    if ambulances is None:
        ambulances = round(study.today.mean_fleet)
        if not ambulances:
            raise EmsplanError("The study has no stations today. Say how many ambulances to place.")
    if ambulances > MAX_AMBULANCES:
        raise EmsplanError(
            f"{ambulances:,} ambulances are more than the limit of {MAX_AMBULANCES}. "
            "Place fewer, or split the area."
        )
    spelled = name.strip().lower().replace("base", "0/0")
    if spelled == "free":
        return Scenario(ambulances=ambulances, stations=stations)
    numbers = re.fullmatch(r"(?:s_?)?(\d{1,4})[/_-](\d{1,4})", spelled)
    if not numbers:
        raise EmsplanError(
            f"There is no scenario {name!r}. Use S_base, free, or S_a/r to add a stations and "
            "move up to r, such as S_0/2."
        )
    if stations is not None:
        raise EmsplanError(f"{name} sets the number of stations itself. Use free to choose it.")
    return Scenario(ambulances=ambulances, additions=int(numbers[1]), relocations=int(numbers[2]))


def scenario_in_words(scenario: Scenario) -> str:
    """For example "Move up to 2 stations (S_0/2)"."""
    if scenario.additions is None and scenario.relocations is None:
        if scenario.stations is None:
            return "Choose any number of stations freely"
        return f"Choose {counted(scenario.stations, 'station')} freely"
    add, move = scenario.additions or 0, scenario.relocations or 0
    if add and move:
        return f"Add {counted(add, 'station')} and move up to {move} (S_{add}/{move})"
    if add:
        return f"Add {counted(add, 'station')} (S_{add}/0)"
    if move:
        return f"Move up to {counted(move, 'station')} (S_0/{move})"
    return "Keep today's stations (S_base)"
