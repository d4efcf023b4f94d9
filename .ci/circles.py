"""Fails on a circle among the modules of the package in the working folder.

import-linter compares only siblings. So it misses a circle through a package's own `__init__`, and through the public
names, which the top `__init__` imports on first use.
"""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp

sys.path.insert(0, "")
graph = grimp.build_graph("routebound", cache_dir=None)
imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
public = re.findall(r"^from (\.\S+) import", Path("routebound/__init__.pyi").read_text(), re.M)
imports["routebound"] |= {f"routebound{module}" for module in public}
try:
    TopologicalSorter(imports).prepare()
except CycleError as error:
    sys.exit(f"A circle of imports: {' -> '.join(reversed(error.args[1]))}")
