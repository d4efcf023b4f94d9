"""Each run answers for its own time, whatever other threads compile. Time passes only when a test says so."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numba
import pytest
from cases import stored
from numba.extending import overload

import routebound
from routebound.kernels.jit import kernel
from routebound.methods.search import side_by_side
from routebound.models.deadline import Deadline
from routebound.run.ledger import Run

PATIENCE = 60  # seconds; only a fault waits this long


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("routebound.models.deadline.time", clock)
    return clock


def compile_something(meanwhile, decorator=kernel):
    def stub():
        raise NotImplementedError

    calls = [meanwhile]

    @overload(stub)
    def _():
        while calls:
            calls.pop()()
        return lambda: 1

    assert decorator(lambda: stub())() == 1


def new_run():
    said = []
    return Run(routebound.read(stored("multigraph-4")), Deadline(3), "test", lambda p: said.append(p.message)), said


@contextmanager
def another_run_compiling(decorator=kernel):
    begun, may_end = threading.Event(), threading.Event()
    other, _ = new_run()

    def work():
        with other.working():
            compile_something(lambda: (begun.set(), may_end.wait(PATIENCE)), decorator)

    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(work)
        try:
            assert begun.wait(PATIENCE)
            yield other, may_end
        finally:
            may_end.set()
        done.result()


def test_compiling_stops_the_clock_of_its_own_run_alone(clock):
    run, said = new_run()
    with run.working(), another_run_compiling() as (other, _):
        clock.now += 50
    assert (run.result().seconds, run.deadline.passed, said) == (50, True, [])
    assert other.result().seconds == 0


def one():
    return 1


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("decorator", [kernel, numba.njit])
def test_a_run_is_not_charged_for_waiting_on_the_compiler(clock, monkeypatch, empty_cache, decorator, is_stored):
    if is_stored:
        kernel(one)()
    run, said = new_run()
    with another_run_compiling(decorator) as (_, may_end):
        paused = run.deadline.paused

        @contextmanager
        def noticing_the_wait():
            with paused():
                clock.now += 0 if may_end.is_set() else 50
                may_end.set()
                yield

        monkeypatch.setattr(run.deadline, "paused", noticing_the_wait)
        with run.working():
            assert kernel(one)() == 1
    assert (clock.now, run.deadline.remaining) == (50, 3)
    assert "Compiling" in said[0]
    with ThreadPoolExecutor(1) as pool:  # the lock is free again
        pool.submit(compile_something, lambda: None).result(PATIENCE)


def test_a_users_own_compiling_is_neither_announced_nor_paused_for(clock):
    def slowly():
        clock.now += 1

    run, said = new_run()
    with run.working():
        compile_something(slowly, numba.njit)
    assert (run.deadline.remaining, said) == (2, [])


def test_a_workers_compiling_is_its_runs(clock):
    def slowly():
        clock.now += 50

    run, said = new_run()
    with run.working(), side_by_side(run, run.deadline, 2, lambda *_: compile_something(slowly), wait=True):
        pass
    assert (clock.now, run.deadline.remaining) == (50, 3)
    assert any(said)


def test_pauses_may_overlap(clock):
    deadline = Deadline(10)
    first, second = deadline.paused(), deadline.within(5).paused()
    for step in (first.__enter__, second.__enter__, lambda: first.__exit__(None, None, None)):
        clock.now += 1
        step()
    clock.now += 1
    assert deadline.elapsed == 1
    second.__exit__(None, None, None)
    clock.now += 1
    assert deadline.elapsed == 2
