"""What the release c215b8b wrote still opens whole, and what it offered is still on offer. More may be added."""

import json
import shutil
from pathlib import Path

import pytest
import surface
from typer.testing import CliRunner

import routebound
from routebound.cli import app

RELEASED = Path(__file__).parent / "released"


def stored(*path):
    return json.loads(RELEASED.joinpath(*path).read_text("utf-8"))


EXPECTED, SURFACE = stored("expected.json"), stored("surface.json")


def having(name):
    return [problem for problem in EXPECTED if name in EXPECTED[problem]]


def instance_of(problem):
    return routebound.read(RELEASED / problem / "instance.json")


def assert_holds(now, then, place=""):
    """Everything in `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key in then:
            assert_holds(now[key], then[key], f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for index, each in enumerate(then):
            assert_holds(now[index], each, f"{place}/{index}")
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), place


@pytest.mark.parametrize("problem", EXPECTED)
def test_an_instance_keeps_its_content_and_its_digest(problem):
    instance = instance_of(problem)
    assert instance.digest == stored(problem, "result.json")["digest"]
    assert_holds(instance.to_dict(), stored(problem, "instance.json"))


@pytest.mark.parametrize("name", ["result.json", "stops.csv", "plan.sol"])
@pytest.mark.parametrize("problem", EXPECTED)
def test_a_plan_is_valid_with_the_same_cost_times_and_loads(problem, name):
    verdict, result = routebound.check(instance_of(problem), RELEASED / problem / name), stored(problem, "result.json")
    assert verdict.valid and not verdict.notes
    assert verdict.objective == pytest.approx(EXPECTED[problem].get(name, result["objective"]), rel=1e-9)
    assert_holds(verdict.to_dict()["routes"], result["routes"])


@pytest.mark.parametrize("problem", EXPECTED)
def test_a_result_is_a_start_and_no_key_of_it_is_lost(problem):
    # With no time to do better, the run has only its start to return.
    result = routebound.solve(instance_of(problem), start=RELEASED / problem / "result.json", time_limit=1e-9)
    now, then = result.to_dict(), stored(problem, "result.json")
    assert then.keys() <= now.keys()
    assert_holds(now, {key: then[key] for key in ("problem", "instance", "digest", "objective", "routes")})


@pytest.mark.parametrize("problem", EXPECTED)
def test_a_result_keeps_its_status_in_a_report(problem, tmp_path):
    assert routebound.report(instance_of(problem), RELEASED / problem / "result.json", tmp_path / "plan.html").valid
    assert stored(problem, "result.json")["status"] in (tmp_path / "plan.html").read_text("utf-8").lower()


@pytest.mark.parametrize("problem", having("measures"))
def test_a_front_is_measured_checked_and_reported(problem, tmp_path):
    folder, instance = RELEASED / problem, instance_of(problem)
    measures = routebound.compare({name: folder / name for name in ("front.json", "front.csv")}).to_dict()["measures"]
    assert_holds(list(measures.values()), [EXPECTED[problem]["measures"]] * 2)
    front = stored(problem, "front.json")
    assert front["digest"] == instance.digest
    for point in front["front"]:
        verdict = routebound.check(instance, point)
        assert verdict.valid
        assert_holds(verdict.to_dict(), {key: point[key] for key in ("objectives", "routes")})
    assert routebound.report(instance, folder / "front.json", tmp_path / "front.html").valid


@pytest.mark.parametrize("problem", having("highs.sol"))
def test_a_solution_of_an_exported_model_is_imported(problem):
    folder = RELEASED / problem
    result = routebound.import_solution(folder / "instance.json", folder / "highs.sol", model=folder / "model.lp")
    assert result.objective == pytest.approx(EXPECTED[problem]["highs.sol"], rel=1e-9)


def test_a_batch_resumes_without_running_again(tmp_path, monkeypatch):
    def runs(folder):
        return {file.name: file.read_bytes() for file in (folder / "bench" / "runs").iterdir()}

    monkeypatch.chdir(copy := shutil.copytree(RELEASED, tmp_path / "released"))
    (copy / "bench" / "results.csv").unlink()
    line = "bench vrptw/instance.json tdvrpm/instance.json --method auto --method tight --iterations 200 --out bench"
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == 0
    assert runs(copy) == runs(RELEASED)
    now, then = ((folder / "bench" / "results.csv").read_text().splitlines() for folder in (copy, RELEASED))
    assert all(new.startswith(old) for new, old in zip(now, then, strict=True))


def assert_takes(now, then):
    """Every call that suited the parameters `then` means the same now."""
    assert set(then) <= set(now)
    positional = [each for each in then if each.split()[1].startswith("positional")]
    assert now[: len(positional)] == positional
    assert [each for each in now if each not in then and " = " not in each and " var_" not in each] == []


@pytest.mark.parametrize("name", SURFACE["names"])
def test_a_public_name_is_still_on_offer(name):
    assert name in routebound.__all__ and name in dir(routebound)
    now, then = surface.of_name(name), SURFACE["names"][name]
    assert_takes(now["parameters"], then["parameters"])
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    assert then.get("members", {}).keys() - now.get("members", {}).keys() == set()
    for member, parameters in then.get("members", {}).items():
        if parameters is None:
            assert now["members"][member] is None, member
        else:
            assert_takes(now["members"][member], parameters)


@pytest.mark.parametrize("name", SURFACE["commands"])
def test_a_command_still_takes_its_arguments_and_flags(name):
    now, then = surface.commands()[name], SURFACE["commands"][name]
    assert now["arguments"][: len(then["arguments"])] == then["arguments"]
    assert_holds(now["flags"], then["flags"])
    new_flags = [traits for flag, traits in now["flags"].items() if flag not in then["flags"]]
    assert not any(traits.endswith("required") for traits in (*now["arguments"][len(then["arguments"]) :], *new_flags))
