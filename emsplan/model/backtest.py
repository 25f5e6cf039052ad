"""A back-test's result, its grade, and which of a study's tests decides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model.calls import Calls
from emsplan.model.check import Check, CheckName, Grade
from emsplan.model.plan import Plan

BAND_CUTS_SECONDS = (90, 150, 210, 270, 330, 420)
"""The edges of the bands of road time from the nearest station."""

LEAST_CALLS_IN_A_GROUP = 30

LEAST_DAYS = 14
"""A shorter test cannot pass, however many calls it has: one snowstorm could decide it."""

_FEWEST_THAT_SETTLE = 1000
_FEW_SUSPECTS = 3
_GROSS_ERROR = 0.1
_OF_THE_LIST: tuple[CheckName, ...] = ("stations", "rival_lists")
_ON_ALL_CALLS = (*_OF_THE_LIST, "today")
_DECISIVE = (*_OF_THE_LIST, "total")


@dataclass(frozen=True)
class Suspect:
    """A station that the records contradict.

    Its area's drives fit the site `likelier` better ("misplaced"), or no station at all
    ("unstaffed"), or the station column hardly ever names it ("silent").
    """

    site: int
    finding: Literal["misplaced", "unstaffed", "silent"]
    likelier: int | None = None


@dataclass(frozen=True)
class StandardTest:
    """One standard's simulated figure against the recorded one; no `check` with too few `calls`."""

    calls: int
    check: Check | None


@dataclass(frozen=True, eq=False)
class GroupedCoverage:
    """Recorded and simulated coverage by group of calls, shape (groups,); NaN with no calls."""

    calls: IntArray
    observed: FloatArray
    simulated: FloatArray

    @property
    def large_enough(self) -> IntArray:
        """The indices of the groups whose sample is large enough to compare."""
        return np.flatnonzero(self.calls >= LEAST_CALLS_IN_A_GROUP)

    @property
    def noise(self) -> FloatArray:
        """The binomial standard error of each recorded coverage, if the model is right."""
        return np.asarray(
            np.sqrt(self.simulated * (1 - self.simulated) / np.maximum(self.calls, 1))
        )

    def mean(self, values: FloatArray) -> float:
        """The unweighted mean over the groups that are large enough; NaN if there is none."""
        return float(values[self.large_enough].mean()) if len(self.large_enough) else math.nan


