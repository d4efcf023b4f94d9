"""No trouble with a file or a stream costs a plan, be it this run's or an earlier one's."""

import csv
import gc
import io
import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest
from process import COMMAND, routebound_command

import routebound
from routebound.cli import main
from routebound.instances.text.writing import format_csv, unguarded

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, /proc and pseudo-terminals")


def broken_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return writer


def hung_up_terminal():
    screen, terminal = os.openpty()
    os.close(screen)
    return terminal


def full_disk():
    return os.open("/dev/full", os.O_WRONLY)


def exit_code(monkeypatch, line, **streams):
    """Closing a stream fails if anything is left in its buffer, as Python's own exit would."""
    with monkeypatch.context() as patch:
        patch.setattr(sys, "argv", ["routebound", *line.split()])
        patch.setattr(gc, "freeze", lambda: None)
        files = {name: os.fdopen(descriptor, "w") for name, descriptor in streams.items()}
        for name, file in files.items():
            patch.setattr(sys, name, file)
        with pytest.raises(SystemExit) as ending:
            main()
    for file in files.values():
        file.close()
    return ending.value.code


@on_linux
@pytest.mark.parametrize("stream", [broken_pipe, hung_up_terminal, full_disk])
def test_streams_that_fail_change_neither_files_nor_exit_codes(tmp_path, monkeypatch, stream):
    monkeypatch.chdir(tmp_path)
    for line, code in {
        "solve example:city --out plan.json": 0,
        "check example:city plan.json --out verdict.json": 0,
        "export example:city --out model.lp": 0,
        "generate vrptw --out made.json": 0,
        "solve missing.json": 2,
        "solve --no-such-option": 2,
        "--help": 0,
    }.items():
        assert exit_code(monkeypatch, line, stdout=stream(), stderr=stream()) == code
    assert json.loads((tmp_path / "verdict.json").read_text())["valid"]


@on_linux
def test_a_result_that_standard_output_cannot_take_goes_to_standard_error(monkeypatch, capsys):
    assert exit_code(monkeypatch, "solve example:city --quiet --json", stdout=full_disk()) == 2
    *result, message = capsys.readouterr().err.splitlines()
    assert message == "Standard output could not be written: no space left on device"
    assert routebound.check("example:city", json.loads("".join(result))).valid
    assert exit_code(monkeypatch, "solve example:city --quiet", stdout=broken_pipe()) == 0
    assert capsys.readouterr().err == ""


@on_linux
def test_a_pipe_that_nobody_reads_does_not_hold_up_the_run(monkeypatch):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    assert exit_code(monkeypatch, "solve example:city", stderr=writer) == 0
    os.close(reader)


@on_linux
def test_streams_that_are_closed_from_the_start(tmp_path):
    command = [*COMMAND, "solve", "example:city", "--solver", "cbc", "--out", "plan.json"]
    assert subprocess.call(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *command], cwd=tmp_path) == 0
    assert routebound.check("example:city", tmp_path / "plan.json").valid


NO_PLAN = "solve example:windows", "front example:rush-hour", "sweep example:windows --cost vehicle --values 1,2"


