"""Every command of docs/benchmarks.md in turn, and the page's tables. Started again, it goes on where it stopped."""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

from harness import few, keep

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
TABLE = r"(?:^\|.*\n)+"
# A block of commands, and the tables that they print.
MEASURED = re.compile(rf"^```sh\n((?:python benchmarks/(?!everything).*\n)+)```\n(?:\n{TABLE})*", re.M)


def printed_by(command: str, folder: Path, given: argparse.Namespace) -> str | None:
    """None if it failed. All commands share one folder, so that a run which two of them need is made once."""
    if (printed := folder / f"printed-{sha256(command.encode()).hexdigest()[:12]}.md").exists():
        return printed.read_text("utf-8")
    _, script, *arguments = (str(given.data.absolute()) if word == "DATA" else word for word in shlex.split(command))
    if re.search(r"from harness import .*\bparser\b", (HERE.parent / script).read_text("utf-8")):
        arguments += "--out", str(folder.absolute()), "--jobs", str(given.jobs)
    print(command, file=sys.stderr)
    line = [sys.executable, "-X", "utf8", script, *arguments, *["--smoke"] * given.smoke]
    done = subprocess.run(line, cwd=HERE.parent, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        return None
    keep(printed, done.stdout)
    return done.stdout


def merged(outputs: list[str]) -> str:
    """Tables with the same head become one."""
    bodies: dict[str, str] = {}
    for table in re.findall(TABLE, "".join(outputs), re.M):
        head, rule, body = table.split("\n", 2)
        bodies[f"{head}\n{rule}\n"] = bodies.get(f"{head}\n{rule}\n", "") + body
    return "".join(f"\n{head}{body}" for head, body in bodies.items())


def main(given: argparse.Namespace, folder: Path) -> None:
    blocks = [block[1] for block in MEASURED.finditer(PAGE.read_text("utf-8"))]
    failed = []
    for block in few(given, (block for block in blocks if any(text in block for text in given.only))):
        outputs = {command: printed_by(command, folder, given) for command in block.splitlines()}
        failed += [command for command, printed in outputs.items() if printed is None]
        if None not in outputs.values():
            print(new := f"```sh\n{block}```\n{merged(list(outputs.values()))}", flush=True)
            if given.write and not given.smoke:
                page = PAGE.read_text("utf-8")
                (old,) = (each[0] for each in MEASURED.finditer(page) if each[1] == block)
                keep(PAGE, page.replace(old, new))
    if failed:
        raise SystemExit("\n".join(["Failed:", *failed]))


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="a folder laid out as docs/benchmarks.md describes")
    options.add_argument("--out", type=Path, default=Path("measured"), help="keeps what has been measured")
    options.add_argument("--jobs", type=int, default=1, help="runs at a time, each on one core")
    options.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="the blocks of commands that hold it")
    options.add_argument("--write", action="store_true", help="put the tables into the page")
    options.add_argument("--smoke", action="store_true", help="a few tiny runs of the first block")
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(given, Path(scratch) if given.smoke else given.out)
