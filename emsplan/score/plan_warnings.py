"""What a planner has to know before acting on a figure: each warning, and the rule for it.

`code` is the warning's released name in `--json` and in Python. `report.warning_text` has the
sentences.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from emsplan.calibrate.queueing import fitted_with_waits
from emsplan.model import Standard, Study
from emsplan.model.backtest import standing_tests
from emsplan.model.plan import Plan, on_duty_by_minute
from emsplan.model.resolution import departs_from_guess, has_own_policy
from emsplan.score.standards import ambulance_arrival, attainments, transport_objectives
from emsplan.simulate import Outcome

_LARGE_BACKUP_SHARE = 0.1
HEAVY_LOSS = 0.1
_NOTICEABLE_LOSS = 0.005
LEAST_CALLS_HIT = 20
_NOTICEABLE_SHARE = 0.01


@dataclass(frozen=True)
class FailedBackTest:
    """The model did not reproduce the records."""

    code: ClassVar = "failed_back_test"


@dataclass(frozen=True)
class NoBackTest:
    """The model has not been compared with any records."""

    code: ClassVar = "no_back_test"


@dataclass(frozen=True)
class InconclusiveBackTest:
    """The model was tested on too few calls to pass or fail."""

    code: ClassVar = "inconclusive_back_test"


@dataclass(frozen=True)
class StandardFailedBackTest:
    """The model passed as a whole, but not on this standard's figure."""

    code: ClassVar = "standard_failed_back_test"
    standard: Standard


@dataclass(frozen=True)
class QueueCountedTwice:
    """A stored fit took the waits in a queue for call handling, and the simulation adds its own."""

    code: ClassVar = "queue_counted_twice"


@dataclass(frozen=True)
class StandardMissed:
    """Another standard is missed under the plan: `newly`, or by more than under the baseline."""

    code: ClassVar = "standard_missed"
    standard: Standard
    before: float
    after: float
    newly: bool


@dataclass(frozen=True)
class AmbulanceArrivesLater:
    """Others can stop the clock, and the ambulance's own figure is clearly worse under the plan.

    That is `allowed` if the study has standards for an ambulance's arrival, and all are met.
    """

    code: ClassVar = "ambulance_arrives_later"
    standard: Standard
    before: float
    after: float
    allowed: bool


@dataclass(frozen=True)
class OtherUnitsCountAsAmbulances:
    """At a `share` of the scored calls, the fit took another unit for the ambulance."""

    code: ClassVar = "other_units_count_as_ambulances"
    share: float


@dataclass(frozen=True)
class MeanLeavesOutCalls:
    """A mean is within its limit only because the `share` whose clock never stops has no time."""

    code: ClassVar = "mean_leaves_out_calls"
    standard: Standard
    share: float


@dataclass(frozen=True)
class RespondersCountedTwice:
    """The plan places a type whose recorded arrivals the fit has taken for the ambulances'."""

    code: ClassVar = "responders_counted_twice"
    vehicle: str


@dataclass(frozen=True)
class ClosesSuspectStation:
    """The plan closes a station that the records contradict, so its gain may be an artefact."""

    code: ClassVar = "closes_suspect_station"
    site: int


@dataclass(frozen=True)
class LocalLoss:
    """`squares`, the worst hit first, lose a tenth of their worth, from `before` to `after`."""

    code: ClassVar = "local_loss"
    squares: tuple[int, ...]
    calls_a_year: float
    before: float
    after: float


@dataclass(frozen=True)
class CutReliesOnBackup:
    """At the time of the deepest cut, `after` ambulances are on duty in place of `before`."""

    code: ClassVar = "cut_relies_on_backup"
    before: int
    after: int


@dataclass(frozen=True)
class LoadReliesOnBackup:
    """The figures are for more work, or fewer ambulances, than the records have seen."""

    code: ClassVar = "load_relies_on_backup"


@dataclass(frozen=True)
class MoveUpReliesOnBackup:
    """Something that the model cannot name already does part of what a move-up table would."""

    code: ClassVar = "move_up_relies_on_backup"


