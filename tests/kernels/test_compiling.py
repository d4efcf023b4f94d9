"""Compiling ahead, in other processes, and not at all."""

import importlib
import os
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
from kernel_cache import reopen
from typer.testing import CliRunner

import routebound
import routebound.heuristics
import routebound.proofs
from routebound.cli import app
from routebound.kernels import store
from routebound.kernels.jit import Kernel, kernel
from routebound.kernels.numba_internals.records import type_of
from routebound.kernels.watch import while_compiling
from routebound.models.deadline import Deadline
from routebound.problems.compiling import jobs_for
from routebound.problems.table import PROBLEMS
from routebound.run.ledger import Run

PATIENCE = 120  # seconds; only a fault waits this long


def total(values):
    result = 0.0
    for value in values:
        result += value
    return result


def compiles():
    """Whether a new process would have to."""
    said = []
    with while_compiling(lambda: nullcontext(said.append(True))):
        assert kernel(total)(np.ones(3)) == 3
    return bool(said)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_method_compiles_after_compile(problem, monkeypatch):
    counts, seen, called = [], [], set()
    routebound.compile(problem, progress=lambda *count: counts.append(count))
    assert counts[-1] == (len(jobs_for(problem)),) * 2

    def call(self, *arguments):  # what other tests have loaded must not hide a call
        called.add((self, tuple(map(type_of, arguments))))
        return super(Kernel, self).__call__(*arguments)

    monkeypatch.setattr(Kernel, "__call__", call, raising=False)
    row, options = PROBLEMS[problem], {"iterations": 3, "time_limit": 1, "progress": seen.append}
    tiny, larger = (routebound.generate(problem, customers=customers) for customers in (5, 14))
    for method in dict.fromkeys(("auto", "decompose", *row.heuristics())):
        seeks_front = method in row.heuristics() and row.heuristics()[method].seeks_front
        (routebound.front if seeks_front else routebound.solve)(larger, method=method, **options)
    for formulation in row.formulations():
        routebound.solve(tiny, formulation=formulation, **options)
    if tiny.weights[1:]:
        routebound.front(tiny, **options)
    if problem == "vrptw":
        routebound.solve(routebound.generate(problem, customers=14, trips=2, shipments=2), **options)
    if problem == "lfvrptw":
        routebound.solve(larger.restricted("depot", False), **options)
    assert called
    assert called <= {(job.kernel, job.signature) for job in jobs_for(problem)}
    assert not any(progress.compiled for progress in seen)


def test_every_kernel_belongs_to_a_problem():
    modules = [
        importlib.import_module(found.name)
        for layer in (routebound.kernels, routebound.heuristics, routebound.proofs)
        for found in pkgutil.walk_packages(layer.__path__, f"{layer.__name__}.")
    ]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Kernel)}
    assert kernels == {job.kernel for problem in PROBLEMS for job in jobs_for(problem)}


def test_the_command():
    assert "ready" in CliRunner().invoke(app, ["compile", "vrptw", "tsptw"], catch_exceptions=False).stdout
    with pytest.raises(routebound.InputError, match="choose from"):
        routebound.compile("vrp")


def test_a_damaged_kernel_is_compiled_again(empty_cache):
    assert (compiles(), compiles()) == (True, False)
    (file,) = (file for file in empty_cache.iterdir() if not file.suffix)
    file.write_bytes(file.read_bytes()[:-1])
    assert (compiles(), compiles()) == (True, False)


def test_a_cache_that_cannot_be_written_to_is_still_read(empty_cache, monkeypatch):
    assert compiles()
    monkeypatch.setattr(store, "_is_writable", lambda _: False)
    assert reopen() is None
    assert not compiles()
    assert kernel(total)(np.ones(2, np.int64)) == 2
    with pytest.raises(routebound.InputError, match="ROUTEBOUND_CACHE_DIR"):
        routebound.compile("vrptw")


def test_a_claimed_kernel_is_waited_for_until_the_claim_ends(empty_cache):
    assert compiles()
    (file,) = (file for file in empty_cache.iterdir() if not file.suffix)
    file.unlink()
    claim, ticks = store.claiming(file.name), []
    assert claim.__enter__()

    def tick():
        ticks.append(file.exists())
        if len(ticks) == 3:
            claim.__exit__(None, None, None)

    with while_compiling(nullcontext, tick):
        assert kernel(total)(np.ones(3)) == 3
    assert (ticks[:4], file.exists()) == ([False] * 4, True)


@pytest.mark.parametrize(("cores", "workers", "assisted"), [(2, 1, True), (1, 1, False), (2, 2, False)])
def test_a_run_shows_progress_and_takes_only_a_spare_core(empty_cache, monkeypatch, cores, workers, assisted):
    given, seen = [], []
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    monkeypatch.setattr("routebound.kernels.ahead.assistant", lambda jobs: nullcontext(given.append(jobs)))
    with Run(routebound.generate("tdvrpm", customers=4), Deadline(), "tabu", seen.append).working(workers):
        assert compiles()
    assert [[job.name for job in jobs] for jobs in given] == [["_repair_current", "_scan"]] * assisted
    assert {progress.compiled[1] for progress in seen if progress.compiled} == {2}


ASSISTED = """
import time
from routebound.kernels import ahead
from routebound.problems.compiling import jobs_for
jobs = sorted(jobs_for("vrptw"), key=lambda job: job.name != "_trace")
ahead.subprocess.DEVNULL = None  # so our output ends only when the assistant does too
with ahead.assistant(jobs):
    while not jobs[0].is_done:
        time.sleep(0.01)
    print(len(jobs), flush=True)
    time.sleep(600)
"""


def test_the_assistant_compiles_and_ends_with_its_parent(tmp_path):
    environment, command = os.environ | {"ROUTEBOUND_CACHE_DIR": str(tmp_path)}, [sys.executable, "-P", "-c", ASSISTED]
    with ThreadPoolExecutor(1) as pool, subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as parent:
        try:
            jobs = int(pool.submit(parent.stdout.readline).result(PATIENCE))
        finally:
            parent.kill()
        parent.communicate(timeout=PATIENCE)
    assert 0 < sum(not file.suffix for file in tmp_path.glob("*/*")) < jobs


SEARCHES = """
import routebound
from routebound.problems.table import PROBLEMS
for problem in PROBLEMS:
    print(routebound.solve(routebound.generate(problem, customers=8), method="search", iterations=30).routes)
print(routebound.solve(routebound.generate("vrptw", customers=12), iterations=30).bound)
"""


def test_uncompiled_kernels_find_the_same_plans(capsys):
    exec(SEARCHES, {})
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONIOENCODING": "utf-8"}
    plans = subprocess.check_output([sys.executable, "-P", "-c", SEARCHES], env=environment, encoding="utf-8")
    assert plans == capsys.readouterr().out
