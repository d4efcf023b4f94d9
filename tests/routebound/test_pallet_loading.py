"""`mo-vrlptw` from the file to the proof."""

import json

import exhaustive
import pytest
from cases import PALLET_PLANS, assert_honest, assert_proved, load, random_pallets, seeds, stored
from hypothesis import given
from process import routebound_command

import routebound
from routebound import InputError
from routebound.proofs.subsets import partitions

SONG = stored("song-mixed-cost-1")


def optimum(name):
    return pytest.approx(PALLET_PLANS[name]["objectives"][0], abs=1e-5)


def song(**changes):
    return json.loads(SONG.read_text()) | changes


@pytest.mark.parametrize("name", PALLET_PLANS)
def test_auto_proves_the_known_optima(name):
    result = routebound.solve(stored(name), time_limit=600)
    assert (result.status, result.objective, result.notes) == ("optimal", optimum(name), ())
    for plan in (result, PALLET_PLANS[name], [route.customers for route in result.routes]):
        verdict = routebound.check(stored(name), plan)
        assert (verdict.violations, verdict.objective) == ((), optimum(name))


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize(("price", "distance", "mixed"), [(1, 455.94, 1), (5, 481.4, 0)])
def test_paper_proves_songs_case(price, distance, mixed, warm_start):
    name = f"song-mixed-cost-{price}"
    result = routebound.solve(stored(name), formulation="paper", warm_start=warm_start, time_limit=600)
    assert (result.status, result.objective) == ("optimal", optimum(name))
    assert result.to_dict()["components"] == {"distance": pytest.approx(distance), "vehicles": 2, "mixed_orders": mixed}
    assert not warm_start or result.warm_start.accepted


def test_paper_proves_nothing_where_its_first_round_does_not_load():
    """By area the floor holds both pallets, but they stand neither abreast nor in a row."""
    data = line_of_customers([{"a": {"count": 1, "weight": 1, "volume": 100}}] * 2)
    data["pallets"]["a"] |= {"length": 2, "width": 2}
    data["fleet"] |= {"floor": {"length": 3, "width": 3}, "max_fill": 0.92}
    result = routebound.solve(load(data), formulation="paper", time_limit=600)
    assert (result.status, result.vehicles) == ("feasible", 2)
    assert result.bound < result.objective - 99
    assert "round 1 of Stage One were not loaded" in result.notes[0]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@given(seeds)
def test_the_two_stages_claim_nothing_false_and_bound_by_area(solver, seed):
    data = random_pallets(seed, 3)
    result = routebound.solve(
        load(data), formulation="paper", solver=solver, **[{"warm_start": False}, {"iterations": 1}][seed % 2]
    )
    assert_honest(result, data)
    by_area = exhaustive.optimum(data | {"by_area": True})
    assert result.status == "infeasible" or result.bound >= by_area[0] - 1e-5


