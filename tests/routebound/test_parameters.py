"""The parameters of the papers' methods."""

import pytest
from cases import stored
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app
from routebound.problems.table import PROBLEMS

# For each method, a short run, and for each of its parameters a value that must change it.
_EVOLUTION = {"population": 9, "generations": 2}
RUNS = {
    ("tdvrpm", "tabu"): ({"runs": 1, "length": 3}, {"tenure": 20, "length": 1, "runs": 2}),
    ("td-bo-vrptw", "ga"): ({"population": 6, "generations": 9}, _EVOLUTION | {"crossover": 0, "mutation": 1}),
    ("2l-tdvrp", "nsga2"): (
        {"population": 6, "generations": 30},
        _EVOLUTION | {"crossover": 0, "mutation": 1, "patience": 1},
    ),
    ("2l-tdvrp", "ensls"): ({"population": 6, "generations": 30}, _EVOLUTION | {"neighbourhood": 3, "patience": 1}),
}


@pytest.mark.parametrize(("problem", "method"), RUNS)
def test_each_parameter_changes_the_run(problem, method):
    (short, changes), instance = RUNS[problem, method], routebound.generate(problem, customers=14)

    def outcome(parameters):
        result = routebound.solve(instance, method=method, parameters=short | parameters, time_limit=600)
        return result.objective, result.iterations

    assert changes.keys() == PROBLEMS[problem].heuristics()[method].parameters.keys()
    assert (usual := outcome({})) == outcome({})
    assert [name for name, value in changes.items() if outcome({name: value}) == usual] == []


def test_those_of_gvns_and_linkage_set_their_length():
    assert routebound.solve("example:pallets", method="gvns", parameters={"r_max": 1}).iterations < 6
    few = {"repetitions": 2, "ants": 1, "rounds": 1}
    assert routebound.solve("example:bikes", method="linkage", parameters=few).iterations == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tabu", "parameters": {"tenur": 1}}, "parameter 'tenur' is not on offer for tabu; choose from"),
        ({"method": "tabu", "parameters": {"length": 1.5}}, "length must be a whole number from 1"),
        ({"method": "tabu", "parameters": {"tenure": "1/0"}}, "tenure must be a number from 0 to 100"),
        ({"method": "tabu", "parameters": {"tenure": float("nan")}}, "tenure must be a number"),
        ({"parameters": {"tenure": 1}}, "search has no parameters"),
        ({"parameters": ["tenure"]}, "must be a dictionary"),
    ],
)
def test_one_that_would_not_count_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        routebound.solve("example:city", **options)


@pytest.mark.usefixtures("batches_in_this_process")
def test_a_batch_varies_them_for_the_methods_that_have_them(tmp_path):
    line = "--method tabu --method search --param tenure=1/12,3/2 --param length=1 --param runs=1 --time-limit 0.2"
    ran = CliRunner().invoke(
        app, ["bench", str(stored("multigraph-4")), "--out", str(tmp_path), "--jobs=1", *line.split()]
    )
    assert ran.exit_code == 0, ran.output
    for name in ("tabu tenure=1/12 length=1 runs=1", "tabu tenure=3/2 length=1 runs=1", ",search,"):
        assert name in (tmp_path / "results.csv").read_text()
    with pytest.raises(InputError, match="not on offer"):
        routebound.bench([stored("multigraph-4")], ["tabu"], vary={"population": [2]})
