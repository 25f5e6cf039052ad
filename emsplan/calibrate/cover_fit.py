"""Whether crews move up, and by which rule: the one that makes the units' records likeliest.

Who was sent is no proof by itself, as crews are passed over for many reasons. The drives have to be
likelier too.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan.calibrate.history import RecordedIntervals
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.unit_records import UnitHistory
from emsplan.calibrate.whereabouts import (
    AT_HOME,
    BY_RULE,
    LEAST_PLACED,
    SWAPPED,
    Accounts,
    DriveCurve,
    Evidence,
    log_road,
    mixing_weights,
)
from emsplan.model import Study, Timing
from emsplan.model.movement import CoverRule, Movement
from emsplan.simulate import respond
from emsplan.simulate.sampling import draw_input
from emsplan.simulate.tiers import with_tiers_alike

_MOST_JOBS, _MOST_REPLAYS = 10_000, 120
_LEAST_SHARE = 0.1
_CLEAR_EVIDENCE = 3.0  # standard errors
_WORTH_A_CHANGE = 5.0  # in log-likelihood, about what the BIC asks of a parameter
_DELAYS = (0.0, 150.0, 300.0, 600.0, 900.0, 1200.0, 1800.0, 2700.0)
_LONGEST_MOVES = (240.0, 330.0, 450.0, 600.0, 750.0, 900.0, 1200.0, 1800.0, 3600.0)
_LATE_FROM = (0.8, 0.9, 0.95)  # quantiles of the recorded responses
_SIMULATED_CALLS = 100_000


class _Fit(NamedTuple):
    """A rule's accounts, their `weights`, and the log-likelihood as its `score`."""

    rule: CoverRule
    accounts: Accounts
    weights: FloatArray
    score: float

    @classmethod
    def of(cls, rule: CoverRule, evidence: Evidence, curve: DriveCurve) -> "_Fit":
        accounts = evidence.accounts(rule)
        likelihood = accounts.choice * curve.density(accounts.road, evidence.drive)
        weights = mixing_weights(likelihood)
        return cls(rule, accounts, weights, float(np.log(weights @ likelihood).sum()))

    @property
    def prior(self) -> FloatArray:
        """Each account's probability, given who was sent, shape (accounts, trips)."""
        joint = self.weights[:, None] * self.accounts.choice
        return np.asarray(joint / joint.sum(axis=0))


def recorded_cover(
    study: Study, movement: Movement, history: UnitHistory, trips: Trips
) -> tuple[CoverRule, float] | None:
    """The likeliest rule, and the share of trips that began elsewhere than without move-up.

    None if the drives are explained about as well from home. Who was sent is no proof by itself,
    as a crew may be passed over for many reasons.
    """
    evidence = Evidence(study, movement, history, trips, _MOST_JOBS)
    if len(evidence.trips) < LEAST_PLACED or len(study.today.stations) < 2:
        return None
    usual = evidence.accounts(CoverRule())
    curve = evidence.curve(usual.road, usual.choice)
    squares = _by_cover(study, evidence, usual, curve)
    best = max((_Fit.of(r, evidence, curve) for r in _starts(squares)), key=lambda fit: fit.score)
    if _standard_errors(evidence, best) < _CLEAR_EVIDENCE / 2:
        return None
    curve = evidence.curve(best.accounts.road, best.prior)
    fits = (_improved(r, evidence, curve, squares) for r in dict.fromkeys([CoverRule(), best.rule]))
    best = max(fits, key=lambda fit: fit.score)
    share, origin = float(best.weights[[BY_RULE, SWAPPED]].sum()), best.accounts.origin
    if share < _LEAST_SHARE or _standard_errors(evidence, best) < _CLEAR_EVIDENCE:
        return None
    elsewhere = (best.prior * (origin != origin[AT_HOME])).sum(axis=0)
    return replace(best.rule, share=min(round(share, 2), 1.0)), float(elsewhere.mean())


def _standard_errors(evidence: Evidence, fit: _Fit) -> float:
    """By how many the drives are likelier under the rule than from home (Vuong's statistic)."""
    road, prior, drive = fit.accounts.road, fit.prior, evidence.drive
    moved = (prior * evidence.curve(road, prior).density(road, drive)).sum(axis=0)
    home = road[[AT_HOME]]
    gain = np.log(moved / evidence.curve(home, np.ones_like(home)).density(home[0], drive))
    return float(gain.mean() * np.sqrt(len(gain)) / max(gain.std(), 1e-9))


