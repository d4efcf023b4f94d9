"""A solver in a process of its own, which can be ended at any moment whatever it is doing."""

import queue
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


@contextmanager
def child_process(command: Sequence[str], **streams: Any) -> Iterator["subprocess.Popen[bytes]"]:
    # In a session of its own, the terminal's Ctrl-C reaches only us.
    process = subprocess.Popen(command, start_new_session=True, **streams)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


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
