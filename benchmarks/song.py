"""`mo-vrlptw`: the small case of the paper, proofs on generated instances, and our default beside GVNS."""

import json
import tempfile
from functools import partial
from pathlib import Path

from harness import Row, batch, parser, tabulate

import routebound

_PRICES = 0.0, 0.1, 0.5, 1.0, 5.0  # of a mixed order, as in the paper's Table 10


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


def small(how: dict, seconds: float) -> Row:
    table = routebound.sweep("example:pallets", [1, 5, 10], time_limit=seconds, **how)
    cells = (f"{result.objective} {result.status} in {result.seconds:.1f} s" for result in table.results)
    return {"options": how, **dict(zip(("I = 1", "I = 5", "I = 10"), cells, strict=True))}


def large(run: tuple[float, str], customers: int, seconds: float) -> Row:
    price, method = run
    result = routebound.solve(like_the_papers(customers, price), method=method, time_limit=seconds)
    return {"I": price, "method": method, **summary(result)}


if __name__ == "__main__":
    options = parser(__doc__, seconds=0, data=False)
    options.add_argument("part", choices=["small", "proofs", "large"])
    options.add_argument("--customers", type=int)
    options.add_argument("--prices", type=float, nargs="+", default=_PRICES, help="large: of a mixed order")
    options.add_argument("--methods", nargs="+", default=["auto", "gvns"], help="large")
    given = options.parse_args()
    if given.part == "small":
        hows = [{}, {"formulation": "paper"}, {"formulation": "paper", "warm_start": False}]
        tabulate(given, partial(small, seconds=given.seconds or 20), hows)
    elif given.part == "proofs":
        instances = [routebound.generate("mo-vrlptw", customers=given.customers or 20, seed=seed) for seed in range(10)]
        batch(given, instances, ["auto"], time_limit=given.seconds or 60)
    else:
        measure = partial(large, customers=given.customers or 489, seconds=given.seconds or 300)
        tabulate(given, measure, [(price, method) for price in given.prices for method in given.methods])
