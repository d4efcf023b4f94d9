"""Batches for a paper: one bound for each instance, plans that exist already, and the table."""

import csv
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import stdev

import pyomo.environ as pyo
import pytest
from process import routebound_command

import routebound
from routebound import InputError
from routebound.verbs.bench.workers import locally

pytestmark = pytest.mark.usefixtures("batches_in_this_process")
NOTEBOOK = Path(__file__).parents[2] / "docs" / "notebooks" / "from-arrays-to-a-table.ipynb"


def on_a_line(name="line", **options):
    """The best plan costs 6, and a route for each customer 12."""
    return routebound.Instance.from_arrays(coordinates=[(x, 0) for x in range(4)], name=name, **options)


def alone(instance, seed, time_limit):
    return [[customer] for customer in instance.customers]


def by_seed(instance, seed, time_limit):
    return [[[1], [2], [3]], [[1], [2, 3]], [[1, 2], [3]]][seed]  # 12, 8 and 10


@pytest.fixture
def solves(monkeypatch):
    """The calls of `solve` that a batch makes."""
    calls, solve = [], routebound.solve
    spy = lambda *source, **options: calls.append(options) or solve(*source, **options)  # noqa: E731
    monkeypatch.setattr(sys.modules["routebound.verbs.solve"], "solve", spy)
    return calls


def test_each_instance_is_bounded_once_and_the_folder_keeps_that(solves, tmp_path):
    batch = routebound.bench([on_a_line()], {"mine": by_seed}, seeds=3, out=tmp_path)
    assert [row.best_bound for row in batch.rows] == [6, 6, 6] and batch.runs == 3 and len(solves) == 1
    other = routebound.bench([on_a_line("renamed")], {"other": alone}, time_limit=99, out=tmp_path)
    assert other.rows[0].gap_to_best_bound == 0.5 and len(solves) == 1
    assert routebound.bench([on_a_line(demand=1, capacity=1)], {"other": alone}, out=tmp_path).rows[0].best_bound == 12
    assert routebound.bench([on_a_line()], {"mine": alone}, bound=False).rows[0].best_bound is None


def test_the_bound_of_an_earlier_method_is_kept_but_not_one_under_accept(solves, tmp_path):
    singly = {"accept": lambda route: len(route.customers) == 1}
    batch = routebound.bench([on_a_line()], {"singly": singly, "mine": alone}, bound=False, out=tmp_path)
    assert [row.best_bound for row in batch.rows] == [12, None]
    assert "singly gap" not in batch.to_markdown()
    routebound.bench([on_a_line()], ["auto"], out=tmp_path)
    assert routebound.bench([on_a_line()], {"mine": alone}, out=tmp_path).rows[0].best_bound == 6 and len(solves) == 2


def test_a_stored_bound_that_a_plan_beats_is_not_used(tmp_path):
    routebound.bench([on_a_line()], ["auto"], out=tmp_path)
    (file,) = (tmp_path / "runs").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"bound": 13}))
    (tmp_path / "runs" / "damaged.json").write_text('{"status": 3}')
    batch = routebound.bench([on_a_line()], {"mine": alone}, out=tmp_path)
    assert batch.rows[0].best_bound is None is batch.bounds[0].proved and "beats a stored bound" in str(batch)


def test_a_stored_bound_that_a_stored_plan_beats_is_not_used(tmp_path):
    routebound.bench([on_a_line()], {"mine": by_seed}, seeds=2, bound=False, out=tmp_path)
    (file,) = (tmp_path / "runs").glob("*seed0*")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"status": "optimal", "bound": 12}))
    batch = routebound.bench([on_a_line()], {"other": alone}, bound=False, out=tmp_path)
    assert batch.rows[0].best_bound is None is batch.bounds[0].proved


