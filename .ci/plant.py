"""Plants faults in the staged copy in the working folder, and fails unless the checks do. Give it the checkout."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(sys.argv[1])
IMPORT_LINTER = "lint-imports", "--no-cache", ROOT / "pyproject.toml"
CIRCLES = sys.executable, ROOT / ".ci" / "circles.py"
MYPY = "mypy", "--config-file", ROOT / "pyproject.toml", "routebound"


def late_import(module):
    return lambda text: f"{text}\n\ndef planted() -> None:\n    import {module}\n"


def swap(old, new):
    return lambda text: text.replace(old, new)


def require_failure(command, edits, *complaints):
    sound = {name: Path("routebound", name).read_text("utf-8") for name in edits}
    try:
        for name, edit in edits.items():
            Path("routebound", name).write_text(edit(sound[name]), "utf-8")
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    finally:
        for name, text in sound.items():
            Path("routebound", name).write_text(text, "utf-8")
    if not (done.returncode and all(complaint in done.stdout for complaint in complaints)):
        sys.exit(f"{done.stdout}\nThe faults planted in {', '.join(edits)} should have given: {complaints}")


require_failure(IMPORT_LINTER, {"run/ledger.py": late_import("routebound.verbs.solve")}, "point down BROKEN")
require_failure(IMPORT_LINTER, {"problems/problem.py": late_import("routebound.problems.table")}, "functions BROKEN")
require_failure(CIRCLES, {"cli/options.py": late_import("routebound.cli")}, "routebound.cli.options -> routebound.cli")
require_failure(CIRCLES, {"verbs/solve.py": late_import("routebound")}, "routebound.verbs.solve -> routebound")

# In three rows, so that one run of mypy tells them apart.
require_failure(
    MYPY,
    {
        "problems/vrptw.py": swap("problems.vrptw.rule", "problems.tdvrpm.rule"),
        "problems/tdvrpm.py": swap("problems.tdvrpm import generator", "problems.vrptw import generator"),
        "problems/tsptw.py": swap('"search": TourSearch', '"search": Problem'),
    },
    'Argument 1 to "Kernels" has incompatible type',
    'Argument 1 to "Schema" has incompatible type',
    "Dict entry 0 has incompatible type",
)