@given(seeds)
def test_a_proof_survives_a_short_list_of_plans(seed):
    data = random_pallets(seed, 5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(partitions, "_CAPACITY", 60)
        result = routebound.solve(load(data), warm_start=False, formulation="routes")
    assert_honest(result, data)


@given(seeds)
def test_the_exported_route_model_has_every_order_at_its_cost(seed):
    data = random_pallets(seed, 4)
    assert_proved(routebound.solve(routebound.build_model(load(data), "routes"), warm_start=False), data)


@given(seeds)
def test_gvns_claims_nothing_false(seed):
    data = random_pallets(seed, 4)
    assert_honest(routebound.solve(load(data), method="gvns", iterations=2), data)


def test_gvns_repeats_and_finds_the_optimum_of_songs_case():
    result, again = (routebound.solve(SONG, method="gvns", iterations=100, time_limit=600) for _ in range(2))
    assert (result.status, result.routes) == ("feasible", again.routes)
    assert result.objective == pytest.approx(PALLET_PLANS["song-mixed-cost-1"]["objectives"][0])


@pytest.mark.parametrize("seed", range(2))
def test_gvns_comes_near_the_optimum(seed):
    instance = routebound.generate("mo-vrlptw", customers=12, seed=seed)
    result = routebound.solve(instance, method="gvns", iterations=6, time_limit=600)
    assert result.objective < 1.04 * routebound.solve(instance, time_limit=600).bound


def move(routes, route, pallet, /, **to):
    next(at for at in routes[route]["load"] if (at["product"], at["pallet"]) == pallet).update(to)


@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda routes: move(routes, 0, ("ambient", 3), x=140), {"compartment", "unloading"}),
        (lambda routes: move(routes, 0, ("frozen", 0), x=10), {"compartment"}),
        (lambda routes: move(routes, 0, ("ambient", 1), x=430), {"unloading"}),
        (lambda routes: move(routes, 0, ("ambient", 0), y=80) or move(routes, 0, ("ambient", 1), y=0), {"unloading"}),
        (lambda routes: move(routes, 0, ("chemical", 0), y=150), {"overlap"}),
        (lambda routes: move(routes, 0, ("chemical", 0), y=161), {"off_floor"}),
        (lambda routes: move(routes, 0, ("chemical", 0), contents=[{"customer": 2, "items": 9}]), {"contents"}),
        (lambda routes: move(routes, 0, ("chemical", 0), pallet=1), {"stray_item", "unplaced"}),
        (lambda routes: routes[0]["mixed"].append({"customer": 2, "product": "ambient"}), {"mixing"}),
        (lambda routes: routes[1].update(mixed=[], load=None), {"fill", "no_fit"}),
        (lambda routes: routes[1].update(starts=[450, 500, 600], arrivals=None, return_time=None), {"late", "timing"}),
    ],
)
def test_the_checker_names_each_fault(spoil, kinds):
    plan = routebound.check(SONG, PALLET_PLANS["song-mixed-cost-1"]).to_dict()
    spoil(plan["routes"])
    assert {violation.kind for violation in routebound.check(SONG, plan).violations} == kinds


def test_a_plan_says_what_is_on_each_pallet():
    route = routebound.check(SONG, PALLET_PLANS["song-mixed-cost-1"]).to_dict()["routes"][1]
    shared = [{"customer": 3, "items": 2}, {"customer": 4, "items": 4}]
    assert {"product": "frozen", "pallet": 1, "x": 0, "y": 120, "contents": shared} in route["load"]
    assert routebound.check(SONG, [[2, 1], route | {"mixed": None}]).components["mixed_orders"] == 1
    small = load(song(fleet=song()["fleet"] | {"volume": 4000}))
    assert [violation.kind for violation in routebound.check(small, [[2, 1], route]).violations] == ["volume"]


@pytest.mark.parametrize(
    ("orders", "reason"),
    [
        (
            {"ambient": {"count": 2, "weight": 600, "volume": 9}},
            "one ambient item of customer 2 is too large for its pallet",
        ),
        (
            {"produce": {"count": 1, "weight": 6, "volume": 563}},
            "one produce item of customer 2 is too large for its pallet",
        ),
        ({"ambient": {"count": 20, "weight": 1501, "volume": 9}}, "customer 2 needs 1501, a vehicle carries 1500"),
        ({"ambient": {"count": 19, "weight": 1, "volume": 9500}}, "the order of customer 2 is too large for a truck"),
        (
            {"chilled": {"count": 7, "volume": 9000}, "ambient": {"count": 4, "volume": 3000}},
            "customer 2 cannot fit on one floor",
        ),
    ],
)
def test_what_is_too_large_is_named(orders, reason):
    data = song()
    data["nodes"][2]["orders"] = orders
    data["fleet"] |= {"floor": {"length": 470, "width": 240}, "max_fill": 1} if "chilled" in orders else {}
    result = routebound.solve(load(data))
    assert (result.status, reason in result.reason) == ("infeasible", True), result.reason


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d["nodes"][1]["orders"].update(frosen={"count": 1}), "no such product; the nearest is 'frozen'"),
        (lambda d: d["nodes"][1]["orders"]["frozen"].update(wieght=1), "the nearest known one is 'weight'"),
        (lambda d: d["pallets"]["ambient"].update(frozn=True), "the nearest known one is 'frozen'"),
        (lambda d: d["nodes"][1]["orders"]["frozen"].update(count=0), "a count of 0 can have no weight"),
        (lambda d: d["nodes"][1].update(demand=4), "the weight comes from 'orders'"),
        (lambda d: d["pallets"]["ambient"].update(frozen=True), "only one product can be frozen"),
        (lambda d: d["pallets"]["ambient"].update(width=0.8), "is too small for a floor"),
        (lambda d: d["fleet"].update(max_fill=92), "max_fill: should be less than or equal to 1"),
    ],
)
def test_bad_files_are_refused(spoil, message):
    spoil(data := song())
    with pytest.raises(InputError, match=message):
        load(data)


