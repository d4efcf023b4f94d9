"""CBC behind the bridge: the program that PuLP carries, driven through files."""

import math
import os
import platform
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from subprocess import DEVNULL

import numpy as np

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers import highs_worker
from routebound.models.solvers.child import Workshop, child_process, messages, workshop
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Outcome, Watcher

# On Windows, CBC cannot open an absolute path. So it runs in the folder of its files.
MODEL, SOLUTION, _STATUS = "model.mps", "solution.bin", "solution.txt"
_GRACE = 0.6  # seconds, to write its solution once asked to stop
_EXIT, _END = "Exit code", "End of log"
_NUMBER = r"(-?\d[\d.]*(?:e[+-]?\d+)?)"


@cache
def program() -> str:
    """The path of a CBC that runs here. PuLP gives every Mac one for Intel processors, and some platforms none."""
    import pulp

    path, advice = str(pulp.PULP_CBC_CMD.pulp_cbc_path), "use the solver 'highs'"
    if not os.access(path, os.X_OK):
        raise InputError(f"PuLP carries no CBC for this platform; {advice}")
    try:
        with child_process([path, "-quit"], stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL) as trial:
            code = trial.wait()
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
    else:
        if code == 0:
            return path
        cause = f"it ends with code {code}"
    raise InputError(f"PuLP's CBC does not run on this {platform.machine()} machine ({path}: {cause}); {advice}")


def solve(matrix: Matrix, start: Floats | None, deadline: Deadline, watch: Watcher, plainly: bool = False) -> Outcome:
    outcome = Outcome()
    with workshop() as shop:
        if not _write_model(matrix, shop.folder / MODEL):
            return Outcome("failed", failure="the model's numbers are too large")
        command = [MODEL]
        if start is not None:
            lines = (f"{column} c{column} {start[column]:.0f}\n" for column in np.flatnonzero(matrix.integer))
            (shop.folder / "start.txt").write_text("".join(lines))
            command += ["-mipstart", "start.txt"]
        # Preprocessing loses starts, and reports a run that is cut short as infeasible.
        command += ["-preprocess", "off", *["-presolve", "off", "-scaling", "off"] * plainly]
        # Its cuts now and then rule out the optimum, even of a small model with ordinary numbers.
        command += ["-cuts", "off"]
        # With the default, a plan that only just breaks a row can make strong branching drop the optimum.
        command += ["-integerTolerance", "1e-9"]
        command += ["-ratioGap", "0", "-allowableGap", "1e-7", "-increment", "1e-7", "-timeMode", "elapsed"]
        # CBC's clock runs ahead of ours, so we stop it by a signal. Its own limit is for when we cannot.
        seconds = deadline.remaining if sys.platform == "win32" else 2 * deadline.remaining + 10
        command += ["-sec", str(min(seconds, 1e8)), "-solve", "-solu", _STATUS, "-saveSolution", SOLUTION]
        ended, out_of_time = "", False
        for line in log_of(shop, command, deadline):
            ended = line.strip().lower() if line.startswith(_EXIT) else ended
            out_of_time |= "on time" in line or "maximum time" in line
            _read_log(line, matrix, outcome)
            watch(outcome)
        if ended.endswith(" 0") and (shop.folder / _STATUS).exists():
            _read_solution(shop.folder, matrix, outcome, deadline.passed or out_of_time)
        elif not deadline.passed:
            outcome.ending, outcome.failure = "failed", f"it ended with {ended} and no solution"
    watch(outcome)
    return outcome


def _write_model(matrix: Matrix, path: Path) -> bool:
    """As MPS, with columns named c0, c1 and so on. The offset stays with us: readers differ on its sign."""
    if highs := highs_worker.load(matrix.arrays()):
        highs.changeObjectiveOffset(0.0)
        highs.writeModel(str(path))
    return path.exists()


def log_of(shop: Workshop, arguments: list[str], deadline: Deadline) -> Iterator[str]:
    """Run CBC and yield its lines, or "" while it is quiet."""
    command = [program(), *arguments]
    # Into a pipe CBC would hold its lines back; to a terminal it writes each at once.
    reader, writer = os.openpty() if hasattr(os, "openpty") else os.pipe()
    read = threading.Event()

    def lines() -> Iterator[str]:
        with suppress(OSError), open(reader, encoding="utf-8", errors="replace") as log:
            yield from takewhile(lambda line: line.strip() != _END, log)
        read.set()

    def mark_the_end() -> None:
        # Closing a terminal can lose its last lines, so the reader stops at this mark instead.
        code = process.wait()
        with suppress(OSError), open(writer, "w") as log:
            log.write(f"\n{_EXIT} {code}\n{_END}\n")
            log.flush()
            read.wait(5)

    streams = {"stdin": DEVNULL, "stdout": writer, "stderr": DEVNULL}
    with shop.process(command, **streams) as process:
        threading.Thread(target=mark_the_end, daemon=True).start()
        give_up = math.inf
        for line in messages(lines):
            yield line or ""
            if deadline.passed and give_up == math.inf:
                give_up = deadline.elapsed + _GRACE
                if sys.platform != "win32":
                    process.send_signal(signal.SIGINT)
            if deadline.elapsed > give_up:
                return


def _read_log(line: str, matrix: Matrix, outcome: Outcome) -> None:
    if "MIPStart provided solution with cost" in line:
        outcome.start_accepted = True
    if found := re.search(rf"(?:Continuous objective value is|^Cbc00(?:10|05)I.*best possible) {_NUMBER}", line):
        # The log rounds to six significant digits or more.
        bound = float(found[1]) - 5e-6 * abs(float(found[1])) + matrix.offset
        outcome.bound = max(outcome.bound, bound) if abs(bound) < 1e40 else outcome.bound


def saved_solution(folder: Path) -> tuple[float, Floats, Floats, Floats]:
    """The objective, the columns' values, and the rows' duals and activities, with all their digits."""
    # Two sizes, then the objective, the rows' activities and duals, and the columns' values.
    rows, columns = np.fromfile(folder / SOLUTION, np.int32, 2)
    numbers = np.fromfile(folder / SOLUTION, float, offset=8)
    return float(numbers[0]), numbers[1 + 2 * rows :][:columns], numbers[1 + rows :][:rows], numbers[1:][:rows]


def _read_solution(folder: Path, matrix: Matrix, outcome: Outcome, stopped: bool) -> None:
    """Only this file's first line tells the truth about how the run ended."""
    status = (folder / _STATUS).read_text().partition("\n")[0]
    if "nfeasible" in status:
        outcome.ending = "stopped" if stopped else "infeasible"
    elif status.startswith(("Optimal", "Stopped")) and "no integer solution" not in status:
        values = saved_solution(folder)[1]
        if np.all(np.abs(values - np.rint(values))[matrix.integer] < 1e-4):
            outcome.values = values
            if status.startswith("Optimal") and not stopped:
                outcome.ending, outcome.bound = "optimal", float(status.split()[-1]) + matrix.offset
    elif not status.startswith("Stopped"):
        outcome.ending, outcome.failure = "failed", status.split(" - ")[0].lower()
