"""Requests to stop: Ctrl-C, and SIGTERM and SIGHUP, by which clusters, containers and terminals end a program.

Within `interruptible`, a request raises KeyboardInterrupt until there is work to lose. From then on it only asks
the work to end, so that the result is returned and written. Only signals that have their default action are taken
over, so a program's own handlers stay, and so does a SIGHUP that `nohup` ignores.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn

TERMINATIONS = (signal.SIGTERM,) if sys.platform == "win32" else (signal.SIGTERM, signal.SIGHUP)
REQUESTS = (signal.SIGINT, *TERMINATIONS)

GRACE = 10.0  # seconds that a program which was told to end gets for saving its result

Reaction = Callable[[], None]


def abandon() -> NoReturn:
    """The reaction while there is nothing to save."""
    raise KeyboardInterrupt


class _Scope:
    """One call of a verb, or one command, in the main thread."""

    def __init__(self) -> None:
        self.reactions: list[Reaction] = []  # the last one applies
        self.has_work_to_lose = False
        self.first_request_at: float | None = None
        self.termination: int | None = None

    def on_signal(self, number: int, _: object) -> None:
        if self.first_request_at is None:
            self.first_request_at = time.monotonic()
        is_overdue = time.monotonic() > self.first_request_at + GRACE
        if number in TERMINATIONS:
            if self.termination and not is_overdue:  # `timeout`, systemd and shells each send two
                return
            self.termination = number
        if is_overdue and not self.reactions:  # writing can be stuck, as on a pipe that nobody reads
            abandon()
        self.react()

    def react(self) -> None:
        if self.reactions:
            self.reactions[-1]()
        elif not self.has_work_to_lose:
            abandon()


_scope: _Scope | None = None
_termination: int | None = None  # the signal that told this program to end, during an earlier scope


def _own_scope() -> _Scope | None:
    """Python runs handlers in the main thread, so the work of other threads is not theirs to stop."""
    return _scope if threading.current_thread() is threading.main_thread() else None


def stop_requested() -> bool:
    """Whether a request has come since the outermost `interruptible` began."""
    scope = _own_scope()
    return scope is not None and scope.first_request_at is not None


@contextmanager
def interruptible() -> Iterator[None]:
    """Around a verb or a command, or as its decorator. Within another, it adds nothing.

    After SIGTERM or SIGHUP the caller gets the result, but the program still ends: by SystemExit if there is no
    result or it starts another run, and otherwise by the same signal, `GRACE` seconds later.
    """
    global _scope
    if _scope or threading.current_thread() is not threading.main_thread():
        yield
        return
    if _termination:
        raise SystemExit(128 + _termination)
    scope = _Scope()
    try:
        with ExitStack() as handlers:
            _scope = scope
            handlers.enter_context(_hiding_lost_interrupts())
            for number in REQUESTS:
                default = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
                if signal.getsignal(number) is default:
                    handlers.callback(_restore, number, scope, default)
                    signal.signal(number, scope.on_signal)
            yield
    except KeyboardInterrupt:
        if scope.termination:
            raise SystemExit(128 + scope.termination) from None
        raise
    finally:
        _scope = None
        if scope.termination:
            _end_soon(scope.termination)


def _restore(number: int, scope: _Scope, default: "signal._HANDLER") -> None:
    if signal.getsignal(number) == scope.on_signal:  # a callback of the user's may have set its own meanwhile
        signal.signal(number, default)


@contextmanager
def _hiding_lost_interrupts() -> Iterator[None]:
    """Python prints a traceback for one that is raised in a finaliser, or in a callback of the compiler."""
    usual = sys.unraisablehook

    def hook(unraisable: "sys.UnraisableHookArgs") -> None:
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            usual(unraisable)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual


def _end_soon(termination: int) -> None:
    global _termination
    _termination = termination
    timer = threading.Timer(GRACE, os.kill, (os.getpid(), termination))
    timer.daemon = True
    timer.start()


@contextmanager
def reacting(reaction: Reaction) -> Iterator[None]:
    """Meanwhile a request calls `reaction`, in the main thread, between any two of its instructions."""
    with interruptible(), ExitStack() as undoing:
        if scope := _own_scope():
            scope.reactions.append(reaction)
            undoing.callback(scope.reactions.pop)
        yield


@contextmanager
def postponing() -> Iterator[None]:
    """Around a short step that must not be cut in two. A request that comes meanwhile takes effect after it."""
    requests: list[None] = []
    with interruptible():
        with reacting(lambda: requests.append(None)):
            yield
        if requests and (scope := _own_scope()):
            scope.react()


def is_taken_care_of() -> bool:
    """Whether some outer work has a reaction of its own, other than to abandon it."""
    scope = _own_scope()
    return scope is not None and any(reaction is not abandon for reaction in scope.reactions)


def owns_ctrl_c() -> bool:
    """If not, a KeyboardInterrupt may come from the program's own handler, and is the program's to catch."""
    scope = _own_scope()
    return scope is not None and signal.getsignal(signal.SIGINT) == scope.on_signal


def protect_work() -> None:
    """There is a result to return or write. Until the scope ends, a request without a reaction is only noted."""
    if scope := _own_scope():
        scope.has_work_to_lose = True


@contextmanager
def blocking(signals: tuple[int, ...]) -> Iterator[None]:
    """Hold these signals back from this thread, and from the processes that it starts meanwhile."""
    with ExitStack() as undoing:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
            undoing.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
