"""The gaps of `front` on the two papers' cases, and how far from the true front the papers' own methods end.

Each of those methods runs once, until it stops by itself or has had as long as `front`. Its points are then held
against the bounds of `front`, which give the most by which they miss, and against its plans, which give the least.
"""

from functools import partial
from statistics import mean

from harness import Case, cases, mean_gap, parser, tabulate
from tables import Row, percent, share, show

import routebound

_GRAPHS = "02", "16", "19", "20", "27"
_METHODS = {"td-bo-vrptw": ("nsga2", "spea2"), "2l-tdvrp": ("ensls", "nsga2", "spea2")}
_TITLES = {"td-bo-vrptw": "Zhao's RC108", "2l-tdvrp": "Alinaghian's medium shapes"}


def measure(case: Case, seconds: float) -> Row:
    if case.name.startswith("2l"):
        instance = routebound.generate("2l-tdvrp", source=case.path)
    else:
        instance, seconds = routebound.read(case.path, problem="td-bo-vrptw"), 2 * seconds
    ours = routebound.front(instance, time_limit=seconds)
    row = {"instance": case.name, "problem": instance.problem, "points": len(ours.front), "complete": ours.complete}
    row |= {"mean gap": mean_gap(ours), "gap": 100 * (1.0 if ours.gap is None else ours.gap), "seconds": ours.seconds}
    for method in _METHODS[instance.problem]:
        theirs = routebound.front(instance, method=method, time_limit=seconds)
        row[method] = None
        if theirs.front and ours.front:
            held = routebound.gap(instance, theirs, bound=ours)
            volume = routebound.compare({"ours": ours, method: theirs}).measures[method].hypervolume_share
            least = mean(point.least_gap for point in held.front)
            row[method] = [round(100 * figure, 3) for figure in (least, held.mean_gap, held.gap, volume or 0.0)]
    return row


def of_ours(title: str, rows: list[Row]) -> Row:
    points = sum(row["points"] for row in rows)
    return {
        "Cases": title,
        "Complete": share(row["complete"] for row in rows),
        "Mean gap of a front": percent(mean(row["mean gap"] for row in rows)),
        "Mean gap of a point": percent(sum(row["mean gap"] * row["points"] for row in rows) / max(1, points)),
        "Largest gap": percent(max(row["gap"] for row in rows)),
    }


def of_theirs(title: str, method: str, rows: list[Row]) -> Row:
    found = [row[method] for row in rows if row[method]]
    row = {"Cases": title, "Method": f"`{method}`", "Has a plan": share(bool(row[method]) for row in rows)}
    if not found:
        return row
    least, most, largest, volumes = zip(*found, strict=True)
    row |= {"Misses by at least": percent(mean(least)), "and at most": percent(mean(most))}
    return row | {"Largest gap": percent(max(largest)), "Hypervolume, of the most possible": percent(mean(volumes))}


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=60).parse_args()
    chosen = cases(arguments.data, "solomon/RC108", *(f"2l_cvrp{graph}*" for graph in _GRAPHS), only=arguments.only)
    rows = tabulate(arguments, partial(measure, seconds=arguments.seconds), chosen)
    groups = {problem: own for problem in _TITLES if (own := [row for row in rows if row["problem"] == problem])}
    show([of_ours(_TITLES[problem], own) for problem, own in groups.items()])
    show([of_theirs(_TITLES[problem], method, own) for problem, own in groups.items() for method in _METHODS[problem]])