@pytest.mark.parametrize("damage", [{"objective": "12"}, {"seconds": []}, {"model": []}, {"status": 3}, {"error": 1}])
def test_a_damaged_run_gives_its_row_all_the_same(damage, tmp_path):
    routebound.bench([on_a_line()], {"mine": alone}, bound=False, out=tmp_path)
    (file,) = (tmp_path / "runs").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | damage))
    (row,) = routebound.bench([on_a_line()], {"mine": alone}, bound=False, out=tmp_path).rows
    assert (row.status, row.objective, row.error) == ("feasible", 12, None)


def test_the_table_has_each_methods_figures_over_one_denominator(tmp_path):
    table = tmp_path / "table.csv"
    batch = routebound.bench([on_a_line()], {"mine": by_seed}, seeds=3, best_known={"line": 6.5}, table=table)
    row, means = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert [row[key] for key in ("instance", "best known", "bound", "proved")] == ["line", "6.5", "6.0", "optimal"]
    figures = [float(row[f"mine {key}"]) for key in ("best", "mean", "SD")]
    assert figures == pytest.approx([8, 10, stdev([12, 8, 10])])
    gaps = [float(means[f"mine gap to {key} (% of the plan's value)"]) for key in ("bound", "best known")]
    assert gaps == [25, 18.75]
    assert "(plan - bound) / plan" in batch.to_latex() and "| 25.00 | 18.75 |" in batch.to_markdown()
    assert "33.19%" in str(batch) and "38.33%" in str(batch)  # the means over the runs, to the best known and the bound
    assert batch.to_frame()["objective"].tolist() == [12, 8, 10] and "18.75" in batch._repr_html_()
    with pytest.raises(InputError, match=r"ends in \.tex"):
        routebound.bench([on_a_line()], table="table.xlsx")


def test_a_plan_with_more_vehicles_has_no_gap_where_the_fewest_come_first():
    instance = routebound.generate("tdvrpm", customers=4, seed=1)
    batch = routebound.bench([instance], {"mine": alone})
    assert batch.rows[0].best_bound is None and batch.bounds[0].vehicles < 4
    assert "mine vehicles" in batch.to_markdown() and "mine gap" not in batch.to_markdown()


def test_plans_in_a_folder_are_checked_and_bounded(tmp_path):
    (plans := tmp_path / "plans").mkdir()
    (plans / "tabu").mkdir()
    files = [tmp_path / "R1.json", tmp_path / "R1_2.json"]
    for file in files:
        routebound.write(on_a_line(), file)
    texts = {
        "R1.sol": "1 2 3",
        "R12.sol": "1",
        "tabu/R1.7.sol": "3 1 2",
        "tabu/r1.3.sol": "1 2",
        "tabu/R1_2.sol": "1 2 3",
    }
    for name, customers in texts.items():
        (plans / name).write_text(f"Route #1: {customers}\n")
    done = routebound_command("bench", *files, "--plans", plans, "--table", tmp_path / "table.md", "--json")
    batch = json.loads(done.stdout)
    rows = [
        tuple(row[key] for key in ("instance", "method", "seed", "objective", "best_bound")) for row in batch["rows"]
    ]
    assert rows == [
        ("R1", "plans", 0, 6, 6),
        ("R1", "tabu", 3, None, None),
        ("R1", "tabu", 7, 8, 6),
        ("R1_2", "tabu", 0, 6, 6),
    ]
    assert done.returncode == 1 and "r1.3.sol: its plan is not valid" in batch["rows"][1]["error"]
    assert "R12.sol" in batch["notes"][0] and "| 1 of 2 |" in (tmp_path / "table.md").read_text()
    with pytest.raises(InputError, match="no file's name begins with that of an instance"):
        routebound.bench([on_a_line()], plans=plans)


def with_most_routes(at_most):
    model = routebound.build_model(on_a_line(), "tight")
    routes = sum(model.x[0, customer] for customer in (1, 2, 3))
    model.few = pyo.Constraint(expr=routes <= at_most)
    model.cost.deactivate()
    model.many = pyo.Objective(expr=10 * routes - model.cost.expr, sense=pyo.maximize)
    return model


