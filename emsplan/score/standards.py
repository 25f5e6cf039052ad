"""How a plan fares under each of a study's standards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal

from emsplan.errors import EmsplanError
from emsplan.model import Standard, Study, Vehicle
from emsplan.model.objective import HORIZON, Objective, objective_of
from emsplan.model.plan import Plan
from emsplan.simulate import Estimate, Outcome, SimulationInput, respond
from emsplan.simulate.outcome import less_optimism
from emsplan.simulate.responders import arrival

TargetStatus = Literal["above", "below", "too_close"]
"""Whether a standard is met, missed or too close to call. A mean that is met counts as above."""


@dataclass(frozen=True)
class Attainment:
    """A standard's `figure` under a plan: its coverage, or its mean response time in seconds.

    A mean leaves out the share `unreached`, for which no vehicle stops the clock.
    """

    standard: Standard
    figure: Estimate
    unreached: float = 0.0

    @property
    def rests_on_unreached(self) -> bool:
        """Whether a mean is within its limit, but would not be if those calls took thrice that."""
        limit, mean = self.standard.threshold_seconds, self.figure.mean
        with_them = mean + self.unreached * (HORIZON * limit - mean)
        return self.standard.is_mean and mean <= limit < with_them

    @property
    def slack(self) -> Estimate:
        """By how much it is met."""
        return Estimate(self.standard.slack(self.figure.mean), self.figure.margin)

    @property
    def is_met(self) -> bool:
        """By the figure itself, whatever its interval."""
        return self.slack.mean >= 0 and not self.rests_on_unreached

    @property
    def status(self) -> TargetStatus:
        """It counts as met or missed only if the target lies outside the confidence interval."""
        if not self.slack.is_significant or self.rests_on_unreached:
            return "too_close"
        return "above" if self.is_met else "below"


def attainments(study: Study, outcome: Outcome) -> list[Attainment]:
    """One for each standard, in their order."""
    if not outcome.measured:
        return [Attainment(study.standard, outcome.figure)]
    each = zip(study.standards, outcome.measured, outcome.unreached, strict=True)
    return [Attainment(*figures) for figures in each]


def attainment(study: Study, outcome: Outcome) -> Attainment:
    """The attainment of the chosen standard."""
    listed = (each for each in attainments(study, outcome) if each.standard == study.standard)
    return next(listed, Attainment(study.standard, outcome.figure))


def ambulance_arrival(study: Study, outcome: Outcome) -> Attainment | None:
    """The chosen standard as if only the ambulance's own arrival met it.

    It is None unless a type that does not transport can meet the standard at some of its calls.
    """
    others = (each for each in study.counted_types(study.standard) if not each.transports)
    if not outcome.of_ambulance or not any(takes_scored_calls(study, each) for each in others):
        return None
    own = replace(study.standard, vehicle=study.any_ambulance)
    listed = (each for each in attainments(study, outcome) if each.standard == own)
    figure = less_optimism(outcome.of_ambulance[1], study.objective.sign * outcome.optimism)
    return next(listed, Attainment(own, figure))


def figures_under(
    inputs: SimulationInput, plan: Plan, objectives: Sequence[Objective]
) -> list[float]:
    """The plan's figure under any objectives, which need not be those of the study's standards."""
    if not objectives:
        return []
    seconds = cache(partial(arrival, inputs, plan, respond(inputs, plan)))
    listed = {each.standard: calls for each, calls in inputs.standards}
    return [
        each.figure(seconds(each.vehicle)[:, listed.get(each.standard, inputs.scored)])
        for each in objectives
    ]


def with_chosen_standard(study: Study, number: int | None) -> Study:
    """The study with the standard of this row of its list chosen, counted from 1."""
    if number is None:
        return study
    if not 1 <= number <= (count := len(study.all_standards)):
        raise EmsplanError(
            f"The study has no standard {number}. Give a row of its list, from 1 to {count}."
        )
    return study.for_standard(study.all_standards[number - 1])


def takes_scored_calls(study: Study, vehicle: Vehicle) -> bool:
    """Whether the vehicle type's priorities include any scored call."""
    return bool((study.calls.scored & study.calls.of_priorities(vehicle.priorities)).any())


def counts_under(study: Study, vehicle: str) -> bool:
    """Whether the arrival of a further type, or for "" of the first, meets the chosen standard."""
    counted = [each.name for each in study.counted_types(study.standard)]
    return not study.vehicles or (vehicle or study.vehicles[0].name) in counted


def with_standard_of(study: Study, vehicle: str) -> Study:
    """The study with the standard chosen for which a vehicle type is placed.

    Of the standards whose calls the type takes, that is one that its arrival meets, if there is
    any. The chosen standard comes first, and then the others in their order.
    """
    if not vehicle and counts_under(study, vehicle):
        return study
    own = study.vehicle(vehicle) if vehicle else study.vehicles[0]
    studies = map(study.for_standard, (study.standard, *study.standards))
    taken = [each for each in studies if takes_scored_calls(each, own)]
    if not taken:
        raise EmsplanError(
            f"The vehicle type {own.name} takes no call that a standard is for, so nothing says "
            "where it should stand. Import again with a standard for its priorities."
        )
    return next((each for each in taken if counts_under(each, vehicle)), taken[0])


def objective_for(study: Study, vehicle: str) -> Objective:
    """The chosen objective. A type whose arrival does not meet it is placed for its own arrivals.

    The types that transport share the calls, so each of them is then placed for the ambulance's.
    """
    if counts_under(study, vehicle):
        return study.objective
    transports = not vehicle or study.vehicle(vehicle).transports
    return objective_of(study.standard, study.any_ambulance if transports else vehicle)


def transport_objectives(study: Study) -> list[Objective]:
    """The ambulance's own arrival at the chosen standard's calls, where no standard guards it.

    The list is empty if only ambulances stop the clock, or if a standard on an ambulance's arrival
    is for all of those calls.
    """
    besides = [each.name for each in study.vehicles if not each.transports]
    counted = (each for s in study.all_standards for each in study.counted_types(s))
    guarded = any(
        study.calls_under(each)[study.calls.scored].all()
        for each in study.standards
        if each.vehicle and each.vehicle not in besides
    )
    if guarded or all(each.transports for each in counted):
        return []
    return [objective_of(study.standard, study.any_ambulance)]
