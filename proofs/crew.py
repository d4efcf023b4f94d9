"""The other workers of a run, as a prover sees them: threads that take a job if they are idle."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

from routebound.models.deadline import Deadline

T = TypeVar("T")
Job = Callable[[Deadline], T]  # it is given the deadline of the worker that does it

_PATIENCE = 3.0  # seconds: a worker waits for a job while one has been on offer this lately
_LOOK_SECONDS = 0.05


class Crew:
    """No job waits in a queue. If no worker is idle, the caller does it, so nothing ever waits for a search to end."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._given: deque[tuple[Job[Any], Future[Any]]] = deque()  # that an idle worker is about to take
        self._idle = 0
        self._offered_at = -math.inf

    def offer(self, job: Job[T]) -> Future[T] | None:
        """Give the job to an idle worker. Returns None if there is none."""
        with self._changed:
            self._offered_at = time.monotonic()
            if self._idle <= len(self._given):
                return None
            future: Future[T] = Future()
            self._given.append((job, future))
            self._changed.notify()
            return future

    def share(self, calls: Sequence[Callable[[], T]], is_last: Callable[[T], bool]) -> list[T | None]:
        """Make these calls, side by side where workers are idle. After a result that `is_last`, no other begins."""
        results: list[T | None] = [None] * len(calls)
        waiting = deque(enumerate(calls))

        def work(_: Deadline | None = None) -> None:
            while waiting:
                try:
                    number, call = waiting.popleft()
                except IndexError:  # another worker was quicker
                    return
                results[number] = result = call()
                if is_last(result):
                    waiting.clear()

        futures = [self.offer(work) for _ in calls[1:]]
        work()
        for future in filter(None, futures):
            future.result()
        return results

    def serve(self, deadline: Deadline, seconds: float) -> None:
        """On another worker: take jobs for so long, unless none is on offer. A job that has begun is finished."""
        turn = deadline.within(seconds)
        while given := self._wait_for_job(turn):
            job, future = given
            try:
                future.set_result(job(deadline))
            except BaseException as error:  # it is raised where the result is asked for
                future.set_exception(error)

    def _wait_for_job(self, turn: Deadline) -> tuple[Job[Any], Future[Any]] | None:
        with self._changed:
            self._idle += 1
            while not (self._given or turn.passed) and time.monotonic() < self._offered_at + _PATIENCE:
                self._changed.wait(_LOOK_SECONDS)
            self._idle -= 1
            return self._given.popleft() if self._given else None
