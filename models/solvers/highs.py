"""HiGHS behind the bridge."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers import highs_worker
from routebound.models.solvers.child import child_process, messages
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Outcome, Watcher

# HiGHS can go for many seconds without looking up, in presolve above all. Only a model this small runs in our process.
_SMALL = 3000  # nonzeros
_GRACE = 0.2  # seconds, for its last word after its own time limit


def solve(matrix: Matrix, start: Floats | None, deadline: Deadline, watch: Watcher, plainly: bool = False) -> Outcome:
    outcome = Outcome()
    # The default relative gap would call a plan optimal that is one unit off at a cost of 10,000.
    options: dict[str, Any] = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-7}
    options |= {"time_limit": deadline.remaining, "presolve": "off" if plainly else "choose"}

    def report(fields: dict[str, Any]) -> None:
        vars(outcome).update(fields)
        watch(outcome)

    if len(matrix.factors) <= _SMALL:
        failures: list[Exception] = []

        def guarded(fields: dict[str, Any]) -> None:
            try:
                report(fields)
            except Exception as failure:  # HiGHS would swallow it
                failures.append(failure)

        highs_worker.solve(matrix.arrays(), start, options, guarded, lambda: deadline.passed or bool(failures))
        if failures:
            raise failures[0]
        return outcome
    command = [sys.executable, "-P", highs_worker.__file__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with child_process(command, **pipes) as process:

        def replies() -> Iterator[dict[str, Any]]:
            assert process.stdin and process.stdout
            with suppress(EOFError, OSError, pickle.UnpicklingError), process.stdin, process.stdout:
                pickle.dump((matrix.arrays(), start, options), process.stdin)
                process.stdin.flush()
                while True:
                    yield pickle.load(process.stdout)

        give_up = deadline.elapsed + deadline.remaining + _GRACE
        for fields in messages(replies):
            report(fields or {})
            if deadline.interrupted or deadline.elapsed > give_up or "ending" in (fields or {}):
                return outcome
    outcome.ending, outcome.failure = "failed", f"its process ended with code {process.returncode}"
    return outcome
