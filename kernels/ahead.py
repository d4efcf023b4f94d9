"""Compiling kernels before they are called, by their annotations, in as many processes as there are cores to spare."""

import importlib
import inspect
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple, get_type_hints

from routebound.kernels.jit import Kernel
from routebound.kernels.numba_internals.dispatchers import Signature
from routebound.kernels.numba_internals.records import declared_type
from routebound.kernels.store import cache_folder
from routebound.models.solvers.child import child_process, end_with_parent

Classes = tuple[tuple[type, type], ...]  # each protocol, and the class that stands for it

_PACKAGES_WITH_KERNELS = "routebound.kernels.", "routebound.heuristics.", "routebound.proofs."
# The assistant's script. Not `multiprocessing`, which would run the user's script again.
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
    """The kernels of a module, and of the modules that it imports from, directly or not.

    A kernel is left out if it takes a protocol for which `classes` has no class.
    """
    modules = [module]
    jobs = []
    for name in modules:  # the list grows meanwhile
        for value in list(vars(importlib.import_module(name)).values()):
            home = _home_of(value)
            if home.startswith(_PACKAGES_WITH_KERNELS) and home not in modules:
                modules.append(home)
            if isinstance(value, Kernel) and home == name:
                signature = _declared_signature(value, dict(classes))
                if signature is not None:
                    jobs.append(Job(name, value.__name__, signature))
    return jobs


def _home_of(value: Any) -> str:
    """The name of the module that defines `value`, or that it is."""
    if inspect.ismodule(value):
        return value.__name__
    return getattr(value, "__module__", None) or ""


def _declared_signature(kernel: Kernel, classes: Mapping[type, type]) -> Signature | None:
    hints = get_type_hints(kernel.py_func, include_extras=True)
    hints.pop("return", None)
    for hint in hints.values():
        if getattr(hint, "_is_protocol", False) and hint not in classes:
            return None
    return tuple(declared_type(hint, classes) for hint in hints.values())


def work_through(jobs: Iterable[Job]) -> None:
    """Compile the jobs that are not done, and that no other process has claimed."""
    for job in jobs:
        if not job.is_done:
            job.kernel.compile_unless_claimed(job.signature)


@contextmanager
def assistant(jobs: Sequence[Job]) -> Iterator[None]:
    """Run a process that works through the jobs during the block. What it leaves undone is compiled when called."""
    folder = cache_folder()
    can_start_python = sys.executable and not getattr(sys, "frozen", False)
    with ExitStack() as running:
        if folder and can_start_python:
            streams: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            environment = os.environ | {"ROUTEBOUND_CACHE_DIR": str(folder.parent), "OPENBLAS_NUM_THREADS": "1"}
            command = [sys.executable, "-P", "-c", _ASSISTANT]
            with suppress(OSError):
                child = child_process(command, stdin=subprocess.PIPE, bufsize=0, env=environment, **streams)
                pipe = running.enter_context(child).stdin
                assert pipe
                running.enter_context(pipe)
                pipe.write(pickle.dumps(sys.path) + pickle.dumps(list(jobs)))
        yield


def assist() -> None:
    """The main function of an assistant's process."""
    jobs = pickle.load(sys.stdin.buffer)
    end_with_parent()
    work_through(jobs)
    os._exit(0)
