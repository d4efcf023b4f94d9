"""Wrote the files beside it, under the release 2748a54. They are promises, so never write them again with later code.

They use the keys that this release added. It ran as: python record.py FOLDER, with tests/support on the PYTHONPATH.
"""

import json
import os
import sys
from pathlib import Path

import pyomo.environ as pyo
import samples
import surface

import routebound

FLEET = {
    "problem": "vrptw",
    "fleet": {
        "vehicles": 3,
        "max_duration": 90,
        "types": [
            {"name": "truck", "vehicles": 1, "capacity": 40, "volume": 6, "fixed_cost": 20, "use_all": True},
            {"name": "bike", "capacity": 8, "distance_cost": 0.3, "start": 1, "end": None, "max_stops": 1},
            {"name": "van", "capacity": 20, "time_cost": 0.1, "end": 1, "shift": [5, 80], "max_distance": 60},
        ],
    },
    "nodes": [
        {"x": 0, "y": 0},
        {"x": 12, "y": 9, "depot": True},
        {"x": 5, "y": 14, "demand": 25, "pickup": 10, "volume": 4},
        {"x": 14, "y": 11, "demand": 3, "vehicle_types": ["bike"]},
        {"x": 60, "y": 45, "demand": 2, "prize": 10},
        {"x": 9, "y": 2, "demand": 12, "volume": 3, "window": [20, 40]},
    ],
}
GROUPS = {
    "problem": "vrptw",
    "together": [[1, 4]],
    "apart": [[1, 2]],
    "nodes": [{}, {"name": "Mill", "id": "A7"}, {"name": "Dairy"}, {"name": "=Inn"}, {"name": "Café"}],
    "distances": [[0, 4, 5, 6, 7], [4, 0, 1, 5, None], [5, 1, 0, 2, 6], [None, 5, 2, 0, 1], [7, 8, 6, 1, 0]],
}
TABLE = """name,id,lat,lon,demand,opens,closes,address
Depot,,47.37,8.54,,07:00,17:00,"Yard 1, Zurich"
Mill,11,47.39,8.51,4,08:00,10:00,"12 Quay Street, rear door"
Dairy,12,47.41,8.55,3,09:00,12:00,3 Old Moor Road
School,13,47.35,8.58,5,08:00,09:00,140 Lake Lane
"""
# The members of `Instance` that the manual offers. Its others serve the package itself.
DOCUMENTED = "name", "nodes", "fleet", "customers", "rounding", "clock", "digest", "notes", "reading", "to_dict"
READING = {"table": {"capacity": 8, "speed": 30}}


def instances():
    for name, data in {"fleet": FLEET, "groups": GROUPS}.items():
        Path(f"{name}.json").write_text(json.dumps(data))
        instance = routebound.read(f"{name}.json")
        Path(f"{name}.json").unlink()
        yield name, instance
    small = {"customers": 3, "edges": 2, "periods": 2}
    yield "free-departure", routebound.generate("tdvrpm", **small, window=60, departure="free")
    yield "soft-fleet", routebound.generate("td-bo-vrptw", customers=3, types=2, depots=2)
    yield "streets", routebound.from_streets(samples.town(3), ["0-0", "2-2", "0-2"], paths=2)
    yield "own-objective", routebound.generate("vrptw", customers=4)
    Path("table").mkdir()
    Path("table/table.csv").write_text(TABLE)
    yield "table", routebound.read("table/table.csv", **READING["table"])


def with_a_toll(instance):
    model = routebound.build_model(instance, "tight")
    model.toll = pyo.Var(bounds=(3, 5))
    model.cost.set_value(model.cost.expr + model.toll)
    return model


def record(name, instance):
    (folder := Path(name)).mkdir(exist_ok=True)
    routebound.write(instance, folder / "instance.json")
    result = routebound.solve(with_a_toll(instance) if name == "own-objective" else instance, iterations=200)
    for file in ("result.json", "stops.csv", "plan.sol"):
        result.write(folder / file)
    facts = {file: routebound.check(instance, folder / file).objective for file in ("stops.csv", "plan.sol")}
    if name == "soft-fleet":
        front = routebound.front(instance)
        front.write(folder / "front.json")
        front.write(folder / "front.csv")
        facts["measures"] = routebound.compare({"front": front}).to_dict()["measures"]["front"]
    if name in READING:
        facts["reading"] = READING[name]
    return facts


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    names = {name: surface.of_name(name) for name in routebound.__all__}
    members = names["Instance"]["members"]
    names["Instance"]["members"] = {member: members[member] for member in DOCUMENTED}
    Path("surface.json").write_text(json.dumps({"names": names, "commands": surface.commands()}, indent=1) + "\n")
    expected = {name: record(name, instance) for name, instance in instances()}
    Path("expected.json").write_text(json.dumps(expected, indent=1) + "\n")
