"""Small amounts beside large ones, with no warm start to hide behind."""

import json

import pytest
from cases import COMPACT, EXACT, FOLDER, RANDOM, assert_honest, far_apart, load, seeds
from hypothesis import given

import routebound
from routebound.proofs.branch_price import prover

KNOWN = json.loads((FOLDER / "numerics" / "expected.json").read_text())
SOLVERS = ["highs", "cbc"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("formulation", [None, "tight", "routes"])
@pytest.mark.parametrize("name", KNOWN)
def test_the_known_cases_are_proved_at_their_optima(name, formulation, solver):
    case = FOLDER / "numerics" / f"{name}.json"
    result = routebound.solve(case, formulation=formulation, solver=solver, warm_start=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(KNOWN[name]["objective"], rel=1e-6))


def assert_no_false_claim(data, **options):
    result = routebound.solve(load(data), warm_start=False, time_limit=3, **options)
    assert_honest(result, data, relative=True)
    return result


@pytest.mark.parametrize(("problem", "formulation"), [*COMPACT, ("mo-vrlptw", "paper")])
@given(seeds)
def test_no_compact_model_makes_a_false_claim(problem, formulation, seed):
    data = far_apart(EXACT[problem](seed, 5 if problem in ("tsptw", "vrptw") else 3), seed)
    assert_no_false_claim(data, formulation=formulation, solver=SOLVERS[seed % 2])


@pytest.mark.parametrize("problem", EXACT)
@given(seeds)
def test_auto_makes_no_false_claim(problem, seed):
    assert_no_false_claim(far_apart(EXACT[problem](seed, 6), seed), solver=SOLVERS[seed % 2])


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_column_generation_makes_no_false_claim(problem, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prover, "TINY", 0)
        data = far_apart(RANDOM[problem](seed, 6), seed)
        assert_no_false_claim(data, formulation="routes", solver=SOLVERS[seed % 4 == 0])


@pytest.mark.parametrize(
    ("problem", "formulation", "solver", "seed"),
    [
        ("tdvrpm", "paper", "cbc", 1153),
        ("td-bo-vrptw", "tight", "highs", 1262),
        ("td-bo-vrptw", "paper", "cbc", 2173),
        ("2l-tdvrp", "paper", "cbc", 3295),
        ("2l-tdvrp", "paper", "highs", 4418),
    ],
)
def test_an_optimum_that_cuts_or_presolve_lose_is_found(problem, formulation, solver, seed):
    data = far_apart(EXACT[problem](seed, 3), seed)
    result = routebound.solve(load(data), formulation=formulation, solver=solver, warm_start=False)
    assert_honest(result, data, relative=True)
    assert result.status == "optimal"


def test_legs_that_stand_for_no_road_do_not_blur_ties_between_routes():
    data = far_apart(EXACT["td-bo-vrptw"](5073, 6), 5073)
    assert assert_no_false_claim(data).status == "optimal"
