import json
import os
import signal
import subprocess
import sys

import pytest
from cases import optimum_of, stored
from process import COMMAND, routebound_command, routebound_process

import routebound


def test_help_loads_no_heavy_library():
    run = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert all(verb in run.stdout for verb in ("solve", "check", "export", "import", "generate", "convert", "report"))
    assert not [library for library in ("numpy", "numba", "pyomo", "pydantic", "matplotlib") if library in run.stderr]


def test_solve_then_check(tmp_path):
    instance, out = stored("multigraph-4"), tmp_path / "result.json"
    solved = routebound_process("solve", instance, "--json", "--out", out)
    assert (solved.returncode, solved.stdout) == (0, out.read_text())
    assert json.loads(solved.stdout)["objective"] == optimum_of("multigraph-4")
    assert "incumbent" in solved.stderr
    assert routebound_command("check", instance, out).returncode == 0
    refused = routebound_command("check", instance, out, "--vehicles", 1, "--json")
    assert (refused.returncode, json.loads(refused.stdout)["violations"][0]["kind"]) == (1, "fleet")


def test_generate_convert_export_import(tmp_path):
    def run(line):
        done = routebound_command(*line.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("generate vrptw --customers 7 --seed 3 --out a.json")
    assert "rounding nearest" in run("convert a.json --rounding nearest --out b.json")
    assert "m.scip.sol" in run("export b.json --out m.mps --start-for scip --vehicles 6")
    imported = json.loads(run("import b.json m.scip.sol --model m.mps --json"))
    assert imported["objective"] == routebound.solve(tmp_path / "b.json").objective


def test_an_infeasible_instance_exits_with_1_and_says_why():
    done = routebound_process("solve", stored("multigraph-4"), "--vehicles", 1)
    assert done.returncode == 1
    assert "the fleet of 1 vehicle is too small" in done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.json", "missing.json: no such file"),
        ("solve example:town", "choose from bikes, city, fleet, floors, pallets, rush-hour, stops, windows"),
        ("solve example:city --out no/folder.json", "does not exist"),
        ("solve example:city --rounding down", "choose from exact, nearest"),
        ("export example:city --out m.txt", "ends in .lp or .mps"),
        ("solve example:stops --distances d.csv --out d.csv", "one of the input files"),
        ("solve example:stops --out plan.xlsx", ".csv (which Excel opens)"),
        ("solve example:stops --set speed", "--set takes a name, an equals sign and a value"),
        ("check example:city plan.json --out plan.json", "one of the input files"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(tmp_path, line, message):
    done = routebound_command(*line.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("options", "stage"),
    [
        ("--method search --iterations 1000000000", "search"),
        ("--method milp --iterations 100", "building tight"),
        ("--method milp --iterations 100", "tight on highs"),
        ("--method milp --iterations 100 --solver cbc", "tight on cbc"),
    ],
)
def test_ctrl_c_returns_the_best_plan(options, stage):
    instance = stored("multigraph-35")
    # Or the first line that shows a plan may take five seconds to come.
    talkative = "from routebound.cli import main, terminal; terminal._LOG_EVERY = 0.1; main()"
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", talkative, "solve", instance, "--json", "--time-limit", "3000", *options.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        next(line for line in process.stderr if line.endswith(f"{stage}\n") and "incumbent -" not in line)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        output, errors = process.communicate(timeout=60)
    finally:
        process.kill()
    result = json.loads(output)
    assert (process.returncode, result["status"], result["stopped"]) == (0, "feasible", "interrupted")
    assert routebound.check(instance, result).valid
    assert "Traceback" not in errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_live_progress_and_takes_names_as_text(tmp_path):
    data = routebound.read("example:city").to_dict() | {"name": "[red]\x1b]0;title\x07"}
    (tmp_path / "a.json").write_text(json.dumps(data))
    reader, writer = os.openpty()
    command = [*COMMAND, "solve", tmp_path / "a.json", "--method", "search", "--iterations", "200000"]
    screen = b""
    with subprocess.Popen(command, stdout=writer, stderr=writer, env=os.environ | {"TERM": "xterm"}):
        os.close(writer)
        while b"Route 1" not in screen:
            screen += os.read(reader, 4096)
    os.close(reader)
    assert b"incumbent" in screen
    assert b"[red]?]0;title?" in screen
