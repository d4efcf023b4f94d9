"""Yang's instances with trips, and Li and Lim's of 100 stops with shipments. Fails if a claim contradicts their values.

With --beside, `search` and PyVRP take turns instead of `auto`, which needs the extra `benchmarks`.
"""

import csv
from pathlib import Path

from harness import ROUNDING, batch, cases, fail_on, few, parser, percent_over
from tables import Row, mean_and_worst, proofs, share, show

import routebound

SETS = {"trips": "trips/*", "shipments": "shipments/l*[12][01]?"}


def best_known_vehicles(folder: Path) -> dict[str, int]:
    """Empty if the values are not for the fewest vehicles."""
    with (folder / "best_known.csv").open(encoding="utf-8") as file:
        return {row["name"]: int(row["vehicles"]) for row in csv.DictReader(file) if "vehicles" in row}


def figures(rows: list[routebound.BenchRow], vehicles: dict[str, int], has_bounds: bool) -> Row:
    """A cost is compared only where the plan has the best-known number of vehicles."""
    planned = [row for row in rows if row.objective is not None]
    alike = [row for row in planned if row.vehicles == vehicles.get(row.instance, row.vehicles)]
    row: Row = {"No plan": len(rows) - len(planned)}
    row["Best-known vehicles"] = share(each in alike for each in rows) if vehicles else ""
    row["Plan above"] = mean_and_worst(percent_over(each.objective, each.best_known) for each in alike)
    if has_bounds:
        row["Bound below"] = mean_and_worst(-percent_over(each.bound, each.best_known) for each in alike)
        fail_on(each.instance for each in alike if each.bound > each.best_known + ROUNDING)
        fail_on(each.instance for each in planned if each.status == "optimal" and each not in alike)
    return row


if __name__ == "__main__":
    options = parser(__doc__, seconds=60)
    options.add_argument("--sets", nargs="+", default=list(SETS), choices=list(SETS))
    options.add_argument("--first", type=int, metavar="CUSTOMERS", help="cut each instance to this many")
    options.add_argument("--beside", action="store_true")
    given, table = options.parse_args(), []
    for title in few(given, given.sets):
        chosen, vehicles = cases(given.data, SETS[title], only=given.only), best_known_vehicles(given.data / title)
        heading = {"Set": title.capitalize(), "Limit": f"{given.seconds:g} s"}
        if given.first:
            first = 2 if given.smoke else given.first
            cut = {case.name: routebound.read(case.path, rounding="dimacs", first=first) for case in chosen}
            table.append(heading | {"Customers": given.first} | proofs(batch(given, cut, ["auto"]).rows))
        elif given.beside:
            from peers import with_pyvrp

            rows = batch(given, chosen, {"search": "search", "PyVRP": with_pyvrp}, time_limit=given.seconds).rows
            for name, label in ("search", "`search`"), ("PyVRP", "PyVRP"):
                own = [row for row in rows if row.method == name]
                table.append(heading | {"Method": label} | figures(own, vehicles, has_bounds=False))
        else:
            rows = batch(given, chosen, ["auto"]).rows
            table.append(heading | proofs(rows) | figures(rows, vehicles, has_bounds=True))
    show(table)
