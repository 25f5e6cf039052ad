"""Following a move-up table. docs/method/move-up.md states the rules.

The policy has events of its own between calls: the end of a job, a crew that has to leave its
post, and a new period. After all events of one moment, and after each dispatch, gaps are filled.
"""

import numpy as np

from emsplan._util.compiled import inner_kernel
from emsplan.simulate.duty import WEEK_SECONDS, since_monday
from emsplan.simulate.positions import (
    BACK,
    MOVE,
    RETURN,
    Record,
    Records,
    Roads,
    log_trip,
    place_of,
    send_to,
)
from emsplan.simulate.schedule import Schedule

LEAST_STAY_SECONDS = 600.0
"""Nobody is sent to a post that a crew rule would make them leave sooner than this."""

_MOVABLE, _PLACE, _SURPLUS, _NEAR = range(4)
"""The rows of `Schedule.lists`."""


@inner_kernel
def begin(units: Records, table: Schedule, now: float) -> None:
    """Start a replication. Its first event is `now`, and begins the period."""
    desk, into_week = table.desk[0], since_monday(now)
    desk.monday, desk.period_end, desk.period = now - into_week, now, -1
    while table.periods[desk.period + 1].end <= into_week:
        desk.period += 1
    for post in table.posts:
        post.out_until = -np.inf
    for unit in units:
        unit.home_by, unit.waits_from, unit.relief_at = now, now, np.inf
        for at in range(desk.max_moves):
            table.counts_until[unit.number, at] = -np.inf


@inner_kernel
def sent_to_call(unit: Record, roads: Roads, table: Schedule, done: float) -> None:
    """Its next post is chosen when the job is `done`."""
    desk = table.desk[0]
    unit.ready_at = unit.event_at = unit.there_at = done
    unit.on_job, desk.free = True, desk.free - 1
    post = table.posts[unit.post]
    back = done + (0.0 if desk.way_back_in_service else roads.to_post[unit.post, unit.start])
    post.have, post.out_until = post.have - 1, max(post.out_until, back)
    if desk.free < table.periods[desk.period].length:
        table.posts[table.ranks[desk.period, desk.free].post].want -= 1


@inner_kernel
def is_backed_up(table: Schedule, station: int, now: float) -> bool:
    """Whether unexplained back-up applies: not to a station that the table has left empty.

    It was fitted on stations that calls had emptied. If it covered the others too, a search would
    empty them all.
    """
    return bool(table.posts[station].have > 0 or now < table.posts[station].out_until)


@inner_kernel
def next_chance(units: Records, table: Schedule) -> float:
    """No queued call can be answered before this. A new period may bring or recall a crew."""
    soonest = float(table.desk[0].period_end)
    for unit in units:
        soonest = min(soonest, unit.ready_at if unit.on_duty else np.inf)
    return soonest


@inner_kernel
def follow_until(
    units: Records, roads: Roads, table: Schedule, changed: float, until: float
) -> None:
    """Take every event up to and including `until`.

    `changed` is the time of a dispatch whose gap is still open, or inf.
    """
    desk = table.desk[0]
    while True:
        first, now = -1, desk.period_end
        for unit in units:
            if unit.event_at < now:
                first, now = unit.number, unit.event_at
        if changed < now:
            _fill_gaps(units, roads, table, changed)
            changed = np.inf
        elif now > until:
            return
        elif first < 0:
            _begin_period(units, roads, table, now)
            changed = now
        else:
            _take_event(units[first], roads, table, now)
            changed = now


@inner_kernel
def _take_event(unit: Record, roads: Roads, table: Schedule, now: float) -> None:
    desk = table.desk[0]
    if unit.on_job:
        _place_freed(unit, roads, table, now)
    elif now >= _leaves_at(unit, roads, table.posts):
        if unit.post == unit.home:  # the next crew takes over
            unit.home_by = desk.monday + table.roster[desk.period, unit.number].home_by
            unit.relief_at = np.inf
        else:
            _recall(unit, roads, table.posts, now)
    _look_again(unit, roads, table.posts, now)


@inner_kernel
def _place_freed(unit: Record, roads: Roads, table: Schedule, now: float) -> None:
    """It takes the best open rank that its crew may, or else goes to its own station."""
    desk, posts, post = table.desk[0], table.posts, unit.home
    length = table.periods[desk.period].length if unit.on_duty else 0
    head_start = roads.to_post[unit.home, unit.start] if desk.way_back_in_service else 0.0
    if desk.free < length:
        posts[table.ranks[desk.period, desk.free].post].want += 1
    desk.free += unit.on_duty
    unit.on_job, unit.relief_at = False, np.inf
    for at in range(min(desk.free, length)):
        rank = table.ranks[desk.period, at]
        if posts[rank.post].have < rank.needs:
            drive = max(roads.to_post[rank.post, unit.start] - head_start, 0.0)
            if _may_stay(unit, roads, posts, rank.post, now, drive):
                post = rank.post
                break
    drive = max(roads.to_post[post, unit.start] - head_start, 0.0)
    unit.post, unit.kind, unit.left_at, unit.there_at = post, BACK, now - head_start, now + drive
    unit.ready_at = now if desk.sent_on_way_back else unit.there_at
    unit.driving[BACK] += drive
    posts[post].have += unit.on_duty
    if posts[post].standby:
        unit.waits_from, unit.relief_at = unit.there_at, unit.there_at + desk.max_wait
    log_trip(unit, roads)


