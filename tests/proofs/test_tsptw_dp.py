"""`tsptw` from the file to the proof, and re-optimising one route."""

import json
import random

import exhaustive
import pytest
from cases import TOURS, assert_honest, assert_proved, load, random_tour, random_vrptw, seeds, stored
from hypothesis import given, settings
from process import routebound_command

import routebound
from routebound import InputError
from routebound.models.deadline import Deadline
from routebound.proofs.tsptw_dp.provers import TourLpProver, WalksProver
from routebound.run.ledger import Run
from routebound.run.options import Options

plenty = settings(max_examples=max(200, settings().max_examples))
MATRIX = "3\n0 4 9\n4 0 2.5\n7 6 0\n0 50\n10 20\n0 30\n# Sum of service times: 0\n"


@pytest.mark.parametrize("formulation", [None, "tight", "paper"])
@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("name", TOURS)
def test_the_known_optima_are_proved(name, formulation, warm_start):
    result = routebound.solve(stored(name), formulation=formulation, warm_start=warm_start, time_limit=600)
    expected = pytest.approx(TOURS[name]["objectives"][0], abs=1e-5)
    assert (result.status, result.objective, result.notes) == ("optimal", expected, ())
    assert routebound.check(stored(name), TOURS[name]).objective == expected


@plenty
@given(seeds)
def test_auto_agrees_with_exhaustive_search(seed):
    data = random_tour(seed, 7 if seed % 4 == 0 else 6)
    assert_proved(routebound.solve(load(data)), data)


@given(seeds)
def test_search_finds_the_optimum(seed):
    data = random_tour(seed)
    result, best = routebound.solve(load(data), method="search", iterations=5000), exhaustive.optimum(data)
    assert_honest(result, data)
    assert result.objective == (best and pytest.approx(best[0]))


@plenty
@given(seeds)
def test_narrow_passes_and_priced_bounds_claim_nothing_false(seed):
    data = random_tour(seed)
    run = Run(load(data), Deadline(), "auto")
    if not run.proved:
        walks, lp = (prover(run, Options(time_limit=600)) for prover in (WalksProver, TourLpProver))
        lp.take_over(walks)
        walks.work(until=lambda: False)
        walks.conclude()
        for width in (1, 2, 1000):
            list(lp.passes.run(width))
            assert_honest(run.result(), data)
            if width == 1 and run.best and not run.proved:
                lp.work(until=lambda: False)
                lp.conclude()
    assert_proved(run.result(), data)


@pytest.mark.parametrize("seed", range(3))
def test_the_program_and_the_model_agree_on_longer_tours(seed):
    instance = routebound.generate("tsptw", customers=13, seed=seed)
    program, model = (routebound.solve(instance, formulation=name, time_limit=600) for name in (None, "tight"))
    assert (program.status, model.status, program.objective) == ("optimal", "optimal", pytest.approx(model.objective))


def test_a_stated_departure_is_paid_for():
    data = {"problem": "tsptw", "costs": {"time": 1}, "nodes": [{"x": 0, "y": 0}, {"x": 3, "y": 4, "window": [50, 60]}]}
    assert routebound.check(load(data), [[1]]).objective == 10 + 10
    assert routebound.check(load(data), [{"customers": [1], "departure": 20}]).objective == 10 + 35
    assert routebound.check(load(data), [{"customers": [1], "return_time": 62}]).valid


def test_the_matrix_layout_is_read(tmp_path):
    (tmp_path / "three.tw").write_text(MATRIX)
    result = routebound.solve(tmp_path / "three.tw")
    assert (result.status, result.objective, result.routes[0].customers) == ("optimal", 13.5, (1, 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("0 30\n", "", "line 6: the file ends too early"), ("2.5", "far", "line 3"), ("10 20", "20 10", "line 6")],
)
def test_a_broken_matrix_file_gets_its_line(tmp_path, old, new, message):
    (tmp_path / "three.tw").write_text(MATRIX.replace(old, new))
    with pytest.raises(InputError, match=f"three.tw.*{message}"):
        routebound.read(tmp_path / "three.tw")


@given(seeds)
def test_reoptimising_gives_one_route_its_best_order_and_leaves_the_others(seed):
    data, rng = random_vrptw(seed), random.Random(seed)
    for _, routes in exhaustive.best_by_vehicles(data).values():
        shuffled = [tuple(rng.sample(route, len(route))) for route in routes]
        given = shuffled if routebound.check(load(data), shuffled).valid else routes
        result = routebound.reoptimise(load(data), given, 1, formulation=rng.choice([None, "tight", "paper"]))
        assert result.routes[0].cost == pytest.approx(exhaustive.route_cost(data, routes[0]))
        assert [route.customers for route in result.routes[1:]] == list(given[1:])


def test_reoptimise_from_the_command_line(tmp_path):
    (tmp_path / "plan.json").write_text("[[5, 6, 1, 4, 2, 3, 7]]")
    done = routebound_command(
        "reoptimise", stored("tour-same-address"), "plan.json", "--route=1", "--json", cwd=tmp_path
    )
    assert json.loads(done.stdout)["objective"] == pytest.approx(TOURS["tour-same-address"]["objectives"][0])
    assert json.loads(done.stdout)["status"] == "optimal"
    with pytest.raises(InputError, match="the route"):
        routebound.reoptimise(stored("tour-same-address"), tmp_path / "plan.json", 2)
    with pytest.raises(InputError, match="change with the clock"):
        routebound.reoptimise("example:city", routebound.solve("example:city"), 1)


@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_demands_change_nothing(formulation):
    nodes = [{"x": 0, "y": 0}, *({"x": 3, "y": 4, "demand": 2} for _ in range(3)), {"x": 6, "y": 8, "window": [50, 60]}]
    nodes[1]["window"] = [0, 10]
    result = routebound.solve(load({"problem": "tsptw", "nodes": nodes}), formulation=formulation, warm_start=False)
    assert (result.status, result.objective) == ("optimal", 20)
