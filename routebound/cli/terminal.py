"""What the commands show: live progress on standard error, and results on standard output."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TextIO

from routebound.cli.streams import log, why_output_is_lost
from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath, printable
from routebound.instances.text.json_text import format_json
from routebound.instances.values.numbers import show
from routebound.models.signals import protect_work
from routebound.reports import PICTURES
from routebound.reports.fleet_text import fleet_lines
from routebound.run.result import Progress
from routebound.run.saving import save, why_not_replace

Listener = Callable[[Progress], object]

_LOG_EVERY = 5.0  # seconds between lines, where they cannot be redrawn


class Outcome(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def present(outcome: Outcome, as_json: bool, files: Sequence[FilePath], instance: Instance | None) -> None:
    """Each file is tried, and the screen too, so that one failure does not lose the result.

    Plain files come first and pictures last: a job that was told to end has only seconds, and a reader may stall.
    """
    protect_work()
    pictures = [file for file in files if Path(file).suffix.lower() in PICTURES]
    steps = [partial(_save, outcome, file, instance) for file in files if file not in pictures]
    steps.append(partial(display if files else _display_or_rescue, outcome, as_json, instance))
    steps += [partial(_save, outcome, file, instance) for file in pictures]
    with ExitStack() as trying:
        for step in reversed(steps):
            trying.callback(step)


def _save(outcome: Outcome, file: FilePath, instance: Instance | None) -> None:
    if refusal := why_not_replace(outcome, file):
        print(printable(refusal), file=sys.stderr)
    else:
        save(outcome, file, instance)


def display(outcome: Outcome, as_json: bool, instance: Instance | None = None, screen: TextIO | None = None) -> None:
    print(format_json(outcome.to_dict()) if as_json else _text(outcome, instance), end="", file=screen, flush=True)


def _display_or_rescue(outcome: Outcome, as_json: bool, instance: Instance | None) -> None:
    """For a result that no file holds."""
    display(outcome, as_json, instance)
    if why_output_is_lost():
        display(outcome, as_json, instance, sys.stderr)
        sys.exit(2)


def _text(outcome: Outcome, instance: Instance | None) -> str:
    return printable("\n".join([str(outcome), *(fleet_lines(outcome, instance) if instance else ()), ""]))


def _line(progress: Progress) -> str:
    if progress.compiled:
        return "compiling: {} of up to {} kernels are ready".format(*progress.compiled)
    if progress.points is not None:
        return f"{progress.seconds:6.1f} s  points {progress.points}  {progress.stage}"
    best, bound = ("-" if value is None else show(value, 2) for value in (progress.objective, progress.bound))
    gap = "-" if progress.gap is None else f"{progress.gap:.2%}"
    line = f"{progress.seconds:6.1f} s  incumbent {best}  bound {bound}  gap {gap}  "
    if progress.subproblems and progress.subproblems[0]:
        line += "subproblems {} solved, {} open  ".format(*progress.subproblems)
    return line + progress.stage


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
        yield None if quiet else lambda done, total: log(f"{done} of {total} {things}")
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
            log(printable(progress.message))
        elif progress.compiled:  # the run's clock stands still
            if time.monotonic() >= self._last_compiling + _LOG_EVERY:
                self._last_compiling = time.monotonic()
                log(_line(progress))
        elif progress.stage not in self._said or progress.seconds >= self._last + _LOG_EVERY:
            self._said.add(progress.stage)
            self._last = progress.seconds
            log(_line(progress))
