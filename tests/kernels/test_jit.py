import os
import shutil
import subprocess
import sys
from pathlib import Path

from cases import stored

import routebound.heuristics
import routebound.instances
import routebound.models
import routebound.proofs

SCRIPT = f"""
import routebound
from routebound.heuristics.problems.tdvrpm.tabu import _repair_current, _scan
from routebound.heuristics.search.anneal import anneal
said = []
result = routebound.solve({str(stored("multigraph-4"))!r}, method="tabu", progress=lambda p: said.append(p.message))
print(any(said), bool(result.routes), len(anneal.signatures), len(_scan.signatures))
"""


def test_kernels_compile_once_and_again_when_a_callee_is_edited(tmp_path):
    package = tmp_path / "routebound"
    shutil.copytree(Path(routebound.__file__).parent, package)
    for layer in (
        routebound.heuristics,
        routebound.kernels,
        routebound.models,
        routebound.instances,
        routebound.proofs,
    ):
        folder = Path(layer.__file__).parent
        shutil.copytree(folder, package / folder.name, dirs_exist_ok=True)

    def run():
        environment = os.environ | {"ROUTEBOUND_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, text=True).split()

    assert run() == ["True", "True", "0", "1"]  # announced, and nothing but what it needs
    assert run() == ["False", "True", "0", "1"]
    rule = package / "heuristics" / "problems" / "tdvrpm" / "rule.py"
    rule.write_text(rule.read_text().replace("stop] >= network.forbidden:", "stop] >= 0:"))
    assert run() == ["True", "False", "0", "1"]  # the edit forbids every leg, and it took effect
