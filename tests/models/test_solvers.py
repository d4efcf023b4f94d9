"""The solvers as other programs meet them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import highspy
import pytest

import routebound
from routebound.models.solvers import cbc, child

THREE = routebound.generate("vrptw", customers=3)


def test_a_users_own_highs_may_have_other_threads_before_and_after_ours():
    for _ in range(2):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk
        assert routebound.solve(THREE, formulation="tight", warm_start=False).status == "optimal"


def test_cbc_is_given_bare_file_names(monkeypatch):
    commands, spawn = [], child.child_process
    monkeypatch.setattr(
        child, "child_process", lambda command, **how: commands.append(command) or spawn(command, **how)
    )
    routebound.solve(routebound.generate("vrptw", customers=12), formulation="routes", solver="cbc", iterations=5)
    arguments = {word for command in commands if command[0] == cbc.program() for word in command[1:]}
    assert {"-mipstart", "-initialSolve"} <= arguments
    assert not [word for word in arguments if os.sep in word]


def within_a_minute(happened):
    end = time.monotonic() + 60
    while not (seen := happened()) and time.monotonic() < end:
        time.sleep(0.05)
    return seen


@pytest.mark.skipif(sys.platform != "linux", reason="it looks at /proc")
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_neither_cbc_nor_its_folder_outlives_us(tmp_path, how):
    def at_work():
        for pid in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError):
                if os.readlink(f"/proc/{pid}/cwd").startswith(str(tmp_path)):
                    return True
        return False

    solve = "import routebound as r; r.solve(r.generate('tdvrpm', customers=8), formulation='paper', solver='cbc', "
    command = [sys.executable, "-P", "-c", solve + "warm_start=False, time_limit=600)"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        began = within_a_minute(at_work)
        process.send_signal(how)
    assert began
    assert within_a_minute(lambda: not (at_work() or any(tmp_path.iterdir())))


@pytest.mark.skipif(sys.platform == "win32", reason="needs programs without an ending")
@pytest.mark.parametrize(
    ("content", "cause"), [(b"\xcf\xfa\xed\xfe for a Mac", "exec format error"), (b"#!/bin/sh\nexit 127", "code 127")]
)
def test_a_cbc_that_does_not_run_here_fails_only_the_runs_that_ask_for_it(file, monkeypatch, content, cause):
    (program := file(content, "cbc")).chmod(0o755)
    monkeypatch.setattr("pulp.PULP_CBC_CMD.pulp_cbc_path", str(program))
    cbc.program.cache_clear()
    with pytest.raises(routebound.InputError, match=f"CBC does not run on this .*{cause}.*use the solver 'highs'"):
        routebound.solve(THREE, method="search", solver="cbc")
    assert routebound.solve(THREE, formulation="tight").status == "optimal"


WAITING = """
import os, sys, time
from routebound.models.solvers.child import end_with_parent
end_with_parent()
print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), flush=True)
time.sleep(600)
"""


def test_a_child_waits_for_its_parent_elsewhere_than_on_standard_input():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with child.child_process([sys.executable, "-P", "-c", WAITING], **pipes) as process:
        assert process.stdout.readline().strip() == b"True"
        process.communicate(timeout=120)
        assert process.returncode == 0
