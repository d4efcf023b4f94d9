"""Kernels as plain Python, for a debugger: set NUMBA_DISABLE_JIT=1."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np


def _as_compiled(value: Any) -> Any:
    """A number as one of NumPy's, which wrap around and divide by zero as a kernel's do."""
    if type(value) is int:
        return np.int64(value)
    if type(value) is float:
        return np.float64(value)
    return value


def uncompiled(function: Callable[..., Any], bodies: Mapping[Any, Mapping[type, Any]]) -> Callable[..., Any]:
    """`function` with a kernel's arithmetic. If it is a stub, its body follows the class of its first argument."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        body = function
        if function in bodies:
            body = bodies[function].get(type(arguments[0]), function)
        with np.errstate(all="ignore"):
            return _as_compiled(body(*map(_as_compiled, arguments)))

    return call
