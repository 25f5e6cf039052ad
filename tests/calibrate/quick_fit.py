"""For tests that read the fitted timing, or a gain without its range."""

from dataclasses import replace
from unittest.mock import patch

fit_only = patch(
    "emsplan.calibrate.calibration._tested",
    lambda study, *_, **__: replace(study, half_samples=(), back_tests=(), graded=True),
)
"""Decorates a test whose studies need no back-test and no half-samples: half of a fit's time."""
