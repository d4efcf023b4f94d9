"""What the commands show: live progress on standard error, and results on standard output."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath, printable
from routebound.instances.text.json_text import format_json
from routebound.instances.values.numbers import show
from routebound.reports.fleet_text import fleet_lines
from routebound.run.result import Progress
from routebound.run.saving import save

Listener = Callable[[Progress], object]

_LOG_EVERY = 5.0  # seconds between lines, where they cannot be redrawn


class Outcome(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def present(outcome: Outcome, as_json: bool, files: Sequence[FilePath], instance: Instance | None) -> None:
    """The screen comes first, and each file is tried, so that one failure does not lose the result."""
    with ExitStack() as saves:
        for file in reversed(files):
            saves.callback(save, outcome, file, instance)
        print(format_json(outcome.to_dict()) if as_json else _text(outcome, instance), end="", flush=True)


def _text(outcome: Outcome, instance: Instance | None) -> str:
    return printable("\n".join([str(outcome), *(fleet_lines(outcome, instance) if instance else ()), ""]))


def _line(progress: Progress) -> str:
    if progress.compiled:
        return "compiling: {} of up to {} kernels are ready".format(*progress.compiled)
    if progress.points is not None:
        return f"{progress.seconds:6.1f} s  points {progress.points}  {progress.stage}"
    best, bound = ("-" if value is None else show(value, 2) for value in (progress.objective, progress.bound))
    gap = "-" if progress.gap is None else f"{progress.gap:.2%}"
    return f"{progress.seconds:6.1f} s  incumbent {best}  bound {bound}  gap {gap}  {progress.stage}"


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Listener | None]:
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _live() as listener:
            yield listener
    else:
        yield _Log()


@contextmanager
def _live() -> Iterator[Listener]:
    from rich.console import Console
    from rich.text import Text

    console, said = Console(stderr=True), set()
    with console.status("starting") as status:

        def listen(progress: Progress) -> None:
            if progress.message and progress.message not in said:
                said.add(progress.message)
                console.print(Text(printable(progress.message)))
            status.update(Text(_line(progress)))

        yield listen


@contextmanager
def showing_count(things: str, quiet: bool) -> Iterator[Callable[[int, int], object] | None]:
    """A bar on a terminal, and otherwise a line for each call."""
    from rich import progress
    from rich.console import Console

    if quiet or not sys.stderr.isatty():
        yield None if quiet else lambda done, total: print(f"{done} of {total} {things}", file=sys.stderr, flush=True)
        return
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, progress.TimeRemainingColumn(), console=Console(stderr=True)) as bar:
        task = bar.add_task(things, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Log:
    def __init__(self) -> None:
        self._said: set[str] = set()
        self._last, self._last_compiling = 0.0, time.monotonic()

    def __call__(self, progress: Progress) -> None:
        if progress.message and progress.message not in self._said:
            self._said.add(progress.message)
            print(printable(progress.message), file=sys.stderr, flush=True)
        elif progress.compiled:  # the run's clock stands still
            if time.monotonic() >= self._last_compiling + _LOG_EVERY:
                self._last_compiling = time.monotonic()
                print(_line(progress), file=sys.stderr, flush=True)
        elif progress.stage not in self._said or progress.seconds >= self._last + _LOG_EVERY:
            self._said.add(progress.stage)
            self._last = progress.seconds
            print(_line(progress), file=sys.stderr, flush=True)
