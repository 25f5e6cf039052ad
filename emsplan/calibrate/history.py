"""What the records say about each call, on the standard's clock."""

from dataclasses import dataclass, replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.simulate import duty_of, respond
from emsplan.simulate.sampling import draw_input
from emsplan.study import Study
from emsplan.study.timing import PAPER_PRE_TRAVEL

_REPLAYS = 8
_LONGEST_STEP_SECONDS = 2 * 3600
_LONGEST_CALL_SECONDS = 12 * 3600


@dataclass(frozen=True, eq=False)
class RecordedIntervals:
    """Seconds for each call, NaN where unknown or implausible.

    `response` runs from the start of the clock to arrival, and `busy` from dispatch to clear.
    Where departures are not stamped, `delay` ends at the stamp before, and `unseen_delay` is the
    assumed part of `drive` that passes before the wheels turn.
    """

    response: FloatArray
    delay: FloatArray
    drive: FloatArray
    busy: FloatArray
    unseen_delay: float


def recorded_intervals(study: Study) -> RecordedIntervals:
    """Split the recorded stamps into the steps that the simulation has."""
    calls = study.calls
    received = np.zeros(len(calls))
    stamps = {
        "call": received,
        "dispatch": calls.dispatch_seconds,
        "departure": calls.en_route_seconds,
    }
    start = stamps[study.standard.clock]
    arrivals = np.isfinite(calls.arrival_seconds).sum()
    last_before_drive = next(
        stamp
        for stamp in (calls.en_route_seconds, calls.dispatch_seconds, received)
        if stamp is start or np.isfinite(stamp).sum() > arrivals / 2
    )

    def plausible(seconds: FloatArray, most: float = _LONGEST_STEP_SECONDS) -> FloatArray:
        return np.where((seconds >= 0) & (seconds <= most), seconds, np.nan)

    busy = calls.clear_seconds - np.nan_to_num(calls.dispatch_seconds)
    return RecordedIntervals(
        response=plausible(calls.arrival_seconds - start, _LONGEST_CALL_SECONDS),
        delay=plausible(last_before_drive - start),
        drive=plausible(calls.arrival_seconds - last_before_drive),
        busy=plausible(busy, _LONGEST_CALL_SECONDS),
        unseen_delay=0.0 if last_before_drive is calls.en_route_seconds else PAPER_PRE_TRAVEL.mean,
    )


def nearest_seconds(study: Study) -> FloatArray:
    """For each call, the road time from the nearest of today's stations that is staffed then."""
    duty, road = duty_of(study.today), study.road_seconds[study.today.stations]
    staffed = (duty.staffed > 0) | ~duty.staffed.any(axis=1, keepdims=True)
    by_period = np.array([road[stations].min(axis=0) for stations in staffed])
    return np.asarray(
        by_period[duty.period(study.calls.time.astype(np.float64)), study.calls.square]
    )


def others_under_way(study: Study, steps: RecordedIntervals) -> IntArray:
    """For each call, how many earlier ones had not yet cleared."""
    time = study.calls.time
    ends = np.sort(time + np.nan_to_num(steps.busy, nan=study.timing.service_time.mean))
    return np.asarray(np.maximum(np.arange(len(time)) - np.searchsorted(ends, time), 0))


def share_out(study: Study, steps: RecordedIntervals) -> FloatArray:
    """For each call, the share of the ambulances on duty that was on other calls."""
    duty = duty_of(study.today)
    on_duty = duty.staffed.sum(axis=1)[duty.period(study.calls.time.astype(np.float64))]
    return np.asarray(np.minimum(others_under_way(study, steps) / np.maximum(on_duty, 1), 1))


def likely_origins(study: Study, busy_seconds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each call: the chance that its nearest station was free, and the back-up's road time.

    Today's plan is replayed with the recorded durations, or drawn ones where there are none. The
    station column is not used: it often names the district, or the home of a unit on the road.
    The chance is NaN where no ambulance at all was free.
    """
    inputs, today = draw_input(study, _REPLAYS, (0, 2)), study.today
    rng, draws = np.random.default_rng(0), inputs.draws
    blur = study.calls.stamp_seconds * (rng.random((2, *draws.travel_factor.shape)) - 0.5).sum(
        axis=0
    )
    drawn = draws.service_seconds + draws.pre_travel_seconds
    task = np.where(np.isnan(busy_seconds), drawn, busy_seconds + blur).astype(np.float32)
    none = np.zeros_like(task)
    at_once = draws._replace(
        pre_travel_seconds=none, off_station_seconds=none, idle_threshold=none, service_seconds=task
    )
    sent = respond(replace(inputs, draws=at_once, queue=False), today).ambulance
    road = study.road_seconds[np.repeat(today.stations, today.ambulances[today.stations])]
    nearest, from_sent = nearest_seconds(study), road[sent, inputs.square]
    backed_up = (sent >= 0) & (from_sent > nearest)
    with np.errstate(invalid="ignore"):
        free = 1 - backed_up.sum(axis=0) / (sent >= 0).sum(axis=0)
        back_up = (from_sent * backed_up).sum(axis=0) / backed_up.sum(axis=0)
    return free, np.where(np.isnan(back_up), nearest, back_up)
