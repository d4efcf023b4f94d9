"""Plants faults in the staged copy in the working folder, and fails unless the checks do. Give it the checkout."""

import os
import subprocess
import sys
from itertools import count
from operator import methodcaller
from pathlib import Path

ROOT = Path(sys.argv[1])
IMPORT_LINTER = "lint-imports", "--no-cache", ROOT / "pyproject.toml"
CIRCLES = sys.executable, ROOT / ".ci" / "circles.py"
MYPY = "mypy", "--config-file", ROOT / "pyproject.toml", "routebound"
SECONDS = count(1)


def require_failure(command, name, edit, complaint):
    sound = (file := Path("routebound", name)).read_text("utf-8")
    file.write_text(edit(sound), "utf-8")
    os.utime(file, (0, next(SECONDS)))  # mypy's cache takes a file of the same size and second for the same
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    finally:
        file.write_text(sound, "utf-8")
    if not (done.returncode and complaint in done.stdout):
        sys.exit(f"{done.stdout}\nThe fault planted in {name} should have given: {complaint}")


def late_import(module):
    return lambda text: f"{text}\n\ndef planted() -> None:\n    import {module}\n"


require_failure(IMPORT_LINTER, "run/ledger.py", late_import("routebound.verbs.solve"), "point down BROKEN")
require_failure(IMPORT_LINTER, "problems/problem.py", late_import("routebound.problems.table"), "functions BROKEN")
require_failure(CIRCLES, "cli/options.py", late_import("routebound.cli"), "A circle")
require_failure(CIRCLES, "verbs/solve.py", late_import("routebound"), "A circle")

for right, wrong, complaint in (
    ("problems.tdvrpm.rule", "problems.vrptw.rule", 'Argument 1 to "Kernels" has incompatible type'),
    ("_tdvrpm_schema,", "_vrptw_schema,", 'Argument 1 to "Problem" has incompatible type'),
    ("ProverEntry(WalksProver", "ProverEntry(Problem", 'Argument 1 to "ProverEntry" has incompatible type'),
    ("tabu=Tabu", "tabu=Problem", 'Argument "tabu" to "_heuristics" has incompatible type'),
):
    require_failure(MYPY, "problems/table.py", methodcaller("replace", right, wrong), complaint)
