"""The manual's examples run as they stand: each page in a folder of its own, from top to bottom."""

import os
import re
import runpy
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from benchmark_data import lay_out_data
from process import in_this_process
from typer.main import get_command
from typer.testing import CliRunner

import routebound
from routebound.cli import app
from routebound.problems.table import PROBLEMS

ROOT = Path(__file__).parent.parent
PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
TEXTS = {name: page.read_text("utf-8") for name, page in PAGES.items()}
BENCHMARKS = list(dict.fromkeys(re.findall(r"python benchmarks/[^`\n]+", "".join(TEXTS.values()))))


def blocks(text):
    """Each with its language, and the file's name that ends the sentence before it."""
    return re.findall(r"(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", text, re.S | re.M)


def shell(script, folder):
    """With a free port for Dask's. What it leaves running is stopped."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        script = script.replace("8786", str(free.getsockname()[1]))
    path, log = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", Path("output.log").resolve()
    with log.open("w") as output:
        process = subprocess.Popen(
            ["bash", "-ec", script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        assert process.wait() == 0, log.read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return log.read_text()


def run_commands(script):
    if "&\n" in script:
        return shell(script, ".")
    printed = ""
    for line in script.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "routebound":
            done = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert done.exit_code == 0, done.output
            printed += done.stdout
        elif "pip install" in line:  # a test cannot install what it runs in
            assert re.search(rf"^from_docs \S+ '{re.escape(line)}'$", (ROOT / ".ci" / "run").read_text(), re.M)
        elif line not in BENCHMARKS:
            printed += shell(line, "." if program == "mkdir" else ROOT)
    return printed


def without_seconds(text):
    """Which method closes a gap first depends on the clock, too."""
    return re.sub(r"[\d.]+ s\b| \(from [\w ]+\)", "", text)


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if re.search("```(sh|python|json)", text)])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    problems, printed = dict(PROBLEMS), ""
    for name, language, code in blocks(TEXTS[page]):
        if language == "json" or (name and language in ("csv", "text")):
            Path(name or "example.json").write_text(code, "utf-8")
        if language == "json" and not name:
            assert routebound.solve("example.json").status == "optimal"
        elif language == "sh":
            printed = run_commands(code)
        elif language == "python":
            files = set(os.listdir())
            try:
                exec(code, {"__name__": "__main__"})
            finally:
                PROBLEMS.clear()
                PROBLEMS.update(problems)
            assert "assert" in code or capsys.readouterr().out or set(os.listdir()) > files
        elif language == "output":
            assert without_seconds(code) in without_seconds(printed)


@pytest.fixture(scope="module")
def benchmark_data(tmp_path_factory):
    lay_out_data(folder := tmp_path_factory.mktemp("data"))
    return folder


@pytest.mark.usefixtures("batches_in_this_process")
@pytest.mark.parametrize("command", BENCHMARKS)
def test_benchmarks_run(command, benchmark_data, monkeypatch, capfd):
    """In this process, since loading the libraries again would take longer than most of them do."""
    _, *line = shlex.split(command.replace("DATA", shlex.quote(str(benchmark_data))), comments=True)
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(sys, "argv", [*line, "--smoke"])
    monkeypatch.setattr(sys, "path", [str(ROOT / "benchmarks"), *sys.path])
    monkeypatch.setattr("harness.locally", in_this_process)
    try:
        runpy.run_path(line[0], run_name="__main__")
    except SystemExit as ending:
        assert not ending.code
    assert re.search(r"\d", capfd.readouterr().out)


def test_every_benchmark_is_in_the_manual():
    scripts = {script.name for script in (ROOT / "benchmarks").glob("*.py")} - {"harness.py", "peers.py", "tables.py"}
    assert scripts == {command.split()[1].removeprefix("benchmarks/") for command in BENCHMARKS}


def test_every_public_name_and_option_is_in_the_manual():
    assert [name for name in routebound.__all__ if not getattr(routebound, name) or name not in TEXTS["python"]] == []
    options = {
        option for command in get_command(app).commands.values() for each in command.params for option in each.opts
    }
    manual = "".join(TEXTS.values())
    assert [option for option in options if option[:2] == "--" and not re.search(rf"{option}\b", manual)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    prose = re.sub(r"```.*?```|\$[^$\n]*\$|`[^`\n]*`", "", TEXTS[page], flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], file
