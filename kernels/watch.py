"""Watches: how a run learns that kernels are being compiled for it, so that it can say so and stop its clock.

This imports no Numba, so that a command which needs none stays quick.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Watch:
    """One call of `while_compiling`."""

    context: Callable[[], AbstractContextManager[object]]
    tick: Callable[[], object]
    thread: int  # the thread that called
    is_over: bool = False  # a worker may outlive its run


_WATCHES: ContextVar[tuple[Watch, ...]] = ContextVar("watches", default=())


def watches() -> list[Watch]:
    """The watches of the calling thread, and of the run whose worker it is."""
    return [watch for watch in _WATCHES.get() if not watch.is_over]


def watches_of_this_thread() -> list[Watch]:
    return [watch for watch in watches() if watch.thread == threading.get_ident()]


@contextmanager
def entering(chosen: Iterable[Watch]) -> Iterator[None]:
    """Tell these watches that the block compiles, or waits for someone who does."""
    with ExitStack() as entered:
        for watch in chosen:
            entered.enter_context(watch.context())
        yield


def tick() -> None:
    """Tell the watches that compiling goes on."""
    for watch in watches():
        watch.tick()


@contextmanager
def while_compiling(
    context: Callable[[], AbstractContextManager[object]], tick: Callable[[], object] = lambda: None
) -> Iterator[None]:
    """Within the block, enter `context()` whenever a kernel is compiled, and call `tick` now and then meanwhile.

    Waiting for a thread or process that compiles counts too, and loading from the cache does not. The block's workers
    are watched with it: threads that run in a copy of its `contextvars` context.
    """
    watch = Watch(context, tick, threading.get_ident())
    token = _WATCHES.set((*_WATCHES.get(), watch))
    try:
        yield
    finally:
        watch.is_over = True
        _WATCHES.reset(token)
