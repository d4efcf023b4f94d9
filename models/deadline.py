"""The clock of one run: its time limit, and requests to stop such as Ctrl-C."""

import math
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from routebound.models import signals

T = TypeVar("T")


class OutOfTimeError(Exception):
    """Raised by `Deadline.check`, to abandon work that is of no use half done."""


_PAUSING = threading.Lock()


class _Clock:
    def __init__(self) -> None:
        # When it began, and since when it stands still. One value, as other threads read it while it changes.
        self.marks: tuple[float, float | None] = time.monotonic(), None
        self.pauses, self.interrupted = 0, False

    def count_pause(self, step: int) -> None:
        """It stands still from the start of the first pause to the end of the last."""
        with _PAUSING:
            (begun, paused_at), now = self.marks, time.monotonic()
            self.pauses += step
            self.marks = begun if paused_at is None else begun + now - paused_at, now if self.pauses else None


class Deadline:
    def __init__(self, seconds: float = math.inf) -> None:
        self._clock, self._end = _Clock(), seconds
        self._outer: Deadline | None = None

    @property
    def elapsed(self) -> float:
        begun, paused_at = self._clock.marks
        return (time.monotonic() if paused_at is None else paused_at) - begun

    @property
    def remaining(self) -> float:
        own = 0.0 if self.interrupted else max(0.0, self._end - self.elapsed)
        return min(own, self._outer.remaining) if self._outer else own

    @property
    def passed(self) -> bool:
        return self.remaining <= 0

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    def interrupt(self) -> None:
        self._clock.interrupted = True

    def cancel(self) -> None:
        """Let this deadline pass now, and those made from it."""
        self._end = -math.inf

    def check(self) -> None:
        if self.passed:
            raise OutOfTimeError

    def within(self, seconds: float) -> "Deadline":
        """A deadline on the same clock, at most `seconds` from now."""
        sooner = Deadline(self.elapsed + seconds)
        sooner._clock, sooner._outer = self._clock, self
        return sooner

    def at_least(self, seconds: float) -> "Deadline":
        """A deadline on the same clock, no sooner than this one or than `seconds` from now."""
        later = Deadline(self.elapsed + max(seconds, self.remaining))
        later._clock = self._clock
        return later

    def part(self, share: float) -> "Deadline":
        """`within` a share of the time that is left."""
        return self.within(share and share * self.remaining)  # none of an endless time is 0, not NaN

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock. Nothing looks at a stopped clock, so Ctrl-C raises meanwhile."""
        self._clock.count_pause(1)
        try:
            yield
        finally:
            self._clock.count_pause(-1)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Let Ctrl-C, SIGTERM or SIGHUP end the run as its time limit would. Of nested runs, the outermost does so."""
        if signals.is_taken_care_of():
            yield
            return

        has_raised = False

        def end_the_run() -> None:
            nonlocal has_raised
            self.interrupt()
            if self._clock.pauses:
                has_raised = True
                raise KeyboardInterrupt

        with signals.reacting(end_the_run):
            signals.protect_work()
            if signals.stop_requested():  # during an earlier run of the same command
                self.interrupt()
            try:
                yield
            except KeyboardInterrupt:
                if not (has_raised or signals.owns_ctrl_c()):
                    raise
                self.interrupt()
            except RuntimeError:  # a callback of LLVM swallows the interrupt, and Numba misses that callback's work
                if not has_raised:
                    raise


def in_time(items: Iterable[T], deadline: Deadline) -> Iterator[T]:
    """Iterate, and give up once the deadline passes."""
    for number, item in enumerate(items):
        if not number % 64:
            deadline.check()
        yield item


def finish(steps: Generator[None, None, T], deadline: Deadline) -> T:
    """Run a generator to its end and return its result, or give up once the deadline passes."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: T = end.value
            return result
        deadline.check()
