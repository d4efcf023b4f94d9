"""Every command of docs/benchmarks.md in turn, and then their tables. Started again, it goes on where it stopped."""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import few, keep

HERE = Path(__file__).parent


def commands() -> list[str]:
    found = re.findall(r"python benchmarks/([^`\n]+)", (HERE.parent / "docs" / "benchmarks.md").read_text("utf-8"))
    return [command for command in dict.fromkeys(found) if not command.startswith(Path(__file__).name)]


def run(command: str, folder: Path, given: argparse.Namespace) -> str | None:
    """What it printed; None if it failed."""
    if (printed := folder / "printed.txt").exists():
        return printed.read_text("utf-8")
    script, *arguments = (str(given.data) if word == "DATA" else word for word in shlex.split(command))
    if re.search(r"from harness import .*\bparser\b", (HERE / script).read_text("utf-8")):  # it keeps single runs too
        arguments += "--out", str(folder)
    print(command, file=sys.stderr)
    done = subprocess.run(
        [sys.executable, HERE / script, *arguments, *["--smoke"] * given.smoke], stdout=subprocess.PIPE, text=True
    )
    if done.returncode:
        return None
    keep(printed, done.stdout)
    return done.stdout


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="a folder laid out as docs/benchmarks.md describes")
    options.add_argument("--out", type=Path, default=Path("measured"), help="keeps what has been measured")
    options.add_argument("--smoke", action="store_true", help="a few tiny runs of the first command")
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) if given.smoke else given.out
        results = {each: run(each, out / re.sub(r"[^\w.]+", "-", each), given) for each in few(given, commands())}
    for command, printed in results.items():
        lines = ["failed"] if printed is None else printed.splitlines()
        print(f"## {command}\n", *(line for line in lines if line.count(",") < 12), "", sep="\n")  # not a batch's rows
    raise SystemExit(None in results.values())