def _by_cover(
    study: Study, evidence: Evidence, accounts: Accounts, curve: DriveCurve
) -> tuple[int, ...]:
    """The stations' squares, by how often a unit from afar arrived as if from the station."""
    trips, stations = evidence.trips, study.today.stations
    afar = study.road_seconds[accounts.origin[AT_HOME], trips.square] > trips.nearest
    # Had the station been empty, the unit would have come from home, or from the next station.
    second = np.sort(study.road_seconds[stations], axis=0)[1, trips.square]
    roads = np.array([log_road(trips.nearest), log_road(second), accounts.road[AT_HOME]])
    density = curve.density(roads[:, afar], evidence.drive[afar])
    near, far = density[0], density[1:].mean(axis=0)
    station, share = trips.station[afar], np.full(len(study.sites), 0.5)
    count = np.bincount(station, minlength=len(share))
    for _ in range(20):
        covered = share[station] * near / (share[station] * near + (1 - share[station]) * far)
        share = (np.bincount(station, covered, len(share)) + 0.5) / (count + 2)
    return tuple(study.sites.square[stations[np.argsort(-share[stations])]].tolist())


def _starts(squares: tuple[int, ...]) -> Iterator[CoverRule]:
    counts = sorted({max(round(share * len(squares)), 1) for share in (0.15, 0.3, 0.5)})
    for rule in (CoverRule(), CoverRule(delay_seconds=900.0)):
        yield rule
        yield from (replace(rule, key_squares=squares[:n], only_key_stations=True) for n in counts)
    yield CoverRule(key_squares=squares, by_rank=True, stays=True)


def _improved(
    start: CoverRule, evidence: Evidence, curve: DriveCurve, squares: tuple[int, ...]
) -> _Fit:
    """Change one thing at a time, for as long as that makes the records clearly likelier."""
    best, tried, before = _Fit.of(start, evidence, curve), {start}, None

    def keeps(worth: float = _WORTH_A_CHANGE, **changes: Any) -> bool:
        nonlocal best
        rule = replace(best.rule, **changes)
        if rule in tried or len(tried) > _MOST_REPLAYS:
            return False
        tried.add(rule)
        fit = _Fit.of(rule, evidence, curve)
        best = fit if fit.score > best.score + worth else best
        return best is fit

    while before is not best:
        before = best
        for name, values in (("longest_seconds", _LONGEST_MOVES), ("delay_seconds", _DELAYS)):
            at = values.index(getattr(best.rule, name))
            for onward in (values[at + 1 :], values[:at][::-1]):
                all(keeps(_WORTH_A_CHANGE, **{name: value}) for value in onward)
        for name in ("stays", "tries_once", "counts_arriving"):
            keeps(_WORTH_A_CHANGE, **{name: not getattr(best.rule, name)})
        if best.rule.by_rank:
            for rank in range(1, len(squares)):
                all(keeps(0.0, key_squares=_promoted(best.rule, r)) for r in range(rank, 0, -1))
            continue
        if best.rule.key_squares:
            keeps(only_key_stations=not best.rule.only_key_stations)
        for square in dict.fromkeys(squares):
            keeps(key_squares=tuple(sorted({*best.rule.key_squares} ^ {square})))
    return best


def _promoted(rule: CoverRule, rank: int) -> tuple[int, ...]:
    keys = rule.key_squares
    return (*keys[: rank - 1], keys[rank], keys[rank - 1], *keys[rank + 1 :])


def with_share_followed(study: Study, intervals: RecordedIntervals) -> Timing:
    """The fitted timing, with its rule followed as often as the late responses bear out.

    The share that the replay found is the least, as each wrong move of the replay lowers it. From
    there it rises until the simulation has fewer late responses than the records, beyond chance.
    """
    timing, movement, stamp = study.timing, study.timing.movement, study.calls.stamp_seconds
    timed = study.calls.scored & np.isfinite(intervals.response)
    if not (movement and movement.covered_share and timed.any()) or study.today.policy != "cover":
        return timing
    recorded = intervals.response[timed]
    limits = (np.quantile(recorded, _LATE_FROM) // stamp + 0.5) * stamp
    late = (recorded[:, None] > limits).mean(axis=1)
    least_late = late.mean() - late.std() / np.sqrt(len(late))
    inputs = with_tiers_alike(draw_input(study, -(-_SIMULATED_CALLS // len(timed)), (0, 2)))
    shares, simulated = np.linspace(1, movement.cover.share, 4), []
    for share in shares.tolist():
        rule = replace(movement.cover, share=share)
        trial = replace(inputs, movement=inputs.movement and replace(inputs.movement, cover=rule))
        seconds = respond(trial, study.today).seconds[:, timed]
        simulated.append(np.mean(seconds[np.isfinite(seconds)][:, None] > limits))
        if simulated[-1] >= least_late:
            break
    share = np.interp(least_late, np.maximum.accumulate(simulated), shares[: len(simulated)])
    rule = replace(movement.cover, share=round(float(share), 2))
    return replace(timing, movement=replace(movement, cover=rule))