@inner_kernel
def _fill_gaps(units: Records, roads: Roads, table: Schedule, now: float) -> None:
    """Fill each open rank, the best first, by one move or by a chain of two."""
    desk, posts = table.desk[0], table.posts
    movable, surplus = -1, 0
    for at in range(min(desk.free, table.periods[desk.period].top)):
        post = table.ranks[desk.period, at].post
        if posts[post].have >= table.ranks[desk.period, at].needs:
            continue
        if movable < 0:
            movable, surplus = _list_movable(units, roads, table, now)
        near = _list_near(units, roads, table, movable, post, now)
        spare, link = _soonest(units, roads, table, near, surplus, post, now)
        if spare < 0 and near:
            spare = _from_lower_rank(units, roads, table, near, at, now)
        for number in (link, spare):
            if number >= 0:
                unit, left = units[number], units[number].post
                _move(unit, roads, table, post, now)
                post, movable = left, -1
    if desk.posted:
        _leave_depots(units, roads, table, now)


@inner_kernel
def _leave_depots(units: Records, roads: Roads, table: Schedule, now: float) -> None:
    """A posted crew does not wait at its depot, even for a rank that nobody else is moved for."""
    desk, posts = table.desk[0], table.posts
    period = table.periods[desk.period]
    for at in range(period.top, min(desk.free, period.length)):
        rank = table.ranks[desk.period, at]
        for unit in units:
            if posts[rank.post].have >= rank.needs:
                break
            is_in = unit.post == unit.home and unit.there_at <= now
            if is_in and posts[unit.home].have > posts[unit.home].want:
                drive = roads.to_post[rank.post, roads.post_site[unit.home]]
                may_stay = _may_stay(unit, roads, posts, rank.post, now, drive)
                if may_stay and _may_move(unit, units, table, now):
                    _move(unit, roads, table, rank.post, now)


@inner_kernel
def _list_movable(units: Records, roads: Roads, table: Schedule, now: float) -> tuple[int, int]:
    """List the ambulances that may move and the surplus among them, and note where they are."""
    posts, movable, surplus = table.posts, 0, 0
    for unit in units:
        if _may_move(unit, units, table, now):
            unit.place = place_of(unit, roads, now)
            table.lists[_MOVABLE, movable], table.lists[_PLACE, movable] = unit.number, unit.place
            table.lists[_SURPLUS, surplus] = unit.number
            movable += 1
            surplus += posts[unit.post].have > posts[unit.post].want
    return movable, surplus


@inner_kernel
def _list_near(
    units: Records, roads: Roads, table: Schedule, movable: int, gap: int, now: float
) -> int:
    """List the movable ambulances that are within the longest move of the post `gap`."""
    desk, lists, near = table.desk[0], table.lists, 0
    for at in range(movable):
        lists[_NEAR, near] = lists[_MOVABLE, at]
        near += roads.to_post[gap, lists[_PLACE, at]] <= desk.max_drive
    for at in range(movable if desk.max_wait < np.inf else 0):
        unit = units[lists[_MOVABLE, at]]
        is_indoors = unit.there_at <= now and not table.posts[unit.post].standby
        if is_indoors and unit.post != gap and unit.relief_at > -np.inf:
            unit.relief_at = np.inf  # a wait runs on from post to post, until a station is reached
    return near


@inner_kernel
def _soonest(
    units: Records, roads: Roads, table: Schedule, near: int, surplus: int, gap: int, now: float
) -> tuple[int, int]:
    """The surplus ambulance to move and, in a chain, the one that it relieves; -1 for none."""
    posts, to_post = table.posts, roads.to_post
    limit, spare, link, soonest = table.desk[0].max_drive, -1, -1, np.inf
    for at in range(near):
        unit = units[table.lists[_NEAR, at]]
        drive = to_post[gap, unit.place]
        sooner = drive < soonest and posts[unit.post].have > posts[unit.post].want
        if sooner and _may_stay(unit, roads, posts, gap, now, drive):
            spare, soonest = unit.number, drive
    for at in range(near):
        unit = units[table.lists[_NEAR, at]]
        drive = to_post[gap, unit.place]
        if unit.post == gap or posts[unit.post].have > posts[unit.post].want:
            continue
        if drive >= soonest or not _may_stay(unit, roads, posts, gap, now, drive):
            continue
        for nth in range(surplus):
            other = units[table.lists[_SURPLUS, nth]]
            after = to_post[unit.post, other.place]
            sooner = after <= limit and max(drive, after) < soonest
            if sooner and _may_stay(other, roads, posts, unit.post, now, after):
                spare, link, soonest = other.number, unit.number, max(drive, after)
    return spare, link


