"""Wrote the files beside it, under the release c215b8b. They are promises, so never write them again with later code.

A later release gets a folder of its own: python record.py FOLDER, with tests/support on the PYTHONPATH.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import highspy
import surface

import routebound

SIZES = {
    "vrptw": {"customers": 4},
    "tdvrpm": {"customers": 3, "edges": 2, "periods": 2},
    "td-bo-vrptw": {"customers": 3},
    "2l-tdvrp": {"customers": 3, "vehicles": 2},
    "mo-vrlptw": {"customers": 3},
    "tsptw": {"customers": 4},
    "lfvrptw": {"customers": 4},
}
WITH_FRONTS = "td-bo-vrptw", "2l-tdvrp"


def record(problem):
    (folder := Path(problem)).mkdir()
    routebound.write(routebound.generate(problem, **SIZES[problem]), folder / "instance.json")
    instance = routebound.read(folder / "instance.json")
    result = routebound.solve(instance, iterations=200)
    for name in ("result.json", "stops.csv", "plan.sol"):
        result.write(folder / name)
    facts = {name: routebound.check(instance, folder / name).objective for name in ("stops.csv", "plan.sol")}
    if problem in WITH_FRONTS:
        front = routebound.front(instance)
        front.write(folder / "front.json")
        front.write(folder / "front.csv")
        facts["measures"] = routebound.compare({"front": front}).to_dict()["measures"]["front"]
    if problem != "lfvrptw":  # it has no model
        # The compact models of loading are large even for three customers.
        formulation = "routes" if problem in ("2l-tdvrp", "mo-vrlptw") else None
        model = routebound.export(instance, folder / "model.lp", formulation=formulation).model
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.readModel(str(model))
        highs.run()
        highs.writeSolution(str(folder / "highs.sol"), 0)
        facts["highs.sol"] = routebound.import_solution(instance, folder / "highs.sol", model=model).objective
    return facts


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    names = {name: surface.of_name(name) for name in routebound.__all__}
    Path("surface.json").write_text(json.dumps({"names": names, "commands": surface.commands()}, indent=1) + "\n")
    Path("expected.json").write_text(json.dumps({problem: record(problem) for problem in SIZES}, indent=1) + "\n")
    batch = "bench vrptw/instance.json tdvrpm/instance.json --method auto --method tight --iterations 200 --out bench"
    subprocess.run([sys.executable, "-m", "routebound", *batch.split()], check=True)
