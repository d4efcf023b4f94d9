"""Compiling kernels before they are called, by their annotations, in as many processes as there are cores to spare."""

import importlib
import inspect
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple, get_type_hints

from routebound.kernels.jit import Kernel
from routebound.kernels.numba_internals.dispatchers import Signature
from routebound.kernels.numba_internals.records import declared_type
from routebound.kernels.store import cache_folder
from routebound.models.solvers.child import child_process, end_with_parent

Classes = tuple[tuple[type, type], ...]  # each protocol, and the class that stands for it

_ROOMS = "routebound.kernels.", "routebound.heuristics.", "routebound.proofs."
# Not `multiprocessing`, which would run the user's script again.
_ASSISTANT = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import assist
assist()
"""


class Job(NamedTuple):
    """A kernel with one signature, in a form that another process understands."""

    module: str
    name: str
    signature: Signature

    @property
    def kernel(self) -> Kernel:
        return getattr(importlib.import_module(self.module), self.name)  # type: ignore[no-any-return]

    @property
    def is_done(self) -> bool:
        return self.kernel.is_stored(self.signature)

    @property
    def is_loaded(self) -> bool:
        return self.signature in self.kernel.signatures


@cache
def jobs_from(module: str, classes: Classes) -> list[Job]:
    """The kernels of a module, and of those that it imports from; but none for a protocol that no class stands for."""
    modules, jobs = [module], []
    for name in modules:
        for value in list(vars(importlib.import_module(name)).values()):
            home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None) or ""
            if home.startswith(_ROOMS) and home not in modules:
                modules.append(home)
            if isinstance(value, Kernel) and home == name:
                hints = get_type_hints(value.py_func, include_extras=True)
                if any(getattr(hint, "_is_protocol", False) and hint not in dict(classes) for hint in hints.values()):
                    continue
                signature = (declared_type(hints[key], dict(classes)) for key in hints if key != "return")
                jobs.append(Job(name, value.__name__, tuple(signature)))
    return jobs


def work_through(jobs: Iterable[Job]) -> None:
    """Compile those that nobody else has taken."""
    for job in jobs:
        if not job.is_done:
            job.kernel.compile_unless_claimed(job.signature)


@contextmanager
def assistant(jobs: Sequence[Job]) -> Iterator[None]:
    """A process that works through the jobs meanwhile. Nothing depends on it: what it leaves undone, we compile."""
    with ExitStack() as running:
        if (folder := cache_folder()) and sys.executable and not getattr(sys, "frozen", False):
            streams: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            environment = os.environ | {"ROUTEBOUND_CACHE_DIR": str(folder.parent), "OPENBLAS_NUM_THREADS": "1"}
            command = [sys.executable, "-P", "-c", _ASSISTANT]
            with suppress(OSError):
                child = child_process(command, stdin=subprocess.PIPE, bufsize=0, env=environment, **streams)
                orders = running.enter_context(child).stdin
                assert orders
                running.enter_context(orders).write(pickle.dumps(sys.path) + pickle.dumps(list(jobs)))
        yield


def assist() -> None:
    jobs = pickle.load(sys.stdin.buffer)
    end_with_parent()
    work_through(jobs)
    os._exit(0)
