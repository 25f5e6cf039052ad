"""Why today's calls are late. docs/method/lateness.md states the method."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from math import comb
from typing import Literal, get_args

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.history import RecordedIntervals, recorded_intervals
from emsplan.calibrate.trips import turnout_in_travel
from emsplan.model import Study
from emsplan.questions.late_responses import (
    LateResponses,
    recorded_late,
    simulated_late,
    unrounded,
    usual_pre_travel,
)
from emsplan.score.evaluation import USUAL, Conditions, evaluate_plan
from emsplan.score.pre_travel import ON_THE_CLOCK, Stage, stage_quantiles, timed_stages
from emsplan.simulate.intervals import Estimates, batch_means
from emsplan.simulate.sampling import draw_input

Cause = Literal[
    "too_far", "ambulances_out", "slow_start", "slow_drive", "slow_call_handling", "slow_turnout"
]
CAUSES: tuple[Cause, ...] = get_args(Cause)

OF_STAGES = CAUSES[4:]
"""These take the place of `slow_start` where the stamps tell call handling from turnout."""

SLOW = 1.25
"""A drive or a pre-travel delay is slow beyond this multiple of the service's usual one."""

OTHER_SLOWS = (1.1, 1.5)
"""The split is repeated with these, to show how much it owes to that choice."""

STAGE_SECONDS = 60.0
"""Call handling and turnout are also slow beyond this much for each, however usual that is."""

LEAST_LATE_CALLS = 20
"""With fewer, no cause is named as the main one."""

_START, _DRIVE = CAUSES.index("slow_start"), CAUSES.index("slow_drive")
_LENGTH_GROUPS = 10
_ROUNDING_SECONDS = 1e-6


@dataclass(frozen=True)
class Reference:
    """A response with no cause of lateness, which arrives on the limit at worst.

    Attributes
    ----------
    slow
        The multiple of its usual length beyond which a drive is slow.
    pre_travel_seconds
        The longest pre-travel delay that is not slow.
    reach_seconds
        The longest usual drive that is not too far. `slow` times it fills the rest of the limit.
    stages, in_drive
        The stages on the clock that are timed, and those that no stamp sets apart from the drive.
    assumed_seconds
        The part of `pre_travel_seconds` that is assumed for the stages `in_drive`.
    stage_seconds
        The longest call handling and the longest turnout that are not slow. It is empty unless
        the two are told apart.
    """

    slow: float
    pre_travel_seconds: float
    reach_seconds: float
    stages: tuple[Stage, ...]
    in_drive: tuple[Stage, ...] = ()
    assumed_seconds: float = 0.0
    stage_seconds: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Lateness:
    """The late scored calls of today's plan, by cause. The last axis follows `CAUSES`.

    Attributes
    ----------
    blame : (calls, causes)
        Each cause's part of each call. A row sums to the probability that the call is late.
    other_calls : (other references, causes)
        `calls` under each of `OTHER_SLOWS`.
    judged : (calls,)
        The scored calls that are known to be late or in time.
    batch : (calls,)
        For batch means.
    unanswered, incomplete
        How many late records have no ambulance, and how many lack the start of the drive.
    """

    study: Study
    source: Literal["records", "simulation"]
    reference: Reference
    blame: FloatArray
    other_calls: FloatArray
    judged: BoolArray
    batch: IntArray
    unanswered: int = 0
    incomplete: int = 0

    @property
    def causes(self) -> tuple[Cause, ...]:
        """Those that can be told, the largest first."""
        ranked = (CAUSES[at] for at in np.argsort(-self.calls, kind="stable"))
        untold = ["slow_start"] if self.reference.stage_seconds else [*OF_STAGES]
        untold += ["slow_start"] * (not self.reference.stages)
        return tuple(each for each in ranked if each not in untold)

    @cached_property
    def with_stages_together(self) -> "Lateness":
        """The same split, with `slow_start` as the sum of slow call handling and slow turnout."""
        into = np.eye(len(CAUSES))[[_START if c in OF_STAGES else n for n, c in enumerate(CAUSES)]]
        return replace(
            self,
            reference=replace(self.reference, stage_seconds=()),
            blame=self.blame @ into,
            other_calls=self.other_calls @ into,
        )

    @cached_property
    def calls(self) -> FloatArray:
        """Late calls in the study's period, shape (causes,)."""
        return np.asarray(self.blame.sum(axis=0))

    @property
    def late_share(self) -> float:
        """The share of the judged calls that is late."""
        return float(self.calls.sum() / self.judged.sum())

    @property
    def shares(self) -> dict[Cause, float]:
        """Each of the `causes`' share of the late calls; all 0 if none is late."""
        total = self.calls.sum() or 1.0
        return {each: float(self.calls[CAUSES.index(each)] / total) for each in self.causes}

    @property
    def share_ranges(self) -> dict[Cause, tuple[float, float]]:
        """The least and the most of each share, over `SLOW` and `OTHER_SLOWS`."""
        shares = np.vstack([self.calls, self.other_calls]).T / (self.calls.sum() or 1.0)
        ends = zip(shares.min(axis=1).tolist(), shares.max(axis=1).tolist(), strict=True)
        ranges = dict(zip(CAUSES, ends, strict=True))
        return {each: ranges[each] for each in self.causes}

    @property
    def depends_on_reference(self) -> bool:
        """Whether a cause that is not among the `main_causes` is the largest under another."""
        tops = {CAUSES[at] for at in self.other_calls.argmax(axis=1)}
        return bool(self.main_causes) and not tops <= set(self.main_causes)

    @property
    def calls_a_year(self) -> dict[Cause, float]:
        """Each of the `causes`' late calls a year."""
        return {each: self.a_year(self.calls[CAUSES.index(each)]) for each in self.causes}

    @cached_property
    def main_causes(self) -> tuple[Cause, ...]:
        """The largest cause and any that it does not lead beyond chance. None with few calls."""
        if self.calls.sum() < LEAST_LATE_CALLS:
            return ()
        top, *others = self.causes
        leads = (self.blame[:, CAUSES.index(top)] - self.blame[:, CAUSES.index(o)] for o in others)
        close = (not self._mean(lead)[0].is_significant for lead in leads)
        return (top, *(each for each, tied in zip(others, close, strict=True) if tied))

    @cached_property
    def by_square(self) -> FloatArray:
        """Late calls in the study's period, shape (squares, causes)."""
        return self._summed(self.study.calls.square, len(self.study.grid))

    @cached_property
    def by_district(self) -> FloatArray:
        """The same, shape (districts, causes). It has no rows where the study has no districts."""
        if not (districts := self.study.districts):
            return np.zeros((0, len(CAUSES)))
        return self._summed(self.study.district_of_calls.clip(0), len(districts.names))

    @cached_property
    def by_hour(self) -> FloatArray:
        """The same, shape (24, causes)."""
        return self._summed(self.study.calls.hour, 24)

    @property
    def share_by_hour(self) -> FloatArray:
        """`by_hour` as shares of the hour's judged calls."""
        judged = np.bincount(self.study.calls.hour[self.judged], minlength=24)
        return np.asarray(self.by_hour / np.maximum(judged, 1)[:, None])

    def a_year(self, calls: float) -> float:
        """A number of calls in the study's period, as calls a year."""
        return float(calls * 365 / self.study.calls.days)

    def _summed(self, group: IntArray, groups: int) -> FloatArray:
        return np.column_stack([np.bincount(group, each, groups) for each in self.blame.T])

    def _mean(self, values: FloatArray) -> Estimates:
        batch = self.batch[self.judged]
        return batch_means(values[self.judged], batch, np.zeros_like(batch), 1)


