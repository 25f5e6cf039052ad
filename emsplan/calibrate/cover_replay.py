"""The recorded dispatches, replayed under a cover rule: where would each ambulance have been?

Every job goes to an ambulance of the station that really took it, and ends where and when it really
did. Only the moves in between come from the rule, so a wrong move is forgotten at the next job.
"""

from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.calibrate.unit_records import OVERLAP_SECONDS, UnitHistory
from emsplan.model import Study
from emsplan.model.movement import CoverRule, Movement
from emsplan.simulate import duty_of
from emsplan.simulate.cover_rule import Cover, begin_cover, change_shift, cover_of, cover_until
from emsplan.simulate.positions import TRIP, UNIT, Records, Roads, place_of, reset
from emsplan.simulate.service import routes_of

_DOUBT_SECONDS_A_KM = 30.0
"""A square hides where the call was. An ambulance that seems this much farther, for each km of the
square's side, is e times less likely to have been the closest."""


class Placed(NamedTuple):
    """For each job of a `Replay`. The sites are -1 where its station had no ambulance to send.

    `origin` is the site of the ambulance that went, and `closest` that of the closest free one.
    `if_closest` is the probability that its station answers if the closest goes, and `if_any` the
    same if any free ambulance may.
    """

    origin: IntArray
    closest: IntArray
    if_closest: FloatArray
    if_any: FloatArray


class _Jobs(NamedTuple):
    """In order of `sent`. `post` is the ambulance's station, and it cleared at `end`."""

    sent: FloatArray
    period: IntArray
    square: IntArray
    post: IntArray
    done: FloatArray
    end: IntArray


class Replay:
    """The jobs of today's ambulances, or the first `most` of them. `call` has each one's call."""

    def __init__(
        self, study: Study, movement: Movement, history: UnitHistory, most: int | None = None
    ) -> None:
        calls, duty, posts = study.calls, duty_of(study.today), study.today.stations
        call = np.flatnonzero(np.isin(history.home, posts) & ~_of_other_tiers(study))
        self.call = call = call[np.argsort(history.chosen_at[call], kind="stable")][:most]
        sent, done = history.chosen_at[call], (calls.time + calls.clear_seconds)[call]
        done = np.where(done > sent, done, sent + study.timing.service_time.mean)
        post = np.searchsorted(posts, history.home[call])
        period = duty.period(sent).astype(np.int64)
        square = calls.square[call].astype(np.int64)
        self._jobs = _Jobs(sent, period, square, post, done, history.job_end[call])
        self._routes = routes = routes_of(study)
        to_post = movement.return_factor * routes.road_seconds[:, routes.site_square[posts]].T
        to_post, no_log = np.ascontiguousarray(to_post, np.float64), np.zeros(0, TRIP)
        self._roads = Roads(posts, to_post, routes.towards(posts), no_log, np.zeros(1, np.int64))
        self._units = np.zeros(len(duty.home), UNIT)
        self._units["number"], self._units["home"] = np.arange(len(duty.home)), duty.home
        self._on_from, self._on_way_back = duty.on_from, movement.sent_on_way_back
        self._doubt = _DOUBT_SECONDS_A_KM * study.grid.size_m / 1000

    def under(self, rule: CoverRule) -> Placed:
        """Where the ambulances would have been. A `share` of 0 keeps them all at home."""
        posts, jobs = self._roads.post_site, len(self.call)
        cover = cover_of(rule, self._routes, posts, len(posts))
        out = Placed(np.full(jobs, -1), np.full(jobs, -1), *np.zeros((2, jobs)))
        fleet = self._units, self._roads, self._on_from, self._on_way_back
        _replay(self._jobs, *fleet, cover, self._routes.by_square, self._doubt, out)
        return out


def _of_other_tiers(study: Study) -> BoolArray:
    calls = study.calls
    others = {name for each in study.vehicles[1:] if each.transports for name in each.spellings}
    if calls.unit_type is None:
        return np.zeros(len(calls), bool)
    is_other = [name.casefold() in others for name in calls.unit_type_names]
    return np.asarray(np.array([*is_other, False])[calls.unit_type])


@kernel
def _replay(
    jobs: _Jobs,
    units: Records,
    roads: Roads,
    on_from: FloatArray,
    on_way_back: bool,
    cover: Cover,
    road: FloatArray,
    doubt: float,
    out: Placed,
) -> None:
    """Of its station's free ambulances, a job takes the closest. `road` is by square and site."""
    reset(units, roads)
    begin_cover(cover)
    period, next_cover, seconds = -1, np.inf, np.empty(len(units))
    for job in range(len(jobs.sent)):
        now, here, post = jobs.sent[job], jobs.square[job], jobs.post[job]
        cover_until(units, roads, cover, next_cover, now)
        if jobs.period[job] != period:
            period = jobs.period[job]
            change_shift(units, roads, on_from[period], now)
        sent, best, closest, least = -1, (2, np.inf), -1, np.inf
        for unit in units:
            site, is_own = place_of(unit, roads, now), unit.home == post
            is_free = unit.on_duty and unit.ready_at <= now
            # The stamps are rounded, and the roster and the drive home are only roughly known.
            key = (0 if is_free else 1, road[here, site])
            if is_own and unit.left_at <= now + OVERLAP_SECONDS and key < best:
                sent, best, out.origin[job] = unit.number, key, site
            seconds[unit.number] = road[here, site] if is_free else np.inf
            if seconds[unit.number] < least:
                closest, least = site, seconds[unit.number]
        next_cover = now
        if sent < 0:
            continue
        if best[1] < least:
            closest, least = out.origin[job], best[1]
        seconds[sent], own, total, own_free, free = best[1], 0.0, 0.0, 0, 0
        for unit in units:
            farther = (seconds[unit.number] - least) / doubt
            weight, is_own = np.exp(-farther) if farther < 8 else 0.0, unit.home == post
            own, total = own + is_own * weight, total + weight
            own_free, free = own_free + (is_own and farther < np.inf), free + (farther < np.inf)
        out.closest[job] = closest
        out.if_closest[job], out.if_any[job] = own / total, own_free / free
        unit, done = units[sent], jobs.done[job]
        unit.post, unit.start, unit.left_at = post, jobs.end[job], done
        unit.there_at = done + roads.to_post[post, unit.start]
        unit.ready_at = unit.event_at = done if on_way_back else unit.there_at
