import csv
import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from cases import optimum_of, stored
from process import COMMAND, dask_cluster, routebound_command, routebound_process, running, wait_for
from samples import VRPLIB

import routebound


def table(folder):
    return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))


def saved(folder):
    return {file.name: file.stat().st_mtime_ns for file in (folder / "runs").glob("*.json")}


@pytest.fixture
def large(tmp_path):
    """A search on it takes its whole time limit."""
    routebound.write(routebound.generate("vrptw", customers=80), tmp_path / "large.json")
    return tmp_path / "large.json"


def test_each_run_is_a_row_with_its_gaps_and_a_failure_is_one_too(tmp_path):
    (data := tmp_path / "data").mkdir()
    routebound.convert(stored("multigraph-8"), data / "=eight.json")
    (data / "broken.json").write_text("{")
    (data / "best_known.csv").write_text(f"name,value\n=eight,{optimum_of('multigraph-8').expected / 1.25}\n")
    line = "bench", data, *("--method", "auto", "--method", "search", "--method", "gvns"), "--seeds", 2
    done = routebound_process(*line, "--iterations", 20_000, "--out", out := tmp_path / "out")
    assert done.returncode == 1 and "Traceback" not in done.stderr and "12 of 12 runs" in done.stderr
    assert done.stdout == (out / "summary.txt").read_text()
    rows = {(row["instance"], row["method"], row["seed"]): row for row in table(out)}
    assert len(rows) == 12 and len(saved(out)) == 4
    searched = rows["'=eight", "search", "1"]
    assert float(searched["gap_to_best_known"]) == pytest.approx(0.25)
    assert float(searched["gap"]) > 0 == float(searched["gap_to_best_bound"])  # by the proof of `auto`
    assert "not on offer for tdvrpm" in rows["'=eight", "gvns", "0"]["error"]
    assert "not valid JSON" in rows["broken", "auto", "0"]["error"]
    assert all(routebound.check(data / "=eight.json", out / "runs" / name).valid for name in saved(out))


@pytest.mark.usefixtures("batches_in_this_process")
def test_a_solution_files_cost_counts_only_if_its_routes_reproduce_it(file):
    def bench(routes, cost, **reading):
        file(f"{routes}\nCost {cost}\n", "tiny.sol")
        batch = routebound.bench([file(VRPLIB, "tiny.vrp")], {"own": lambda *_, **__: [[1, 2]]}, jobs=1, **reading)
        return batch.rows[0].gap_to_best_known, str(batch)

    gap, shown = bench("Route #1: 1 2", 10.53)
    assert gap is None and "it states 10.53, and its routes cost 11 with the rounding nearest" in shown
    assert bench("Route #1: 1 2", 10.53, rounding="exact")[0] == 0
    gap, shown = bench("Route #1: 1", 6)
    assert gap is None and "customer 2 is not served" in shown


def test_ctrl_c_keeps_the_finished_runs_and_the_batch_resumes(large, tmp_path):
    line = "bench", large, "--method", "search", "--seeds", 6, "--time-limit", 0.7, "--jobs", 1, "--out", tmp_path
    line += ("--no-bound",)
    with running(*COMMAND, *line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: saved(tmp_path))
        os.killpg(process.pid, signal.SIGINT)
        shown, errors = process.communicate()
    before = saved(tmp_path)
    assert "Interrupted after" in shown and "Traceback" not in errors and 0 < len(before) < 6
    assert routebound_command(*line).returncode == 0
    assert [row["seed"] for row in table(tmp_path)] == list("012345")
    assert before.items() < saved(tmp_path).items()
    assert all(
        json.loads((tmp_path / "runs" / name).read_text())["stopped"] == "time_limit" for name in saved(tmp_path)
    )


@pytest.mark.skipif(sys.platform == "win32", reason="a process there keeps the number of a parent that has ended")
@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_no_process_outlives_a_batch_that_is_killed(how):
    script = (
        "import time; from routebound.verbs.bench.workers import locally\n"
        "for _ in locally(time.sleep, [0, 600], 2): print('one is idle and one busy', flush=True)"
    )
    with running(sys.executable, "-P", "-c", script, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout.readline()
        getattr(process, how)()
        assert process.communicate(timeout=60)[0] == b""  # the pipe stays open while any of them lives


@pytest.mark.usefixtures("batches_in_this_process")
def test_a_changed_instance_or_setting_is_run_again(large, tmp_path):
    for iterations, vehicles, runs in ((50, None, 1), (50, None, 1), (60, None, 2), (60, 70, 3)):
        routebound.bench([large], ["search"], iterations=iterations, vehicles=vehicles, bound=False, out=tmp_path)
        assert len(saved(tmp_path)) == runs


def test_a_function_is_a_method_and_neither_its_bad_plan_nor_its_crash_harms_the_batch():
    methods = {
        "crashes": lambda instance, **_: os._exit(1),
        "forgets": lambda instance, **_: [[1]],
        "raises": lambda instance, **_: 1 / 0,
        "alone": lambda instance, **_: [[customer] for customer in instance.customers],
    }
    instance = routebound.generate("vrptw", customers=5)
    crashes, forgets, raises, alone = routebound.bench([instance], methods, jobs=2).rows
    assert "died" in crashes.error and "not served" in forgets.error and "ZeroDivisionError" in raises.error
    assert (alone.status, alone.vehicles, alone.bound) == ("feasible", 5, None)
    assert alone.objective == pytest.approx(2 * instance.distances[0].sum())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["serach"]}, "not on offer"),
        ({"seeds": 0}, "seeds"),
        ({"methods": {"f1": {"weights": (1, 0)}}}, "weights"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_bad_usage_is_refused_before_anything_runs(options, cause):
    with pytest.raises(routebound.InputError, match=cause):
        routebound.bench(["example:city"], **options)


def test_a_worker_killed_in_mid_batch_loses_and_repeats_no_row(large, tmp_path):
    quiet = {"stderr": subprocess.DEVNULL}
    with dask_cluster(tmp_path) as (client, _, workers), ExitStack() as stack:
        line = (
            "bench",
            large,
            "--method",
            "search",
            "--seeds",
            8,
            "--time-limit",
            0.7,
            "--no-bound",
            "--out",
            tmp_path,
            "--json",
        )
        batch = stack.enter_context(
            running(*COMMAND, *line, "--scheduler", client.scheduler.address, stdout=subprocess.PIPE, **quiet)
        )
        wait_for(lambda: saved(tmp_path) and all(client.processing().values()))
        workers[0].kill()
        assert len(saved(tmp_path)) < 8
        rows = json.loads(batch.communicate(timeout=300)[0])["rows"]
        assert batch.returncode == 0 and len(client.nthreads()) == 1
    assert [(row["seed"], row["status"]) for row in rows] == [(seed, "feasible") for seed in range(8)]
    assert len(table(tmp_path)) == len(saved(tmp_path)) == 8
