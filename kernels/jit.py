"""The decorators that compile kernels, and the few operations that kernels have beyond Python's.

With NUMBA_DISABLE_JIT=1 each of them gives plain Python.
"""

import ctypes
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from typing import Any, TypeVar, cast

from routebound.kernels import store
from routebound.kernels.fingerprint import fingerprint
from routebound.kernels.numba_internals import intrinsics
from routebound.kernels.numba_internals.dispatchers import InnerDispatcher, KernelDispatcher, Signature
from routebound.kernels.numba_internals.inspection import is_jit_disabled
from routebound.kernels.numba_internals.pipeline import BODIES
from routebound.kernels.uncompiled import uncompiled
from routebound.kernels.watch import entering, tick, watches

F = TypeVar("F", bound=Callable[..., Any])

_LONGEST_WAIT = 120  # seconds, for another process that compiles the same kernel: it may have been suspended


class Kernel(KernelDispatcher):
    """A compiled function that Python calls. The store has a file for each of its signatures."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cached_file_name = cache(self.file_name)  # for the questions that are asked many times a second

    def file_name(self, signature: Signature) -> str | None:
        """None if the kernel has no fingerprint. Then each process compiles it for itself."""
        digest = fingerprint(self.py_func, signature, BODIES)
        if digest is None:
            return None
        return f"{self.__name__}-{digest[:32]}"

    def read_code(self, signature: Signature) -> bytes | None:
        name = self.file_name(signature)
        return store.load(name) if name else None

    def write_code(self, signature: Signature, content: bytes) -> None:
        name = self.file_name(signature)
        if name:
            store.save(name, content)

    def is_stored(self, signature: Signature) -> bool:
        name = self._cached_file_name(signature)
        return name is not None and store.has(name)

    def compile_unless_claimed(self, signature: Signature) -> Any:
        """The kernel's entry point, or None if another thread or process is compiling it."""
        name = self._cached_file_name(signature)
        claim = store.claiming(name) if name else nullcontext(True)
        with claim as is_ours:
            return self.compile_now(signature) if is_ours else None

    def compile(self, signature: Signature) -> Any:
        """Load the kernel, compile it, or wait for whoever is compiling it. Numba calls this for a new signature."""
        if signature not in self.signatures and not self.is_stored(signature):
            with entering(watches()):
                give_up_at = time.monotonic() + _LONGEST_WAIT
                while not self.is_stored(signature):
                    if time.monotonic() >= give_up_at:
                        return self.compile_now(signature)
                    tick()
                    entry_point = self.compile_unless_claimed(signature)
                    if entry_point:
                        return entry_point
                    time.sleep(0.02)
        return self.load(signature)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL.

    Its annotations must be exact, since `routebound compile` takes them for its signature.
    """
    if is_jit_disabled():
        return cast(F, uncompiled(function, BODIES))
    return cast(F, Kernel(function))


def _inner(function: F, **options: Any) -> F:
    if is_jit_disabled():
        return cast(F, uncompiled(function, BODIES))
    return cast(F, InnerDispatcher(function, **options))


def inner(function: F) -> F:
    """Compile a function that only kernels call. It is copied into each caller."""
    return _inner(function, forceinline=True)


def view(function: F) -> F:
    """Like `inner`, for a function that returns part of an array. That only compiles as a part of its caller."""
    return _inner(function, inline="always")


def apart(function: F) -> F:
    """Like `inner`, for a function too large to be copied into each caller."""
    return _inner(function, forceinline=False)  # left unsaid, the option would be inherited from the caller


def implements(stub: Any, record_class: type) -> Callable[[F], F]:
    """Make a function the body of the `inner` function `stub`, for one class of its first argument.

    Other classes get the body that `stub` has.
    """

    def register(body: F) -> F:
        BODIES.setdefault(stub.__wrapped__, {})[record_class] = body
        return body

    return register


@inner
def natural(index: int) -> int:
    """An index that is not negative. Told so, the compiler drops its code for counting from the end."""
    return index & 0x7FFFFFFF


_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64)


class Callback:
    """A function of Python that kernels reach with `call_back(address)`, while this lives. It must not raise."""

    def __init__(self, function: Callable[[], int]) -> None:
        self._function = _CALLBACK(function)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value or 0


def _call_back_uncompiled(address: int) -> int:
    return int(_CALLBACK(int(address))())


def _trailing_zeros_uncompiled(word: int) -> int:
    lowest_bit = int(word) & -int(word)
    return lowest_bit.bit_length() - 1


call_back: Callable[[int], int]
trailing_zeros: Any  # the position of the lowest bit that is set
if is_jit_disabled():
    call_back = _call_back_uncompiled
    trailing_zeros = _trailing_zeros_uncompiled
else:
    call_back = intrinsics.call_address
    trailing_zeros = intrinsics.trailing_zeros
