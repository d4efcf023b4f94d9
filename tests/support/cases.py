"""Instances for tests: the stored ones, and awkward random ones."""

import json
import math
import random
from itertools import accumulate, permutations
from pathlib import Path

import exhaustive
import numpy as np
import pytest
from hypothesis import strategies as st

from routebound.problems.table import PROBLEMS

FOLDER = Path(__file__).parent.parent / "cases"
_KNOWN = json.loads((FOLDER / "expected.json").read_text())
EXPECTED = {name: plans[0] for name, plans in _KNOWN.items() if name.startswith("multigraph")}
FRONTS = {name: plans for name, plans in _KNOWN.items() if name.startswith("soft-windows")}
PALLET_PLANS = {name: plans[0] for name, plans in _KNOWN.items() if name.startswith(("song", "pallets"))}
TOURS = {name: plans[0] for name, plans in _KNOWN.items() if name.startswith("tour")}
FLOOR_FRONTS = {name: plans for name, plans in _KNOWN.items() if name.startswith("loading")}

seeds = st.integers(0, 2**32)


def stored(name):
    return FOLDER / f"{name}.json"


def optimum_of(name):
    return pytest.approx(EXPECTED[name]["objectives"][0], abs=1e-5)


def load(data):
    """`weights` is no part of the format, but the exhaustive search needs them too."""
    file = {key: value for key, value in data.items() if key != "weights"}
    return PROBLEMS[data["problem"]].schema().from_dict({"name": "case", **file}).weighted(data.get("weights"))


def _fleet_and_nodes(rng, customers):
    """Often with zero demands, and often with a fleet that barely suffices."""
    zeros = rng.choice([0, 0, 0.4, 1])
    demands = [0 if rng.random() < zeros else rng.choice([1, 1, 0.5]) * rng.randint(1, 9) for _ in range(customers)]
    fleet = {} if rng.random() < 0.1 else {"capacity": rng.randint(9, 22)}
    if rng.random() < 0.5:
        fleet["vehicles"] = max(1, math.ceil(sum(demands) / fleet.get("capacity", 99))) + rng.choice([0, 0, 1])
    return fleet, [{}, *({"demand": demand, "service": rng.choice([0, 0, 1, 4])} for demand in demands)]


def random_tdvrpm(seed, most=5):
    """With missing edges, edges of no length, and trips that span many periods."""
    rng = random.Random(seed)
    fleet, nodes = _fleet_and_nodes(rng, rng.choice([rng.randint(1, most), most]))
    if rng.random() < 0.5:
        fleet["fixed_cost"] = rng.choice([0, 3, 40])
    span, present, instant = rng.choice([2, 6, 25]), rng.choice([1, 1, 0.8, 0.6]), rng.choice([0, 0, 0, 0.4])
    periods = list(accumulate((rng.randint(1, span) for _ in range(rng.randint(0, 4))), initial=0))
    edges = [
        {
            "from": i,
            "to": j,
            "length": 0 if rng.random() < instant else rng.randint(1, 40),
            "speeds": [rng.choice([0.5, 1, 2, 3.7, 7]) for _ in periods],
        }
        for i, j in permutations(range(len(nodes)), 2)
        for _ in range(rng.randint(1, 2) if rng.random() < present else 0)
    ]
    rng.shuffle(edges)
    times = {"start_time": rng.choice([0, 0, 1.5, 7]), "time_cost": rng.choice([1, 1, 0.3, 4]), "periods": periods}
    return {"problem": "tdvrpm", "fleet": fleet, **times, "nodes": nodes, "edges": edges}


