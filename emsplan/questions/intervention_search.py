"""The options for today's plan: which apply, and the search that each takes.

Most are the search of their own page, with the same arguments, so they share cached results.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.jobs.parallel import run_all
from emsplan.model import Study
from emsplan.model.move_up_table import NO_LIMITS
from emsplan.model.plan import Plan
from emsplan.model.resolution import is_posted
from emsplan.questions.marginal_analysis import MarginalAnalysis, marginal_changes
from emsplan.questions.move_up_choice import MoveUpChoice, find_move_up
from emsplan.questions.proposals import RECOMMENDED, Proposal, propose
from emsplan.questions.rostering import USUAL_SHIFTS, Roster, plan_shifts
from emsplan.questions.scenarios import named_scenario
from emsplan.score.gain_range import Gain
from emsplan.score.hospital_names import hospitals_in_use
from emsplan.score.pre_travel import timed_stages, usual_seconds
from emsplan.score.standards import counts_under, takes_scored_calls
from emsplan.score.stress_effect import stress_gain
from emsplan.score.stresses import Stress, counts_call_handling, counts_turnout

Code = Literal[
    "call_handling",
    "turnout",
    "handover",
    "add_ambulance",
    "add_vehicle",
    "reassign",
    "reassign_vehicle",
    "move_station",
    "add_station",
    "shifts",
    "move_up",
]
"""The options, quickest first. These are their released names in `--json`."""


Reason = Literal[
    "no_stations",
    "no_candidates",
    "nothing_to_reassign",
    "one_ambulance",
    "no_handovers",
    "clock_starts_at_departure",
    "clock_starts_at_dispatch",
    "call_handling_not_timed",
    "nothing_to_cut",
    "does_not_stop_the_clock",
    "waits_at_posts",
    "table_is_assumed",
    "refused",
]


Found = Proposal | MarginalAnalysis | Roster | MoveUpChoice | Gain | str
"""What an option's search returns, or its refusal."""


SCENARIOS: dict[Code, str] = {
    "reassign": "S_base",
    "reassign_vehicle": "S_base",
    "move_station": "S_0/1",
    "add_station": "S_1/0",
}
CUTS: tuple[Code, ...] = ("call_handling", "turnout", "handover")
"""The options that shorten a stage of the job, and leave the plan as it is."""

_CUT_SHARE, _CUT_STEP_SECONDS = 0.25, 5
_HANDOVER_CUT_SECONDS = 600.0


@dataclass(frozen=True)
class ForVehicleType:
    """An option of which there is one for each further vehicle type."""

    code: Literal["add_vehicle", "reassign_vehicle"]
    name: str


Key = Code | ForVehicleType


def options_for(study: Study) -> list[Key]:
    """Quickest first. A further type is reassigned only if it has vehicles that count today."""
    types = study.vehicles[1:]
    counting = [
        each for each in types if counts_under(study, each.name) and takes_scored_calls(study, each)
    ]
    of_types: dict[Code, list[Key]] = {
        "add_vehicle": [ForVehicleType("add_vehicle", each.name) for each in types],
        "reassign_vehicle": [
            ForVehicleType("reassign_vehicle", each.name)
            for each in counting
            if each.plan and each.plan.fleet
        ],
    }
    return [key for code in get_args(Code) for key in of_types.get(code, [code])]


def cut_for(study: Study, code: Code) -> Stress:
    """What one of the `CUTS` takes off. Before the drive, it is a quarter of the stage's median."""
    if code == "handover":
        return Stress(handover_seconds=-_HANDOVER_CUT_SECONDS)
    usual = usual_seconds(study, "turnout" if code == "turnout" else "call_handling")
    seconds = -float(_CUT_STEP_SECONDS * round(_CUT_SHARE * usual / _CUT_STEP_SECONDS))
    if code == "turnout":
        return Stress(turnout_seconds=seconds)
    return Stress(call_handling_seconds=seconds)


def searches(study: Study) -> dict[Key, partial[Any]]:
    """The call that each option takes, if it applies. It can run as a job."""
    return {key: _search(study, key) for key in options_for(study) if not obstacle(study, key)}


def find_all(study: Study, *, progress: Progress = silent) -> dict[Key, Found]:
    """Run the searches on all cores. The slowest go first, so that none ends the run alone."""
    keys, found = [*reversed(searches(study))], {}
    progress(0, "Trying the options")
    for key, result in run_all(find, study, keys):
        found[key] = result
        progress(len(found) / len(keys), f"Trying the options ({len(found)} of {len(keys)} done)")
    return found


def find(study: Study, key: Key) -> Found:
    """Run one option's search here."""
    try:
        found: Found = _search(study, key)()
    except EmsplanError as refusal:
        return str(refusal)
    return found


def obstacle(study: Study, key: Key) -> Reason | None:
    """Why the option does not apply, if so."""
    today, movement = study.today, study.timing.movement
    stations = len(today.stations)
    if not today.fleet:
        return "no_stations"
    match key:
        case ForVehicleType(_, name) if not (
            counts_under(study, name) or study.vehicle(name).transports
        ):
            return "does_not_stop_the_clock"
        case "call_handling" | "turnout" if not counts_turnout(study):
            return "clock_starts_at_departure"
        case "call_handling" if not counts_call_handling(study):
            return "clock_starts_at_dispatch"
        case "call_handling" if "call_handling" not in timed_stages(study):
            return "call_handling_not_timed"
        case "call_handling" | "turnout" if cut_for(study, key) == Stress():
            return "nothing_to_cut"
        case "handover" if not (
            movement and movement.transports_recorded and hospitals_in_use(study)
        ):
            return "no_handovers"
        case "reassign" | "move_station" | "add_station" if is_posted(study, today):
            return "waits_at_posts"
        case "move_up" if study.timing.table_is_assumed:
            return "table_is_assumed"
        case "move_station" | "add_station" if not study.sites.candidate[
            today.ambulances == 0
        ].any():
            return "no_candidates"
        case "reassign" if stations == 1 or not _has_spare(today):
            return "nothing_to_reassign"
        case "move_up" if today.fleet == 1:
            return "one_ambulance"
    return None


def _has_spare(plan: Plan) -> bool:
    return plan.fleet > len(plan.stations)


def _search(study: Study, key: Key) -> partial[Any]:
    """A new station takes a further ambulance where no station has one to spare."""
    today = study.today
    if isinstance(key, ForVehicleType):
        if key.code == "add_vehicle":
            return partial(marginal_changes, study, today, "add", key.name, only_best=True)
        return _recommended(study, SCENARIOS[key.code], key.name)
    if key in CUTS:
        return partial(stress_gain, study, today, cut_for(study, key))
    if key == "add_ambulance" or (key == "add_station" and not _has_spare(today)):
        return partial(marginal_changes, study, today, "add", only_best=True)
    if key in SCENARIOS:
        return _recommended(study, SCENARIOS[key])
    if key == "shifts":
        same = today, max(math.floor(today.weekly_hours), 168), [*USUAL_SHIFTS]
        return partial(plan_shifts, study, *same, always_staffed=False, vehicle="")
    return partial(find_move_up, study, today, "stations", NO_LIMITS, None)


def _recommended(study: Study, name: str, vehicle: str = "") -> partial[Proposal]:
    usual: dict[str, Any] = dict.fromkeys(("q_ub", "time_limit", "target_gap"))
    scenario = named_scenario(study, name, vehicle=vehicle)
    return partial(propose, study, scenario, RECOMMENDED, solver="cbc", vehicle=vehicle, **usual)
