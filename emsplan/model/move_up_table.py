"""A move-up table (a nested compliance table), and the limits that protect its crews."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle, islice

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_MOVES_A_DAY, MAX_SHIFTS
from emsplan.model.shift import ALWAYS, DAY_MINUTES, Shift, check_fill_the_week

USUAL_DRIVE_SECONDS = 900.0


@dataclass(frozen=True)
class CrewRules:
    """Limits that hold whatever the table asks for. None means no limit.

    A move sends a free ambulance to another post, to fill a gap. The drive from a job to a post is
    none, nor is a return to the crew's own station that one of these rules calls for.

    Attributes
    ----------
    max_moves
        For each ambulance, in any 24 hours. One on duty for half the week has them for 48.
    max_drive_seconds
        The longest move.
    hours
        When the table is in force. At other times every crew is at its own station, or on its way.
    standby_hours
        When posts without facilities are used. At other times the ranks below them close up.
    max_wait_seconds
        At posts without facilities. The crew then returns, and is spared them until its next call.
    never_empty
        Sites whose last ambulance no move takes.
    changeovers
        Minutes of the day at which the crews of round-the-clock ambulances change, at their own
        stations. Other crews change when their shift ends.
    """

    max_moves: int | None = None
    max_drive_seconds: float = USUAL_DRIVE_SECONDS
    hours: Shift = ALWAYS
    standby_hours: Shift = ALWAYS
    max_wait_seconds: float | None = None
    never_empty: tuple[int, ...] = ()
    changeovers: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.max_moves is not None and not 0 <= self.max_moves <= MAX_MOVES_A_DAY:
            raise EmsplanError(f"A limit on moves lies between 0 and {MAX_MOVES_A_DAY} a day.")
        if not 60 <= self.max_drive_seconds <= 7200:
            raise EmsplanError("The longest move must lie between 1 and 120 minutes.")
        if self.max_wait_seconds is not None and not 300 <= self.max_wait_seconds <= 43_200:
            raise EmsplanError("The longest wait must lie between 5 and 720 minutes.")
        if len(self.changeovers) > MAX_SHIFTS or not all(
            0 <= minute < DAY_MINUTES for minute in self.changeovers
        ):
            raise EmsplanError(f"Crews can change at up to {MAX_SHIFTS} times of day, like 07:00.")
        for name in ("never_empty", "changeovers"):
            object.__setattr__(self, name, tuple(sorted(set(getattr(self, name)))))


NO_LIMITS = CrewRules()
"""None but the usual longest move."""


@dataclass(frozen=True)
class MoveUpTable:
    """Posts by rank. With k ambulances free, ranks 1 to k should be filled.

    Attributes
    ----------
    ranks
        For each shift, sites from the first rank to the last. A site may hold several ranks.
        An ambulance for which no rank is left goes to its own station.
    shifts
        They fill the week without overlap.
    top_ranks
        Crews are moved to fill only this many ranks, or all if None. Lower ones wait for an
        ambulance that comes free.
    with_facilities
        Posts that have facilities although the plan bases no ambulance there. Any other such post
        is a standby post.
    """

    ranks: tuple[tuple[int, ...], ...]
    shifts: tuple[Shift, ...] = (ALWAYS,)
    top_ranks: int | None = None
    rules: CrewRules = NO_LIMITS
    with_facilities: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.ranks) == len(self.shifts) <= MAX_SHIFTS:
            raise EmsplanError(f"A move-up table has ranks for each of 1 to {MAX_SHIFTS} shifts.")
        if self.shifts != (ALWAYS,):
            check_fill_the_week(self.shifts)
        if max(map(len, self.ranks)) > MAX_AMBULANCES:
            raise EmsplanError(f"A move-up table may have {MAX_AMBULANCES} ranks. Remove some.")
        if self.top_ranks is not None and not 0 <= self.top_ranks <= MAX_AMBULANCES:
            raise EmsplanError(f"Crews can be moved for the top 0 to {MAX_AMBULANCES} ranks.")
        posts = set(self.posts)
        object.__setattr__(self, "with_facilities", tuple(sorted(posts & {*self.with_facilities})))

    @property
    def posts(self) -> tuple[int, ...]:
        """The sites that hold a rank, in rising order."""
        return tuple(sorted({site for ranks in self.ranks for site in ranks}))

    @property
    def sites(self) -> tuple[int, ...]:
        """All that the table and its rules name."""
        return tuple(sorted({*self.posts, *self.rules.never_empty}))

    def with_sites(self, new: Mapping[int, int | None]) -> "MoveUpTable":
        """With some sites exchanged for others, or dropped where the other is None."""

        def mapped(sites: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(to for site in sites if (to := new.get(site, site)) is not None)

        return replace(
            self,
            ranks=tuple(map(mapped, self.ranks)),
            rules=replace(self.rules, never_empty=mapped(self.rules.never_empty)),
            with_facilities=mapped(self.with_facilities),
        )

    def repeated(self, length: int) -> "MoveUpTable":
        """With each shift's ranks begun again from the top, until there are at least so many."""
        length = min(length, MAX_AMBULANCES)
        ranks = (tuple(islice(cycle(each), max(length, len(each)))) for each in self.ranks)
        return replace(self, ranks=tuple(ranks))

    def with_last_rank(self, site: int) -> "MoveUpTable":
        """With a site added at the end of each shift's ranks, unless it is a post already."""
        if site in self.posts:
            return self
        return replace(self, ranks=tuple((*ranks, site) for ranks in self.ranks))
