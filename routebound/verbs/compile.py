"""The verb `compile`."""

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from pathlib import Path

from loky import cpu_count

from routebound.instances.values.errors import InputError, require_choice
from routebound.kernels.ahead import assistant, work_through
from routebound.kernels.store import cache_folder
from routebound.kernels.watch import while_compiling
from routebound.problems.compiling import jobs_for
from routebound.problems.table import PROBLEMS

_JOBS_PER_PROCESS = 4  # fewer do not repay starting a process
_ADVICE = "set ROUTEBOUND_CACHE_DIR to a folder that can be written to"


def compile(*problems: str, progress: Callable[[int, int], object] | None = None) -> Path | None:
    """Compile the kernels of these problems, or of all, on all cores, so that no run of them has to.

    progress: called with how many kernels are ready, and how many there are.

    Returns the folder that new kernels go to; None if all were ready, and none can be written to.
    """
    for problem in problems:
        require_choice("problem", problem, PROBLEMS)
    jobs = list(dict.fromkeys(job for problem in problems or PROBLEMS for job in jobs_for(problem)))
    left = [job for job in jobs if not job.is_done]
    reported = None
    if left and not cache_folder():
        raise InputError(f"there is nowhere to keep the kernels: {_ADVICE}")

    def report() -> None:
        nonlocal reported
        if progress is None:
            return
        done = len([job for job in jobs if job.is_done])
        if done != reported:
            reported = done
            progress(done, len(jobs))

    processes = min(cpu_count(), len(left) // _JOBS_PER_PROCESS)
    with ExitStack() as assistants, while_compiling(nullcontext, report):
        # Each begins elsewhere, since neighbours in the list call the same functions.
        for number in range(1, processes):
            first = len(left) * number // processes
            assistants.enter_context(assistant(left[first:] + left[:first]))
        work_through(left)
        for job in left:
            if not job.is_done:
                job.kernel.compile(job.signature)
    report()
    if not all(job.is_done for job in left):
        raise InputError(f"{cache_folder()}: the kernels could not be saved there; {_ADVICE}")
    return cache_folder()
