"""A move-up table and its crew rules as records for the kernels, by period of the week."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model.move_up_table import CrewRules, MoveUpTable
from emsplan.model.shift import DAY_MINUTES, WEEK_MINUTES, Shift
from emsplan.simulate.duty import WEEK_SECONDS, Duty, periods_of
from emsplan.simulate.inputs import MovementInput
from emsplan.simulate.positions import Records, record_type

_PERIOD = record_type(end=float, length=np.int64, top=np.int64)
_RANK = record_type(post=np.int64, needs=np.int64)
_DUTY = record_type(on_duty=bool, home_by=float, day=float)
_POST = record_type(
    standby=bool, never_empty=bool, in_use=bool, have=np.int64, want=np.int64, out_until=float
)
_DESK = record_type(
    sent_on_way_back=bool,
    way_back_in_service=bool,
    posted=bool,
    max_moves=np.int64,
    max_drive=float,
    max_wait=float,
    period=np.int64,
    period_end=float,
    monday=float,
    free=np.int64,
)


class Schedule(NamedTuple):
    """The week is cut wherever a shift, the table or a rule changes. Times are from Monday 00:00.

    Attributes
    ----------
    periods : (periods,)
        The `end`, which is inf where nothing ever changes, and the `length` of its ranks. Crews are
        moved for the `top` ones.
    ranks : (periods, most ranks)
        A rank is filled if its `post` has as many ambulances as it `needs`.
    roster : (periods, ambulances)
        `home_by` is when the crew must next be at its own station, or inf. `day` is the time in
        which the ambulance is on duty for 24 hours, on average.
    posts : (posts,)
        The free ambulances that each should `want` now, and those that it does `have`.
        `out_until` is when the last that left it for a call could be back.
    desk : (1,)
        The rules, the present period, and the number `free`. A `max_moves` of 0 is no limit, as a
        limit of none is a `top` of 0.
    counts_until : (ambulances, max_moves)
        Until when each one's last moves count against the limit, as a ring.
    lists : (4, ambulances + 1)
        Scratch space for the search for an ambulance to move.
    """

    periods: Records
    ranks: Records
    roster: Records
    posts: Records
    desk: Records
    counts_until: FloatArray
    lists: IntArray


def schedule_of(
    table: MoveUpTable,
    sites: IntArray,
    duty: Duty,
    shifts: tuple[Shift, ...],
    moving: MovementInput,
    *,
    posted: bool,
) -> Schedule:
    """For a plan's `duty` and `shifts`. The posts' `sites` begin with its stations."""
    rules, units = table.rules, len(duty.home)
    starts, shift, in_force, standing_by, changeover, hours_end = _week(shifts, table.shifts, rules)
    posts = np.zeros(len(sites), _POST)
    posts["standby"] = ~_among(sites, table.with_facilities)
    posts["standby"][: len(duty.first) - 1] = False
    posts["never_empty"] = _among(sites, rules.never_empty)

    periods = np.zeros(len(starts), _PERIOD)
    periods["end"] = np.append(60.0 * starts[1:], WEEK_SECONDS if len(starts) > 1 else np.inf)
    ranks = np.zeros((len(starts), max(map(len, table.ranks))), _RANK)
    post_of = {site: post for post, site in enumerate(sites.tolist())}
    for at, ranked in enumerate(table.ranks):
        listed = np.array([post_of[site] for site in ranked], np.int64)
        indoors = listed[~posts["standby"][listed]]
        for rows, kept in ((standing_by, listed), (~standing_by, indoors)):
            if (chosen := rows & in_force & (shift == at)).any():
                ranks["post"][chosen, : len(kept)], periods["length"][chosen] = kept, len(kept)
                ranks["needs"][chosen, : len(kept)] = np.tril(kept[:, None] == kept).sum(axis=1)
    top = 0 if rules.max_moves == 0 else table.top_ranks
    periods["top"] = np.minimum(periods["length"], ranks.shape[1] if top is None else top)

    roster, period = np.zeros((len(starts), units), _DUTY), duty.period_of_minute[starts]
    on_duty, shift_end = duty.on_from[period] == -np.inf, duty.shift_end[period]
    home_by = np.minimum(np.where(np.isinf(shift_end), changeover, shift_end), hours_end)
    # Of overlapping shifts, the ambulance that stops first may be that of the later one.
    stops = np.where(on_duty, np.inf, 60.0 * starts[:, None])
    next_stop = np.minimum.accumulate(np.vstack([stops, stops + WEEK_SECONDS])[::-1])[::-1]
    home_by = np.minimum(home_by, next_stop[: len(starts)])
    roster["on_duty"], roster["day"] = on_duty, np.round(60 * DAY_MINUTES / duty.on_duty_share)
    roster["home_by"] = np.where(on_duty, home_by, periods["end"][:, None])

    desk, most = np.zeros(1, _DESK), rules.max_moves or 0
    desk["sent_on_way_back"] = moving.sent_on_way_back
    desk["way_back_in_service"] = moving.way_back_in_service
    desk["posted"] = posted
    desk["max_moves"], desk["max_drive"] = most, rules.max_drive_seconds
    desk["max_wait"] = rules.max_wait_seconds or np.inf
    scratch = np.zeros((units, most)), np.zeros((4, units + 1), np.int64)
    return Schedule(periods, ranks, roster, posts, desk, *scratch)


def _among(posts: IntArray, sites: tuple[int, ...]) -> BoolArray:
    return np.array([site in sites for site in posts.tolist()])


@lru_cache(maxsize=16)
def _week(
    of_plan: tuple[Shift, ...], of_table: tuple[Shift, ...], rules: CrewRules
) -> tuple[IntArray, IntArray, BoolArray, BoolArray, FloatArray, FloatArray]:
    """For each period: its first minute, the table's shift, whether the table is in force, whether
    standby posts are, and as columns, the next changeover and the end of the table's hours."""
    shift = np.array([each.minutes_left for each in of_table]).argmax(axis=0)
    in_force, standing_by = (each.minutes_left > 0 for each in (rules.hours, rules.standby_hours))
    changes = np.isin(np.arange(WEEK_MINUTES) % DAY_MINUTES, rules.changeovers)
    cuts = changes.copy()
    for each in (periods_of(of_plan)[0], shift, in_force, standing_by):
        cuts |= each != np.roll(each, 1)
    cuts[0] = True
    starts = np.flatnonzero(cuts)
    closing = ~in_force & np.roll(in_force, 1)
    next_change, next_closing = (_next_after(starts, each)[:, None] for each in (changes, closing))
    return starts, shift[starts], in_force[starts], standing_by[starts], next_change, next_closing


def _next_after(minutes: IntArray, marked: BoolArray) -> FloatArray:
    """The first marked minute after each, in seconds, which may lie in the next week."""
    times = np.flatnonzero(marked)
    later = np.concatenate([times, times + WEEK_MINUTES, [np.inf]])
    return np.asarray(60 * later[np.searchsorted(later, minutes, side="right")])
