"""The command, run as a user runs it, and ways to spare a test the start of a process."""

import gc
import io
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout

import pytest
from loky.backend.reduction import dumps, loads

from routebound.cli import main

# -P: the installed package, whose kernels are compiled, and not the checkout in the working folder.
COMMAND = [sys.executable, "-P", "-m", "routebound"]


def routebound_process(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False)


def routebound_command(*arguments, cwd="."):
    """The same entry point in this process, which has the libraries and kernels loaded already."""
    line, out, err = ["routebound", *map(str, arguments)], io.StringIO(), io.StringIO()
    with chdir(cwd), redirect_stdout(out), redirect_stderr(err), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", line)
        patch.setattr(gc, "freeze", lambda: None)  # meant for a process that is about to end
        with pytest.raises(SystemExit) as ending:
            main()
    return subprocess.CompletedProcess(line, ending.value.code or 0, out.getvalue(), err.getvalue())


def in_this_process(call, inputs, jobs):
    """In place of a batch's `locally`, whose workers each take seconds to start. The calls must still pickle."""
    for each in inputs:
        copied_call, copied_input = loads(dumps((call, each)))
        yield each, loads(dumps(copied_call(copied_input)))


def wait_for(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def dask_cluster(folder):
    """A scheduler and two workers on this machine. Gives a client, the scheduler's process and the workers'."""
    from distributed import Client

    dask, contact = (sys.executable, "-P", "-m", "dask"), folder / "scheduler.json"
    local = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--scheduler-file", contact
    with ExitStack() as stack:

        def start(*arguments):
            return stack.enter_context(running(*dask, *arguments, *local, cwd=folder, stderr=subprocess.DEVNULL))

        scheduler = start("scheduler", "--port", 0)
        workers = [start("worker", "--nthreads", 1, "--no-nanny", "--name", f"w{number}") for number in range(2)]
        client = stack.enter_context(Client(scheduler_file=str(contact), timeout=120))
        client.wait_for_workers(2, timeout=120)
        yield client, scheduler, workers
