"""What Numba knows that shapes a kernel's machine code, for the fingerprints and the store."""

from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import Cache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target

# Numba's types whose `repr` says all about them.
PLAIN_TYPES = numba.types.Array, numba.types.Number, numba.types.Boolean, numba.types.NoneType

_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


def is_jit_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)


def numba_cache_folder() -> str:
    """The value of NUMBA_CACHE_DIR, which may be empty."""
    return str(numba.config.CACHE_DIR)


def describe_compiler() -> tuple[Any, ...]:
    """The versions of Numba and llvmlite, the settings that change the machine code, and the processor."""
    settings = [getattr(numba.config, setting) for setting in _SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()
    return numba.__version__, llvmlite.__version__, settings, processor


def is_compiled_from_source(value: Any) -> bool:
    """Whether `value` is a compiled function whose code follows from its `py_func`. Numba's cache may hold old code."""
    return isinstance(value, Dispatcher) and not isinstance(value._cache, Cache)


def describe_options(function: Any) -> tuple[Any, ...]:
    """What the decorator of a compiled function was given."""
    given_signatures = [] if function._can_compile else function.nopython_signatures
    return sorted(function.targetoptions.items()), function.locals, given_signatures


def cache_in(folder: Path, *functions: Any) -> None:
    """Let Numba's own cache keep these functions, which are no kernels of ours, in this folder."""
    with global_compiler_lock:
        chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            for function in functions:
                if isinstance(function, Dispatcher):
                    function.enable_caching()
        finally:
            numba.config.CACHE_DIR = chosen
