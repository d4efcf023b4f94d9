"""SIGTERM and SIGHUP end a run as Ctrl-C does, and then the program."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import pytest
from process import routebound_command

import routebound
from routebound.cli import terminal
from routebound.models import signals
from routebound.models.deadline import Deadline
from routebound.models.solvers.child import child_process

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

ENDLESS = {"method": "search", "iterations": 10**9, "time_limit": 600}


@pytest.fixture(autouse=True)
def endings(monkeypatch):
    """The signals that would have ended this process later. Under nohup, the tests still get the default actions."""
    due = []
    monkeypatch.setattr(signals, "_end_soon", due.append)
    inherited = {number: signal.signal(number, signal.SIG_DFL) for number in signals.TERMINATIONS}
    yield due
    for number, handler in inherited.items():
        signal.signal(number, handler)


def send(number):
    assert signal.getsignal(number) is not signal.SIG_DFL, "it would end the tests"
    signal.raise_signal(number)


def once_there_is_a_plan(number):
    def listen(progress):
        if progress.objective is not None or progress.points:
            send(number)

    return listen


def before(monkeypatch, owner, name, number):
    """Send the signal whenever this function is about to be called."""
    usual = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **options: send(number) or usual(*arguments, **options))


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    for problem in ("vrptw", "td-bo-vrptw"):
        instance = routebound.generate(problem, customers=150)
        routebound.write(instance, folder / f"{problem}.json")
        routebound.solve(instance, method="search", iterations=5).write(folder / f"{problem}.sol")
    tour = routebound.generate("tsptw", customers=150).to_dict()
    tour["nodes"] = [{"x": node["x"], "y": node["y"]} for node in tour["nodes"]]
    (folder / "tour.json").write_text(json.dumps(tour))
    (folder / "tour.sol").write_text(f"Route #1: {' '.join(map(str, range(1, 151)))}")
    return folder


@pytest.mark.parametrize("number", signals.REQUESTS)
def test_a_caller_gets_the_plan_and_its_default_handlers_back(large, endings, number):
    usual = list(map(signal.getsignal, signals.REQUESTS))
    result = routebound.solve(large / "vrptw.json", progress=once_there_is_a_plan(number), **ENDLESS)
    assert (result.status, result.stopped) == ("feasible", "interrupted")
    assert list(map(signal.getsignal, signals.REQUESTS)) == usual
    assert endings == ([] if number == signal.SIGINT else [number])


@pytest.mark.parametrize(
    "line",
    [
        "solve vrptw.json",
        "front td-bo-vrptw.json",
        "sweep vrptw.json --cost vehicle --values 1,2,3",
        "gap vrptw.json vrptw.sol",
        "reoptimise tour.json tour.sol --route 1",
    ],
)
def test_a_command_writes_its_plan(large, tmp_path, monkeypatch, line):
    listen = once_there_is_a_plan(signal.SIGTERM)
    monkeypatch.setattr(terminal, "_Log", lambda: listen)
    done = routebound_command(*line.split(), "--time-limit", 600, "--out", tmp_path / "out.json", cwd=large)
    written = json.loads((tmp_path / "out.json").read_text())
    (result,) = written.get("results") or [written.get("best") or written]
    assert (done.returncode, result["stopped"]) == (0, "interrupted")
    assert result.get("routes") or result["front"]


@pytest.mark.parametrize("number", signals.REQUESTS)
def test_a_request_does_not_cut_the_writing_short(tmp_path, monkeypatch, number):
    before(monkeypatch, os, "fsync", number)
    for line in ("solve example:city --out a.json --out a.sol", "export example:city --out m.lp --start-for cbc"):
        assert routebound_command(*line.split(), cwd=tmp_path).returncode == 0
    assert len(list(tmp_path.iterdir())) == 5
    assert routebound.check("example:city", tmp_path / "a.sol").valid


def test_a_request_between_the_runs_of_a_sweep_keeps_those_that_are_done(monkeypatch):
    before(monkeypatch, sys.modules[routebound.sweep.__module__], "check", signal.SIGTERM)
    results = routebound.sweep("example:windows", [0, 1, 2, 3], cost="vehicle").results
    assert [result.stopped for result in results] == ["proved", "interrupted"]


@pytest.mark.parametrize(("verb", "step"), [("solve", "with_weights"), ("export", "model_text")])
def test_with_nothing_to_save_the_program_ends_at_once(tmp_path, monkeypatch, verb, step):
    function = getattr(routebound, verb)
    before(monkeypatch, sys.modules[function.__module__], step, signal.SIGTERM)
    options = {"out": tmp_path / "m.lp", "formulation": "routes"} if verb == "export" else {}
    with pytest.raises(SystemExit) as ending:
        function("example:city", **options)
    assert (ending.value.code, list(tmp_path.iterdir())) == (143, [])


def test_a_request_ends_the_compiling_and_its_echo_does_nothing():
    deadline, steps = Deadline(), []
    with deadline.catching_ctrl_c(), deadline.paused():
        try:
            send(signal.SIGTERM)
            steps.append("compiled")
        finally:
            send(signal.SIGHUP)
            steps.append("tidied")
    assert (deadline.interrupted, steps) == (True, ["tidied"])


def test_export_and_reoptimise_end_well_if_their_runs_are_cut_short(tmp_path, monkeypatch):
    def compile_until_told(*_):
        raise KeyboardInterrupt

    plan = routebound.solve("example:windows")
    monkeypatch.setattr("routebound.methods.choice.solve_automatically", compile_until_told)
    assert routebound.reoptimise("example:windows", plan, 1).routes == plan.routes
    monkeypatch.setattr(sys.modules[routebound.export.__module__], "start_to_reduce_by", compile_until_told)
    assert "No arc is left out" in str(routebound.export("example:windows", tmp_path / "m.lp", reduce=True))


def test_a_given_plan_survives_a_request_while_the_loader_compiles(monkeypatch):
    def compile_until_told(_):
        raise KeyboardInterrupt

    plan = routebound.solve("example:windows")
    monkeypatch.setattr("routebound.run.ledger.Run.load_each_customer", compile_until_told)
    assert routebound.solve("example:windows", start=plan).routes == plan.routes
    assert "by at least 0" in str(routebound.gap("example:windows", plan))


def test_a_later_request_ends_writing_that_is_stuck(monkeypatch):
    with pytest.raises(SystemExit), signals.interruptible():
        signals.protect_work()
        send(signal.SIGTERM)
        monkeypatch.setattr(signals, "GRACE", -1)
        send(signal.SIGTERM)


def test_a_programs_own_handlers_and_nohup_are_left_alone(endings):
    heard = []
    signal.signal(signal.SIGTERM, lambda *_: heard.append(True))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    result = routebound.solve("example:city", progress=lambda _: (send(signal.SIGTERM), send(signal.SIGHUP)))
    assert (result.stopped, bool(heard), endings) == ("proved", True, [])
    assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN


def test_a_run_in_another_thread_sets_no_handler():
    seen = set()
    options = {"progress": lambda _: seen.add(signal.getsignal(signal.SIGTERM))}
    thread = threading.Thread(target=routebound.solve, args=["example:city"], kwargs=options)
    thread.start()
    thread.join()
    assert seen == {signal.SIG_DFL}


@pytest.mark.parametrize("number", signals.TERMINATIONS)
def test_a_solvers_process_waits_for_us_to_end_it(number):
    with child_process(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.send_signal(number)
        assert child.communicate(b"alive")[0] == b"alive"


PROGRAM = """
import signal, time, routebound
from routebound.models import signals
signals.GRACE = 1
stop = lambda _: signal.raise_signal(signal.SIGTERM)
print(routebound.solve("example:windows", method="search", progress=stop).stopped, flush=True)
try:
    routebound.solve("example:windows")
