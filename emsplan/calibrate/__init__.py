"""Fitting a study's timing to its records, and testing it against records it has not seen."""

from emsplan.calibrate.backtesting import back_test
from emsplan.calibrate.calibration import Calibration, Form, calibrate

__all__ = ["Calibration", "Form", "back_test", "calibrate"]
