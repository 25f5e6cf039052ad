"""Frozen dataclasses and their arrays as JSON text. Reading it runs no code."""

import base64
import dataclasses
import hashlib
import json
from typing import Any, TypeVar, get_origin

import cattrs
import numpy as np
from cattrs.gen import make_dict_unstructure_fn, override
from numpy.typing import NDArray

from emsplan._util.arrays import IntArray
from emsplan._util.digest import source_digest
from emsplan.model.backtest import BackTest
from emsplan.model.calls import Calls
from emsplan.model.districts import Districts
from emsplan.model.grid import Grid
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.movement import Movement, ServiceRules
from emsplan.model.plan import Optimism, Plan
from emsplan.model.shift import Shift
from emsplan.model.standard import Standard
from emsplan.model.timing import Timing
from emsplan.model.vehicle import ResponderTiming

T = TypeVar("T")

UNREADABLE = (ValueError, TypeError, KeyError, cattrs.BaseValidationError)
"""What `from_json` raises on text that is not of the expected kind."""

_ROSTER: tuple[tuple[str, Any], ...] = (
    ("ambulances", IntArray),
    ("shifts", tuple[Shift, ...]),
    ("by_shift", IntArray | None),
)
_DTYPES = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8"}


def _is_array(kind: Any) -> bool:
    return np.ndarray in (kind, get_origin(kind))


def _from_array(array: NDArray[Any]) -> dict[str, Any]:
    dtype = _DTYPES[array.dtype.kind]
    data = base64.b64encode(array.astype(dtype).tobytes()).decode()
    return {"dtype": dtype, "shape": list(array.shape), "data": data}


def _to_array(stored: dict[str, Any], _kind: Any) -> NDArray[Any]:
    if stored["dtype"] not in _DTYPES.values():
        raise ValueError(f"unknown array type {stored['dtype']}")
    flat = np.frombuffer(base64.b64decode(stored["data"]), dtype=stored["dtype"])
    return flat.reshape(stored["shape"]).copy()


def _from_plan(plan: Plan) -> dict[str, Any]:
    """A plan has no key for the policy, vehicles or optimism that it lacks, as in format 1."""
    stored = {name: _converter.unstructure(getattr(plan, name), kind) for name, kind in _ROSTER}
    parts = {
        "move_up": plan.table and _converter.unstructure(plan.table),
        "policy": not plan.table and plan.policy,
        "vehicles": {name: _from_plan(each) for name, each in plan.vehicles.items()},
        "optimism": plan.optimism and str(plan.optimism),
    }
    return stored | {key: part for key, part in parts.items() if part}


def _to_plan(stored: dict[str, Any], _kind: Any) -> Plan:
    table = _converter.structure(stored["move_up"], MoveUpTable) if "move_up" in stored else None
    return Plan(
        **{name: _converter.structure(stored[name], kind) for name, kind in _ROSTER},
        policy=table or stored.get("policy"),
        vehicles={k: _to_plan(each, Plan) for k, each in dict(stored.get("vehicles", {})).items()},
        optimism=Optimism.parse(stored["optimism"]) if "optimism" in stored else None,
    )


_converter = cattrs.Converter()
_converter.register_unstructure_hook_func(_is_array, _from_array)
_converter.register_structure_hook_func(_is_array, _to_array)
_converter.register_unstructure_hook(float, float)
_converter.register_unstructure_hook(int, int)
_converter.register_unstructure_hook(bool, bool)
_converter.register_unstructure_hook(Plan, _from_plan)
_converter.register_structure_hook(Plan, _to_plan)
# A back-test names its model by a digest of this text, which has to stay as it was in format 2.
_OF_FORMAT_2 = {"threshold_seconds", "target", "clock", "overflow", "priorities", "district"}
_ADDED_SINCE: dict[type, set[str]] = {
    Standard: {each.name for each in dataclasses.fields(Standard)} - _OF_FORMAT_2,
    ServiceRules: {"queues", "posted"},
    Movement: {"loading_seconds", "cover"},
    ResponderTiming: {"travel"},
    Timing: {"recorded_queue", "posting", "recorded_posted", "offset_seconds", "backup_fade"},
    Districts: {"shapes"},
    Grid: {"a1"},
    BackTest: {"by_free", "free_from", "plan_from_records"},
}
_all_fields_of_calls = make_dict_unstructure_fn(Calls, _converter)


@_converter.register_unstructure_hook
def _from_calls(calls: Calls) -> dict[str, Any]:
    """Like `_ADDED_SINCE`, for an array, which cannot be compared with its default."""
    stored = _all_fields_of_calls(calls)
    of_ambulance = "ambulance_seconds", "ambulance_unit"
    for name in (*of_ambulance, "others_only", "district", "resolution", "recorded_time"):
        if stored[name] is None:
            del stored[name]
    if not calls.responder_signs:
        del stored["responder_signs"]
    return stored


for _kind, _names in _ADDED_SINCE.items():
    _overrides: dict[str, Any] = dict.fromkeys(_names, override(omit_if_default=True))
    _converter.register_unstructure_hook(
        _kind, make_dict_unstructure_fn(_kind, _converter, **_overrides)
    )


def to_json(value: object) -> str:
    """Encode a value. Equal values give equal text."""
    return json.dumps(_converter.unstructure(value), sort_keys=True, separators=(",", ":"))


def from_json(text: str, kind: type[T]) -> T:
    """Decode what `to_json` wrote."""
    return from_fields(json.loads(text), kind)


def from_fields(fields: object, kind: type[T]) -> T:
    """The same from parsed JSON."""
    return _converter.structure(fields, kind)


def result_key(*inputs: object) -> str:
    """A name for a result, which changes with its inputs and with the code that computes it."""
    return hashlib.sha256(to_json([*inputs, source_digest()]).encode()).hexdigest()
