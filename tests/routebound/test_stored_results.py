"""Results that are read back, shown in a notebook, or quoted for their bound."""

import json
import sys
from functools import cache
from pathlib import Path

import pytest
from process import routebound_command

import routebound
from routebound import InputError

RELEASED = Path(__file__).parent.parent / "released"
HOSTILE = "<script>$x$"


@cache
def solved():
    data = routebound.generate("vrptw", customers=7, seed=1).to_dict() | {"name": HOSTILE}
    data["nodes"][1]["name"] = HOSTILE
    instance = routebound.read(data)
    return instance, routebound.solve(instance)


def alone(instance):
    return [[customer] for customer in instance.customers]


@pytest.mark.parametrize("example", ["city", "floors", "pallets", "bikes", "fleet"])
def test_a_result_is_read_back_whole(example, tmp_path):
    result = routebound.solve(f"example:{example}", method="search", iterations=30)
    result.write(tmp_path / "result.json")
    stored = routebound.read_result(tmp_path / "result.json")
    assert stored.to_dict() == result.to_dict()
    assert stored == result or example == "bikes"  # its JSON leaves out the amounts that are the stops' demands
    assert stored.is_quoted and "quoted" in str(stored) and not result.is_quoted
    assert len(stored.to_frame()) == sum(len(route.customers) for route in result.routes)
    assert routebound.check(f"example:{example}", result.to_frame()).valid


def test_every_result_and_front_of_an_earlier_release_is_read():
    records = [json.loads(file.read_text("utf-8")) for file in RELEASED.rglob("*.json")]
    records = [each for each in records if isinstance(each, dict) and {"status", "method"} <= each.keys()]
    assert any("front" in record for record in records) and len(records) > 5
    for record in records:
        again = routebound.read_result(record).to_dict()
        for old, new in (record, again), *zip(record.get("front", ()), again.get("front", ()), strict=True):
            keys = old.keys() - {"gap", "front"}
            assert {key: new[key] for key in keys} == {key: old[key] for key in keys}


def test_what_is_no_result_is_refused(file):
    with pytest.raises(InputError, match=r"input\.dat: expected a result"):
        routebound.read_result(file('{"routes": [[1]]}'))
    with pytest.raises(InputError, match=r"routes\[0\].customers: should be a list"):
        routebound.read_result(solved()[1].to_dict() | {"routes": [{"customers": 3}]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weights": [1, 2, 3]}, "one for each of the objectives"),
        ({"components": {"distance": None}}, "components.distance: should be a number"),
        ({"objective": None}, "since there is a plan"),
        ({"front": [{"objectives": [1]}]}, "two objectives"),
        ({"routes": [{"customers": [1], "names": []}]}, "one name for each"),
        ({"routes": [{"customers": [], "stops": [{"customer": 1}]}]}, "other customers in its stops"),
        ({"routes": [{"customers": [], "stops": [{"transfer": 0}]}]}, "one of a large one"),
        ({"transfers": [{"place": 1}]}, "'time' is missing"),
    ],
)
def test_a_result_that_could_not_be_printed_is_refused(changes, message):
    record = json.loads((RELEASED / "mo-vrlptw" / "result.json").read_text("utf-8"))
    with pytest.raises(InputError, match=message):
        routebound.read_result(record | {"transfers": [{"place": 1, "time": 0, "amount": 1}]} | changes)


def test_a_bound_that_states_no_weights_is_not_quoted_for_any():
    folder = RELEASED / "td-bo-vrptw"
    instance, record = routebound.read(folder / "instance.json"), json.loads((folder / "result.json").read_bytes())
    with pytest.raises(InputError, match="for the weights"):
        routebound.gap(instance, record, bound=record | {"digest": instance.digest, "weights": None})


def test_a_notebook_shows_maps_and_text_and_short_reprs(monkeypatch):
    instance, result = solved()
    front = routebound.front(routebound.generate("td-bo-vrptw", customers=4))
    report = routebound.gap(instance, alone(instance))
    for outcome in result, front, report:
        page = outcome._repr_html_()
        assert "data:image/png" in page and "<script" not in page and "$x$" not in page
    assert "<img" not in routebound.read_result(result.to_dict())._repr_html_()
    assert all(len(repr(each)) < 160 for each in (result, front, front.front[0], report, report.check))
    assert front.to_frame()["f1"].tolist() == [point.objectives[0] for point in front.front]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        result.to_frame()


def test_a_stored_bound_is_quoted_and_nothing_is_solved(tmp_path, monkeypatch):
    instance, result = solved()
    worked_out = routebound.gap(instance, alone(instance))
    result.write(tmp_path / "result.json")
    routebound.write(instance, tmp_path / "instance.json")
    (tmp_path / "plan.json").write_text(json.dumps({"routes": alone(instance)}))
    monkeypatch.delattr(sys.modules["routebound.verbs.gap"], "solve_by")
    for bound in tmp_path / "result.json", result, worked_out:
        quoted = routebound.gap(instance, alone(instance), bound=bound)
        assert (quoted.bound, quoted.gap, quoted.least_gap) == (result.bound, worked_out.gap, worked_out.gap)
        assert quoted.to_dict()["is_quoted"] and not worked_out.is_quoted
    routebound.report(instance, routebound.gap(instance, result, bound=result), tmp_path / "page.html")
    assert "this is proved" not in (page := (tmp_path / "page.html").read_text("utf-8")) and "(quoted)" in page
    done = routebound_command(
        "gap", tmp_path / "instance.json", tmp_path / "plan.json", "--bound", tmp_path / "result.json"
    )
    assert done.returncode == 0 and "quoted from a stored result" in done.stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"digest": "0"}, "for another instance"),
        ({"digest": None}, "has no digest"),
        ({"bound": 1e9}, "a checked plan beats its bound"),
        ({"vehicles_bound": 99}, "a checked plan beats its bound"),
        ({"bound": None, "status": "infeasible"}, "the plan given is valid"),
        ({"weights": [2]}, "for the weights"),
    ],
)
def test_a_bound_that_is_about_something_else_is_refused(changes, message):
    instance, result = solved()
    with pytest.raises(InputError, match=message):
        routebound.gap(instance, alone(instance), bound=result.to_dict() | changes)


def test_a_bound_under_rules_of_ones_own_is_not_quoted_for_other_plans():
    instance, _ = solved()
    restricted = routebound.solve(instance, accept=lambda route: len(route.customers) == 1)
    with pytest.raises(InputError, match="holds only under"):
        routebound.gap(instance, alone(instance), bound=restricted)


def test_a_quoted_bound_holds_only_for_its_vehicles_where_the_fewest_come_first():
    instance = routebound.generate("tdvrpm", customers=4, seed=1)
    best = routebound.solve(instance)
    assert routebound.gap(instance, alone(instance), bound=best).extra_vehicles == 4 - best.vehicles > 0
    verdict = routebound.check(instance, alone(instance)).to_dict()
    with_more = best.to_dict() | verdict | {"status": "feasible", "bound": verdict["objective"]}
    assert routebound.gap(instance, best, bound=with_more).bound < best.objective
