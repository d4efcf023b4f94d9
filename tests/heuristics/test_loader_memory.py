"""A loader's tables are no larger than its instance needs, and are freed without the garbage collector."""

import gc
import tracemalloc
import weakref

import pytest

import routebound
from routebound.heuristics.problems.mo_vrlptw.loader import PalletLoader
from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
from routebound.instances.core.plan import Route
from routebound.models.deadline import Deadline

LOADERS = {"mo-vrlptw": PalletLoader, "2l-tdvrp": FloorLoader}


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("problem", LOADERS)
def test_a_loader_is_freed_with_its_last_reference(problem, no_collector):
    loader = LOADERS[problem](routebound.generate(problem, customers=4, seed=1))
    assert loader.work_out(Route((1,)), Deadline())[0].load
    table = weakref.ref(loader.hold.memo.table)
    del loader
    assert table() is None


@pytest.mark.parametrize("problem", LOADERS)
def test_the_loader_of_a_tiny_instance_is_small(problem):
    instance = routebound.generate(problem, customers=4, seed=1)
    LOADERS[problem](instance)  # so that no import or kernel is counted
    tracemalloc.start()
    try:
        LOADERS[problem](instance)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10e6


def test_the_memos_have_their_largest_size_from_50_customers_on():
    holds = [PalletLoader(routebound.generate("mo-vrlptw", customers=size, seed=1)).hold for size in (10, 50, 100)]
    small, large, larger = ((len(hold.memo.table), len(hold.mixer.floor.memo.store)) for hold in holds)
    assert small < large == larger
