import random

import exhaustive
import pytest
from cases import COMPACT, EXACT, assert_proved, load, optimum_of, seeds, stored
from hypothesis import given, settings
from other_solvers import needs

import routebound
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Origin
from routebound.models.posing.posed import Posed
from routebound.models.solvers.pyomo_process import keeping_workers

SOLVERS = ["highs", "cbc"]


def assert_agrees(problem, formulation, solver, seed):
    most = {"paper": 3, "tight": 4}[formulation] + 2 * (problem in ("tsptw", "vrptw"))
    data = EXACT[problem](seed, most)
    # A poor start, or none, leaves the work to the model.
    start = {"warm_start": False} if seed % 2 else {"iterations": 1}
    result = routebound.solve(load(data), formulation=formulation, solver=solver, **start)
    assert_proved(result, data)
    assert result.warm_start is None or result.warm_start.accepted


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("problem", "formulation"), COMPACT)
@given(seeds)
def test_models_agree_with_exhaustive_search(problem, formulation, solver, seed):
    assert_agrees(problem, formulation, solver, seed)


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize(("problem", "formulation"), COMPACT)
@pytest.mark.usefixtures("one_worker")
@settings(max_examples=settings().max_examples // 20)  # one case by default, and more in a thorough run
@given(seeds)
def test_models_agree_on_the_solvers_that_pyomo_drives(problem, formulation, solver, seed):
    needs(solver)
    assert_agrees(problem, formulation, solver, seed)


@pytest.fixture(scope="module")
def one_worker():
    with keeping_workers():
        yield


def valid_plans(data, rng):
    """Random valid plans, on any of the parallel edges."""
    instance = load(data)
    candidates = [routes for _, routes in exhaustive.best_by_vehicles(data).values()]
    for _ in range(25):
        routes = [[] for _ in range(rng.randint(1, 4))]
        for customer in rng.sample(instance.customers, len(instance.customers)):
            rng.choice(routes).append(customer)
        candidates.append(routes)
    for routes in sorted({tuple(sorted(tuple(route) for route in routes if route)) for routes in candidates}):
        if (verdict := routebound.check(instance, routes)).valid:
            stated = [{"customers": route.customers} for route in verdict.routes]
            for entry, route in zip(stated, verdict.routes, strict=True):
                if route.edges:
                    entry["edges"] = [rng.choice(instance.edges_between(*leg)) for leg in route.legs]
            yield routebound.check(instance, stated)


@pytest.mark.parametrize(("problem", "formulation"), [*COMPACT, ("mo-vrlptw", "paper")])
@given(seeds)
def test_any_valid_plan_breaks_no_row_and_reads_back(problem, formulation, seed):
    data = EXACT[problem](seed)
    model = routebound.build_model(load(data), formulation)
    posed = Posed(model, Deadline())
    origin, matrix = posed.origin, posed.matrix
    for plan in valid_plans(data, random.Random(seed)):
        start = posed.write(Plan(plan.routes))
        assert (start.broken, start.fits) == ([], True)
        price = origin.formulation.vehicle_price * plan.vehicles
        assert matrix.objective(start.values) == pytest.approx(plan.objective + price)
        read = origin.formulation.read_plan(origin.values())
        assert {(r.customers, r.edges) for r in read.routes} == {(r.customers, r.edges) for r in plan.routes}


@pytest.mark.parametrize("name", ["4", "short-periods", "sparse-fixed-cost"])
def test_tight_proves_the_small_multigraph_cases(name):
    result = routebound.solve(stored(f"multigraph-{name}"), formulation="tight", time_limit=600)
    assert (result.status, result.objective) == ("optimal", optimum_of(f"multigraph-{name}"))


def test_paper_proves_four_customers():
    result = routebound.solve(stored("multigraph-4"), formulation="paper", time_limit=600)
    assert (result.status, result.objective, result.vehicles_bound) == ("optimal", optimum_of("multigraph-4"), 2)
    assert result.warm_start.accepted


@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_fewer_vehicles_win_however_slow(formulation):
    ends = [(0, 1, 1), (1, 0, 1), (0, 2, 1), (2, 0, 1), (1, 2, 500)]
    edges = [{"from": i, "to": j, "length": length, "speeds": [1]} for i, j, length in ends]
    instance = load({"problem": "tdvrpm", "periods": [0], "nodes": [{}, {}, {}], "edges": edges})
    result = routebound.solve(instance, formulation=formulation, start=[[1], [2]])
    assert (result.status, result.objective, result.vehicles) == ("optimal", 502, 1)


@pytest.mark.parametrize(("problem", "formulation"), [*COMPACT, ("mo-vrlptw", "paper")])
def test_the_size_is_estimated_within_a_factor_of_two(problem, formulation):
    model = routebound.build_model(routebound.generate(problem, customers=12), formulation)
    assert 0.5 < Origin.of(model).formulation.size() / (model.nvariables() + model.nconstraints()) < 2