@dataclass(frozen=True)
class TableIsAssumed:
    """A plan has another policy than today's table, which the fit has only inferred."""

    code: ClassVar = "table_is_assumed"


@dataclass(frozen=True)
class FallbackSolver:
    """HiGHS solved the models, as CBC does not start."""

    code: ClassVar = "solver_fallback"


@dataclass(frozen=True)
class OptionIgnored:
    """The method `model` has no use for `option`."""

    code: ClassVar = "option_ignored"
    option: str
    model: str


@dataclass(frozen=True)
class FloorNotInEveryShift:
    """The floor holds for the model's round-the-clock answer, and some shifts staff less."""

    code: ClassVar = "floor_not_in_every_shift"


PlanWarning = (
    FloorNotInEveryShift
    | FailedBackTest
    | NoBackTest
    | InconclusiveBackTest
    | StandardFailedBackTest
    | QueueCountedTwice
    | StandardMissed
    | AmbulanceArrivesLater
    | OtherUnitsCountAsAmbulances
    | MeanLeavesOutCalls
    | RespondersCountedTwice
    | ClosesSuspectStation
    | LocalLoss
    | CutReliesOnBackup
    | LoadReliesOnBackup
    | MoveUpReliesOnBackup
    | TableIsAssumed
    | FallbackSolver
    | OptionIgnored
)
Warnings = tuple[PlanWarning, ...]


def study_warnings(study: Study) -> Warnings:
    """Those that hold for every figure of the study."""
    return (*_back_test_warnings(study), *(QueueCountedTwice(),) * fitted_with_waits(study))


def _back_test_warnings(study: Study) -> Warnings:
    if study.grade is None:
        return (NoBackTest(),)
    if study.grade == "unknown":
        return (InconclusiveBackTest(),)
    if study.grade == "poor":
        return (FailedBackTest(),)
    tests = standing_tests(study.back_tests)
    return tuple(
        StandardFailedBackTest(each)
        for number, each in enumerate(study.standards)
        if any(test.grade_of_standard(number) == "poor" for test in tests)
    )


def standard_warnings(study: Study, outcome: Outcome, baseline: Outcome) -> Warnings:
    """A plan is found for one standard, and may buy its gain at the cost of the others."""
    return tuple(
        StandardMissed(new.standard, old.figure.mean, new.figure.mean, old.is_met)
        for old, new in zip(attainments(study, baseline), attainments(study, outcome), strict=True)
        if new.standard != study.standard
        and not new.is_met
        and (old.is_met or new.slack.mean < min(old.slack.mean - _noticeable(new.standard), 0))
    )


def ambulance_warnings(study: Study, outcome: Outcome, baseline: Outcome) -> Warnings:
    """Responders stop the clock cheaply, but the patient still waits for an ambulance."""
    old, new = ambulance_arrival(study, baseline), ambulance_arrival(study, outcome)
    if not (old and new and baseline.of_ambulance and outcome.of_ambulance):
        return ()
    loss = old.slack.mean - new.slack.mean
    by_call = outcome.of_ambulance[0] - baseline.of_ambulance[0]
    by_chance = outcome.grouped(by_call, np.zeros_like(outcome.inputs.square), 1)[0].margin
    if not (loss > by_chance and loss > _noticeable(new.standard)):
        return ()
    besides = ["", *(each.name for each in study.vehicles if not each.transports)]
    own = (each for each in attainments(study, outcome) if each.standard.vehicle not in besides)
    allowed = not transport_objectives(study) and all(each.is_met for each in own)
    return (AmbulanceArrivesLater(new.standard, old.figure.mean, new.figure.mean, allowed),)


def other_unit_warnings(study: Study, outcome: Outcome) -> Warnings:
    """Units that are not simulated are in the fit, and flatter the ambulance's own figure."""
    besides = ["", *(each.name for each in study.vehicles if not each.transports)]
    is_shown = any(each.vehicle not in besides for each in study.standards)
    calls = study.as_recorded.calls
    share = float(calls.reached_by_other_units[calls.scored].mean())
    if share < _NOTICEABLE_SHARE or not (is_shown or ambulance_arrival(study, outcome)):
        return ()
    return (OtherUnitsCountAsAmbulances(share),)