def test_the_sweep_gives_the_papers_table_8():
    table = routebound.sweep("example:pallets", [1, 5, 10])
    rows = [(*result.components.values(), result.objective, result.status) for result in table.results]
    expected = [(455.94, 2, 1, 155.7128), (481.4, 2, 0, 157.768), (481.4, 2, 0, 157.768)]
    assert rows == [(*map(pytest.approx, row), "optimal") for row in expected]
    with pytest.raises(InputError, match="cost 'mixed_order' is not on offer for vrptw"):
        routebound.sweep("example:windows", [1])


def test_each_stage_is_built_started_and_exported_on_its_own(tmp_path):
    def run(line):
        done = routebound_command(*line.format(SONG).split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "a relaxation" in run("export {} --out one.lp --stage 1 --start-for cbc")
    assert "a relaxation" in (tmp_path / "one.lp").read_text()
    first = json.loads(run("import {} one.cbc.sol --model one.lp --json --out plan.json"))
    assert "a restriction" in run("export {} --out two.mps --stage 2 --start plan.json --start-for cbc")
    second = json.loads(run("import {} two.cbc.sol --model two.mps --json"))
    assert first["objective"] == second["objective"] == optimum("song-mixed-cost-1")
    assert "157.768" in run("sweep {} --values 0,5")
    result = routebound.solve(routebound.build_model(SONG, stage=2, start=first))
    assert (result.status, result.objective, result.warm_start.accepted) == ("feasible", first["objective"], True)
    with pytest.raises(InputError, match="has no stages"):
        routebound.build_model("example:city", stage=2)


def test_generated_routes_are_about_eleven_stops_with_the_floor_binding():
    instance = routebound.generate("mo-vrlptw", customers=110, seed=3)
    roomy = load(
        instance.to_dict() | {"fleet": instance.to_dict()["fleet"] | {"floor": {"length": 2000, "width": 240}}}
    )
    tight, loose = (routebound.solve(each, method="search", iterations=3000) for each in (instance, roomy))
    assert 9 <= 110 / tight.vehicles <= 12.5
    assert tight.components["mixed_orders"] > 3 * tight.vehicles > 10 * loose.components["mixed_orders"]


def line_of_customers(orders, floor=3):
    """Two clusters, on either side of the depot."""
    nodes = [{"x": 50 if 2 * k < len(orders) else -50, "y": k, "orders": order} for k, order in enumerate(orders)]
    return {
        "problem": "mo-vrlptw",
        "pallets": {"a": {"length": 1, "width": 1, "weight": 100, "volume": 100}},
        "fleet": {"capacity": 100, "volume": 200, "floor": {"length": floor, "width": 1}},
        "costs": {"vehicle": 100},
        "nodes": [{"x": 0, "y": 0}, *nodes],
    }


def test_weight_limits_a_route_where_volume_and_floor_are_fuller():
    instance = load(line_of_customers([{"a": {"count": 1, "weight": w, "volume": 65}} for w in (35, 35, 35, 1, 1, 1)]))
    result = routebound.solve(instance, time_limit=600)
    assert (result.status, result.objective > 600) == ("optimal", True)  # a truck for each cluster would cost 408
    listed = routebound.solve(routebound.build_model(instance, formulation="routes"))
    assert listed.objective == pytest.approx(result.objective)


def test_the_checker_refuses_an_item_too_large_for_its_pallet():
    data = line_of_customers([{"a": {"count": 10**9, "weight": 1, "volume": 1e12}}])
    data["fleet"]["volume"] = 1e12
    assert routebound.check(load(data), [[1]]).violations[0].kind == "pallet"
