import csv
import json
from itertools import pairwise
from xml.etree import ElementTree

import highspy
import numpy as np
import pytest
from cases import load, stored
from matplotlib.figure import Figure
from pages import NAMES, Page
from samples import town

import routebound
from routebound import InputError
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.problems.table import PROBLEMS
from routebound.reports.layout import layout_of
from routebound.run.history import History
from routebound.run.ledger import Run


@pytest.fixture
def page(tmp_path):
    def make(instance, result, **options):
        routebound.report(instance, result, tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return make


def axes(height=6):
    return Figure((9, height)).add_subplot()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_page_for_each_problem(page, problem):
    instance = routebound.generate(problem, customers=8)
    result = routebound.solve(instance, method="search", iterations=300)
    made = page(instance, result)
    assert made.stands_alone
    assert made.tags.count("svg") == 3 + result.vehicles * (problem in ("2l-tdvrp", "mo-vrlptw"))
    assert f"{result.status} " in made.text
    assert ("No coordinates" in made.text) == (problem == "tdvrpm")


def test_names_stay_text(page, tmp_path):
    data = routebound.read("example:city").to_dict() | {"name": "</title>" + "".join(NAMES)}
    for node, name in zip(data["nodes"][1:], NAMES, strict=True):
        node["name"] = name
    result = routebound.solve(instance := load(data))
    made = page(instance, result)
    assert made.stands_alone
    assert "img" not in made.tags
    assert all(name in made.texts for name in NAMES[:5])
    result.write(tmp_path / "map.svg")
    assert {"=1+1", "$x^{$"} <= set(ElementTree.parse(tmp_path / "map.svg").getroot().itertext())
    result.write(tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as lines:
        cells = [cell for row in csv.reader(lines) for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    back = routebound.check(instance, tmp_path / "plan.csv")
    assert (back.routes, back.notes) == (result.routes, ())
    for ending in ("lp", "mps"):
        text = routebound.export(instance, tmp_path / f"model.{ending}").model.read_text("ascii")
        assert [line[0] in "\\*" for line in text.splitlines() if "script" in line or "=1+1" in line] == [True]
        assert highspy.Highs().readModel(str(tmp_path / f"model.{ending}")) == highspy.HighsStatus.kOk


def test_a_proof_is_shown_only_for_its_own_instance(page):
    tight, loose = (routebound.read("example:stops", capacity=capacity) for capacity in (50, 500))
    result = routebound.solve(tight)
    assert "optimal No plan costs less" in page(tight, result).text
    text = page(loose, result).text
    assert ("optimal" in text, "Bound" in text, "for another instance" in text) == (False, False, True)
    edited = result.to_dict() | {"routes": [[customer] for customer in tight.customers]}
    assert "optimal" not in page(tight, edited).text


def test_a_gap_shows_the_given_plan_with_our_bound(page):
    report = routebound.gap("example:windows", [[customer] for customer in range(1, 16)])
    text = page("example:windows", report).text
    assert f"feasible The plan is valid, and is not proved to be the best. Cost {report.objective:.4f}" in text
    assert f"Gap {report.gap:.2%}" in text


def test_invalid_plans_and_results_without_one(page):
    assert "customer 6 (Library) is not served" in page("example:city", [[1, 2, 99], [3, 4, 5, 1]]).text
    result = routebound.solve(instance := routebound.read("example:stops", capacity=20))
    assert "infeasible No plan exists: this is proved. The cause: customer 5" in page(instance, result).text


def test_a_front_and_its_points(page, tmp_path):
    front = routebound.front("example:rush-hour")
    assert f"none is missing. Point shown 2 of {len(front.front)}" in page("example:rush-hour", front, point=2).text
    drawn = routebound.plot_front(front, axes()).lines[1].get_xydata()
    assert drawn.tolist() == [list(point.objectives) for point in front.front]
    front.write(tmp_path / "front.png")
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="no route has a floor plan"):
        routebound.report("example:rush-hour", front, tmp_path / "a.svg", figure="floors")


def test_a_result_from_before_digests_opens(page):
    text = page("example:city", stored("result-city")).text
    assert ("optimal No plan has fewer" in text, "has no digest" in text) == (True, True)


def test_the_figures_hold_the_plan():
    instance = routebound.read("example:floors")
    route = (result := routebound.solve(instance)).routes[1]
    boxes = routebound.plot_floor(instance, result, axes(), route=2).patches[1:]
    sizes = [(at.x, at.y, *instance.items[at.customer][at.item]) for at in route.load]
    assert [box.get_bbox().bounds for box in boxes] == sizes
    lines = [
        line.tolist()
        for each in routebound.plot_map(instance, result, axes()).collections[::2]
        for line in each.get_segments()
    ]
    assert lines == [[[instance.nodes[k].x, instance.nodes[k].y] for k in leg] for r in result.routes for leg in r.legs]
    best, bound = routebound.plot_progress(result, axes()).lines
    assert best.get_ydata()[-1] == bound.get_ydata()[-1] == result.objective


def test_the_timeline_has_windows_waiting_and_transfers():
    bike = {"customers": [1, 3], "stops": [{"customer": 1}, {"transfer": 0}, {"customer": 3}]}
    truck = {"vehicle": "large", "customers": [2], "stops": [{"customer": 2}, {"transfer": 0}], "departure": 0}
    plan = {"routes": [bike, truck], "transfers": [{"place": 2, "time": 45, "amount": 8}]}
    drawn = routebound.plot_timeline("example:bikes", plan, axes())
    assert {"Window", "Waiting", "Meeting"} <= {text.get_text() for text in drawn.get_legend().get_texts()}
    assert [label.get_text() for label in drawn.get_yticklabels()][:4] == [
        "Route 1 (small)",
        "1",
        "transfer 0 at 2",
        "3",
    ]
    assert [[45, 2], [45, 6]] in [line.get_xydata().round(6).tolist() for line in drawn.lines]


def test_streets_are_drawn_with_their_credit(page):
    (graph := town()).graph["created_with"] = "OSMnx 2.0"
    assert "© OpenStreetMap contributors" in page(routebound.from_streets(graph, ["0-0", "4-4"]), [[1]]).text


def test_without_coordinates_the_map_matches_the_distances():
    distances = routebound.generate("vrptw", customers=30).distances
    points = layout_of(load({"problem": "vrptw", "nodes": [{}] * 31, "distances": distances.tolist()}), ()).points
    assert np.corrcoef(np.linalg.norm(points[:, None] - points, axis=2).ravel(), distances.ravel())[0, 1] > 0.999


def test_the_history_is_short_and_ends_at_the_result():
    result = routebound.solve(routebound.generate("vrptw", customers=25))
    assert all(a["bound"] <= b["bound"] and a["seconds"] <= b["seconds"] for a, b in pairwise(result.history))
    assert (result.history[-1]["objective"], result.history[-1]["bound"]) == (result.objective, result.bound)
    history = History()
    for step in range(1000):
        history.add(step, 5000 - step, step, 3)
    assert (len(history.moments()), history.moments()[0]["seconds"], history.moments()[-1]["seconds"]) == (100, 0, 999)


def test_a_refuted_bound_leaves_the_history():
    run = Run(instance := routebound.read("example:windows"), Deadline(), "test")
    run.raise_bound("a faulty source", 1e6)
    run.offer(Plan.of([customer] for customer in instance.customers))
    assert "1000000" not in json.dumps(run.result().history)


def test_a_single_figure_says_that_its_plan_is_invalid(tmp_path):
    for plan, is_invalid in (([[1, 2]], True), (routebound.solve("example:city"), False)):
        routebound.report("example:city", plan, tmp_path / "map.svg")
        assert ("Invalid: " in (tmp_path / "map.svg").read_text("utf-8")) == is_invalid


@pytest.fixture(scope="module")
def proved():
    return routebound.solve("example:windows")


def test_a_stored_status_and_bound_are_quoted(page, proved, tmp_path):
    assert "No plan costs less: this is proved." in page("example:windows", proved).text
    proved.write(tmp_path / "result.json")
    for saved in (tmp_path / "result.json", proved.to_dict() | {"are_quoted": False}):
        text = page("example:windows", saved).text
        assert "No plan costs less, according to the stored result. That is quoted" in text and "proved" not in text
        assert "Bound 489.848 (quoted) Gap 0.00% (quoted)" in text
    assert routebound.plot_progress(tmp_path / "result.json", axes()).lines[1].get_label() == "Bound (quoted)"
    assert routebound.plot_progress(proved, axes()).lines[1].get_label() == "Bound"


@pytest.mark.parametrize(
    ("edit", "bound"),
    [
        ({"bound": 600.0}, False),
        ({"vehicles_bound": 5}, False),
        ({"history": [{"seconds": 0, "objective": 700, "bound": 600, "vehicles": 4}]}, False),
        ({"digest": None, "instance": "another"}, False),
        ({"bound": None}, False),
        ({"bound": 400.0}, True),
        ({"status": "infeasible"}, True),
    ],
)
def test_a_status_that_the_figures_contradict_is_not_shown(page, proved, edit, bound):
    text = page("example:windows", proved.to_dict() | edit).text
    assert "feasible The plan is valid, and is not proved to be the best. Cost 489.848 " in text
    assert ("489.848 Bound" in text, "left out" in text, "optimal" in text) == (bound, True, False)


def test_a_beaten_bound_is_not_drawn(proved):
    history = [{"seconds": 0, "objective": proved.objective, "bound": 600, "vehicles": 4}]
    assert np.isnan(
        routebound.plot_progress(proved.to_dict() | {"history": history}, axes()).lines[1].get_ydata()
    ).all()


def test_a_stored_infeasibility_is_quoted_in_a_figure_too(page, tmp_path):
    saved = routebound.solve(instance := routebound.read("example:stops", capacity=20)).to_dict()
    assert "No plan exists, according to the stored result. That is quoted" in page(instance, saved).text
    routebound.report(instance, saved, tmp_path / "map.svg")
    assert "Infeasible, as quoted" in (tmp_path / "map.svg").read_text()
    assert "unknown There is no plan" in page(instance, saved | {"status": "optimal"}).text


@pytest.mark.parametrize(
    ("status", "figures", "expected"),
    [
        ("optimal", (267, 200), "feasible The plan is valid"),
        ("optimal", (-50, None), "feasible The plan is valid"),
        ("feasible", (215, 215), "optimal No plan does better by the model's objective, according"),
        ("feasible", (-40, -30), "Model's objective -40 (quoted) Model's bound -30 (quoted) Model's gap 25.00%"),
    ],
)
def test_with_a_changed_objective_the_status_goes_by_the_models_figures(page, proved, status, figures, expected):
    saved = proved.to_dict() | {"status": status, "model_objective": figures[0], "model_bound": figures[1]}
    text = page("example:windows", saved).text
    assert expected in text and "costs less" not in text and "Bound on the cost 489.848" in text


def test_a_proof_under_a_users_rule_says_so(page):
    instance = routebound.generate("vrptw", customers=3)
    result = routebound.solve(instance, accept=lambda route: len(route.customers) < 2)
    assert "No plan costs less under the rules given to this run" in page(instance, result).text


def test_a_stored_front_is_quoted_and_must_not_contradict_itself(page):
    front = routebound.front("example:rush-hour")
    assert routebound.plot_front(front, axes()).lines[1].get_label() == "Proved"
    saved = front.to_dict() | {"front": front.to_dict()["front"][:2]}
    assert routebound.plot_front(saved, axes()).lines[1].get_label() == "Quoted as proved"
    text = page("example:rush-hour", saved).text
    assert "None is missing, according to the stored result. That is quoted" in text and "Proved" not in text
    instance = routebound.read("example:rush-hour")
    backwards = routebound.check(instance, [route.customers[::-1] for route in front.front[0].routes])
    saved["front"].append(backwards.to_dict() | {"proved": True})
    assert "Proved to be on the true front: none. There may be other points." in page(instance, saved).text
    assert routebound.compare({"a": front, "b": saved}).notes == ()
    assert "different instances" in str(routebound.compare({"a": front, "b": saved | {"digest": "0"}}))