@inner_kernel
def _from_lower_rank(
    units: Records, roads: Roads, table: Schedule, near: int, gap: int, now: float
) -> int:
    """Where no surplus can help: the nearest ambulance of the lowest rank that can, or -1.

    `gap` is the open rank.
    """
    desk, posts = table.desk[0], table.posts
    post = table.ranks[desk.period, gap].post
    for at in range(min(desk.free, table.periods[desk.period].length) - 1, gap, -1):
        rank, nearest, soonest = table.ranks[desk.period, at], -1, np.inf
        if posts[rank.post].have != rank.needs:
            continue
        for nth in range(near):
            unit = units[table.lists[_NEAR, nth]]
            if unit.post == rank.post:
                drive = roads.to_post[post, unit.place]
                if drive < soonest and _may_stay(unit, roads, posts, post, now, drive):
                    nearest, soonest = unit.number, drive
        if nearest >= 0:
            return nearest
    return -1


@inner_kernel
def _may_move(unit: Record, units: Records, table: Schedule, now: float) -> bool:
    """Whether the ambulance may be taken from its post at all."""
    most = table.desk[0].max_moves
    if unit.on_job or not unit.on_duty or unit.ready_at > now:
        return False
    if most and now < table.counts_until[unit.number, unit.moves % most]:
        return False
    if not table.posts[unit.post].never_empty:
        return True
    others = 0
    for other in units:
        stays = other.on_duty and not other.on_job and other.post == unit.post
        others += stays and (other.there_at <= now or unit.there_at > now)
    return others > 1


@inner_kernel
def _may_stay(
    unit: Record, roads: Roads, posts: Records, post: int, now: float, drive: float
) -> bool:
    until = now + drive + LEAST_STAY_SECONDS
    if posts[post].standby and unit.waits_from <= now and until > unit.relief_at:
        return False
    way_home = roads.to_post[unit.home, roads.post_site[post]]
    return bool(post == unit.home or until + way_home <= unit.home_by)


@inner_kernel
def _move(unit: Record, roads: Roads, table: Schedule, post: int, now: float) -> None:
    desk, posts = table.desk[0], table.posts
    posts[unit.post].have -= 1
    posts[post].have += 1
    if desk.max_moves:
        day = table.roster[0, unit.number].day
        table.counts_until[unit.number, unit.moves % desk.max_moves] = now + day
    _turn(unit, roads, post, now, MOVE)
    if posts[post].standby and unit.relief_at == np.inf:
        unit.waits_from, unit.relief_at = unit.there_at, unit.there_at + desk.max_wait
    _look_again(unit, roads, posts, now)


@inner_kernel
def _turn(unit: Record, roads: Roads, post: int, now: float, kind: int) -> None:
    """A wait never begins at a post that the crew does not reach."""
    if unit.waits_from > now:
        unit.relief_at = np.inf
    send_to(unit, roads, post, now, kind)


@inner_kernel
def _leaves_at(unit: Record, roads: Roads, posts: Records) -> float:
    """When the crew has to leave its post, or at its own station, when the next one takes over."""
    if unit.post == unit.home:
        return float(max(unit.home_by, unit.there_at))
    latest = unit.home_by - roads.to_post[unit.home, roads.post_site[unit.post]]
    return float(min(latest, unit.relief_at) if posts[unit.post].standby else latest)


@inner_kernel
def _recall(unit: Record, roads: Roads, posts: Records, now: float) -> None:
    if posts[unit.post].standby and unit.relief_at <= now:
        unit.relief_at = -np.inf
    posts[unit.post].have -= unit.on_duty
    posts[unit.home].have += unit.on_duty
    _turn(unit, roads, unit.home, now, RETURN)
    if unit.ready_at > now:
        unit.ready_at = unit.there_at


@inner_kernel
def _look_again(unit: Record, roads: Roads, posts: Records, now: float) -> None:
    """Set a free ambulance's next event."""
    ready_at = unit.ready_at if unit.ready_at > now else np.inf
    unit.event_at = max(min(ready_at, _leaves_at(unit, roads, posts)), now)


@inner_kernel
def _begin_period(units: Records, roads: Roads, table: Schedule, now: float) -> None:
    """Crews come on and go off duty, and leave the standby posts that are no longer used."""
    desk, posts = table.desk[0], table.posts
    desk.period, desk.free = desk.period + 1, 0
    if desk.period == len(table.periods):
        desk.period, desk.monday = 0, desk.monday + WEEK_SECONDS
    period = table.periods[desk.period]
    desk.period_end = desk.monday + period.end
    for post in posts:
        post.have, post.want, post.in_use = 0, 0, not post.standby
    for unit in units:
        unit.on_duty = table.roster[desk.period, unit.number].on_duty
        posts[unit.post].have += unit.on_duty and not unit.on_job
        desk.free += unit.on_duty and not unit.on_job
    for at in range(period.length):
        post = posts[table.ranks[desk.period, at].post]
        post.want, post.in_use = post.want + (at < desk.free), True
    for unit in units:
        if not unit.on_job:
            if not posts[unit.post].in_use:
                _recall(unit, roads, posts, now)
            _look_again(unit, roads, posts, now)
