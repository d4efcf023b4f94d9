"""Declared resources: the checker and each method alone, against exhaustive search."""

from itertools import permutations

import fleets
import pytest
from cases import RANDOM, load, seeds
from hypothesis import given

from routebound.instances.core.plan import Route
from routebound.instances.core.resources import usage_of
from routebound.instances.core.route_limits import check_goods

LOADING_FAULTS = {"no_floor_plan", "volume", "pallet"}


def random_case(problem, seed, most=5):
    return fleets.with_resources(fleets.random_fleet(problem, seed, most), seed)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_checker_drives_each_bare_route_in_the_best_way_that_keeps_the_limits(problem, seed):
    data = random_case(problem, seed, 4)
    instance = load(data)
    assert load(instance.to_dict()).digest == instance.digest
    for view, own in zip(instance.by_type, fleets.types_of(data), strict=True):
        for customers in (route for size in (1, 2, 3, 4) for route in permutations(instance.customers, size)):
            driven, broken = view.replay(Route(customers))
            faults = {fault.kind for fault in (*broken, *check_goods(view, customers))}
            expected = fleets.route_objectives(data, own, customers)
            if problem in fleets.MIXED:
                assert (not faults) == (expected is not None), (customers, faults)
                if expected:
                    assert (driven.objectives or [driven.cost])[0] == pytest.approx(expected[0], abs=1e-5)
            ways = [uses for *_, uses in fleets.trips(data, own, customers)]
            if ways and faults <= {"resource", *LOADING_FAULTS}:
                used = {name: use for name, use in usage_of(view, driven).items() if name in ways[0]}
                assert any(used == pytest.approx(uses, abs=1e-5) for uses in ways)
                is_over = any(use > own["limits"].get(name, use) + 1e-6 for name, use in used.items())
                assert ("resource" in faults) == is_over
