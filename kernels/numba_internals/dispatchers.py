"""Dispatchers: the objects that stand for a compiled function, and that compile it for each new signature."""

import gc
import pickle
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from routebound.kernels.numba_internals.pipeline import Pipeline, holding_the_compiler
from routebound.kernels.numba_internals.records import type_of
from routebound.kernels.watch import entering, watches_of_this_thread

Signature = tuple[Any, ...]  # Numba's type of each argument

# Kernels count no references, which is much quicker. The price is that they cannot allocate: Python gives every array.
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Held around the compiler lock while a kernel is loaded. Whoever holds this, and cannot get the compiler lock, knows
# that another thread is compiling.
_LOADING = threading.RLock()


class InnerDispatcher(CPUDispatcher):  # type: ignore[misc]
    """A function that only kernels call. It is compiled as a part of them."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, {}, {**_OPTIONS, "no_cpython_wrapper": True, **options}, Pipeline)

    def __call__(self, *_: Any) -> None:
        raise TypeError(f"only a kernel can call {self.__name__}")

    def get_call_template(self, arguments: Signature, keywords: Any) -> Any:
        """Constants count as their plain types, or the function would be compiled again for each constant."""
        return super().get_call_template([numba.types.unliteral(argument) for argument in arguments], keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled


class KernelDispatcher(CPUDispatcher):  # type: ignore[misc]
    """A function that Python calls. A subclass says where its machine code is kept, and when it is compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, {}, {**_OPTIONS, "nogil": True}, Pipeline)
        self._cache = _Cache(self)

    def read_code(self, signature: Signature) -> bytes | None:
        """What `write_code` was given for this signature, in any process."""
        raise NotImplementedError

    def write_code(self, signature: Signature, content: bytes) -> None:
        raise NotImplementedError

    def typeof_pyval(self, value: Any) -> Any:
        return type_of(value)

    def compile_now(self, signature: Signature) -> Any:
        """Compile the kernel, unless it is stored by the time that the compiler is free. Returns its entry point."""
        with holding_the_compiler(), ExitStack() as resuming:
            if gc.isenabled():  # the collector would take a fifth of the time, and find little
                resuming.callback(gc.enable)
                gc.disable()
            return super().compile(signature)

    def load(self, signature: Signature) -> Any:
        """Load the stored kernel, or compile it if its file is damaged. Returns its entry point.

        Loading is part of a run's time, also when it waits for another thread's loading. Waiting for a thread that
        compiles is not.
        """
        lock = global_compiler_lock._lock  # only this one takes a timeout
        while True:
            with _LOADING:
                if lock.acquire(timeout=0.01):
                    try:
                        with holding_the_compiler():
                            return super().compile(signature)
                    finally:
                        lock.release()
            # A worker's wait does not stop its run's clock, since the run goes on without it.
            with entering(watches_of_this_thread()):
                while not lock.acquire(timeout=0.1):  # without a timeout, Ctrl-C would have to wait on Windows
                    pass
                lock.release()


class _Cache(NullCache):  # type: ignore[misc]
    """Turns a kernel's machine code into bytes, and back.

    Numba's own cache keeps all of a function's signatures in one index, which two processes cannot both add to.
    """

    def __init__(self, kernel: KernelDispatcher) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Signature, context: Any) -> Any:
        context.refresh()
        content = self._kernel.read_code(signature)
        if content is None:
            return None
        compiled = CompileResult._rebuild(context, *pickle.loads(content))
        # A class of the user's script comes back from the file as a copy, which is not the class of the arguments.
        return compiled._replace(signature=compiled.signature.replace(args=signature))

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # those are addresses in this process
            self._kernel.write_code(signature, serialize.dumps(compiled._reduce()))
