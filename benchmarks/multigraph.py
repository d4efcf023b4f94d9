"""`auto` on generated `tdvrpm` instances: 3 edges, 4 periods, about five customers a route."""

from functools import partial
from statistics import mean

from harness import Row, parser, tabulate

import routebound


def measure(seed: int, customers: int, seconds: float) -> Row:
    result = routebound.solve(routebound.generate("tdvrpm", customers=customers, seed=seed), time_limit=seconds)
    return {
        "instance": result.instance,
        "vehicles": f"{result.vehicles} (bound {result.vehicles_bound})",
        "cost": result.objective,
        "bound": result.bound,
        "gap %": 100 * (1.0 if result.gap is None else result.gap),
        "status": result.status,
        "seconds": result.seconds,
    }


if __name__ == "__main__":
    options = parser(__doc__, seconds=60, data=False)
    options.add_argument("--customers", type=int, default=50)
    options.add_argument("--seeds", type=int, nargs=2, default=(0, 10), metavar=("FIRST", "END"))
    arguments = options.parse_args()
    run = partial(measure, customers=arguments.customers, seconds=arguments.seconds)
    rows = tabulate(run, range(*arguments.seeds), arguments.jobs)
    proved = sum(row["status"] == "optimal" for row in rows)
    print(f"\nProved {proved} of {len(rows)}; mean gap {mean(row['gap %'] for row in rows):.2f}%")
