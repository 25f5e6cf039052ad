"""Whether a study's ambulances have positions, and by which rules they are sent."""

from dataclasses import replace

import numpy as np

from emsplan.calibrate.history import RecordedIntervals
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.transport_fit import fit_transport
from emsplan.calibrate.travel_fit import unexplained_backup_share
from emsplan.calibrate.unit_records import (
    from_unit_origins,
    sent_on_way_back,
    unit_history,
    with_way_back,
)
from emsplan.study import Study
from emsplan.study.movement import Movement

_LEAST_COVERED_SHARE = 0.15
_LEAST_UNSCORED = 100


def fit_movement(study: Study, intervals: RecordedIntervals) -> Movement:
    """The stages after arrival, and the way back. The planner's answers go before the records."""
    rules, movement = study.timing.rules, fit_transport(study, intervals)
    history = unit_history(study, movement) if study.today.fleet else None
    recorded = sent_on_way_back(history) if history else None
    on_way_back = next(
        each for each in (rules.sent_on_way_back, recorded, True) if each is not None
    )
    movement = replace(
        movement,
        sent_on_way_back=on_way_back,
        moves_up=bool(rules.moves_up),
        recorded_rules=replace(movement.recorded_rules, sent_on_way_back=recorded),
    )
    return with_way_back(movement, history, intervals) if history else movement


def with_move_up(study: Study, movement: Movement, replayed: Trips) -> Movement:
    """Crews move up if units from afar often arrive as if from the call's nearest station."""
    trips = from_unit_origins(study, replace(movement, covered_share=0.0), replayed)
    share = unexplained_backup_share(trips, len(study.grid))
    recorded, said = share >= _LEAST_COVERED_SHARE, study.timing.rules.moves_up
    return replace(
        movement,
        moves_up=recorded if said is None else said,
        covered_share=share if recorded else 0.0,
        recorded_rules=replace(movement.recorded_rules, moves_up=recorded),
    )


def with_unscored_speed(study: Study, movement: Movement, intervals: RecordedIntervals) -> Movement:
    """Calls that are not scored are often driven to without lights."""
    calls, travel = study.calls, intervals.travel
    groups = [
        travel[calls.located & np.isfinite(travel) & (calls.scored == s)] for s in (True, False)
    ]
    if min(map(len, groups)) < _LEAST_UNSCORED or not groups[0].any():
        return movement
    return replace(movement, unscored_factor=float(groups[1].mean() / groups[0].mean()))


def stands_without_units(study: Study, movement: Movement) -> bool:
    """Whether hospitals or the planner's answers call for positions, whatever the units tell."""
    rules = study.timing.rules
    return bool(movement.transport_share or rules.sent_on_way_back or rules.moves_up)
