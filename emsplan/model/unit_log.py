"""Every unit's own response, from an export that has several types of unit."""

from dataclasses import dataclass

from emsplan._util.arrays import FloatArray, IntArray

STAMPS = ("dispatched", "en_route", "arrived", "left_scene", "at_hospital", "cleared")


@dataclass(frozen=True, eq=False)
class UnitLog:
    """A row for each unit at each call, in order of the calls. No simulation reads them.

    Attributes
    ----------
    call
        The index of the incident among `Study.all_calls.incidents`.
    seconds : (rows, 6)
        The `STAMPS`, in seconds after the call; NaN where unknown.
    unit, unit_type
        Indices into `unit_names` and `unit_type_names`, or -1.
    hospital
        The index of the study's hospital that took the patient, or -1.
    """

    call: IntArray
    seconds: FloatArray
    unit: IntArray
    unit_type: IntArray
    hospital: IntArray
    unit_names: tuple[str, ...]
    unit_type_names: tuple[str, ...]
