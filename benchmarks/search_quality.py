"""How far `search` ends from the best-known values, by default on Solomon's 56 instances."""

from functools import partial
from statistics import mean

from harness import ROUNDING, Case, Row, cases, parser, percent_over, tabulate

import routebound


def measure(case: Case, seconds: float) -> Row:
    result = routebound.solve(case.read(), method="search", time_limit=seconds)
    gap = percent_over(result.objective, case.best_known)
    return {"instance": case.name, "best known": case.best_known, "cost": result.objective, "gap %": gap}


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=10).parse_args()
    chosen = cases(arguments.data, *(["solomon/*"] if arguments.only == ["*"] else arguments.only))
    problems = {case.read().problem for case in chosen}
    rows = tabulate(partial(measure, seconds=arguments.seconds), chosen, arguments.jobs, problems)
    gaps = [row["gap %"] for row in rows]
    reached = sum(row["cost"] is not None and row["cost"] <= row["best known"] + ROUNDING for row in rows)
    print(f"\nMean gap {mean(gaps):.2f}%, worst {max(gaps):.2f}%; best known reached on {reached} of {len(gaps)}")
