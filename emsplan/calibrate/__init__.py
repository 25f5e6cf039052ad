"""Fitting the response-time model to a study's records, and validating it out of sample."""

from emsplan.calibrate.backtesting import back_test, later_test
from emsplan.calibrate.calibration import Calibration, Form, calibrate, graded

__all__ = ["Calibration", "Form", "back_test", "calibrate", "graded", "later_test"]
