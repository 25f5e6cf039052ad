"""Whether a study's ambulances have positions, and by which rules they are sent."""

from dataclasses import replace

import numpy as np
from scipy import stats

from emsplan.calibrate.cover_fit import recorded_cover
from emsplan.calibrate.history import RecordedIntervals
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.transport_fit import fit_transport
from emsplan.calibrate.unit_records import (
    UnitHistory,
    from_unit_origins,
    sent_on_way_back,
    unit_history,
    with_way_back,
)
from emsplan.model import Study
from emsplan.model.movement import CoverRule, Movement, ServiceRules

_LEAST_UNSCORED = 100
_LEAST_SOON = 50


def said_to_move_up(study: Study, rules: ServiceRules) -> bool | None:
    """The planner's answer. A move-up table in today's plan says yes."""
    return True if study.today.table else rules.moves_up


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
        moves_up=bool(said_to_move_up(study, rules)),
        recorded_rules=replace(movement.recorded_rules, sent_on_way_back=recorded),
    )
    return with_way_back(movement, history, intervals) if history else movement


def without_a_second_way_back(
    study: Study, movement: Movement, intervals: RecordedIntervals, replayed: Trips
) -> Movement:
    """Some crews clear only once they are home, so the recorded job already holds the drive back.

    Their next drives then follow the road time from home, however soon they come.
    """
    history, at_home = unit_history(study, movement), replace(movement, return_factor=0.0)
    soon = replayed.among(history.on_the_road(movement)[replayed.call]) if history else None
    if soon is None or len(soon) < _LEAST_SOON:
        return movement

    def agreement(trial: Movement) -> float:
        trips = from_unit_origins(study, trial, soon)
        road = np.where(trips.available == 1, trips.nearest, trips.backup)
        ranks = stats.rankdata([road, intervals.travel[soon.call]], axis=1)
        return float(np.cov(ranks)[0, 1])

    return max(movement, at_home, key=agreement)


def with_cover(study: Study, movement: Movement, history: UnitHistory, replayed: Trips) -> Movement:
    """With the move-up that the records show, if any. The planner's answer goes before them."""
    found, said = (
        recorded_cover(study, movement, history, replayed),
        said_to_move_up(study, study.timing.rules),
    )
    rule, share = found or (CoverRule(), 0.0)
    return replace(
        movement,
        moves_up=bool(found) if said is None else said,
        cover=rule,
        covered_share=share,
        recorded_rules=replace(movement.recorded_rules, moves_up=bool(found)),
    )


def with_unscored_speed(study: Study, movement: Movement, intervals: RecordedIntervals) -> Movement:
    """Calls that are not scored are often driven to without lights.

    Under a list of standards it is the priority that decides: see `relative_timing`.
    """
    if study.standards:
        return movement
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
    return bool(movement.transport_share or rules.sent_on_way_back or said_to_move_up(study, rules))