def with_windows(data, seed):
    """A `tdvrpm` with windows, a free departure or both. Some windows close just as a route gets there."""
    rng, nodes = random.Random(seed + 2), data["nodes"]
    data["departure"] = rng.choice(["free", "free", "fixed"])
    if data["departure"] == "free" and rng.random() < 0.2:
        return data
    nodes[0]["window"] = [rng.choice([0, 0, 4]), rng.choice([110, 200, None])]
    origin, clock = 0, (first := max(data["start_time"], nodes[0]["window"][0]) + rng.choice([0, 0, 9]))
    for customer in rng.sample(range(1, len(nodes)), len(nodes) - 1):
        opens, node = rng.randint(0, 60), nodes[customer]
        node["window"] = rng.choice(
            [[opens, opens + rng.choice([15, 30, 70])], [0, opens + 25], [opens, None], [0, None]]
        )
        edges = [edge for edge in data["edges"] if (edge["from"], edge["to"]) == (origin, customer)]
        if edges and rng.random() < 0.6:
            clock = exhaustive.drive(data["periods"], rng.choice(edges), clock)
            node["window"] = rng.choice([[clock, clock], [0, clock], [clock, clock + 20], [max(0, clock - 8), clock]])
            origin, clock = customer, clock + node.get("service", 0)
        else:
            origin, clock = 0, first
    return data


def random_tdvrptw(seed, most=5):
    return with_windows(random_tdvrpm(seed, most), seed)


def random_vrptw(seed, most=6):
    """With shared addresses, open windows, and matrices that break symmetry and the triangle inequality."""
    rng = random.Random(seed)
    fleet, nodes = _fleet_and_nodes(rng, rng.choice([rng.randint(1, most), most]))
    spots = [(rng.choice([0, 4, 11, 20]), rng.choice([0, 7, 18])) for _ in nodes]

    def matrix():
        if rng.random() < 0.5:
            return [[math.dist(a, b) for b in spots] for a in spots]
        return [[rng.choice([0, 1, 3, 8, 14, 22, 45]) for _ in nodes] for _ in nodes]

    data = {"problem": "vrptw", "fleet": fleet, "nodes": nodes, "distances": matrix()}
    if rng.random() < 0.3:
        data["durations"] = matrix()
    if rng.random() < 0.75:
        nodes[0]["window"] = [rng.choice([0, 5]), rng.choice([90, 130, None])]
        for node in nodes[1:]:
            opens = rng.randint(10, 60)
            node["window"] = rng.choice([[opens, opens + rng.choice([0, 12, 40])], [0, opens + 10], [opens, None]])
    return data | {"costs": {"distance": rng.choice([1, 1, 0.35]), "vehicle": rng.choice([0, 0, 7, 100])}}


def random_soft_windows(seed, most=5, changes=0):
    """Waiting is often dear and speeds fall steeply, so that arriving later can be cheaper."""
    rng = random.Random(seed)
    data = random_vrptw(seed, most)
    data.pop("durations", None)
    periods = list(accumulate((rng.randint(3, 25) for _ in range(rng.randint(0, 4))), initial=0))
    if changes and rng.random() < 0.3:
        periods = [0.5 * period for period in range(changes)]
    costs = {"early": rng.choice([0, 0.5, 3, 10]), "late": rng.choice([0, 1, 5, 5])}
    return data | {
        "problem": "td-bo-vrptw",
        "costs": data["costs"] | costs,
        "periods": periods,
        "speeds": [rng.choice([0.3, 1, 1.6, 5]) for _ in periods],
        "weights": rng.choice([[1, 1], [1, 1], [1, 0], [0, 1], [0.3, 2]]),
    }


def random_floors(seed, most=5):
    """Several items a customer, often too awkward to share a floor, in whole units, tenths or thirds."""
    rng = random.Random(seed)
    data = random_vrptw(seed, most)
    nodes = [{key: node[key] for key in ("demand", "service") if key in node} for node in data["nodes"]]
    length, width, unit = rng.randint(5, 8), rng.randint(4, 6), rng.choice([1, 1, 0.1, 1 / 3])
    for node in nodes[1:]:
        sides = [(rng.randint(2, length - 2), rng.randint(1, width - 1)) for _ in range(rng.choice([0, 1, 1, 2, 2, 3]))]
        node["items"] = [{"length": a * unit, "width": b * unit} for a, b in sides]
        if "demand" in node and seed % 5 == 0:
            node["demand"] *= math.sqrt(0.5)
    fleet = data["fleet"] | {"floor": {"length": length * unit, "width": width * unit}, "use_all": rng.random() < 0.5}
    fleet["vehicles"] = rng.choice([2, 2, 3, 3, 4])
    file = {"problem": "2l-tdvrp", "fleet": fleet, "nodes": nodes, "distances": data["distances"]}

    def curve(scale, longest):
        """It falls nearly as steeply as FIFO allows."""
        times, values = [rng.choice([0, 6])], [scale * rng.choice([1, 2])]
        for _ in range(rng.randint(0, 3)):
            times.append(times[-1] + (span := rng.randint(3, 30)))
            values.append(max(scale * rng.choice([0.5, 1, 1.6, 3]), values[-1] - 0.95 * span / longest))
        return times, values

    if rng.random() < 0.8:
        file["traffic"] = dict(zip(("times", "factors"), curve(1, 45), strict=True))
    pairs = [pair for pair in permutations(range(len(nodes)), 2) if rng.random() < (seed % 3 == 0) * 0.4]
    file["arcs"] = [
        dict(zip(("from", "to", "times", "durations"), (*pair, *curve(9, 1)), strict=True)) for pair in pairs
    ]
    return file | {"weights": rng.choice([[1, 0], [1, 0], [0.3, 0]])}


