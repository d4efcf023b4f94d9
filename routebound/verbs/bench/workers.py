"""Calls in other processes: local ones, or the workers of a Dask cluster. No call can take another down with it."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, TypeVar

from routebound.instances.values.errors import InputError
from routebound.methods.cluster import connect
from routebound.models.signals import REQUESTS, blocking, postponing

T = TypeVar("T")
Outcomes = Generator[tuple[T, Any], None, None]  # each input, with what its call returned or raised


def _serve(parent: int) -> None:
    """Requests to stop are for the batch alone, or it would keep a run that was cut short as a finished one.

    If the batch is killed, it cannot end us, and we would wait for a call for ever.
    """

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    for number in REQUESTS:
        signal.signal(number, lambda *_: None)  # SIG_IGN would pass on to the programs that a user's method starts
    if sys.platform != "win32":  # there, an orphan keeps its parent's number
        signal.pthread_sigmask(signal.SIG_UNBLOCK, REQUESTS)
        threading.Thread(target=end_with_parent, daemon=True).start()


def locally(call: Callable[[T], Any], inputs: Iterable[T], jobs: int) -> Outcomes[T]:
    """Each job has a pool of one process, since a process that dies fails all the calls of its pool."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    def new_pool() -> Any:
        with blocking(REQUESTS):  # the first pool starts the processes that track its semaphores
            return ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),))

    # loky replaces a worker that has grown by 300 MB, and takes that for a leak. A proof's labels are none.
    warnings.filterwarnings("ignore", "A worker was restarted", UserWarning)
    idle, waiting = list[Any](), iter(inputs)
    running: dict[Future[Any], tuple[T, Any]] = {}
    try:
        while True:
            while len(running) < jobs and (each := next(waiting, None)) is not None:
                with postponing():  # a worker that is not yet listed could not be ended
                    pool = idle.pop() if idle else new_pool()
                    with blocking(REQUESTS):  # until a new worker has its handlers
                        running[pool.submit(call, each)] = each, pool
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (each, pool), error = running.pop(future), future.exception()
                if isinstance(error, BrokenProcessPool):
                    pool.shutdown(kill_workers=True)
                    error = ChildProcessError("its process died, perhaps for lack of memory")
                else:
                    idle.append(pool)
                yield each, error or future.result()
    finally:
        for _, pool in running.values():
            pool.shutdown(kill_workers=True)
        for pool in idle:
            pool.shutdown()


def on_cluster(call: Callable[[T], Any], inputs: Iterable[T], scheduler: str) -> Outcomes[T]:
    """The scheduler gives the calls of a worker that dies to another. Each input still has one outcome."""
    with connect(scheduler) as client:
        from distributed import as_completed

        waiting, running, finishing = iter(inputs), dict[str, T](), as_completed(loop=client.loop)
        while True:
            # Only a few are sent ahead, since each carries its instance.
            while len(running) < 2 + 2 * sum(client.nthreads().values()) and (each := next(waiting, None)) is not None:
                finishing.add(future := client.submit(call, each, pure=False))
                running[future.key] = each
            if not running:
                return
            future = next(finishing)
            try:
                outcome = future.result()
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise InputError(f"{scheduler}: the scheduler was lost; run the batch again to resume it") from None
                outcome = error
            yield running.pop(future.key), outcome
