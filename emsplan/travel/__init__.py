"""Seconds of driving from sites to squares."""

from emsplan.travel.estimate import ESTIMATE_IN_WORDS, estimate_seconds

__all__ = ["ESTIMATE_IN_WORDS", "estimate_seconds"]
