"""Helpers that know nothing of ambulances: array types, compiling, atomic files, progress."""
