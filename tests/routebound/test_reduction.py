"""`export --reduce` keeps every plan that is as good as its start."""

import random

import fleets
import highspy
import own_rules
import pyomo.environ as pyo
import pytest
from cases import RANDOM, load, seeds
from hypothesis import given
from shortcuts import without_shortcuts

import routebound


def read_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    return highs


def has_plan(path, routes):
    highs, wanted = read_by_highs(path), {f"x({i}_{j})" for i, j in own_rules.legs_of(routes)}
    names = highs.getLp().col_names_
    for column, name in enumerate(names):
        if name.startswith("x("):
            highs.addRow(name in wanted, name in wanted, 1, [column], [1.0])
    highs.run()
    return wanted <= set(names) and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_no_plan_as_good_as_the_start_is_lost(tmp_path, problem, seed):
    rng = random.Random(seed)
    data = fleets.random_fleet(problem, seed, 5) if seed % 2 else RANDOM[problem](seed, 5)
    data = own_rules.with_groups(data, rng) if seed % 5 == 0 else data
    plans = [plan for plan in own_rules.ranked(data) if plan[2]]
    if not plans:
        return
    vehicles, cost, start = rng.choice(plans[:4])
    with without_shortcuts(rng):
        routebound.export(load(data), tmp_path / "a.lp", start=start, reduce=True, iterations=20)
    for plan in [plan for plan in plans if plan[0] == vehicles and plan[1] <= cost][:5] + plans[:1]:
        assert has_plan(tmp_path / "a.lp", plan[2]), plan


def test_a_cut_lets_customers_with_prizes_be_left_out(tmp_path):
    """The start serves a far village, whose prizes would pay for a subtour there, and not for the trip."""
    village = [{"x": 50 + x, "y": y, "prize": 10} for x, y in ((0, 0), (1, 0), (0, 1))]
    instance = load({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, {"x": 1, "y": 0}, *village]})
    routebound.export(instance, tmp_path / "a.lp", start=[[1, 2, 3, 4]], reduce=True, iterations=20)
    assert ", and 0 cuts" not in (tmp_path / "a.lp").read_text()
    highs = read_by_highs(tmp_path / "a.lp")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2 + 30)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_reduced_file_is_smaller_says_so_and_is_imported(tmp_path, suffix):
    instance = routebound.generate("vrptw", customers=20, seed=1)
    model, options = routebound.build_model(instance), {"start_for": "highs", "iterations": 300}
    closed = routebound.solve(instance, iterations=300).routes[0].legs[1]
    model.closed = pyo.Constraint(expr=model.x[closed] == 0)
    before, small, after = (
        routebound.export(model, tmp_path / f"{k}.{suffix}", reduce=k == 1, **options) for k in range(3)
    )
    assert before.model.read_text() == after.model.read_text()
    assert small.variables < before.variables / 2
    assert "keeps every optimum but not every plan" in small.model.read_text()
    highs = read_by_highs(small.model)
    assert highs.readSolution(str(small.start), 0) == highspy.HighsStatus.kOk
    highs.run()
    highs.writeSolution(str(tmp_path / "answer.sol"), 0)
    imported = routebound.import_solution(instance, tmp_path / "answer.sol", model=small.model)
    assert imported.objective == pytest.approx(routebound.solve(model).objective)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("vrptw", {"formulation": "routes"}, "made of whole routes"),
        ("tsptw", {}, "has no route model"),
        ("2l-tdvrp", {"weights": (1, 1)}, "heaviest load"),
    ],
)
def test_what_cannot_be_reduced(tmp_path, problem, options, message):
    with pytest.raises(routebound.InputError, match=message):
        routebound.export(routebound.generate(problem, customers=4), tmp_path / "a.lp", reduce=True, **options)
