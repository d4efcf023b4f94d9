"""The processes that run `pyomo_worker`. One takes most of a second to start, so a run may keep it between solves."""

import math
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from routebound.models.deadline import Deadline
from routebound.models.solvers import pyomo_worker
from routebound.models.solvers.child import messages, workshop

_GRACE = 1.0  # seconds, to hand over its solution once asked to stop

Reply = dict[str, Any]


class _Worker:
    def __init__(self) -> None:
        command = [sys.executable, "-P", pyomo_worker.__file__]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with ExitStack() as stack:
            self.shop = stack.enter_context(workshop())
            after_its_end = stack.enter_context(ExitStack())  # closing a pipe waits for the thread that reads it
            self.process = stack.enter_context(self.shop.process(command, **pipes))
            after_its_end.enter_context(suppress(OSError))
            for pipe in filter(None, (self.process.stdin, self.process.stdout)):
                after_its_end.callback(pipe.close)
            self.end = stack.pop_all().close

    def exchange(self, request: dict[str, Any]) -> Iterator[Reply]:
        """The one reply, or none if the process ends first."""
        assert self.process.stdin and self.process.stdout
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            yield pickle.load(self.process.stdout)


_lock = threading.Lock()
_idle: list[_Worker] = []
_keepers = 0


@contextmanager
def keeping_workers() -> Iterator[None]:
    """Meanwhile a process that has answered waits for the next model. All end with the last of these blocks."""
    global _keepers
    with _lock:
        _keepers += 1
    try:
        yield
    finally:
        with _lock, ExitStack() as ending:
            _keepers -= 1
            while _idle and not _keepers:
                ending.callback(_idle.pop().end)


def ask(request: dict[str, Any], deadline: Deadline, meanwhile: Callable[[], None]) -> Reply:
    """The worker's reply. `meanwhile` is called every moment until then."""
    with keeping_workers(), ExitStack() as ending:
        with _lock:
            waiting = _idle.pop() if _idle else None
        worker = waiting or _Worker()
        ending.callback(worker.end)
        give_up = math.inf
        for reply in messages(lambda: worker.exchange(request)):
            if reply is not None:
                ending.pop_all()
                with _lock:
                    _idle.append(worker)
                return reply
            meanwhile()
            if deadline.passed and give_up == math.inf:
                give_up = deadline.elapsed + _GRACE
                worker.shop.interrupt()
            if deadline.elapsed > give_up:
                return {"termination": "maxTimeLimit"}
    return {"termination": "error", "message": f"its process ended with code {worker.process.returncode}"}
