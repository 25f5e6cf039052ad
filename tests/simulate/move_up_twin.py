"""The rules of docs/method/move-up.md with objects and a heap, recounted at every event."""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from math import inf

import numpy as np

from emsplan.model.shift import ALWAYS
from emsplan.simulate.positions import Drive
from emsplan.simulate.routes import STEPS

DAY, WEEK_MINUTES, TEN_MINUTES = 86_400, 10_080, 600


def minute_of_week(time):
    """Time zero was a Thursday."""
    return int(time // 60 + 3 * 1440) % WEEK_MINUTES


@cache
def _minutes_left(shift):
    return shift.minutes_left.tolist()


def is_on(shift, time):
    return _minutes_left(shift)[minute_of_week(time)] > 0


def end_of(shift, time):
    return 60 * (time // 60 + _minutes_left(shift)[minute_of_week(time)])


def is_changeover(rules, time):
    return time % DAY / 60 in rules.changeovers


def half_hours(first, last):
    """The tests' shifts and rules change on the half hour."""
    return range(int(first // 1800 + 1) * 1800, int(last) + 1, 1800)


@dataclass(eq=False)
class Ambulance:
    number: int
    home: int
    seat: int
    post: int
    start: int
    left_at: float = -inf
    there_at: float = -inf
    job_ends: float | None = None
    can_go_since: float | None = -inf
    crew_ends: float = -inf
    wait_began: float | None = None
    spared: bool = False
    day: float = DAY
    moved_at: list = field(default_factory=list)
    trips: list = field(default_factory=list)


class Service:
    """`play` gives each call's (ambulance, seconds). Each of the `fleet` then has its `trips`."""

    def __init__(self, inputs, plan):
        self.inputs, self.moving, self.table = inputs, inputs.for_move_up, plan.table
        self.rules, self.stations = self.table.rules, plan.stations.tolist()
        self.roster = sorted(zip(*plan.roster, strict=True), key=lambda s: -s[0].weekly_minutes)
        seats = [(site, seat) for site in self.stations for seat in range(plan.ambulances[site])]
        self.fleet = [Ambulance(n, site, seat, site, site) for n, (site, seat) in enumerate(seats)]
        for unit in self.fleet:
            staffed = sum((shift.minutes_left > 0) * row[unit.home] for shift, row in self.roster)
            unit.day = round(DAY / (staffed > unit.seat).mean())
        self.facilities = {*self.stations, *self.table.with_facilities}
        self.drive = (self.moving.return_factor * self.moving.routes.road_seconds).tolist()
        self.now, self.answers, self.could_be_back = float(inputs.time[0]), {}, []

    def play(self):
        times, waiting, called = self.inputs.time.tolist(), [], 0
        changes = {self.now, *filter(self.clock_changes, half_hours(self.now, times[-1] + 4 * DAY))}
        moments = sorted({*times, *changes})
        known = set(moments)
        while True:
            self.now = heapq.heappop(moments)
            changed = [unit for unit in self.fleet if self.look_at(unit)]
            if changed or self.now in changes:
                self.fill_gaps()
            while called < len(times) and times[called] == self.now:
                waiting.append(called)
                called += 1
            waiting.sort(key=lambda call: self.inputs.queue and not self.inputs.scored[call])
            sent = [call for call in waiting if self.answer(call)]
            waiting = [call for call in waiting if call not in self.answers]
            if len(self.answers) == len(times):
                return [self.answers[call] for call in range(len(times))]
            if sent:
                self.fill_gaps()
            for due in {self.next_due(unit) for unit in self.fleet} - known:
                heapq.heappush(moments, due)
                known.add(due)

    # The clock

    def shift_of(self, unit, time):
        """Longer shifts take a station's first ambulances."""
        staffed = 0
        for shift, counts in self.roster:
            staffed += counts[unit.home] if is_on(shift, time) else 0
            if unit.seat < staffed:
                return shift
        return None

    def clock_changes(self, time):
        crews = [shift for shift, _ in self.roster if shift != ALWAYS]
        others = {*self.table.shifts, self.rules.hours, self.rules.standby_hours} - {ALWAYS}
        return (
            is_changeover(self.rules, time)
            or any(is_on(shift, time - 1) and end_of(shift, time - 1) == time for shift in crews)
            or any(is_on(shift, time - 1) != is_on(shift, time) for shift in (*crews, *others))
            or (minute_of_week(time) == 0 and bool(crews or others or self.rules.changeovers))
        )

    def next_crew_change(self, unit):
        shift, hours = self.shift_of(unit, self.now), self.rules.hours
        for time in half_hours(self.now, self.now + 7 * DAY):
            if (
                (shift is None) != (self.shift_of(unit, time) is None)
                or (is_on(hours, time - 1) and not is_on(hours, time))
                or (shift == ALWAYS and is_changeover(self.rules, time))
                or (shift not in (None, ALWAYS) and time == end_of(shift, self.now))
            ):
                return time
        return inf

    def ranks(self):
        if not is_on(self.rules.hours, self.now):
            return []
        by_shift = zip(self.table.shifts, self.table.ranks, strict=True)
        ranks = next(ranks for shift, ranks in by_shift if is_on(shift, self.now))
        standing_by = is_on(self.rules.standby_hours, self.now)
        return [site for site in ranks if standing_by or site in self.facilities]

    # Where everyone is

    def free(self):
        return [u for u in self.fleet if u.job_ends is None and self.shift_of(u, self.now)]

    def place(self, unit):
        if self.now >= unit.there_at:
            return unit.post
        share = (self.now - unit.left_at) / (unit.there_at - unit.left_at)
        way = self.moving.routes.towards(np.array([unit.post]))[0, unit.start]
        return int(way[int(share * STEPS)]) if share else unit.start

    def is_open(self, rank):
        ranks = self.ranks()
        return sum(u.post == ranks[rank] for u in self.free()) < ranks[: rank + 1].count(
            ranks[rank]
        )

    def set_out(self, unit, post, kind, start, head_start=0.0):
        unit.wait_began = self.running_wait(unit)
        unit.post, unit.start, unit.left_at = post, start, self.now - head_start
        unit.there_at = max(unit.left_at + self.drive[start][post], self.now)
        unit.trips.append((kind, start, post, unit.left_at, unit.there_at))

    # Crew rules

    def running_wait(self, unit):
        """When the crew reached the first of its present run of standby posts, or None."""
        if unit.job_ends is not None:
            return None
        if self.now < unit.there_at:
            return unit.wait_began
        if unit.post in self.facilities:
            return None
        return unit.there_at if unit.wait_began is None else unit.wait_began

    def wait_ends(self, began):
        return inf if began is None else began + (self.rules.max_wait_seconds or inf)

    def may_stay(self, unit, post, drive):
        leaves = unit.crew_ends - self.drive[post][unit.home]
        if post not in self.facilities:
            leaves = -inf if unit.spared else min(leaves, self.wait_ends(self.running_wait(unit)))
        return post == unit.home or self.now + drive + TEN_MINUTES <= leaves

    def seconds_to_move(self, unit, post):
        """Infinite if a rule forbids the move."""
        drive, most = self.drive[self.place(unit)][post], self.rules.max_moves
        if unit.post in self.rules.never_empty:
            others = [u for u in self.free() if u.post == unit.post and u is not unit]
            if unit.there_at <= self.now:
                others = [u for u in others if u.there_at <= self.now]
            if not others:
                return inf
        if most is not None and sum(t + unit.day > self.now for t in unit.moved_at) >= most:
            return inf
        allowed = unit.can_go_since is not None and drive <= self.rules.max_drive_seconds
        return drive if allowed and self.may_stay(unit, post, drive) else inf

    def relief_at(self, unit):
        if unit.post in self.facilities:
            return inf
        return self.wait_ends(unit.there_at if unit.wait_began is None else unit.wait_began)

    def next_due(self, unit):
        if unit.job_ends is not None:
            return unit.job_ends
        if unit.can_go_since is None:
            return unit.there_at
        if unit.post == unit.home:
            return max(unit.crew_ends, unit.there_at)
        return min(unit.crew_ends - self.drive[unit.post][unit.home], self.relief_at(unit))

    # Events

    def look_at(self, unit):
        """Do what is due for one ambulance, and say whether anything was."""
        away = unit.job_ends is None and unit.post not in self.facilities
        if away and unit.post not in self.ranks():
            self.send_home(unit)
        due = self.next_due(unit) <= self.now
        while self.next_due(unit) <= self.now:
            if unit.job_ends is not None:
                self.place_freed(unit)
            elif unit.can_go_since is None:
                unit.can_go_since = self.now
            elif unit.post == unit.home:
                unit.crew_ends, unit.spared = self.next_crew_change(unit), False
            else:
                self.send_home(unit)
        return due

    def send_home(self, unit):
        unit.spared |= self.relief_at(unit) <= self.now
        self.set_out(unit, unit.home, Drive.RETURN, self.place(unit))

    def place_freed(self, unit):
        way_back = self.drive[unit.start][unit.home] if self.moving.way_back_in_service else 0.0
        ranks = self.ranks()[: len(self.free()) + 1] if self.shift_of(unit, self.now) else []
        posts = (
            post
            for rank, post in enumerate(ranks)
            if self.is_open(rank)
            and self.may_stay(unit, post, max(self.drive[unit.start][post] - way_back, 0))
        )
        self.set_out(unit, next(posts, unit.home), Drive.BACK, unit.start, way_back)
        unit.job_ends, unit.can_go_since = None, self.now if self.moving.sent_on_way_back else None

    def fill_gaps(self):
        ranks = self.ranks()[: len(self.free())]
        for rank, gap in enumerate(ranks[: self.table.top_ranks]):
            if self.is_open(rank):
                for unit, post in self.from_surplus(gap, ranks) or self.from_below(rank, ranks):
                    unit.moved_at.append(self.now)
                    self.set_out(unit, post, Drive.MOVE, self.place(unit))

    def soonest(self, ways):
        """Of lists of (ambulance, post), the first that takes least long within the rules."""
        seconds = [max(self.seconds_to_move(*move) for move in way) for way in ways]
        return ways[seconds.index(min(seconds))] if min(seconds, default=inf) < inf else []

    def from_surplus(self, gap, ranks):
        free = self.free()
        surplus = Counter(u.post for u in free) - Counter(ranks)
        spares = [u for u in free if u.post in surplus]
        links = [u for u in free if u.post not in surplus and u.post != gap]
        chains = [[(link, gap), (spare, link.post)] for link in links for spare in spares]
        return self.soonest([[(spare, gap)] for spare in spares] + chains)

    def from_below(self, rank, ranks):
        for lower in reversed(range(rank + 1, len(ranks))):
            there = [u for u in self.free() if u.post == ranks[lower] != ranks[rank]]
            is_last_filled = len(there) == ranks[: lower + 1].count(ranks[lower])
            if is_last_filled and (way := self.soonest([[(u, ranks[rank])] for u in there])):
                return way
        return []

    def answer(self, call):
        """Whether an ambulance went."""
        inputs, moving, now = self.inputs, self.moving, self.now
        ready = [u for u in self.free() if u.can_go_since is not None]
        if not ready:
            if not inputs.queue:
                self.answers[call] = (-1, inf)
            return False
        pre_travel, factor, service, cap, backup_from, threshold, outlier, passed = (
            float(each[0, call]) for each in inputs.draws
        )
        road = inputs.stochastic_seconds[:, inputs.square[call]]
        key = {u: (road[self.place(u)], u.post not in self.stations, u.post) for u in ready}
        chosen = sorted(set(key.values()))[: int(passed) + 1][-1]
        unit = min((u for u in ready if key[u] == chosen), key=lambda u: u.can_go_since)
        on_duty = [u for u in self.fleet if self.shift_of(u, now)]
        backed_up = len(ready) >= backup_from
        origin = self.backed_up_from(unit, on_duty, road) if backed_up else self.place(unit)
        travel = inputs.deterministic_seconds[origin, inputs.square[call]] + road[origin] * factor
        travel = min(max(travel, 0) * moving.drive_factor[call], cap)
        travel = outlier if len(ready) / len(on_duty) < threshold else travel
        response = pre_travel * (moving.pre_travel_from_road if now < unit.there_at else 1) + travel
        self.answers[call] = (unit.number, now - inputs.time[call] + response)
        unit.job_ends, unit.start = now + response + service, int(moving.job_end[0, call])
        way_back = 0.0 if moving.way_back_in_service else self.drive[unit.start][unit.post]
        self.could_be_back.append((unit.post, unit.job_ends + way_back))
        unit.spared = False
        return True

    def backed_up_from(self, unit, on_duty, road):
        """The nearest staffed station, unless the table has emptied it or put `unit` nearer."""
        station = min((u.home for u in on_duty), key=lambda site: road[site])
        covered = any(u.post == station for u in self.free()) or any(
            post == station and self.now < back for post, back in self.could_be_back
        )
        nearer = unit.post != unit.home and road[self.place(unit)] < road[station]
        return self.place(unit) if nearer or not covered else station
