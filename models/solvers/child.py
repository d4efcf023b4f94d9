"""A solver in a process of its own, which can be ended at any moment whatever it is doing."""

import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from routebound.models.signals import TERMINATIONS, blocking

T = TypeVar("T")

# Its input ends when we do, however we do. It then ends its process group; or, on Windows, the process named last.
_JANITOR = """
import os, shutil, signal, sys, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
named = sys.stdin.read().split()[-1:]
try:
    if sys.platform == "win32":
        os.kill(int(named[0]), signal.SIGTERM)
        time.sleep(0.2)
finally:
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
"""


@contextmanager
def child_process(command: Sequence[str], group: int = 0, **streams: Any) -> Iterator["subprocess.Popen[bytes]"]:
    # In another process group, the terminal's Ctrl-C reaches only us. A cluster signals every process of a job, and
    # the child must not take that for itself either: we end it once we have its result.
    with blocking(TERMINATIONS):
        process = subprocess.Popen(command, process_group=group, **streams)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def end_with_parent() -> None:
    """For a child whose standard input is a pipe from its parent. That ends when the parent does, however it does."""
    # On Windows, loading a library such as SciPy's BLAS hangs while a thread waits on standard input (NumPy's issue
    # 24290). So the thread waits on a copy of the pipe, and standard input becomes the null device.
    pipe = os.dup(sys.stdin.fileno())
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


class Workshop(NamedTuple):
    """A temporary folder for a program that knows nothing of us. Neither outlives us, even if we are killed."""

    folder: Path
    janitor: "subprocess.Popen[bytes]"

    @contextmanager
    def process(self, command: Sequence[str], **streams: Any) -> Iterator["subprocess.Popen[bytes]"]:
        assert self.janitor.stdin
        with child_process(command, group=self.janitor.pid, cwd=self.folder, **streams) as process:
            self.janitor.stdin.write(b"%d\n" % process.pid)
            try:
                yield process
            finally:
                with suppress(OSError):  # an early `interrupt` may have ended it
                    self.janitor.stdin.write(b"none\n")

    def interrupt(self) -> None:
        """Ctrl-C for the program and for those that it has started. Windows has no such signal."""
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.janitor.pid, signal.SIGINT)


@contextmanager
def workshop() -> Iterator[Workshop]:
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "bufsize": 0}
    with (
        tempfile.TemporaryDirectory(prefix="routebound-") as folder,
        child_process([sys.executable, "-I", "-S", "-c", _JANITOR, folder], **streams) as janitor,
    ):
        assert janitor.stdin
        with janitor.stdin:
            try:
                yield Workshop(Path(folder), janitor)
            finally:
                if sys.platform != "win32":  # the program may have started others
                    with suppress(OSError):
                        os.killpg(janitor.pid, signal.SIGKILL)
                janitor.kill()  # before its input ends


def messages(source: Callable[[], Iterator[T]]) -> Iterator[T | None]:
    """What a blocking source yields, with a None whenever it has been quiet for a moment."""
    inbox: queue.SimpleQueue[tuple[T] | None] = queue.SimpleQueue()

    def pump() -> None:
        try:
            for message in source():
                inbox.put((message,))
        finally:
            inbox.put(None)

    threading.Thread(target=pump, daemon=True).start()
    while True:
        try:
            letter = inbox.get(timeout=0.05)
        except queue.Empty:
            yield None
            continue
        if letter is None:
            return
        yield letter[0]
