"""Who is told while kernels compile. This imports no Numba, so that a command which needs none stays quick."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class _Watch:
    context: Callable[[], AbstractContextManager[object]]
    tick: Callable[[], object]
    thread: int
    is_over: bool = False  # a worker may outlive its run


WATCHES: ContextVar[tuple[_Watch, ...]] = ContextVar("watches", default=())


TURN = threading.local()  # `lock` is Numba's, while this thread holds it for a compilation that is about to begin


def let_go() -> None:
    if lock := vars(TURN).pop("lock", None):
        lock.release()


def entering(watches: Iterable[_Watch]) -> ExitStack:
    with ExitStack() as entered:
        for watch in watches:
            if not watch.is_over:
                entered.enter_context(watch.context())
        return entered.pop_all()


def tick() -> None:
    for watch in WATCHES.get():
        if not watch.is_over:
            watch.tick()


@contextmanager
def while_compiling(
    context: Callable[[], AbstractContextManager[object]], tick: Callable[[], object] = lambda: None
) -> Iterator[None]:
    """Enter `context()` while the caller really compiles, as opposed to loading from the cache, or waits for a thread
    or process that does. So do the compilations of its workers: threads that run in a copy of its `contextvars`
    context. `tick` is called now and then while that is one of our kernels."""
    watch = _Watch(context, tick, threading.get_ident())
    token = WATCHES.set((*WATCHES.get(), watch))
    try:
        yield
    finally:
        watch.is_over = True
        WATCHES.reset(token)
        let_go()