def late_by_cause(study: Study, conditions: Conditions = USUAL) -> Lateness:
    """From the records where they suffice, or else from simulation. The study needs stations."""
    return from_records(study) or from_simulation(study, conditions)


@lru_cache(maxsize=4)
def from_records(study: Study) -> Lateness | None:
    """None unless most scored calls have an arrival time, and the model knows their usual drives.

    It does if it is fitted to them, or if it has passed its back-test and departures are recorded.
    The records of a posted fleet do not say where a drive began, so they are never split.
    A future year has no records.
    """
    if study.timing.posting or study.forecast:
        return None
    intervals = recorded_intervals(study)
    timed = np.isfinite(intervals.response)[study.calls.scored]
    tested = study.grade in ("good", "fair") and not intervals.assumed_turnout
    if timed.mean() <= 0.5 or not ("travel" in study.timing.fitted or tested):
        return None
    late = recorded_late(study, intervals)
    return Lateness(
        study,
        "records",
        *_split(study, intervals, late.responses, recorded=True),
        late.judged,
        draw_input(study, 1, (0,)).batch,
        int(late.unanswered.sum()),
        int(late.incomplete.sum()),
    )


@lru_cache(maxsize=4)
def from_simulation(study: Study, conditions: Conditions = USUAL) -> Lateness:
    """On the draws that give today's coverage, so that the late calls are the rest."""
    inputs = evaluate_plan(study, study.today, conditions).inputs
    intervals = recorded_intervals(study.as_recorded)
    split = _split(study, intervals, simulated_late(study, inputs), recorded=False)
    return Lateness(study, "simulation", *split, inputs.scored, inputs.batch)


def shapley_shares(late: LateResponses, reference: Reference, limit_seconds: float) -> FloatArray:
    """The part of the first four `CAUSES` in each response, shape (responses, 4). Rows sum to 1.

    Causes are removed one by one, and the one that brings the call in time takes it. The Shapley
    value is the mean of that over all orders.
    """
    near = np.minimum(late.usual_nearest, late.usual_sent)
    pace = late.drive / late.usual_sent
    # Each is (without the cause, with it).
    distances = np.minimum(near, reference.reach_seconds), near
    detours, waits = (0.0, late.usual_sent - near), (0.0, late.wait)
    starts = np.minimum(late.pre_travel, reference.pre_travel_seconds), late.pre_travel
    paces = np.minimum(pace, reference.slow), pace
    count = len(CAUSES) - len(OF_STAGES)
    shares = np.zeros((count, len(near)))
    for present in product((0, 1), repeat=count):
        far, out, start, drive = present
        seconds = waits[out] + starts[start] + paces[drive] * (distances[far] + detours[out])
        is_late = (seconds > limit_seconds + _ROUNDING_SECONDS) | all(present)
        for cause, here in enumerate(present):
            others = sum(present) - here
            shares[cause] += (1 if here else -1) / (count * comb(count - 1, others)) * is_late
    return np.asarray(shares.T.round(12).clip(min=0))


