"""Standard output and error that may be closed, broken or full. That must not end a command, whose files come first."""

import errno
import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

# A pipe that was closed (EINVAL on Windows), or a terminal that hung up.
_READER_LEFT = errno.EPIPE, errno.EINVAL, errno.ECONNRESET, errno.EIO


class _Tolerant:
    """A stream that drops what it cannot write."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._tolerating():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._tolerating():
            self._stream.flush()

    @contextmanager
    def _tolerating(self) -> Iterator[None]:
        try:
            yield
        except OSError as failure:
            self.failure = failure
            _point_at_nothing(self._stream.fileno())  # or Python would try the buffer again as it exits, and complain


def _point_at_nothing(descriptor: int) -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    if nothing != descriptor:
        os.dup2(nothing, descriptor)
        os.close(nothing)
    os.set_inheritable(descriptor, True)


def _tolerant(stream: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:
        # It was closed from the start. The next file to be opened would take its number, and get what solvers print.
        _point_at_nothing(descriptor)
        stream = os.fdopen(descriptor, "w", encoding="utf-8", closefd=False)
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return cast(TextIO, _Tolerant(stream))


@contextmanager
def tolerating_failures() -> Iterator[None]:
    with redirect_stdout(_tolerant(sys.stdout, 1)), redirect_stderr(_tolerant(sys.stderr, 2)):
        try:
            yield
        finally:
            if cause := why_output_is_lost():
                print(f"Standard output could not be written: {cause}", file=sys.stderr)
            sys.stderr.flush()


def why_output_is_lost() -> str | None:
    """Such as a full disk. None if all was written, or if the reader did not want the rest."""
    sys.stdout.flush()
    failure = sys.stdout.failure if isinstance(sys.stdout, _Tolerant) else None
    if failure is None or failure.errno in _READER_LEFT:
        return None
    return (failure.strerror or str(failure)).lower()


def log(line: str) -> None:
    """A line of progress. It is dropped if standard error is a full pipe, since waiting would stop the run."""
    with suppress(OSError, ValueError):  # Windows can ask this only of sockets, and some streams are no files
        if not select.select([], [sys.stderr], [], 0)[1]:
            return
    print(line, file=sys.stderr, flush=True)