@pytest.mark.parametrize("line", NO_PLAN)
def test_a_run_with_no_plan_leaves_earlier_files_alone(tmp_path, line):
    plan = routebound.solve("example:city")
    earlier = {"a.json": json.dumps(plan.to_dict()).encode(), "a.sol": b"Route #1: 1", "a.csv": b"route,name\n1,A"}
    earlier |= {"a.html": b"<html>", "a.png": b"\x89PNG", "a": b"[[1, 2]]"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    outs = [word for name in (*earlier, "new.json") for word in ("--out", name)]
    done = routebound_command(*line.split(), "--capacity", 0.01, *outs, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("is left as it was")) == (1, len(earlier))
    assert {name: (tmp_path / name).read_bytes() for name in earlier} == earlier
    assert '"infeasible"' in (tmp_path / "new.json").read_text()


def test_in_python_no_plan_replaces_only_no_plan(file):
    plan, none = (routebound.solve(routebound.read("example:windows", capacity=size)) for size in (None, 0.01))
    out = file(json.dumps(none.to_dict() | {"status": "unknown"}), "plan.json")
    none.write(out)
    assert json.loads(out.read_text())["status"] == "infeasible"
    plan.write(out)
    with pytest.warns(UserWarning, match="plan.json is left as it was"):
        none.write(out)
    assert routebound.check("example:windows", out).valid


def test_a_verdict_replaces_an_earlier_one(file):
    out = file('{"valid": true}', "verdict.json")
    assert routebound_command("check", "example:city", file("Route #1: 1"), "--out", out).returncode == 1
    assert json.loads(out.read_text())["valid"] is False


# No input exists, so a message about the output shows that it was refused before any work.
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("solve none --out a.json", "a.json"),
        ("front none --out a.csv", "a.csv"),
        ("sweep none --values 1 --out a.csv", "a.csv"),
        ("gap none plan --out a.json", "a.json"),
        ("check none plan --out a.json", "a.json"),
        ("reoptimise none plan --route 1 --out a.sol", "a.sol"),
        ("compare none --out a.json", "a.json"),
        ("import none plan --model m.lp --out a.json", "a.json"),
        ("convert none --out a.json", "a.json"),
        ("streets none stops --out a.json", "a.json"),
        ("report none plan --out a.html", "a.html"),
        ("generate none --out a.json", "a.json"),
        ("export none --out m.lp", "m.lp"),
        ("export example:city --formulation none --out m.lp", "m.lp.key.json"),
        ("export example:city --formulation none --out m.lp --start-for cbc", "m.cbc.sol"),
        ("bench none --out .", "summary.txt"),
    ],
)
def test_a_read_only_file_is_refused_before_any_work(file, tmp_path, line, name):
    file("earlier", name).chmod(0o444)
    done = routebound_command(*line.split(), cwd=tmp_path)
    message = f"Error: {name}: this file is read-only; make it writable, or name another\n"
    assert (done.returncode, done.stderr, (tmp_path / name).read_text()) == (2, message, "earlier")


@on_linux
def test_a_folder_that_takes_no_files_is_refused_before_any_work(tmp_path):
    (tmp_path / "link.json").symlink_to("/proc/plan.json")
    (tmp_path / "dangling.json").symlink_to(tmp_path / "gone" / "plan.json")
    for out, cause in (("/proc/a", "not writable"), ("link.json", "not writable"), ("dangling.json", "does not exist")):
        assert cause in routebound_command("solve", "none", "--out", out, cwd=tmp_path).stderr


@on_linux
def test_a_file_that_fails_costs_neither_the_others_nor_the_screen(tmp_path):
    done = routebound_command("solve", "example:city", "--out", "/dev/full", "--out", tmp_path / "plan.sol")
    assert (done.returncode, "Route 1" in done.stdout, "no space left" in done.stderr) == (2, True, True)
    assert routebound.check("example:city", tmp_path / "plan.sol").valid


NAMES = "a\r=1+1", "\r=1+1", "b\n@SUM(1)", "c\r\n-2", 'd"\r,=3', "=4\r", "e\u2028=5", "f\x0b=6", "g\x85=7", " =8", "\th"


def test_text_with_line_breaks_stays_in_one_cell():
    text = format_csv([[name, 1] for name in NAMES])
    rows = list(csv.reader(io.StringIO(text, newline="")))
    assert [(unguarded(name), one) for name, one in rows] == [(name, "1") for name in NAMES]
    assert not any(name.startswith(("=", "\r")) for name, _ in rows)


def test_a_stop_list_with_such_names_is_read_back(file, tmp_path):
    data = routebound.generate("vrptw", customers=len(NAMES)).to_dict()
    for node, name in zip(data["nodes"][1:], NAMES, strict=True):
        node["name"] = name
    result = routebound.solve(instance := file(json.dumps(data)))
    result.write(tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as written:
        assert not any(cell.startswith(("=", "@")) for row in csv.reader(written) for cell in row)
    assert routebound.check(instance, tmp_path / "plan.csv").routes == result.routes
