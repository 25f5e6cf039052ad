"""Holdout validation: fit to the earlier calls, test on the later ones, then refit to all."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.calibrate.backtesting import back_test, later_test, todays_check
from emsplan.calibrate.fitting import fit_timing
from emsplan.calibrate.half_samples import half_samples
from emsplan.calibrate.movement_fit import said_to_move_up
from emsplan.calibrate.posted_fit import fit_posted, with_table
from emsplan.calibrate.posting import records_show_posting
from emsplan.calibrate.queueing import records_show_queue
from emsplan.calibrate.relative_timing import with_relative_timing, with_request_shares
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Study, Timing
from emsplan.model.backtest import BackTest, latest_tests
from emsplan.model.movement import Movement, ServiceRules
from emsplan.model.period import moved_on, with_period
from emsplan.model.plan import roster_of
from emsplan.model.timing import (
    PAPER_PRE_TRAVEL,
    PAPER_SERVICE_TIME,
    PAPER_TRAVEL_FACTOR,
    HalfSample,
    Posting,
)

Form = Literal["full", "plain", "assumed"]
"""Fit the whole model, fit travel only as the paper's road time × hourly factor, or fit nothing."""

_HOLDOUT_SHARE = 1 / 3


@dataclass(frozen=True)
class Calibration:
    """The `form` to fit, and the means to assume where the records are too few.

    `delay_seconds` is the pre-travel delay, `travel_factor` the ratio of travel time to road time,
    and `task_seconds` the service time after arrival. `rules` are the planner's answers.
    """

    form: Form = "full"
    delay_seconds: float = PAPER_PRE_TRAVEL.mean
    travel_factor: float = PAPER_TRAVEL_FACTOR.mean
    task_seconds: float = PAPER_SERVICE_TIME.mean
    rules: ServiceRules = field(default_factory=ServiceRules)

    def __post_init__(self) -> None:
        for what, value, least, most in (
            ("pre-travel delay", self.delay_seconds / 60, 0, 30),
            ("service time", self.task_seconds / 60, 1, 720),
        ):
            if not least <= value <= most:
                raise EmsplanError(f"The {what} must lie between {least} and {most} minutes.")
        if not 0.1 <= self.travel_factor <= 5:
            raise EmsplanError("The travel factor must lie between 0.1 and 5.")

    def assumed_timing(self, study: Study) -> Timing:
        """The timing before fitting. A clock that starts at departure has no pre-travel delay."""
        on_the_clock = study.standard.clock != "departure"
        pre_travel_scale = on_the_clock * self.delay_seconds / PAPER_PRE_TRAVEL.mean
        factor = PAPER_TRAVEL_FACTOR.times(self.travel_factor / PAPER_TRAVEL_FACTOR.mean)
        service, rules = replace(PAPER_SERVICE_TIME, mean=self.task_seconds), self.rules
        moves_up = bool(said_to_move_up(study, rules) or study.timing.posting)
        moving = Movement(service, rules.sent_on_way_back is not False, moves_up)
        return Timing(
            pre_travel_delay=PAPER_PRE_TRAVEL.times(pre_travel_scale),
            travel_factor_by_hour=(factor,) * 24,
            service_time=service,
            movement=moving
            if self.form != "plain" and (rules.sent_on_way_back or moves_up)
            else None,
            rules=rules,
            recorded_queue=records_show_queue(replace(study, timing=Timing(service_time=service))),
            posting=study.timing.posting,
            recorded_posted=study.timing.recorded_posted,
        )

    @classmethod
    def of(cls, study: Study) -> "Calibration":
        """The settings that lead to the study's timing, as far as it shows them."""
        timing, fitted = study.timing, study.timing.fitted
        own_delay = "pre_travel" not in fitted and study.standard.clock != "departure"
        return cls(
            "assumed"
            if not fitted
            else "plain"
            if "travel" in fitted and timing.is_plain
            else "full",
            timing.pre_travel_delay.mean if own_delay else cls.delay_seconds,
            cls.travel_factor if "travel" in fitted else timing.travel_factor_by_hour[0].mean,
            cls.task_seconds if "service" in fitted else timing.service_time.mean,
            planners_rules(study),
        )


def planners_rules(study: Study) -> ServiceRules:
    """The planner's answers. A queue that the records do not show can only have been asked for."""
    timing = study.timing
    asked = study.standard.overflow == "queue" and not timing.recorded_queue
    return replace(timing.rules, queues=True) if asked else timing.rules


def calibrate(study: Study, settings: Calibration, *, progress: Progress = silent) -> Study:
    """The study with its timing fitted to all calls, and back-tested where the records allow.

    The new model is also tested on all later calls that the study keeps.
    """
    progress(0, "Fitting response times to the calls")
    study = _with_posting(replace(study, form=settings.form), settings.rules)
    answers = (settings.rules.queues, settings.assumed_timing(study).recorded_queue)
    if known := [each for each in answers if each is not None]:
        study = study.with_overflow("queue" if known[0] else "neighbour")
    chosen, study = study.standard, _fitted(study.for_fit, settings, station_column=True)
    return _tested(study, settings, station_column=True, progress=progress).for_standard(chosen)


