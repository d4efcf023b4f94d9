"""The command, run as a user runs it, and ways to spare a test the start of a process."""

import gc
import io
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout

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
