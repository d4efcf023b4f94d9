"""`auto` on Dabia's instances, beside kayros if the extra `benchmarks` has installed it. Fails on a false claim."""

import csv
import json
import os
import time
from importlib.util import find_spec
from pathlib import Path

from harness import ROUNDING, cases, fail_on, parser, percent_over, tabulate
from tables import mean_and_worst, share, show

import routebound
from routebound.instances.core.speeds import pieces

SEARCH_SHARE = 1 / 300  # of kayros's time, for each customer. Its proof has the rest, and starts from that plan
PUBLISHED_ERROR = 0.01


def for_kayros(instance):
    """In memory, with each edge's arrival as a piecewise linear function over the depot's window."""
    from mamut_routing_lib.td import LoadedTDInstance
    from mamut_routing_lib.td.artifacts import InstanceATFs
    from mamut_routing_lib.td.models import BenchmarkInstanceTDVRPTW
    from mamut_routing_lib.td.pwlf import NDCPWLF

    nodes, day, arcs = instance.nodes, instance.nodes[0].window, {}
    for edge, (origin, target, length, speeds) in enumerate(zip(*(f.tolist() for f in instance.edges), strict=True)):
        breaks = [*(piece.first for piece in pieces(instance.periods, speeds, length, *day)), day[1]]
        arcs[origin, target] = NDCPWLF(breaks, [instance.arrival(edge, clock) for clock in breaks])
    described = BenchmarkInstanceTDVRPTW.model_construct(
        instance_name=instance.name,
        num_customers=len(instance.customers),
        num_vehicles=instance.max_vehicles,
        vehicle_capacity=int(instance.fleet.capacity),
        demands=[int(node.demand) for node in nodes],
        service_times=[node.service for node in nodes],
        time_windows=[node.window for node in nodes],
        horizon=day,
    )
    return LoadedTDInstance(described, InstanceATFs(instance.name, "", day, len(nodes) - 1, arcs), Path(), None)


def with_kayros(instance, seconds):
    """Our checker prices its plan. Its clock starts once it has its data."""
    import kayros
    from kayros.lera import solve_duration

    for stream in (1, 2):  # of this run's own process: its solver prints a log
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    loaded, begun = for_kayros(instance), time.monotonic()
    routes = kayros.solve(loaded, time_limit=seconds * SEARCH_SHARE * len(instance.customers)).routes
    left = seconds - (time.monotonic() - begun)
    exact = solve_duration(loaded, time_limit_s=left, initial_routes=routes, memory_limit_mb=2000)
    seconds, log = time.monotonic() - begun, exact["exact_log"]
    plans = filter(None, (routes, [route["path"][1:-1] for route in exact.get("routes") or ()]))
    cost = min((each.objective for plan in plans if (each := routebound.check(instance, plan)).valid), default=None)
    return cost, log.get("best_bound"), log["status"] == "Optimum", seconds


def with_auto(instance, seconds):
    result = routebound.solve(instance, time_limit=seconds)
    return result.objective, result.bound, result.status == "optimal", result.seconds


def measure(job):
    case, method, seconds = job
    instance = case.read()
    cost, bound, proved, seconds = METHODS[method](instance, seconds)
    return {"instance": case.name, "customers": len(instance.customers), "method": method, "proved": proved} | {
        "plan above %": percent_over(cost, case.best_known),
        "gap %": 100 * (1 - bound / cost) if bound and cost else None,
        "seconds": seconds,
        "false": bool(bound and bound > case.best_known + ROUNDING),
        "below": bool(cost and cost < case.best_known - PUBLISHED_ERROR),
    }


def proved_by_others(folder):
    with (folder / "best_known.csv").open(encoding="utf-8") as table:
        return {row["name"] for row in csv.DictReader(table) if row.get("proven_optimal") == "yes"}


def check_published(folder, chosen):
    """From their customers alone."""
    file, paths = folder / "solutions.json", {case.name: case.path for case in chosen}
    errors = [
        abs(verdict.objective - each["value"]) if verdict.valid else float("inf")
        for each in (json.loads(file.read_text()) if file.exists() else ())
        if (path := paths.get(each["instance_name"]))
        for verdict in [routebound.check(path, [route["path"][1:-1] for route in each["routes"]])]
    ]
    show([{"Published plans": len(errors), "Largest difference under `check`": f"{max(errors, default=0):.1g}"}])
    return max(errors, default=0) <= PUBLISHED_ERROR


arguments = parser(__doc__, seconds=60)
arguments.add_argument("--alone", action="store_true", help="without kayros")
given = arguments.parse_args()
METHODS = {"auto": with_auto} | ({"kayros": with_kayros} if find_spec("kayros") and not given.alone else {})
chosen = cases(given.data, "tdvrptw/*", only=given.only)
rows, table = tabulate(given, measure, [(case, method, given.seconds) for case in chosen for method in METHODS]), []
for customers, method in sorted({(row["customers"], row["method"]) for row in rows}):
    own = [row for row in rows if (row["customers"], row["method"]) == (customers, method)]
    gaps = [row["gap %"] for row in own]
    table.append({"Customers": customers, "Method": "`auto`" if method == "auto" else method})
    table[-1]["Proved"] = share(row["proved"] for row in own)
    table[-1]["Certified gap"] = "" if None in gaps else mean_and_worst(gaps)
    table[-1]["Plan above"] = mean_and_worst(row["plan above %"] for row in own)
    table[-1]["Below the best known"] = sum(row["below"] for row in own)
show(table)
if not check_published(given.data / "tdvrptw", chosen):
    raise SystemExit("`check` disagrees with a published plan")
settled, ours = proved_by_others(given.data / "tdvrptw"), [row for row in rows if row["method"] == "auto"]
fail_on(row["instance"] for row in ours if row["false"] or (row["below"] and row["instance"] in settled))
