"""The one way in which loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile with numba on first use, without the GIL, and keep the machine code on disk."""
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # no folder is writable: compile anew in every process
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast("Callable[P, R]", compiled)
