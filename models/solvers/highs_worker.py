"""One HiGHS run that reports as it goes. As a script it serves a parent process, so it imports little."""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

_ENDINGS = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "stopped",
    highspy.HighsModelStatus.kInterrupt: "stopped",
}
_FEASIBLE = 2  # a solution's status
_THREAD = threading.local()


def silent_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS has no option {option} = {value!r}")
    return highs


def load(arrays: tuple[Any, ...], **options: Any) -> highspy.Highs | None:
    """A HiGHS that holds the model, or None if it refuses the numbers."""
    highs = silent_highs(**options)
    return None if highs.passModel(*arrays) == highspy.HighsStatus.kError else highs


def run(highs: highspy.Highs) -> None:
    if getattr(_THREAD, "is_running", False):  # from a callback, as when a solution is checked: a reset would crash it
        highs.run()
        return
    # The first run on a thread fixes its number of threads. The user's own runs come before ours and after them.
    highspy.Highs.resetGlobalScheduler(True)
    _THREAD.is_running = True
    try:
        highs.run()
    finally:
        _THREAD.is_running = False
        highspy.Highs.resetGlobalScheduler(True)


def solve(
    arrays: tuple[Any, ...],
    start: Any,
    options: dict[str, Any],
    report: Callable[[dict[str, Any]], None],
    should_stop: Callable[[], bool],
) -> None:
    """`report` is given the fields of an Outcome that have changed."""
    highs = load(arrays, log_to_console=False, **options)
    if highs is None:
        report({"ending": "failed", "failure": "it refused the model's numbers as too large"})
        return
    integer = arrays[-1] > 0
    bound, first = -np.inf, True

    def on_solution(values: Any) -> None:
        nonlocal first
        if first and start is not None:  # a start that HiGHS had to repair is its first solution
            same = np.all(np.abs(values - start)[integer] < 1e-4)
            report({"start_accepted": True} if same else {})
        first = False
        report({"values": values})

    def on_log(event: Any) -> None:
        if event.message.startswith("Assessing feasibility") and event.message.rstrip().endswith(": feasible"):
            report({"start_accepted": True})

    def on_pause(event: Any) -> None:
        nonlocal bound
        if bound < event.data_out.mip_dual_bound < np.inf:
            bound = event.data_out.mip_dual_bound
            report({"bound": bound})
        event.interrupt(should_stop())

    highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(on_pause)
    if start is not None:
        highs.cbLogging.subscribe(on_log)
        highs.setOptionValue("output_flag", True)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    run(highs)
    info, status = highs.getInfo(), highs.getModelStatus()
    if info.primal_solution_status == _FEASIBLE:  # otherwise the values are all zeros
        on_solution(np.array(highs.getSolution().col_value))
    ending = _ENDINGS.get(status, "failed")
    if ending == "optimal" and not integer.any():
        bound = info.objective_function_value
    elif ending in ("optimal", "stopped") and integer.any():
        bound = max(bound, info.mip_dual_bound)
    report({"ending": ending, "bound": bound, "failure": highs.modelStatusToString(status).lower()})


def _serve() -> None:
    arrays, start, options = pickle.load(sys.stdin.buffer)

    def end_with_parent() -> None:
        # No library may be loaded from here on: on Windows, that hangs while a thread waits on standard input.
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nothing that HiGHS prints may get among the replies

    def report(fields: dict[str, Any]) -> None:
        pickle.dump(fields, replies)
        replies.flush()

    solve(arrays, start, options, report, lambda: False)
    os._exit(0)


if __name__ == "__main__":
    _serve()
