import highspy
import pytest
from cases import optimum_of, stored
from process import routebound_command
from pyomo.core import Constraint

import routebound


def forbid_routes_of(model, result):
    used = {route.customers for route in result.routes}
    model.other = Constraint(expr=sum(model.use[r] for r, route in enumerate(model.routes) if route in used) == 0)


@pytest.mark.parametrize(("name", "why"), [("multigraph-4", "all the feasible"), ("multigraph-20", "left out cannot")])
def test_an_export_that_is_enough_for_a_proof_has_the_optimum(tmp_path, name, why):
    files = routebound.export(stored(name), tmp_path / "m.lp", formulation="routes", start_for="highs", time_limit=600)
    for text in (str(files), files.model.read_text()):
        assert "columns are enough for a proof" in text
        assert why in text
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(files.model))
    highs.readSolution(str(files.start), 0)
    highs.run()
    highs.writeSolution(str(tmp_path / "answer"), 0)
    assert routebound.import_solution(stored(name), tmp_path / "answer", model=files.model).objective == optimum_of(
        name
    )


def test_a_partial_list_says_so_in_the_file_and_on_screen(tmp_path):
    routebound.write(routebound.generate("vrptw", customers=300), tmp_path / "a.json")
    done = routebound_command(
        *["export", "a.json", "--out", "m.mps", "--formulation", "routes", "--time-limit", "2"], cwd=tmp_path
    )
    assert "not enough for a proof" in done.stdout
    assert "not enough for a proof" in (tmp_path / "m.mps").read_text()


def test_a_complete_list_stays_exact_under_a_users_constraint():
    model = routebound.build_model(stored("multigraph-4"), "routes")
    forbid_routes_of(model, best := routebound.solve(model))
    second = routebound.solve(model)
    assert (best.status, second.status) == ("optimal", "optimal")
    assert second.objective > best.objective


def test_a_reduced_list_proves_nothing_once_a_constraint_is_added():
    model = routebound.build_model(stored("multigraph-20"), "routes", time_limit=600)
    forbid_routes_of(model, best := routebound.solve(model))
    assert (best.status, best.warm_start.accepted) == ("optimal", True)
    assert routebound.solve(model).status in ("feasible", "unknown")