def random_pallets(seed, most=5, oversized=True):
    """Fractional unit weights, top-ups bound by weight or by volume, skipped products, and a short floor."""
    rng = random.Random(seed)
    data, unit = random_vrptw(seed, min(most, 5)), rng.choice([1, 1, 0.25, 1 / 3])
    kinds = {
        name: {
            "length": unit * rng.choice([2, 2, 3]),
            "width": unit * rng.choice([1, 2, 2, 3]),
            "weight": 10,
            "volume": 12,
        }
        for name in rng.sample(["dry", "cool", "iced", "fresh"], rng.randint(1, 3))
    }
    kinds.get("iced", {})["frozen"] = True
    for node in data["nodes"][1:]:
        del node["demand"]
        for name in (name for name in kinds if rng.random() < 1.5 / (len(kinds) + 0.7)):
            count = rng.choice([1, 2, 3, 4, 7])
            weight, volume = (rng.choice([0, 1, 2, 3, 4, 5, 6, 7.5, 10, 10 / 3, 13]) for _ in range(2))
            large = count == 1 and not (oversized and seed % 20 == 0)
            node.setdefault("orders", {})[name] = {
                "count": count,
                "weight": min(weight, 10 if large else 99),
                "volume": min(volume, 12 if large else 99),
            }
    fleet = {key: 2 * value if key == "capacity" else value + 1 for key, value in data["fleet"].items()}
    fleet["floor"] = {"length": unit * rng.randint(5, 8), "width": unit * rng.choice([3, 4, 4])}
    fleet |= {"bulkhead": unit * rng.choice([0, 0.5]), "handling": unit * rng.choice([0, 0, 0.7])}
    fleet |= {"max_fill": rng.choice([1, 0.92, 0.8])} | rng.choice([{}, {"volume": 28}])
    costs = data["costs"] | {"mixed_order": rng.choice([0, 1, 1, 6.5])}
    return data | {"problem": "mo-vrlptw", "fleet": fleet, "pallets": kinds, "costs": costs}


def random_tour(seed, most=6):
    rng = random.Random(seed)
    data = random_vrptw(seed, most)
    for node in data["nodes"]:
        node.pop("demand", None)
        if "window" in node and rng.random() < 0.6:  # or hardly any would have a tour
            node["window"] = [node["window"][0] * 2, node["window"][1] and node["window"][1] * 3]
    costs = {"distance": rng.choice([1, 1, 0.35, 0]), "time": rng.choice([0, 0.5, 0.5, 4])}
    return data | {"problem": "tsptw", "fleet": {"vehicles": 1}, "costs": costs}


def random_fleets(seed, most=5):
    """Bikes that are often too small for two customers, and either class may be the cheaper."""
    rng = random.Random(seed)
    data = random_vrptw(seed, most)
    for node in data["nodes"][1:]:
        node["parking"] = rng.random() < 0.5

    def vehicles(capacities, speeds):
        costs = {key: rng.choice([0, 0.3, 1, 2]) for key in ("distance_cost", "time_cost")}
        chosen = {"capacity": rng.choice(capacities), "speed": rng.choice(speeds), "fixed_cost": rng.choice([0, 2, 60])}
        return chosen | costs | rng.choice([{}, {}, {}, {"vehicles": rng.randint(1, 2)}])

    fleet = {"small": vehicles([9, 9, 12], [1, 2]), "large": vehicles([12, 60], [0.8, 4])}
    kept = {key: data[key] for key in ("nodes", "distances")}
    return {"problem": "lfvrptw", "fleet": fleet, "handling": rng.choice([0, 0.3]), **kept}


