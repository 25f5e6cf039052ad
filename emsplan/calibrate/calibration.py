"""Holdout validation: fit to the earlier calls, test on the later ones, then refit to all."""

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
"""Fit the whole model, fit travel only as the paper's road time × hourly factor, or fit nothing."""

_HOLDOUT_SHARE = 1 / 3


@dataclass(frozen=True)
class Calibration:
    """The `form` to fit, and the means to assume where the records are too few.

    `delay_seconds` is the pre-travel delay, `travel_factor` the ratio of travel time to road time,
    and `task_seconds` the service time after arrival.
    """

    form: Form = "full"
    delay_seconds: float = PAPER_PRE_TRAVEL.mean
    travel_factor: float = PAPER_TRAVEL_FACTOR.mean
    task_seconds: float = PAPER_SERVICE_TIME.mean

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
        return Timing(
            pre_travel_delay=PAPER_PRE_TRAVEL.times(pre_travel_scale),
            travel_factor_by_hour=(factor,) * 24,
            service_time=replace(PAPER_SERVICE_TIME, mean=self.task_seconds),
        )


def calibrate(study: Study, settings: Calibration, *, progress: Progress = silent) -> Study:
    """The study with its timing fitted to all calls, and back-tested where the records allow.

    The back-test is of a second fit, to the first two thirds of the calls, on the last third. It is
    left out if those two thirds cannot support the same parts of the model.
    """
    study = replace(study, timing=settings.assumed_timing(study), back_test=None)
    calls, plain = study.calls, settings.form == "plain"
    trial, later = study, calls
    if settings.form != "assumed":
        progress(0, "Fitting response times to the earlier calls")
        holdout = np.arange(len(calls)) >= (1 - _HOLDOUT_SHARE) * len(calls)
        earlier, later = replace(study, calls=calls.among(~holdout)), calls.among(holdout)
        trial = replace(study, timing=fit_timing(earlier, plain=plain))
        progress(0.4, "Fitting them to all calls")
        study = replace(study, timing=fit_timing(study, plain=plain))
    progress(0.9, "Testing on the later calls")
    if trial.timing.fitted == study.timing.fitted:
        with suppress(EmsplanError):
            return replace(study, back_test=back_test(trial, later))
    return study