@dataclass(frozen=True, eq=False)
class BackTest:
    """The plan in force, simulated on calls that the timing was not fitted to.

    Attributes
    ----------
    first, last
        The times of the first and the last call, in seconds since 1970.
    stamp_seconds
        The resolution of the time stamps. Simulated response times are truncated to it too.
    by_band, by_load
        By road time from the nearest station, and by the number of other calls in progress.
    on_exact_clock
        The simulated coverage without truncation, as it is reported for plans.
    mutual_aid
        The simulated share of calls that found no idle ambulance, queued ones included.
    days
        On how many days the tested calls came in.
    checks
        What the grade rests on. A test that a format-1 study brings has only the total, or none.
    from_other_areas, from_history : (squares,)
        Coverage as predicted by a fit to other areas, and as recorded in the fitted calls.
    later
        Whether the calls came from another export than the study's own.
    calls, plan
        Those later calls, and the plan in force during them where that was not today's.
    plan_from_records
        Whether that plan is the roster that their units' activity shows, and not the planner's.
    model
        The study's `input_digest` when the test was made.
    standards
        One for each in the study's list. All else is of the calls that `Study.for_fit` scores.
    by_free, free_from
        Coverage by the number of ambulances that were free, and the least number in each group.
        The simulated calls are grouped by their own number. Tests of formats 1 and 2 have neither.
    """

    first: int
    last: int
    stamp_seconds: int
    overall: GroupedCoverage
    by_square: GroupedCoverage
    by_hour: GroupedCoverage
    by_band: GroupedCoverage
    by_load: GroupedCoverage
    on_exact_clock: float
    mutual_aid: float
    days: int = 0
    checks: tuple[Check, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    from_other_areas: FloatArray | None = None
    from_history: FloatArray | None = None
    later: bool = False
    calls: Calls | None = None
    plan: Plan | None = None
    model: str = ""
    standards: tuple[StandardTest, ...] = ()
    by_free: GroupedCoverage | None = None
    free_from: tuple[int, ...] = ()
    plan_from_records: bool = False

    @property
    def tested(self) -> int:
        """The number of scored calls with a recorded arrival."""
        return int(self.overall.calls[0])

    @property
    def sample(self) -> tuple[int, ...]:
        """Equal for tests on the same later calls, and for all tests on the study's own."""
        return (self.first, self.last, self.tested) if self.later else ()

    @property
    def observed(self) -> float:
        """The recorded coverage."""
        return float(self.overall.observed[0])

    @property
    def simulated(self) -> float:
        """The simulated coverage."""
        return float(self.overall.simulated[0])

    @property
    def square_error(self) -> float:
        """The mean absolute error in coverage over the squares with 30 calls or more."""
        return self.square_error_of(self.by_square.simulated)

    @property
    def chance_error(self) -> float:
        """The expected `square_error` of a perfect model, from sampling error alone."""
        return self.by_square.mean(self.by_square.noise) * math.sqrt(2 / math.pi)

    @property
    def flat_error(self) -> float:
        """The `square_error` of a baseline that gives every square the overall coverage."""
        return self.square_error_of(self.observed)

    def square_error_of(self, predicted: FloatArray | float | None) -> float:
        """The `square_error` of other predictions; NaN if there are none."""
        error = self.by_square.observed - (math.nan if predicted is None else predicted)
        return self.by_square.mean(np.abs(error))

    @property
    def grade(self) -> Grade:
        """Poor if any check is, and good if all are. Fair needs two weeks, and no open question.

        Back-up calls, say, may be too rare to settle their check. That leaves the grade at fair, as
        long as what there is speaks for the model.
        """
        grades = set(map(self.grade_of, self.checks))
        if "poor" in grades:
            return "poor"
        if self.days < LEAST_DAYS or self.unsettled:
            return "unknown"
        return "good" if grades == {"good"} else "fair"

    def grade_of(self, check: Check) -> Grade:
        """In a short test, only a check on all calls or a gross error in the total can fail."""
        gross = check.name == "total" and check.error - check.margin > _GROSS_ERROR
        may_fail = not 0 < self.days < LEAST_DAYS or check.name in _ON_ALL_CALLS or gross
        return "unknown" if check.grade == "poor" and not may_fail else check.grade

    def grade_of_standard(self, number: int) -> Grade:
        """That of the study's standard with this index."""
        check = self.standards[number].check if number < len(self.standards) else None
        grade = self.grade_of(check) if check else "unknown"
        return "unknown" if self.days < LEAST_DAYS and grade != "poor" else grade

    @property
    def unsettled(self) -> list[Check]:
        """The checks that keep the grade at unknown."""
        unknown = (check for check in self.checks if check.grade == "unknown")
        return [check for check in unknown if check.name in _DECISIVE or not check.within_limit]

    @property
    def named_suspects(self) -> tuple[Suspect, ...]:
        """Not where they are many and the list as a whole is wrong: the drives cannot tell then."""
        wrong = any(each.name == "stations" and each.grade == "poor" for each in self.checks)
        hopeless = wrong and len(self.suspects) > _FEW_SUSPECTS
        return tuple(each for each in self.suspects if each.finding == "silent" or not hopeless)

    @property
    def calls_needed(self) -> int:
        """About how many tested calls would settle an unknown grade, to two digits."""
        times = [LEAST_DAYS / max(self.days, 1), *(each.sample_needed for each in self.unsettled)]
        calls = max(self.tested * max(*times, 1.5), _FEWEST_THAT_SETTLE)
        step = 10 ** (len(str(int(calls))) - 2)
        return int(math.ceil(calls / step) * step)


def latest_tests(history: Sequence[BackTest]) -> list[BackTest]:
    """The last test on each set of calls."""
    return list({test.sample: test for test in history}.values())


def standing_tests(history: Sequence[BackTest]) -> list[BackTest]:
    """The test that counts for each set of calls: the last, but a failure stands until a pass."""
    standing: dict[tuple[int, ...], BackTest] = {}
    for test in history:
        last = standing.get(test.sample, test)
        if (last.grade, test.grade, last.tested) != ("poor", "unknown", test.tested):
            standing[test.sample] = test
    return list(standing.values())


def deciding_test(history: Sequence[BackTest]) -> BackTest | None:
    """The test that gives a study its grade: a failure, or else the largest that has a grade."""
    return max(
        standing_tests(history),
        key=lambda test: (
            test.grade == "poor",
            test.grade != "unknown",
            bool(test.checks),
            test.tested,
        ),
        default=None,
    )