def refit(
    study: Study, settings: Calibration, months: int, *, progress: Progress = silent
) -> Study:
    """The study calibrated to its latest `months`, or to all its calls for 0."""
    return calibrate(moved_on(study, with_period(study, months)), settings, progress=progress)


def _with_posting(study: Study, rules: ServiceRules) -> Study:
    """Settle whether the fleet is posted. If not, it loses a table that an earlier fit inferred."""
    timing, recorded = study.timing, records_show_posting(study.calls, study.road_seconds)
    posting: Posting = ""
    if study.today.fleet and (recorded if rules.posted is None else rules.posted):
        posting = "own_table" if study.today.table else "assumed"
        posting = timing.posting if timing.table_is_assumed else posting
    elif timing.table_is_assumed:
        study = replace(study, roster=roster_of(study.today) if study.today.shifts else None)
    return replace(study, timing=replace(timing, posting=posting, recorded_posted=recorded))


def _fitted(study: Study, settings: Calibration, *, station_column: bool) -> Study:
    study = with_table(replace(study, timing=settings.assumed_timing(study)))
    if settings.form == "assumed":
        return replace(study, timing=with_request_shares(study))
    if study.timing.posting and settings.form == "full":
        study = fit_posted(study)
    else:
        timing = fit_timing(study, plain=settings.form == "plain", station_column=station_column)
        study = replace(study, timing=timing)
    return replace(study, timing=with_relative_timing(study))


def graded(study: Study) -> Study:
    """A study of format 1 with today's tests and half-samples. Its timing stays as it is."""
    if study.graded:
        return study
    halves, tests = _graded_afresh(study)
    return replace(study, half_samples=halves, back_tests=tests, graded=True)


@lru_cache(maxsize=4)
def _graded_afresh(study: Study) -> tuple[tuple[HalfSample, ...], tuple[BackTest, ...]]:
    tested = _tested(study, Calibration.of(study), station_column=False, progress=silent)
    return tested.half_samples, tested.back_tests


def _tested(
    study: Study, settings: Calibration, *, station_column: bool, progress: Progress
) -> Study:
    progress(0.3, "Measuring how uncertain the fit is")
    study = replace(study, half_samples=half_samples(study), graded=True)
    progress(0.55, "Testing on calls that were held back")
    if test := _held_back_test(study, settings, station_column):
        study = study.with_test(test)
    else:  # an earlier fit's pass says nothing of this one
        kept = (t for t in study.back_tests if t.later or t.grade not in ("good", "fair"))
        study = replace(study, back_tests=tuple(kept))
    for earlier in latest_tests(study.back_tests):
        if earlier.calls:
            progress(0.9, "Testing on the later calls")
            study = _repeated(study, earlier, earlier.calls)
    return study


def _repeated(study: Study, earlier: BackTest, calls: Calls) -> Study:
    """With a test on later calls made again.

    If some of its calls have been added to the study since, the test on the rest takes its place.
    It is dropped if those are too few.
    """
    others = tuple(each for each in study.back_tests if each.sample != earlier.sample)
    try:
        test = later_test(study, calls, earlier.plan)
    except EmsplanError:
        return replace(study, back_tests=others)
    if test.sample != earlier.sample:
        study = replace(study, back_tests=others)
    return study.with_test(replace(test, plan_from_records=earlier.plan_from_records))


def _held_back_test(study: Study, settings: Calibration, station_column: bool) -> BackTest | None:
    """Of a second fit, to the first two thirds of the calls, on the last third.

    The second fit keeps the study's rules, and a further check holds the study's own figure
    against all calls. There is no test if the two thirds cannot support the same parts of the
    model. A model that is not fitted is tested on all calls.
    """
    trial, calls = study, study.calls
    if settings.form != "assumed":
        holdout = np.arange(len(calls)) >= (1 - _HOLDOUT_SHARE) * len(calls)
        trial = replace(study, calls=calls.among(~holdout))
        settings = replace(settings, rules=_settled_rules(study))
        trial, calls = _fitted(trial, settings, station_column=station_column), calls.among(holdout)
        if trial.timing.fitted != study.timing.fitted:
            return None
        trial = replace(trial, half_samples=half_samples(trial, pairs=1))
    with suppress(EmsplanError):
        test = back_test(trial, calls, for_list=study.calls)
        return test if trial is study else replace(test, checks=(*test.checks, todays_check(study)))
    return None


def _settled_rules(study: Study) -> ServiceRules:
    """The planner's answers, and for each open question what the study's records say."""
    timing = study.timing
    said = {name: each for name, each in asdict(timing.rules).items() if each is not None}
    return replace(timing.movement.recorded_rules if timing.movement else ServiceRules(), **said)
