"""A Dask cluster, for a run that hands out calls only while workers are free, and can go on without any."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from routebound.instances.values.errors import InputError

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0


def connect(scheduler: str) -> Any:
    """A Dask client."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install "routebound[dask]"') from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"{scheduler}: no Dask scheduler answers there; `dask scheduler` starts one") from None


class RemoteCall:
    """Dask gives the call of a worker that dies to another. With none left it would wait for ever, so this fails."""

    def __init__(self, cluster: "Cluster", future: Any) -> None:
        self._cluster = cluster
        self._future = future

    def done(self) -> bool:
        return bool(self._future.done()) or not self._cluster.threads

    def result(self) -> Any:
        if not self._future.done():
            raise ConnectionError("the cluster has no worker left")
        return self._future.result(timeout=_CONNECT_SECONDS)


class Cluster:
    def __init__(self, scheduler: str) -> None:
        self._client = connect(scheduler)
        self._calls: list[RemoteCall] = []
        self._is_closed = threading.Event()
        self.threads = sum(self._client.nthreads().values())  # of all its workers, when they were last counted
        self.is_lost = False

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed.set()
        with suppress(OSError):
            self._client.close(timeout=2 * _WATCH_SECONDS)

    def offer(self, function: Callable[[Any], object], argument: object) -> RemoteCall | None:
        """Hand out a call. Returns None if no worker is free."""
        self._calls = [call for call in self._calls if not call.done()]
        if len(self._calls) >= self.threads or self._client.status != "running":
            return None
        try:
            future = self._client.submit(function, argument, pure=False)
        except Exception:  # Dask raises a bare one if the scheduler has just gone
            return None
        self._calls.append(RemoteCall(self, future))
        return self._calls[-1]

    def _watch(self) -> None:
        """Workers come and go. A scheduler that does not answer would block the caller, so a thread asks."""
        while not self._is_closed.wait(_WATCH_SECONDS):
            try:
                self.threads = sum(self._client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
                self.is_lost = False
            except Exception:
                self.threads, self.is_lost = 0, not self._is_closed.is_set()
