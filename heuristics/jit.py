"""How kernels are compiled, and where they are cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import overload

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
    for source in sorted(Path(__file__).parent.rglob("*.py")):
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


@contextmanager
def while_compiling(context: Callable[[], AbstractContextManager[object]]) -> Iterator[None]:
    """Enter `context()` for as long as a kernel is really compiled, as opposed to loaded from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                entered.enter_context(context())

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                entered.close()

    with ExitStack() as entered, event.install_listener("numba:compile", Listener()):
        yield
