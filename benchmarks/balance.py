"""The front of the cost against the longest distance, on CVRPLIB's set A up to 45 nodes."""

from functools import partial
from statistics import mean

from harness import Case, cases, mean_gap, parser, tabulate
from tables import Row, percent, share, show

import routebound


def measure(case: Case, seconds: float, has_fleet: bool) -> Row:
    front = routebound.front(case.read() if has_fleet else case.path, balance="distance", time_limit=seconds)
    row = {"instance": case.name, "points": len(front.front), "complete": front.complete, "seconds": front.seconds}
    if not front.front:
        return row | {"mean gap": 100.0, "gap": 100.0, "far end": 100.0}
    far_end = 1 - front.second_bound / front.front[-1].objectives[1]
    return row | {"mean gap": mean_gap(front), "gap": 100 * front.gap, "far end": 100 * max(0.0, far_end)}


if __name__ == "__main__":
    options = parser(__doc__, seconds=60)
    options.add_argument("--fleet", action="store_true", help="only the k vehicles of the name")
    arguments = options.parse_args()
    chosen = cases(arguments.data, "A-n3?-*", "A-n4[0-5]-*", only=arguments.only)
    rows = tabulate(arguments, partial(measure, seconds=arguments.seconds, has_fleet=arguments.fleet), chosen)
    summary = {"Vehicles": "k" if arguments.fleet else "Any number", "Complete": share(row["complete"] for row in rows)}
    summary["Mean gap of a front"] = percent(mean(row["mean gap"] for row in rows))
    summary["Worst front's mean"] = percent(max(row["mean gap"] for row in rows))
    summary["Largest gap"] = percent(max(row["gap"] for row in rows))
    summary["Mean gap of the longest distance, at the far end"] = percent(mean(row["far end"] for row in rows))
    show([summary])