def test_a_heuristic_is_judged_by_a_users_rules_and_objective(tmp_path, monkeypatch):
    """Under at most two routes, the best value is 20 - 8."""
    report = routebound.gap(with_most_routes(2), [[1, 2], [3]])
    assert (report.objective, report.model_objective, report.model_bound) == (10, 10, 12)
    assert (report.most_excess, report.gap) == (2, 0.2) and "exactly 2 (20.00%)" in str(report)
    assert not routebound.gap(with_most_routes(2), [[1], [2], [3]]).valid
    with monkeypatch.context() as patch:  # the model travels to a real worker
        patch.setattr("routebound.verbs.bench.batch.locally", locally)
        plans = [by_seed(None, seed, 0) for seed in range(3)]
        methods = {"mine": lambda _, seed, time_limit: plans[seed]}
        batch = routebound.bench([with_most_routes(2)], methods, seeds=3, jobs=1, out=tmp_path)
    assert [(row.model_objective, row.best_bound) for row in batch.rows] == [(None, None), (12, 12), (10, 12)]
    assert "few" in batch.rows[0].error and "| 2 of 3 | 12.00 | 11.00 |" in batch.to_markdown()
    for source, bound in (with_most_routes(3), 18), (on_a_line(), 6):
        assert routebound.bench([source], {"mine": alone}, out=tmp_path).rows[0].best_bound == bound


def test_a_plan_that_the_run_does_not_reach_is_not_said_to_miss_the_optimum(monkeypatch):
    worse = routebound.solve(with_most_routes(1), method="milp", warm_start=False)
    worse = replace(worse, status="feasible", model_bound=15.0, _instance=on_a_line())
    monkeypatch.setattr(sys.modules["routebound.verbs.gap"], "solve_by", lambda *_, **__: worse)
    report = routebound.gap(with_most_routes(2), [[1], [2, 3]])
    assert (worse.model_objective, report.best.model_objective) == (4, 12)
    assert (report.least_excess, report.most_excess) == (0, 3)
    worse = replace(worse, status="optimal", model_bound=4.0)
    assert routebound.gap(with_most_routes(2), [[1], [2, 3]]).most_excess is None


def compiled(table):
    (table.parent / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\input{{{table.stem}}}\end{{document}}"
    )
    line = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=batchmode", "paper.tex"]
    return subprocess.run(line, cwd=table.parent, capture_output=True, check=False).returncode == 0


def test_names_stay_text_in_every_layout(tmp_path):
    name = "[=a_b & 5% \\input{x}$#^~|<i>\n*"
    batch = routebound.bench({name: on_a_line(), "=1+1": on_a_line()}, {name: alone}, table=tmp_path / "table.tex")
    assert r"\input" not in batch.to_latex() and "<i>" not in batch.to_markdown() + batch._repr_html_()
    assert len({line.replace(r"\|", "").count("|") for line in batch.to_markdown().splitlines()[:5]}) == 1
    batch.write_table(tmp_path / "table.csv")
    assert "\n'=1+1," in (tmp_path / "table.csv").read_text()
    assert not shutil.which("pdflatex") or compiled(tmp_path / "table.tex")


def test_the_notebook_runs_and_a_second_run_solves_nothing(solves, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [
        "".join(cell["source"])
        for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]
        if cell["cell_type"] == "code"
    ]
    tables = []
    for _ in range(2):
        exec("\n".join(cells), names := {"__name__": "__main__"})
        tables.append((tmp_path / "table.tex").read_text())
        assert len(solves) == 10
    assert tables[0] == tables[1] and tables[0].count("optimal") == 10
    assert len(names["batch"].rows) == 30 and not any(row.error for row in names["batch"].rows)
    assert not shutil.which("pdflatex") or compiled(tmp_path / "table.tex")