# The problems whose routes are independent, and cost the sum of their legs.
def random_extremes(seed):
    """Costs from 0.001 to "no road", and loads within a hair of a capacity that may dwarf some demands."""
    rng = random.Random(seed)
    data = (random_tour if seed % 4 == 0 else random_vrptw)(seed, 7 if seed % 5 == 0 else 6)
    size, symmetric = len(data["nodes"]), rng.random() < 0.6
    lengths = rng.choice([[0, 1e-3, 2e-3, 1e7], [1e-3, 1, 37.5, 1e4, 1e7, 1e7], [1e7], [0, 0, 1e-3], [1, 2, 3, 5, 8]])
    jitter = rng.choice([0, 0, 1e-3, 0.7])
    drawn = [[rng.choice(lengths) + jitter * rng.random() for _ in range(size)] for _ in range(size)]
    data.setdefault("durations", data["distances"])
    data["distances"] = [
        [drawn[min(i, j)][max(i, j)] if symmetric else drawn[i][j] for j in range(size)] for i in range(size)
    ]
    if rng.random() < 0.5:
        data["nodes"] = [{key: node[key] for key in node if key != "window"} for node in data["nodes"]]
    if data["problem"] == "vrptw":
        capacity = rng.choice([1, 1e7])
        amounts = [0, 1e-3, capacity / 2, capacity / 4, capacity / 4 + 4e-7, capacity / 4 + 7e-7, capacity]
        for node in data["nodes"][1:]:
            node["demand"] = rng.choice(amounts[: rng.choice([6, 6, 7])])
        data["fleet"] = {"capacity": capacity} | rng.choice([{}, {"vehicles": rng.randint(1, 3)}])
        data["costs"]["vehicle"] = rng.choice([0, 0, 1e-3, 7, 1e7])
    return data


RANDOM = {
    "mo-vrlptw": random_pallets,
    "2l-tdvrp": random_floors,
    "td-bo-vrptw": random_soft_windows,
    "tdvrpm": random_tdvrpm,
    "vrptw": random_vrptw,
}
EXACT = RANDOM | {"tsptw": random_tour}


COMPACT = [
    ("2l-tdvrp", "paper"),
    ("tdvrpm", "tight"),
    ("tdvrpm", "paper"),
    ("tsptw", "tight"),
    ("tsptw", "paper"),
    ("vrptw", "tight"),
    ("td-bo-vrptw", "tight"),
    ("td-bo-vrptw", "paper"),
]


