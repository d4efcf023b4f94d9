"""Tables 1 to 3 of Brandstätter (2019) on 90 instances that are like the paper's, not the same. Needs SciPy."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean

from harness import Row, parser, percent_over, tabulate
from scipy.stats import wilcoxon

import routebound

_SETS, _HOURS = ("C", "R", "RC"), (2, 4, 6)
_PAPER = {"LFVRPTW": (8077, 6977, 5351), "HFVRPTW": (8295, 6966, 5672), "VRPTW": (9208, 7862, 6385)}
_OURS, _OURS_PLAIN = "auto", "auto, no reloads"
# By name: the method, the reloads allowed, and whether there are only small vehicles.
_VARIANTS = {
    "LFVRPTW": ("linkage", "all", False),
    "HFVRPTW": ("linkage", "none", False),
    "VRPTW": ("linkage", "none", True),
    _OURS: ("auto", "all", False),
    _OURS_PLAIN: ("auto", "none", False),
}


def measure(run: tuple[int, str, int, str], data: Path, seconds: float) -> Row:
    seed, family, hours, variant = run
    method, *restriction = _VARIANTS[variant]
    instance = routebound.generate("lfvrptw", source=data / "solomon" / f"{family}101.txt", hours=hours, seed=seed)
    result = routebound.solve(instance.restricted(*restriction), method=method, time_limit=seconds)
    names = {"hours": hours, "set": family, "seed": seed, "variant": variant}
    return names | {"cost": result.objective, **result.components, "seconds": result.seconds}


def show(title: str, rows: Iterable[Row]) -> None:
    for number, row in enumerate(rows):
        if not number:
            print(f"\n{title}\n\n| {' | '.join(row)} |\n|{'---|' * len(row)}")
        print(f"| {' | '.join(f'{cell:.1f}' if isinstance(cell, float) else str(cell) for cell in row.values())} |")


def means(rows: Sequence[Row], *keys: str) -> Iterable[Row]:
    figures = list(rows[0])[4:]
    for values in product(*(dict.fromkeys(row[key] for row in rows) for key in keys)):
        group = [row for row in rows if tuple(map(row.get, keys)) == values]
        yield dict(zip(keys, values, strict=True)) | {key: float(mean(row[key] for row in group)) for key in figures}


def costs(rows: Sequence[Row], variant: str, hours: int) -> list[float]:
    return [row["cost"] for row in rows if (row["variant"], row["hours"]) == (variant, hours)]


def comparisons(rows: Sequence[Row]) -> Iterable[Row]:
    """The paper's RPD is the saving as a share of the baseline's cost."""
    pairs = ("LFVRPTW", "VRPTW"), ("LFVRPTW", "HFVRPTW"), (_OURS, "LFVRPTW"), (_OURS, _OURS_PLAIN)
    for hours, (one, other) in product(_HOURS, pairs):
        ones, others = costs(rows, one, hours), costs(rows, other, hours)
        deviations = list(map(percent_over, ones, others))
        yield {
            "hours": hours,
            "variant": one,
            "baseline": other,
            "RPD %": -percent_over(mean(ones), mean(others)),
            "least RPD %": -max(deviations),
            "cheaper on": f"{sum(deviation < 0 for deviation in deviations)} of {len(ones)}",
            "Wilcoxon p": f"{wilcoxon(ones, others).pvalue:.1g}" if any(deviations) else "1",
        }


def against_the_paper(rows: Sequence[Row]) -> Iterable[Row]:
    for column, hours in enumerate(_HOURS):
        ours = mean(costs(rows, _OURS, hours))
        yield {
            "hours": hours,
            **{f"the paper's {variant}": figures[column] for variant, figures in _PAPER.items()},
            "auto": ours,
            "% under the paper's": -percent_over(ours, _PAPER["LFVRPTW"][column]),
        }


if __name__ == "__main__":
    options = parser(__doc__, seconds=10, data=False)
    options.add_argument("data", type=Path, help="a folder with solomon/C101.txt, R101.txt and RC101.txt")
    options.add_argument("--seeds", type=int, default=10, help="instances for each set and window class")
    given = options.parse_args()
    runs = product(range(given.seeds), _SETS, _HOURS, _VARIANTS)
    rows = tabulate(partial(measure, data=given.data, seconds=given.seconds), runs, given.jobs, ["lfvrptw"])
    show("Table 1: means by window class and set", means(rows, "hours", "set", "variant"))
    show("Table 2: means by window class", means(rows, "hours", "variant"))
    show("Table 3: relative percentage deviations, and Wilcoxon's signed-rank test", comparisons(rows))
    show("Beside the paper's means, which are for other instances", against_the_paper(rows))
