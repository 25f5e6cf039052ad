"""Fit, test on calls held back, and fit again on all."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.calibrate.backtesting import back_test
from emsplan.calibrate.fitting import fit_timing
from emsplan.errors import EmsplanError
from emsplan.study import Study, Timing
from emsplan.study.timing import PAPER_PRE_TRAVEL, PAPER_SERVICE_TIME, PAPER_TRAVEL_FACTOR

Form = Literal["full", "plain", "assumed"]
"""The whole model, the paper's road time × an hourly factor, or no fitting at all."""

_HELD_BACK = 1 / 3


@dataclass(frozen=True)
class Calibration:
    """The `form` to fit, and the values for what the records cannot support."""

    form: Form = "full"
    delay_seconds: float = PAPER_PRE_TRAVEL.mean
    travel_factor: float = PAPER_TRAVEL_FACTOR.mean
    task_seconds: float = PAPER_SERVICE_TIME.mean

    def __post_init__(self) -> None:
        for what, value, least, most in (
            ("delay before departure", self.delay_seconds / 60, 0, 30),
            ("time on task", self.task_seconds / 60, 1, 720),
        ):
            if not least <= value <= most:
                raise EmsplanError(f"The {what} must lie between {least} and {most} minutes.")
        if not 0.1 <= self.travel_factor <= 5:
            raise EmsplanError("The travel factor must lie between 0.1 and 5.")

    def assumed_timing(self, study: Study) -> Timing:
        """The timing before any fitting. A clock that starts at departure sees no delay."""
        on_the_clock = study.standard.clock != "departure"
        return Timing(
            pre_travel_delay=PAPER_PRE_TRAVEL.times(
                on_the_clock * self.delay_seconds / PAPER_PRE_TRAVEL.mean
            ),
            travel_factor_by_hour=(
                PAPER_TRAVEL_FACTOR.times(self.travel_factor / PAPER_TRAVEL_FACTOR.mean),
            )
            * 24,
            service_time=replace(PAPER_SERVICE_TIME, mean=self.task_seconds),
        )


def calibrate(study: Study, settings: Calibration, *, progress: Progress = silent) -> Study:
    """The study with its timing fitted to all calls, and back-tested where the records allow.

    The test is of the same method fitted to the first two thirds, on the last third.
    """
    study = replace(study, timing=settings.assumed_timing(study), back_test=None)
    calls, plain = study.calls, settings.form == "plain"
    trial, later = study, calls
    if settings.form != "assumed":
        progress(0, "Fitting delays and drives to the earlier calls")
        held_back = np.arange(len(calls)) >= (1 - _HELD_BACK) * len(calls)
        earlier, later = replace(study, calls=calls.among(~held_back)), calls.among(held_back)
        trial = replace(study, timing=fit_timing(earlier, plain=plain))
        progress(0.4, "Fitting them to all calls")
        study = replace(study, timing=fit_timing(study, plain=plain))
    progress(0.9, "Testing on the later calls")
    if trial.timing.fitted == study.timing.fitted:
        with suppress(EmsplanError):
            return replace(study, back_test=back_test(trial, later))
    return study