def mean_warnings(study: Study, outcome: Outcome) -> Warnings:
    """A smaller fleet can shorten a mean by leaving calls to the neighbours."""
    found = (each for each in attainments(study, outcome) if each.rests_on_unreached)
    return tuple(MeanLeavesOutCalls(each.standard, each.unreached) for each in found)


def responder_warnings(study: Study, plan: Plan) -> Warnings:
    """A type that stood nowhere at import was merged into its calls, and so is in the fit."""
    calls, fleets = study.calls, plan.vehicles
    first_on_scene = {name.casefold() for name in calls.unit_type_names}
    return tuple(
        RespondersCountedTwice(each.name)
        for each in study.vehicles[1:]
        if not each.transports and fleets[each.name].fleet and first_on_scene & each.spellings
    )


def suspect_warnings(study: Study, plan: Plan) -> Warnings:
    """A search readily moves a station that is listed in the wrong place."""
    suspects = study.back_test.named_suspects if study.back_test else ()
    return tuple(
        ClosesSuspectStation(each.site)
        for each in suspects
        if study.today.ambulances[each.site] and not plan.ambulances[each.site]
    )


def _noticeable(standard: Standard) -> float:
    return (
        2 * _NOTICEABLE_LOSS * standard.threshold_seconds if standard.is_mean else _NOTICEABLE_LOSS
    )


def loss_warnings(study: Study, outcome: Outcome, baseline: Outcome) -> Warnings:
    """An overall gain can hide squares that become much worse off."""
    before, after = baseline.by_square, outcome.by_square
    gain = study.objective.sign * (after.mean - before.mean) / study.objective.scale
    hit = np.flatnonzero(gain <= -HEAVY_LOSS)
    hit = hit[np.argsort(gain[hit] * before.calls[hit])]
    calls = before.calls[hit]
    if calls.sum() < LEAST_CALLS_HIT:
        return ()
    old, new = (float(each.mean[hit] @ calls / calls.sum()) for each in (before, after))
    return (LocalLoss(tuple(hit.tolist()), float(calls.sum() * 365 / study.calls.days), old, new),)


class DeepestCut(NamedTuple):
    """The `minute` of the week in which a plan lowers the ambulances on duty most, against today.

    It `is_even` if the number changes by as much in every minute.
    """

    minute: int
    before: int
    after: int
    is_even: bool


def deepest_cut(study: Study, plan: Plan) -> DeepestCut | None:
    """Where a plan has the most ambulances fewer on duty than today, unless it never has fewer."""
    before, after = (on_duty_by_minute(each).sum(axis=1) for each in (study.today, plan))
    at = int((change := after - before).argmin())
    cut = DeepestCut(at, int(before[at]), int(after[at]), bool(change[at] == change.max()))
    return cut if change[at] < 0 else None


def cut_warnings(study: Study, plan: Plan) -> Warnings:
    """Unexplained back-up was fitted at today's fleet, so it flatters a smaller one at any hour."""
    cut = deepest_cut(study, plan)
    return (CutReliesOnBackup(cut.before, cut.after),) if cut and load_warnings(study) else ()


def load_warnings(study: Study) -> Warnings:
    """For figures under stress or after a loss, which unexplained back-up flatters too."""
    return (LoadReliesOnBackup(),) * (study.timing.unexplained_backup >= _LARGE_BACKUP_SHARE)


def move_up_warnings(study: Study, plan: Plan) -> Warnings:
    """Unexplained back-up covers emptied stations, which is what a table is for."""
    is_as_today = study.timing.posting and not has_own_policy(study, plan)
    return (MoveUpReliesOnBackup(),) * bool(plan.table and not is_as_today and load_warnings(study))


def assumed_table_warnings(study: Study, *plans: Plan) -> Warnings:
    """A gain from another table is known only as far as today's table is."""
    return (TableIsAssumed(),) * any(departs_from_guess(study, each, study.today) for each in plans)


def solver_warnings(solver_fallback: bool) -> Warnings:
    """For a result that notes whether HiGHS stood in."""
    return (FallbackSolver(),) * solver_fallback
