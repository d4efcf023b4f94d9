"""What each release wrote still opens whole, and what it offered is still on offer. More may be added."""

import json
import shutil
from pathlib import Path

import pytest
import surface
from pages import Page
from typer.testing import CliRunner

import routebound
from routebound.cli import app

RELEASED = Path(__file__).parent / "released"


def stored(*path):
    return json.loads(RELEASED.joinpath(*path).read_text("utf-8"))


FOLDERS = {"c215b8b": "", "2748a54": "2748a54/"}
# By the folder of each stored case.
EXPECTED = {
    folder + case: facts for folder in FOLDERS.values() for case, facts in stored(folder, "expected.json").items()
}
SURFACES = {release: stored(folder, "surface.json") for release, folder in FOLDERS.items()}


def offered(kind):
    return [(release, name) for release, offer in SURFACES.items() for name in offer[kind]]


def having(name):
    return [case for case in EXPECTED if name in EXPECTED[case]]


def instance_of(case):
    return routebound.read(RELEASED / case / "instance.json")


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


@pytest.mark.parametrize("case", EXPECTED)
def test_an_instance_keeps_its_content_and_its_digest(case):
    instance = instance_of(case)
    assert instance.digest == stored(case, "result.json")["digest"]
    assert_holds(instance.to_dict(), stored(case, "instance.json"))


@pytest.mark.parametrize("name", ["result.json", "stops.csv", "plan.sol"])
@pytest.mark.parametrize("case", EXPECTED)
def test_a_plan_is_valid_with_the_same_cost_times_and_loads(case, name):
    verdict, result = routebound.check(instance_of(case), RELEASED / case / name), stored(case, "result.json")
    assert verdict.valid and not verdict.notes
    assert verdict.objective == pytest.approx(EXPECTED[case].get(name, result["objective"]), rel=1e-9)
    assert_holds(verdict.to_dict()["routes"], result["routes"])


@pytest.mark.parametrize("case", EXPECTED)
def test_a_result_is_a_start_and_no_key_of_it_is_lost(case):
    # With no time to do better, the run has only its start to return.
    result = routebound.solve(instance_of(case), start=RELEASED / case / "result.json", time_limit=1e-9)
    now, then = result.to_dict(), stored(case, "result.json")
    assert then.keys() - {"reading", "model_objective", "model_bound"} <= now.keys()  # those need a table or a model
    assert_holds(now, {key: then[key] for key in ("problem", "instance", "digest", "objective", "routes")})


@pytest.mark.parametrize("case", EXPECTED)
def test_a_result_keeps_its_status_in_a_report(case, tmp_path):
    assert routebound.report(instance_of(case), RELEASED / case / "result.json", tmp_path / "plan.html").valid
    result, text = stored(case, "result.json"), Page(tmp_path / "plan.html").text
    if "model_objective" in result:  # its status was about the cost, and its figures prove the model's objective
        assert "optimal No plan does better by the model's objective" in text
        assert f"Model's objective {round(result['model_objective'], 4)} (quoted)" in text
    else:
        assert f"rounding {result['rounding']} {result['status']} " in text
        assert "(quoted)" in text


@pytest.mark.parametrize("case", having("reading"))
def test_a_result_still_belongs_to_its_table(case):
    instance = routebound.read(RELEASED / case / "table.csv", **EXPECTED[case]["reading"])
    verdict, result = routebound.check(instance, RELEASED / case / "result.json"), stored(case, "result.json")
    assert verdict.valid and instance.digest == result["digest"]
    reading = verdict.to_dict()["reading"]
    assert result["reading"].keys() <= reading.keys()
    assert result["reading"]["tables"][0].keys() <= reading["tables"][0].keys()


@pytest.mark.parametrize("case", having("measures"))
def test_a_front_is_measured_checked_and_reported(case, tmp_path):
    folder, instance = RELEASED / case, instance_of(case)
    measures = routebound.compare({name: folder / name for name in ("front.json", "front.csv")}).to_dict()["measures"]
    assert_holds(list(measures.values()), [EXPECTED[case]["measures"]] * 2)
    front = stored(case, "front.json")
    assert front["digest"] == instance.digest
    for point in front["front"]:
        verdict = routebound.check(instance, point)
        assert verdict.valid
        assert_holds(verdict.to_dict(), {key: point[key] for key in ("objectives", "routes")})
    assert routebound.report(instance, folder / "front.json", tmp_path / "front.html").valid


@pytest.mark.parametrize("case", having("highs.sol"))
def test_a_solution_of_an_exported_model_is_imported(case):
    folder = RELEASED / case
    result = routebound.import_solution(folder / "instance.json", folder / "highs.sol", model=folder / "model.lp")
    assert result.objective == pytest.approx(EXPECTED[case]["highs.sol"], rel=1e-9)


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


@pytest.mark.parametrize(("release", "name"), offered("names"))
def test_a_public_name_is_still_on_offer(release, name):
    assert name in routebound.__all__ and name in dir(routebound)
    now, then = surface.of_name(name), SURFACES[release]["names"][name]
    assert_takes(now["parameters"], then["parameters"])
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    assert then.get("members", {}).keys() - now.get("members", {}).keys() == set()
    for member, parameters in then.get("members", {}).items():
        if parameters is None:
            assert now["members"][member] is None, member
        else:
            assert_takes(now["members"][member], parameters)


@pytest.mark.parametrize(("release", "name"), offered("commands"))
def test_a_command_still_takes_its_arguments_and_flags(release, name):
    now, then = surface.commands()[name], SURFACES[release]["commands"][name]
    assert now["arguments"][: len(then["arguments"])] == then["arguments"]
    for flag, traits in then["flags"].items():  # one that was required may have become optional
        assert now["flags"][flag] in (traits, traits.replace("required", "= None")), flag
    new_flags = [traits for flag, traits in now["flags"].items() if flag not in then["flags"]]
    assert not any(traits.endswith("required") for traits in (*now["arguments"][len(then["arguments"]) :], *new_flags))
