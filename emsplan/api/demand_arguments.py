"""The arguments that name a demand scenario, and one of its years."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from emsplan._util.wording import listed
from emsplan.api.arguments import File, paths_of, source_of
from emsplan.api.results import Result, add_file
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.note import Note, note
from emsplan.monitor.demand_trend import trend_scenario
from emsplan.present.words.growth_text import trend_in_words
from emsplan.readers.demand_file import read_demand
from emsplan.score.future_demand import base_year, in_year

R = TypeVar("R", bound=Result)


def scenario_of(study: Study, demand: File | None) -> tuple[DemandScenario, list[Note]]:
    """The scenario that an argument stands for, and notes on how any file was read.

    Without an argument it is the study's only scenario.
    """
    if demand is None:
        if len(study.scenarios) == 1:
            return study.scenarios[0], []
        raise _ways(study, "Say how the calls will grow.")
    if isinstance(demand, str):
        if named := _named(study, demand.strip()):
            return named, []
        if not os.path.exists(demand):  # noqa: PTH110, as it takes a name of any length
            raise _ways(study, f"There is no scenario and no file called {demand!r}.")
    return read_demand(source_of(demand, "demand table"))


def scenarios_in(files: Sequence[File]) -> tuple[tuple[DemandScenario, ...], list[Note]]:
    """The scenario of each file, for a study to keep, and the notes on them."""
    read = [read_demand(source_of(each, "demand table")) for each in files]
    names = [scenario.name for scenario, _ in read]
    if twice := [name for name in names if names.count(name) > 1]:
        raise EmsplanError(
            f"Two demand scenarios would be called {twice[0]}. Give each a file of another name."
        )
    return tuple(scenario for scenario, _ in read), [each for _, notes in read for each in notes]


def _named(study: Study, name: str) -> DemandScenario | None:
    alike = [each for each in study.scenarios if each.name.casefold() == name.casefold()]
    if alike:
        return next((each for each in alike if each.name == name), alike[0])
    if rate := re.fullmatch(r"([+-]?\d*\.?\d+)\s*%", name.replace(",", ".").replace("−", "-")):
        growth = DemandSource(growth_per_year=float(rate[1]) / 100)
        return DemandScenario(f"{float(rate[1]):g} % a year", (growth,))
    if name.casefold() != "trend":
        return None
    if trend := trend_scenario(study):
        return trend
    cause = "The records show no trend. That takes two years of calls, which change steadily."
    raise _ways(study, cause)


def _ways(study: Study, cause: str) -> EmsplanError:
    lines = [cause, "Give a growth a year such as '2%', or a demand file."]
    if study.scenarios:
        names = listed([repr(each.name) for each in study.scenarios])
        lines.append(f"Or name a scenario that the study keeps: {names}.")
    if trend := trend_scenario(study):
        lines.append(f"{trend_in_words(trend)} Give 'trend' to go on at that rate.")
    return EmsplanError(" ".join(lines), command="The flag is --demand.")


@dataclass(frozen=True)
class DemandFile:
    """The notes on a demand file and its path, if there was one."""

    notes: Sequence[Note] = ()
    paths: Sequence[Path] = ()

    def noted_in(self, result: R) -> R:
        """The result, which now has these notes and will not be saved over the file."""
        add_file(result, self.notes, self.paths)
        return result


def in_asked_year(study: Study, demand: File | None, year: int | None) -> tuple[Study, DemandFile]:
    """The study with the calls of a future year, or as it is if neither argument is given."""
    if year is None and demand is None:
        return study, DemandFile()
    scenario, notes = scenario_of(study, demand)
    if year is None:
        example = base_year(study) + 10
        raise EmsplanError(
            f"Say for which year of the scenario to plan, such as {example}.",
            command=f"Add --year {example}.",
        )
    if scenario.begun_by(base_year(study)) is not None:
        notes.append(note("development_began", year=base_year(study)))
    return in_year(study, scenario, int(year)), DemandFile(notes, paths_of(demand))