def far_apart(data, seed):
    """The same kind of case with amounts from 1e-3 to 1e7: loads within a hair of a large capacity, tiny lengths
    beside those that stand for "no road", and times or prices in other units."""
    rng, data = random.Random(seed + 1), json.loads(json.dumps(data))
    nodes, fleet, kinds = data["nodes"], data["fleet"], rng.sample(["loads", "lengths", "times", "prices"], 2)
    if ("loads" in kinds or rng.random() < 0.3) and data["problem"] not in ("tsptw", "mo-vrlptw"):
        capacity = fleet["capacity"] = rng.choice([0.01, 100, 24000, 1e5, 1e6, 1e7])
        for node in nodes[1:]:
            share = rng.choice([0, 0, 0.25, 0.5, 0.5, 0.5, 1 / 3, 1]) * capacity
            node["demand"] = min(capacity, abs(round(share + rng.choice([-0.001, 0, 0.001]), 3)))
        if "vehicles" in fleet:
            fleet["vehicles"] = max(1, math.ceil(sum(n.get("demand", 0) for n in nodes) / capacity) + rng.randint(0, 1))
    elif "loads" in kinds and data["problem"] == "mo-vrlptw":
        unit = rng.choice([1e-3, 1e3, 1e6])
        lines = [line for node in nodes for line in node.get("orders", {}).values()]
        for entry in (*lines, *data["pallets"].values()):
            entry["weight"] = entry["weight"] * unit or 0.001
        fleet |= {"capacity": fleet["capacity"] * unit} if "capacity" in fleet else {}
    if "lengths" in kinds:
        unit, no_road = rng.choice([1e-3, 1e-3, 1, 1e3]), rng.choice([1e4, 1e6, 1e7, 1e7])

        def length(old):
            return no_road if rng.random() < 0.2 else unit * (old + rng.choice([0, 1, rng.random() * 1e-3]))

        if "edges" in data:
            data["edges"] = [edge | {"length": length(edge["length"])} for edge in data["edges"]]
        else:
            if data["problem"] in ("vrptw", "tsptw", "mo-vrlptw") and rng.random() < 0.5:
                data.setdefault("durations", data["distances"])
            data["distances"] = [
                [length(d) * (i != j) for j, d in enumerate(r)] for i, r in enumerate(data["distances"])
            ]
            if "traffic" in data:  # under falling factors, so long a trip would break FIFO
                data["traffic"]["factors"].sort()
    if "times" in kinds:
        unit = rng.choice([1e-3, 1, 3600, 1e5])
        for node in nodes[1:]:
            node["service"] = rng.choice([unit * node.get("service", 0), 0.001])
        for node in (node for node in nodes if "window" in node):
            node["window"] = [time and unit * time for time in node["window"]]
            node["window"][1] = node["window"][1] or rng.choice([None, max(1e7, node["window"][0])])
        if "durations" in data or data["problem"] in ("vrptw", "tsptw", "mo-vrlptw"):
            data["durations"] = [[min(1e7, unit * d) for d in row] for row in data.get("durations", data["distances"])]
        data |= {"periods": [unit * start for start in data["periods"]]} if "periods" in data else {}
    if "prices" in kinds:
        for prices, key in (*((data.get("costs"), key) for key in data.get("costs", ())), (fleet, "fixed_cost")):
            if key in prices and rng.random() < 0.5:
                prices[key] = rng.choice(
                    [1e-3, 1e3, 1e7] if key in ("vehicle", "fixed_cost", "mixed_order") else [1e-3, 1e3]
                )
    return data


def assert_honest(result, data, relative=False):
    """Whatever a result claims, exhaustive search agrees: to 1e-5, or to what the manual says of `optimal`."""
    plans, best = exhaustive.best_by_vehicles(data), exhaustive.optimum(data)
    # Among far-apart amounts, time may run out while the solver's optima are still being rejected.
    alarms = ["beats", "failed"] + ["rejected"] * (not (relative and result.stopped == "time_limit"))
    assert not [note for note in result.notes if any(word in note for word in alarms)]
    if best is None:
        assert result.status in ("infeasible", "unknown")
        return
    margin = (max(min(1.1e-6 * best[0], 1.1e-3), 1e-12 * best[0]) + 1e-13) if relative else 1e-5
    assert result.status != "infeasible"
    assert result.vehicles_bound <= min(plans)
    comparable = plans[result.vehicles] if result.routes and exhaustive.fewest_first(data) else min(plans.values())
    assert result.bound <= comparable[0] + margin
    if result.routes:
        assert sorted(c for route in result.routes for c in route.customers) == list(range(1, len(data["nodes"])))
        assert result.objective >= sum(exhaustive.route_cost(data, route.customers) for route in result.routes) - margin
    if result.status == "optimal":
        assert result.objective == pytest.approx(best[0], abs=margin)
        assert not exhaustive.fewest_first(data) or result.vehicles == len(best[1])


def assert_proved(result, data):
    assert_honest(result, data)
    assert result.status in ("optimal", "infeasible"), result


def assert_is(front, expected):
    assert (front.complete, front.notes) == (True, ()), front
    points = np.array([point.objectives for point in front.front]).reshape(-1, 2)
    assert points == pytest.approx(np.array(expected).reshape(-1, 2), abs=1e-5)
    assert all(point.proved for point in front.front)
