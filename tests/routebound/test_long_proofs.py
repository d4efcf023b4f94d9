"""A proof that takes several runs, or several machines, as a user meets it."""

import json
import shutil
import signal
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from process import COMMAND, dask_cluster, routebound_command, running

import routebound
from routebound.cli.terminal import _line
from routebound.methods import checkpointing, lending
from routebound.run.checkpoint_file import read_checkpoint

PINNED = Path(__file__).parent.parent / "released" / "checkpoint"
WHOLE = {"formulation": "routes", "time_limit": 600}  # `auto` shares its time between two trees, by the clock
PROVED = "optimal", pytest.approx(463.480617)


@pytest.fixture(scope="module")
def day():
    """Its tree has several open subproblems for most of the run."""
    return routebound.read(PINNED / "instance.json")


@pytest.fixture
def checkpoint(tmp_path):
    return Path(shutil.copy(PINNED / "day.checkpoint", tmp_path))


def test_a_run_goes_on_from_what_a_killed_one_would_have_left(day, tmp_path, monkeypatch):
    live, copy, lines = tmp_path / "live", tmp_path / "copy", []

    def copy_once(progress):
        solved, left = progress.subproblems or (0, 0)
        if solved > 8 and not lines:
            lines.append(_line(progress))
            assert f"subproblems {solved} solved, {left} open" in lines[0]
            shutil.copy(live, copy)

    with monkeypatch.context() as patch:
        patch.setattr(checkpointing, "PARAMETERS", replace(checkpointing.PARAMETERS, interval=0))
        whole = routebound.solve(day, checkpoint=live, progress=copy_once, **WHOLE)
    assert (whole.status, whole.objective) == PROVED
    again = routebound.solve(day, time_limit=1e-9, checkpoint=live)
    assert (again.status, again.objective) == PROVED
    assert read_checkpoint(copy, 1e9).result.status == "feasible"
    resumed = routebound.solve(day, checkpoint=copy, seed=1, **WHOLE)
    assert (resumed.status, resumed.objective) == PROVED
    assert any("went on from a checkpoint" in note for note in resumed.notes)


def test_a_checkpoint_of_version_1_outlasts_a_run_with_no_time_and_is_then_taken_up(day, checkpoint):
    def open_subproblems():
        return {name: len(part.open) for name, part in read_checkpoint(checkpoint, 1e9).trees.items()}

    stored, before, counts = read_checkpoint(checkpoint, 1e9).result, open_subproblems(), []
    at_once = routebound.solve(day, time_limit=1e-9, checkpoint=checkpoint)
    assert (at_once.objective, at_once.bound) == (stored.objective, stored.bound)
    assert open_subproblems() == before and before["the route model"] > 1
    result = routebound.solve(
        day, checkpoint=checkpoint, progress=lambda each: counts.append(each.subproblems), **WHOLE
    )
    assert (result.status, result.objective) == PROVED
    assert next(filter(None, counts))[0] >= 12


def test_a_run_with_a_weight_on_the_heaviest_load_goes_on_to_its_time_limit(tmp_path):
    instance = routebound.generate("2l-tdvrp", customers=45, seed=3)
    options = {"weights": (1, 1), "checkpoint": tmp_path / "kept"}
    first = routebound.solve(instance, method="search", iterations=20, **options)
    second = routebound.solve(instance, time_limit=1.5, **options)
    assert second.stopped == "time_limit" and second.objective <= first.objective


def test_a_signal_leaves_a_checkpoint_with_the_plan(tmp_path):
    routebound.write(routebound.generate("vrptw", style="day", customers=100, seed=1), tmp_path / "day.json")
    line = "solve", "day.json", "--checkpoint", "kept", "--time-limit", 600, "--json"
    with running(*COMMAND, *line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(text for text in process.stderr if "%" in text)
        process.send_signal(signal.SIGTERM)
        printed = json.loads(process.communicate(timeout=120)[0])
    stored = read_checkpoint(tmp_path / "kept", 1e9).result
    assert printed["stopped"] == "interrupted"
    assert (stored.objective, stored.bound) == (printed["objective"], printed["bound"])


def rewritten(file, name, change):
    with zipfile.ZipFile(file) as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for each, part in (parts | {name: change(parts[name])}).items():
            archive.writestr(each, part)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:-200]), "damaged"),
        (lambda file: file.write_text("Route #1: 1 2 3"), "no checkpoint"),
        (lambda file: rewritten(file, "trees.json", lambda _: b"[]"), "has been changed"),
        (lambda file: rewritten(file, "checkpoint.json", lambda _: b'{"version": 2}'), "version 1, not 2"),
        (lambda file: rewritten(file, "checkpoint.json", lambda _: b"[]"), "damaged"),
    ],
)
def test_a_file_that_is_no_sound_checkpoint_is_refused_and_left_alone(checkpoint, spoil, cause):
    spoil(checkpoint)
    before = checkpoint.read_bytes()
    done = routebound_command("solve", PINNED / "instance.json", "--checkpoint", checkpoint)
    assert done.returncode == 2 and cause in done.stderr and checkpoint.name in done.stderr
    assert checkpoint.read_bytes() == before


def test_a_checkpoint_is_refused_for_another_instance(day, checkpoint):
    data, before = day.to_dict(), checkpoint.read_bytes()
    data["nodes"][1]["demand"] -= 1
    with pytest.raises(routebound.InputError, match="another instance"):
        routebound.solve(data, checkpoint=checkpoint)
    assert checkpoint.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"checkpoint": "kept", "accept": lambda _: True}, "under accept"),
        ({"checkpoint": "missing/kept"}, "missing"),
        ({"scheduler": "127.0.0.1:1", "method": "search"}, "only from the method 'auto'"),
        ({"scheduler": "127.0.0.1:1", "accept": lambda _: True}, "under accept"),
        ({"scheduler": "127.0.0.1:1", "iterations": 5}, "repeat exactly"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(routebound.InputError, match=cause):
        routebound.solve("example:windows", **options)


def test_the_checkpoint_and_the_result_do_not_share_a_file(tmp_path):
    done = routebound_command("solve", "example:windows", "--checkpoint", "a.json", "--out", "a.json", cwd=tmp_path)
    assert done.returncode == 2 and not list(tmp_path.iterdir())


def test_a_cluster_that_loses_a_worker_and_then_its_scheduler_loses_no_subproblem(day, tmp_path, monkeypatch):
    returned, result_of = [], lending._RemoteLoan.result
    monkeypatch.setattr(lending._RemoteLoan, "result", lambda loan: returned.append(result_of(loan)) or returned[-1])
    with dask_cluster(tmp_path) as (client, scheduler, workers):
        names = {address: each["name"] for address, each in client.scheduler_info()["workers"].items()}

        def solve_and_kill(victim_of):
            victims = []

            def kill_once(_):
                if not victims and (busy := [address for address, keys in client.processing().items() if keys]):
                    victims.append(victim_of(busy[0]))
                    victims[0].kill()

            file = shutil.copy(PINNED / "day.checkpoint", tmp_path)
            result = routebound.solve(
                day, checkpoint=file, scheduler=client.scheduler.address, progress=kill_once, **WHOLE
            )
            assert victims and (result.status, result.objective) == PROVED

        solve_and_kill(lambda address: workers[int(names[address][1:])])
        assert returned and len(client.nthreads()) == 1
        solve_and_kill(lambda _: scheduler)
