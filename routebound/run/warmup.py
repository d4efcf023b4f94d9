"""A run that has to compile: how far it has come, and a spare core for the kernels that it will need next."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from routebound.kernels.ahead import Job

_REPORT_EVERY = 0.2  # seconds


class Warmup:
    """Compiles ahead for one run, and does nothing until its first tick.

    `tell` gets the number of kernels that are ready, and of all that the run may need.
    """

    def __init__(self, problem: str, method: str, workers: int, tell: Callable[[tuple[int, int]], object]) -> None:
        self._problem = problem
        self._method = method
        self._workers = workers
        self._tell = tell
        self._jobs: list[Job] | None = None
        self._assistant = ExitStack()
        self._lock = threading.Lock()
        self._told_at = -math.inf

    def tick(self) -> None:
        """Called often while the run compiles."""
        with self._lock:
            if time.monotonic() < self._told_at + _REPORT_EVERY:
                return
            self._told_at = time.monotonic()
            if self._jobs is None:
                self._jobs = self._begin()
        ready = [job for job in self._jobs if job.is_done or job.is_loaded]
        self._tell((len(ready), len(self._jobs)))

    def _begin(self) -> list["Job"]:
        """List the run's kernels, and start an assistant process on them if a core is free."""
        from multiprocessing import parent_process

        from loky import cpu_count

        from routebound.kernels.ahead import assistant
        from routebound.problems.compiling import jobs_for

        jobs = jobs_for(self._problem, self._method)
        left = [job for job in jobs if not job.is_done]
        # The worker of a batch or a cluster has neighbours on the other cores, whose clocks are running.
        if len(left) > 1 and cpu_count() > self._workers and not parent_process():
            self._assistant.enter_context(assistant(left))
        return jobs

    def close(self) -> None:
        with self._lock:
            self._jobs = self._jobs or []  # a worker that outlives the run starts nothing
            self._assistant.close()
