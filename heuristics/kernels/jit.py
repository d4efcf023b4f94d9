"""How kernels are compiled, and where they are cached."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from routebound.heuristics.kernels.watch import TURN, WATCHES, entering, let_go

F = TypeVar("F", bound=Callable[..., Any])

# Without reference counting, calls that pass tuples of arrays are ten times cheaper. The price is that
# kernels cannot allocate: every array comes from Python.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


@cache
def cache_folder() -> str | None:
    """A writable folder named after all the kernels' sources, or None.

    Numba's own stamp covers only the caller's file, so it would run an edited callee stale.
    """
    sources = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    top = Path(__file__).parents[2]
    for source in sorted(path for folder in ("heuristics", "proofs") for path in (top / folder).rglob("*.py")):
        sources.update(source.read_bytes())
    chosen = os.environ.get("ROUTEBOUND_CACHE_DIR") or numba.config.CACHE_DIR
    for base in filter(None, (chosen, platformdirs.user_cache_dir("routebound"))):
        folder = Path(base, f"kernels-{sources.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    folder, users_own = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_own  # read once, on decoration
    try:
        options = {**_OPTIONS, "no_cfunc_wrapper": True}
        return cast(F, numba.njit(cache=folder is not None, nogil=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = users_own


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


def view(function: F) -> F:
    """Like `inner`, for a function that returns part of an array. That only compiles as a part of its caller."""
    return cast(F, numba.njit(inline="always", **_INTERNAL)(function))


def apart(function: F) -> F:
    """Like `inner`, for a function too large to be copied into each caller."""
    return cast(F, numba.njit(**_INTERNAL)(function))


@inner
def natural(index: int) -> int:
    """An index that is not negative. Told so, the compiler drops its code for counting from the end."""
    return index & 0x7FFFFFFF


def implements(stub: Callable[..., Any], rule_type: type) -> Callable[[F], F]:
    """Make a function the body of `stub` for one type of rule. Unlike a function argument, this caches."""

    def register(body: F) -> F:
        @wraps(body)
        def choose(rule: Any, *arguments: Any) -> F | None:
            return body if getattr(rule, "instance_class", None) is rule_type else None

        overload(stub, jit_options={"forceinline": True, **_INTERNAL})(choose)
        return body

    return register


class _Compiler(event.Listener):  # type: ignore[misc]
    """Numba tells every listener of every thread's events, in the thread that causes them. One compiles at a time."""

    def __init__(self) -> None:
        self._depth, self._entered = 0, ExitStack()

    def on_start(self, happening: Any) -> None:
        let_go()
        if happening.kind == "numba:compiler_lock":
            self._take_turn()
            return
        self._depth += 1
        if self._depth == 1:
            self._entered = entering(WATCHES.get())

    def on_end(self, happening: Any) -> None:
        let_go()
        if happening.kind == "numba:compile" and self._depth:  # it may have begun before this was listening
            self._depth -= 1
            if not self._depth:
                self._entered.close()

    def _take_turn(self) -> None:
        """No event marks the end of a wait for the lock. So wait here, and hold it until Numba has taken it too."""
        # A worker's wait does not count, since its run goes on without it.
        if not (watches := [watch for watch in WATCHES.get() if watch.thread == threading.get_ident()]):
            return
        while not (self._hold(0.01) or self._depth):  # loading from the cache is part of a run's time
            pass
        if not TURN.lock:
            with entering(watches):
                while not self._hold(0.1):
                    pass

    def _hold(self, seconds: float) -> bool:
        TURN.lock = global_compiler_lock._lock if global_compiler_lock._lock.acquire(timeout=seconds) else None
        return bool(TURN.lock)


_COMPILER = _Compiler()
event.register("numba:compile", _COMPILER)
event.register("numba:compiler_lock", _COMPILER)
