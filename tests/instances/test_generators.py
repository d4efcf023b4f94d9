import pytest

import routebound
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.causes import why_infeasible
from routebound.instances.problems.tdvrpm.generator import SHAPES


def test_the_forty_shapes_follow_the_papers_tables():
    assert len(SHAPES) == 40
    assert (SHAPES[0], SHAPES[20], SHAPES[39]) == ((4, 2, 3, 100, 2), (6, 3, 4, 100, 3), (8, 3, 3, 200, 2))
    for number, (customers, edges, periods, capacity, vehicles) in enumerate(SHAPES, start=1):
        instance = routebound.generate("tdvrpm", shape=number)
        assert instance.edges.speeds.shape == (customers * (customers + 1) * edges, periods)
        assert (instance.fleet.capacity, fewest_vehicles(instance)) == (capacity, vehicles)
        assert 30 <= instance.lengths.min() <= instance.lengths.max() <= 110
        assert 2 <= instance.edges.speeds.min() <= instance.edges.speeds.max() <= 7


@pytest.mark.parametrize("problem", ["tdvrpm", "vrptw", "td-bo-vrptw", "tsptw", "lfvrptw"])
def test_the_seed_decides_the_instance(problem):
    first, again, other = (routebound.generate(problem, customers=33, seed=seed) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict()
    assert first.nodes != other.nodes
    assert len(first.customers) == 33
    assert why_infeasible(first) is None


@pytest.mark.parametrize(
    ("problem", "options"),
    [("vrptw", {"edges": 2}), ("tdvrpm", {"shape": 41}), ("tdvrpm", {"customers": 0}), ("tdvrpm", {"customers": 5000})],
)
def test_bad_options_are_refused(problem, options):
    with pytest.raises(routebound.InputError):
        routebound.generate(problem, **options)
