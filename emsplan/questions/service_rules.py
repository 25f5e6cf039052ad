"""The answers in force to the questions on a service's rules, and where each comes from."""

from dataclasses import asdict, dataclass
from typing import Literal

from emsplan.calibrate.calibration import planners_rules
from emsplan.model import Study
from emsplan.model.movement import ServiceRules

Source = Literal["table", "vehicles", "planner", "records", "assumed"]
Waiting = Literal["home", "move_up", "posted"]


@dataclass(frozen=True)
class RuleInForce:
    """One question's `answer` and its `source`: the planner, else the records, else assumed.

    `recorded` is what the records say, or None if they cannot tell. `simulated` differs from
    `answer` where the model cannot act on it. Today's move-up table goes before all three.
    """

    answer: bool
    source: Source
    recorded: bool | None
    simulated: bool

    @property
    def contradicts_records(self) -> bool:
        """Whether the records tell, and say the opposite."""
        return self.recorded not in (None, self.answer)


def rules_in_force(study: Study) -> dict[str, RuleInForce]:
    """By the field names of `ServiceRules`. Off-station responses stand for first responders."""
    timing, movement = study.timing, study.timing.movement
    simulated = {
        "sent_on_way_back": bool(movement and movement.sent_on_way_back),
        "moves_up": bool(movement and movement.moves_up),
        "first_responders": any(timing.off_station_probability),
        "queues": study.standard.overflow == "queue",
        "posted": bool(timing.posting),
    }
    said = asdict(planners_rules(study))
    recorded = asdict(movement.recorded_rules if movement else ServiceRules())
    recorded |= {"queues": timing.recorded_queue, "posted": timing.recorded_posted}
    rules = {name: _in_force(said[name], recorded[name], each) for name, each in simulated.items()}
    if timing.responders:
        rules["first_responders"] = RuleInForce(True, "vehicles", True, True)
    if study.today.table:
        rules["moves_up"] = RuleInForce(True, "table", recorded["moves_up"], True)
    return rules


def waiting_in_force(study: Study) -> tuple[Waiting, Source]:
    """How free ambulances wait in the simulation of today's plan, and who says so."""
    rules = rules_in_force(study)
    posted, moves_up = rules["posted"], rules["moves_up"]
    if posted.simulated:
        return "posted", posted.source
    if moves_up.simulated:
        return "move_up", moves_up.source
    return "home", "assumed" if posted.answer or moves_up.answer else posted.source


def _in_force(said: bool | None, recorded: bool | None, simulated: bool) -> RuleInForce:
    if said is not None:
        return RuleInForce(said, "planner", recorded, simulated)
    if recorded is not None:
        return RuleInForce(recorded, "records", recorded, simulated)
    return RuleInForce(simulated, "assumed", None, simulated)
