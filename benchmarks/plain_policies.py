"""Move-up policies for the plain simulator."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.plain_simulator import Ambulance, Fleet, Place, Policy


@dataclass(frozen=True)
class ComplianceTable(Policy):
    """With k ambulances free, counting those on their way, the first k `ranks` should be filled.

    A freed ambulance takes the best unfilled rank. A gap is filled by the nearest ambulance that is
    surplus, or by two in a chain if that is sooner, within the longest drive. With
    `from_lower_ranks`, as on emsplan's card, the lowest rank gives one up if no surplus can.
    """

    ranks: Sequence[Place]
    fills_gaps: bool = True
    longest_seconds: float = 900.0
    from_lower_ranks: bool = False

    def post_for(self, unit: Ambulance, fleet: Fleet) -> Place:
        return next(iter(_unfilled(self.ranks, fleet.free())), unit.home)

    def rearrange(self, fleet: Fleet) -> None:
        free = fleet.free()
        wanted = self.ranks[: len(free)]
        for rank, gap in enumerate(wanted if self.fills_gaps else ()):
            if sum(each.post == gap for each in free) <= wanted[:rank].count(gap):
                moves = self._soonest(gap, wanted, fleet) or self._lowest(rank, wanted, fleet)
                for unit, post in moves:
                    fleet.move(unit, post)

    def _lowest(
        self, rank: int, wanted: Sequence[Place], fleet: Fleet
    ) -> list[tuple[Ambulance, Place]]:
        gap = wanted[rank]
        for lower in range(len(wanted) - 1, rank, -1) if self.from_lower_ranks else ():
            there = [each for each in fleet.free() if each.post == wanted[lower] != gap]
            if len(there) == wanted[: lower + 1].count(wanted[lower]):
                drives = {each: fleet.region.to_post(fleet.place(each), gap) for each in there}
                if min(drives.values()) <= self.longest_seconds:
                    return [(min(drives, key=drives.__getitem__), gap)]
        return []

    def _soonest(
        self, gap: Place, wanted: Sequence[Place], fleet: Fleet
    ) -> list[tuple[Ambulance, Place]]:
        drive, place = fleet.region.to_post, {each: fleet.place(each) for each in fleet.free()}
        surplus = Counter(each.post for each in place) - Counter(wanted)
        spares = [each for each in place if each.post in surplus]
        ways = [(drive(place[spare], gap), [(spare, gap)]) for spare in spares]
        direct = min(seconds for seconds, _ in ways)
        for link in place:
            if link.post != gap and (first := drive(place[link], gap)) < direct:
                for spare in spares:
                    seconds = max(first, drive(place[spare], link.post))
                    ways.append((seconds, [(link, gap), (spare, link.post)]))
        seconds, moves = min(ways, key=lambda way: way[0])
        return moves if seconds <= self.longest_seconds else []


def _unfilled(ranks: Sequence[Place], free: Sequence[Ambulance]) -> list[Place]:
    posts, gaps = [each.post for each in free], []
    for post in ranks:
        if post in posts:
            posts.remove(post)
        else:
            gaps.append(post)
    return gaps


@dataclass(frozen=True, eq=False)
class Dmexclp(Policy):
    """Dynamic MEXCLP (Jagtenberg, Bhulai and van der Mei 2015), on numbered nodes.

    A freed ambulance goes to the base with the largest marginal coverage, Σ d_i (1 − q) q^k_i over
    the nodes i that it `covers`, where k_i of the other free ambulances' destinations cover i.
    """

    bases: list[int]
    covers: NDArray[np.float64]
    demand: NDArray[np.float64]
    busy_fraction: float

    def post_for(self, unit: Ambulance, fleet: Fleet) -> Place:  # noqa: ARG002
        q, others = (
            self.busy_fraction,
            self.covers[[each.post for each in fleet.free()]].sum(axis=0),
        )
        gain = self.covers[self.bases] @ (self.demand * (1 - q) * q**others)
        return self.bases[gain.argmax()]
