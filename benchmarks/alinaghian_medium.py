"""Tables 8 and 9 of Alinaghian et al. (2017) on the 25 medium shapes, with our default and the hypervolume.

Every method has the same time. One of the paper's that stops early starts again with a new seed, and its fronts are
merged. "to best" and "total" are the seconds of its first run. A cell lists auto / ensls / nsga2 / spea2.
"""

from collections.abc import Callable
from functools import partial
from itertools import count, product
from statistics import mean

from harness import Case, cases, parser, tabulate
from tables import Row, percent, share, show

import routebound

_METHODS = "auto", "ensls", "nsga2", "spea2"
_GRAPHS = "02", "16", "19", "20", "27"


class Cell(tuple):
    """A figure for each method, None where it has none."""

    def __str__(self) -> str:
        return " / ".join("-" if value is None else f"{value:.6g}" if value > 10 else f"{value:.3g}" for value in self)


def runs_of(instance: routebound.Instance, method: str, seconds: float) -> list[routebound.Front]:
    runs: list[routebound.Front] = []
    for seed in count():
        left = seconds - sum(run.seconds for run in runs)
        if runs and (left < 0.05 or method == "auto"):
            break
        runs.append(routebound.front(instance, method=method, seed=seed, time_limit=left))
    return runs


def measure(case: Case, seconds: float) -> Row:
    instance = routebound.generate("2l-tdvrp", source=case.path)
    runs = {method: runs_of(instance, method, seconds) for method in _METHODS}
    fronts = {method: [point.objectives for run in runs[method] for point in run.front] for method in _METHODS}
    found = {method: points for method, points in fronts.items() if points}
    measures = routebound.compare(found).measures if found else {}
    most = max((each.hypervolume for each in measures.values()), default=1.0)
    columns = {
        "hypervolume": lambda method: measures[method].hypervolume / most,
        "QM": lambda method: measures[method].quality,
        "SM": lambda method: measures[method].spacing,
        "DM": lambda method: measures[method].diversity,
        "best f1": lambda method: min(f1 for f1, _ in found[method]),
        "best f2": lambda method: min(f2 for _, f2 in found[method]),
        "to best": lambda method: runs[method][0].seconds_to_best,
        "total": lambda method: runs[method][0].seconds,
    }
    cells = {name: Cell(figure(m) if m in found else None for m in _METHODS) for name, figure in columns.items()}
    return {"instance": case.name, "complete": runs["auto"][0].complete, **cells}


def means(rows: list[Row], title: str, column: str, text: Callable[[float], str] = "{:.2f}".format) -> Row:
    """Over the instances on which a method has a plan."""
    figures = ([row[column][k] for row in rows if row[column][k] is not None] for k in range(len(_METHODS)))
    return {"": title} | {f"`{m}`": text(mean(own)) if own else "" for m, own in zip(_METHODS, figures, strict=True)}


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=10).parse_args()
    chosen = cases(arguments.data, *(f"2l_cvrp{graph}*" for graph in _GRAPHS), only=arguments.only)
    rows = tabulate(arguments, partial(measure, seconds=arguments.seconds), chosen)
    for row, name in product(rows, ("best f1", "best f2")):
        least = min((value for value in row[name] if value is not None), default=None)
        row[name] = [value and 100 * (value / least - 1) for value in row[name]]
    highest = {f"`{m}`": share((r["hypervolume"][k] or 0) > 1 - 1e-9 for r in rows) for k, m in enumerate(_METHODS)}
    table = [{"": "The highest hypervolume"} | highest]
    table += [{"": "Front proved complete", "`auto`": share(row["complete"] for row in rows)}]
    table += [means(rows, "Hypervolume, as a share of the highest", "hypervolume")]
    table += [means(rows, name, name) for name in ("QM", "SM", "DM")]
    table += [means(rows, f"Best {f}, over the least found", f"best {f}", percent) for f in ("f1", "f2")]
    show([*table, means(rows, "Seconds to the best", "to best"), means(rows, "Seconds in all", "total")])