def _split(
    study: Study, intervals: RecordedIntervals, late: LateResponses, *, recorded: bool
) -> tuple[Reference, FloatArray, FloatArray]:
    """`Lateness.reference`, `blame` and `other_calls`."""
    references = [_reference(study.as_recorded, intervals, slow) for slow in (SLOW, *OTHER_SLOWS)]
    blame, *others = (_blame(study, late, each, recorded=recorded) for each in references)
    return references[0], blame, np.array([each.sum(axis=0) for each in others])


def _blame(
    study: Study, late: LateResponses, reference: Reference, *, recorded: bool
) -> FloatArray:
    shares = shapley_shares(late, reference, study.standard.threshold_seconds)
    start, stages = shares[:, _START].copy(), np.zeros((len(shares), len(OF_STAGES)))
    if reference.stage_seconds:
        of_turnout = _part_of_turnout(study.as_recorded, late, reference, recorded=recorded)
        stages, shares[:, _START] = (
            np.column_stack([1 - of_turnout, of_turnout]) * start[:, None],
            0,
        )
    elif not reference.stages:
        shares[:, _DRIVE], shares[:, _START] = shares[:, _DRIVE] + start, 0
    parts = np.hstack([shares, stages]).T
    return np.column_stack(
        [np.bincount(late.call, late.weight * each, len(study.calls)) for each in parts]
    ).astype(np.float64)


def _part_of_turnout(
    study: Study, late: LateResponses, reference: Reference, *, recorded: bool
) -> FloatArray:
    """Turnout's part of the seconds by which the two stages of each response exceed their own.

    A response without its own stamps, such as a simulated one, takes the mean part of the
    recorded calls whose slow start was about as long.
    """
    timed, stamp = timed_stages(study).values(), study.calls.stamp_seconds
    handling, turnout = (
        unrounded(each, stage_quantiles(study, each), stamp) if stamp > 1 else each
        for each in timed
    )

    def part(whole: FloatArray, turnout: FloatArray) -> FloatArray:
        over = np.maximum(np.column_stack([whole - turnout, turnout]) - reference.stage_seconds, 0)
        return np.asarray(over[:, 1] / np.maximum(over.sum(axis=1), _ROUNDING_SECONDS))

    whole = handling + turnout
    slow = study.calls.scored & (whole > sum(reference.stage_seconds))
    parts = np.full(len(late.call), 0.5)
    if slow.any():
        ends = np.quantile(whole[slow], np.linspace(0, 1, _LENGTH_GROUPS + 1)[1:-1])
        group = np.searchsorted(ends, whole[slow])
        lengths, means = (
            np.bincount(group, each)[np.unique(group)] / np.unique(group, return_counts=True)[1]
            for each in (whole[slow], part(whole[slow], turnout[slow]))
        )
        parts = np.interp(late.pre_travel, lengths, means)
    if not recorded:
        return parts
    own = part(late.pre_travel, np.minimum(turnout[late.call], late.pre_travel))
    return np.where(np.isnan(own), parts, own)


def _reference(study: Study, intervals: RecordedIntervals, slow: float) -> Reference:
    """A timing that is fitted to the records sets apart only the stages that they do."""
    stages, limit = ON_THE_CLOCK[study.standard.clock], study.standard.threshold_seconds
    timed, assumed = len(stages), 0.0
    if "travel" in study.timing.fitted and intervals.assumed_turnout:
        timed = len(stages) - 1 if "pre_travel" in study.timing.fitted else 0
        assumed = min(turnout_in_travel(study, intervals), limit / 2)
    usual = max(usual_pre_travel(study) - assumed, 0)
    seconds = assumed + min(slow * usual, STAGE_SECONDS * timed, limit / 2)
    reach, own = (limit - seconds) / slow, _stage_seconds(study, slow, seconds)
    return Reference(slow, seconds, reach, stages[:timed], stages[timed:], assumed, own)


def _stage_seconds(study: Study, slow: float, together: float) -> tuple[float, ...]:
    """They add up to `together`, so a slow start has at least one slow stage."""
    if len(timed := timed_stages(study)) < len(OF_STAGES):
        return ()
    usual = np.array([np.median(stage_quantiles(study, each)) for each in timed.values()])
    own = np.minimum(slow * usual, STAGE_SECONDS)
    spare = together - own.sum()
    weights = STAGE_SECONDS - own if spare > 0 else own
    return tuple((own + spare * weights / (weights.sum() or 1)).tolist())
