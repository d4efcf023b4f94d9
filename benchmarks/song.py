"""`mo-vrlptw`: the small case of the paper, proofs on generated instances, and our default beside GVNS."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

from harness import batch, parser, tabulate
from tables import Row, proofs, seconds, share, show

import routebound

_PRICES = 0.0, 0.1, 0.5, 1.0, 5.0  # of a mixed order, as in the paper's Table 10
_TABLE_10 = {"vehicles": (45, 45, 44, 44, 45), "mixed_orders": (356, 350, 336, 326, 318)}
_FIGURES = {"cost": "cost", "bound": "bound", "vehicles": "trucks", "mixed_orders": "mixed orders", "distance": "km"}


def like_the_papers(customers: int, price: float) -> routebound.Instance:
    """Generated goods fill the floor before the weight limit binds, which the paper's do not. With denser ones and a
    longer floor, `gvns` needs about as many trucks and mixed orders as in Table 10."""
    data = routebound.generate("mo-vrlptw", customers=customers).to_dict()
    data["costs"]["mixed_order"], data["fleet"]["floor"]["length"] = price, 560
    for line in (line for node in data["nodes"][1:] for line in node["orders"].values()):
        line |= {"weight": 0.96 * line["weight"], "volume": 0.5 * line["volume"]}
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "instance.json")).write_text(json.dumps(data))
        return routebound.read(file)


def summary(result: routebound.Result) -> Row:
    figures = {"cost": result.objective, "bound": result.bound, "status": result.status, "seconds": result.seconds}
    return dict.fromkeys(("distance", "vehicles", "mixed_orders")) | (result.components or {}) | figures


def small(how: tuple[str, dict], limit: float) -> Row:
    results = routebound.sweep("example:pallets", [1, 5, 10], time_limit=limit, **how[1]).results
    figures = {"Instances": "The paper's five customers", "Method": how[0]}
    figures["Proved"] = share(result.status == "optimal" for result in results)
    return figures | {"Slowest proof": seconds(max(result.seconds for result in results)), "Certified gap": ""}


def large(run: tuple[float, str], customers: int, limit: float) -> Row:
    price, method = run
    result = routebound.solve(like_the_papers(customers, price), method=method, time_limit=limit)
    return {"I": price, "method": method, **summary(result)}


def by_price(rows: list[Row]) -> Iterator[Row]:
    """With Table 10 after `gvns`, which has no bound to speak of."""
    head = "Price of a mixed order"
    for method, (key, name) in product(dict.fromkeys(row["method"] for row in rows), _FIGURES.items()):
        own = [row for row in rows if row["method"] == method]
        if (method, key) != ("gvns", "bound"):
            yield {head: f"`{method}`: {name}"} | {f"{row['I']:g}": round(row[key] or 0) for row in own}
        if method == "gvns" and key in _TABLE_10:
            published = dict(zip(_PRICES, _TABLE_10[key], strict=True))
            yield {head: f"Table 10: {name}"} | {f"{row['I']:g}": published.get(row["I"], "") for row in own}


if __name__ == "__main__":
    options = parser(__doc__, seconds=0, data=False)
    options.add_argument("part", choices=["small", "proofs", "large"])
    options.add_argument("--customers", type=int)
    options.add_argument("--prices", type=float, nargs="+", default=_PRICES, help="large: of a mixed order")
    options.add_argument("--methods", nargs="+", default=["auto", "gvns"], help="large")
    given = options.parse_args()
    if given.part == "small":
        paper = {"formulation": "paper"}
        hows = {"`auto`": {}, "`paper`": paper, "`paper`, no start": paper | {"warm_start": False}}
        show(tabulate(given, partial(small, limit=given.seconds or 20), hows.items()))
    elif given.part == "proofs":
        instances = [routebound.generate("mo-vrlptw", customers=given.customers or 20, seed=seed) for seed in range(10)]
        rows = batch(given, instances, ["auto"], time_limit=given.seconds or 60).rows
        show([{"Instances": f"Generated, {rows[0].customers} customers", "Method": "`auto`", **proofs(rows)}])
    else:
        measure = partial(large, customers=given.customers or 489, limit=given.seconds or 300)
        show(by_price(tabulate(given, measure, product(given.prices, given.methods))))
