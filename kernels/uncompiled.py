"""Kernels as plain Python, for a debugger: set NUMBA_DISABLE_JIT=1."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np


def _as_compiled(value: Any) -> Any:
    """NumPy's numbers wrap around, and divide by zero, as a kernel's do."""
    return np.int64(value) if type(value) is int else np.float64(value) if type(value) is float else value


def uncompiled(function: Callable[..., Any], bodies: Mapping[Any, Mapping[type, Any]]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        body = bodies[function].get(type(arguments[0]), function) if function in bodies else function
        with np.errstate(all="ignore"):
            return _as_compiled(body(*map(_as_compiled, arguments)))

    return call