except SystemExit as ending:
    print(ending.code, flush=True)
time.sleep(600)
"""


def test_a_program_that_was_told_to_end_does_end():
    done = subprocess.run([sys.executable, "-P", "-c", PROGRAM], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout.split(), done.stderr) == (-signal.SIGTERM, ["interrupted", "143"], "")


BATCH = """
import os, signal, time, routebound

def method(instance, seed, time_limit):
    if seed == 1:
        os.killpg(0, signal.SIGHUP)
        time.sleep(600)
    return [[customer] for customer in instance.customers]

instance = routebound.generate("vrptw", customers=3)
routebound.bench([instance], {"mine": method}, seeds=3, jobs=1, out=".", bound=False)
"""


def test_a_batch_keeps_its_finished_runs_when_its_whole_group_is_signalled(tmp_path):
    command, pipes = [sys.executable, "-P", "-c", BATCH], {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, text=True, **pipes) as batch:
        try:
            output, _ = batch.communicate(timeout=300)  # it ends when the workers have ended too
        finally:
            with suppress(OSError):
                os.killpg(batch.pid, signal.SIGKILL)
    assert (batch.returncode, "Traceback" in output, len(list(tmp_path.glob("runs/*")))) == (0, False, 1)
    assert (tmp_path / "summary.txt").read_text().endswith("Interrupted after 1 of 3 runs.\n")
