"""Cases that are small, and on which a tree still has to cut and branch."""

import math
import random

import numpy as np
from cases import load

import routebound


def crowded(problem, rng):
    """A dozen customers, three or four to a vehicle: the LP is mostly fractional."""
    customers = (
        9 if (problem in ("2l-tdvrp", "mo-vrlptw")) else rng.randint(10, 13)
    )  # with no list, misfits go one by one
    data = routebound.generate(problem, customers=customers, seed=rng.randrange(10**6)).to_dict()
    total = sum(node.get("demand", 0) for node in data["nodes"])
    vehicles = rng.choice([3, 4, 5])
    floor = {"floor": data["fleet"]["floor"], "vehicles": vehicles} if problem == "2l-tdvrp" else {}
    data["fleet"] = floor | {"capacity": max(60, math.ceil(total / vehicles) + rng.choice([0, 1, 4, 15]))}
    data["fleet"] |= rng.choice([{}, {"vehicles": vehicles}])
    if problem == "tdvrpm":
        data["fleet"] |= rng.choice([{}, {"fixed_cost": 5}])
        data["edges"] = rng.sample(data["edges"], len(data["edges"]) // rng.choice([1, 3]))
    elif problem == "2l-tdvrp":
        data["fleet"]["use_all"] = rng.random() < 0.5
        data["fleet"]["floor"]["length"] -= rng.choice([0, 2, 4])
    elif problem == "vrptw" and rng.random() < 0.6:
        data["nodes"] = [node | {"window": None} for node in data["nodes"]]
        data["rounding"] = rng.choice(["nearest", "exact"])
    return load(data)


def random_day(seed, customers=6):
    """Limits that bind on routes of several stops, so that the cuts have work to do. Half are symmetric."""
    rng = random.Random(seed)
    nodes = [{}, *({"demand": rng.randint(1, 9), "service": rng.choice([2, 8])} for _ in range(customers))]
    for node in nodes[1:]:
        opens = rng.randint(10, 60)
        node |= {"prize": rng.choice([8, 25])} if rng.random() < 0.2 else {}
        node |= {"window": [opens, opens + 25]} if seed % 3 == 0 and rng.random() < 0.5 else {}
    nodes.append({"depot": True})
    spots = [(rng.uniform(0, 20), rng.uniform(0, 20)) for _ in nodes]
    legs = np.array([[math.dist(a, b) * rng.choice([1, 1, 1, 0.3, 2]) for b in spots] for a in spots])
    legs[np.random.default_rng(seed).random(legs.shape) < 0.05] = np.inf
    legs = np.triu(legs, 1) + (np.triu(legs, 1).T if seed % 2 else np.tril(legs, -1))
    types = [
        {
            "name": name,
            "capacity": rng.choice([11, 16, 24]),
            "vehicles": rng.randint(1, 3),
            "start": depot,
            "end": depot,
        }
        | {"fixed_cost": rng.choice([0, 5, 20]), "distance_cost": rng.choice([0.6, 1, 1.3])}
        | rng.choice([{}, {"max_duration": rng.randint(40, 70)}, {"max_distance": rng.randint(25, 45)}])
        for name, depot in zip("abc"[: rng.randint(1, 3)], (0, len(nodes) - 1, 0), strict=False)
    ]
    distances = [[leg if leg < math.inf else None for leg in row] for row in legs.tolist()]
    costs = {"distance": 1, "vehicle": 0}
    return {"problem": "vrptw", "nodes": nodes, "fleet": {"types": types}, "distances": distances, "costs": costs}


def table(customers, routes, seed, skew=0.0):
    rng = random.Random(seed)
    spots = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(customers + 1)]
    demands = [rng.randint(1, 20) for _ in range(customers)]
    return {
        "problem": "vrptw",
        "nodes": [{}, *({"demand": demand} for demand in demands)],
        "fleet": {"capacity": math.ceil(1.1 * sum(demands) / routes)},
        "distances": [[math.dist(a, b) * rng.uniform(1, 1 + skew) for b in spots] for a in spots],
    }
