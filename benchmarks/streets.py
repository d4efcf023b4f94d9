"""Random stops in a real street network: the proof, the parallel edges, and the error of one speed for a whole path."""

import time
from bisect import bisect_right

import networkx as nx
import numpy as np
from harness import few, parser
from tables import Row, log, seconds, share, show

import routebound
from routebound.instances.core.speeds import arrival
from routebound.instances.streets.network import network_of
from routebound.instances.streets.paths import PathFinder
from routebound.instances.streets.profiles import read_profiles, speeds_on

TIMES = "00:00", "07:00", "07:30", "09:00"
SHARES = {"primary": (100, 50, 30, 100), "secondary": (100, 60, 35, 100), "other": (100, 95, 90, 100)}
PROFILES = {name: {at: f"{share}%" for at, share in zip(TIMES, row, strict=True)} for name, row in SHARES.items()}
DEPARTURE, CHANGE = 435, 450  # 07:15 and 07:30


def errors(graph: nx.Graph, nodes: list[str]) -> np.ndarray:
    """In seconds, for trips that begin so that the speeds change half way, against driving street by street."""
    network, profiles = network_of(graph), read_profiles(PROFILES, None, None)
    speeds, periods, found = speeds_on(network, profiles)[0] / 60, profiles.periods, []
    minutes, junctions = network.lengths[:, None] / speeds, [network.junctions.index(node) for node in nodes]
    finder = PathFinder(network, minutes[:, bisect_right(periods, DEPARTURE) - 1 :], junctions)
    for path in (path for origin in junctions for paths in finder.from_stop(origin, 3) for path in paths if path):
        length, times = network.lengths[path].sum(), minutes[path].sum(axis=0)
        clock = leaves = CHANGE - times[1] / 2
        for street in path:
            clock = arrival(periods, speeds[street], network.lengths[street], clock)
        found.append(60 * abs(arrival(periods, length / times, length, leaves) - clock))
    return np.array(found)


def measure(graph: nx.Graph, seed: int, customers: int, limit: float) -> Row:
    rng = np.random.default_rng(seed)
    nodes = rng.choice(sorted(max(nx.strongly_connected_components(graph), key=len)), customers + 1, False).tolist()
    stops = [{"node": nodes[0]}, *({"node": n, "demand": int(rng.integers(5, 25)), "service": 3} for n in nodes[1:])]
    begun = time.monotonic()
    instance = routebound.from_streets(graph, stops, profiles=PROFILES, departure="07:15", capacity=80)
    made, result, off = time.monotonic() - begun, routebound.solve(instance, time_limit=limit), errors(graph, nodes)
    return {
        "seed": seed,
        "edges a pair": len(instance.lengths) / (customers * (customers + 1)),
        "made in s": made,
        "status": result.status,
        "solved in s": result.seconds,
        "mean error s": off.mean(),
        "worst error s": off.max(),
    }


options = parser(__doc__, seconds=60)
options.add_argument("--customers", type=int, default=20)
given = options.parse_args()
for file in sorted((given.data / "streets").glob("*.graphml")):
    town = nx.read_graphml(file)
    rows = log(measure(town, seed, given.customers, given.seconds) for seed in few(given, range(10)))
    each = {key: [row[key] for row in rows] for key in rows[0]}
    figures = {"Town": file.stem, "Edges a pair": f"{np.mean(each['edges a pair']):.1f}"}
    figures |= {"Slowest to make": seconds(max(each["made in s"]))}
    figures |= {"Proved": share(status == "optimal" for status in each["status"])}
    figures |= {"Slowest run": seconds(max(each["solved in s"]))}
    show([figures | {"Error": f"{seconds(np.mean(each['mean error s']))} ({seconds(max(each['worst error s']))})"}])
