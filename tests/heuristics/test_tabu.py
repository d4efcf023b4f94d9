import pytest
from cases import assert_honest, load, optimum_of, random_tdvrpm, seeds, stored
from hypothesis import given

import routebound


def test_tabu_finds_the_optimum_of_eight_customers():
    assert routebound.solve(stored("multigraph-8"), method="tabu").objective == optimum_of("multigraph-8")


@pytest.mark.parametrize("method", ["milp", "auto"])
def test_tabu_can_be_the_warm_start(method):
    result = routebound.solve(stored("multigraph-4"), method=method, warm_start="tabu")
    assert result.warm_start.accepted
    assert result.warm_start.objective == optimum_of("multigraph-4")


def test_tabu_repeats():
    first, again = (routebound.solve(stored("multigraph-20"), method="tabu", iterations=40, seed=5) for _ in range(2))
    assert first.routes == again.routes != ()


@given(seeds)
def test_tabu_claims_nothing_false(seed):
    data = random_tdvrpm(seed)
    assert_honest(routebound.solve(load(data), method="tabu"), data)


@pytest.mark.parametrize("shape", [19, 20, 21, 31, 35])
def test_tabu_finds_optima_whose_routes_differ_in_size(shape):
    instance = routebound.generate("tdvrpm", shape=shape)
    assert routebound.solve(instance, method="tabu", parameters={"runs": 100}).objective == pytest.approx(
        routebound.solve(instance).objective
    )
