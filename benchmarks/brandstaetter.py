"""Tables 1 to 3 of Brandstätter (2019) on 90 instances that are like the paper's, not the same. Needs SciPy."""

import json
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean

from harness import batch, few, parser, percent_over
from scipy.stats import wilcoxon
from tables import Row, log, percent, show

import routebound

_SETS, _HOURS = ("C", "R", "RC"), (2, 4, 6)
_UNIT = 1.5  # minutes, as the costs of its Table 1 show
_PAPER = {"LFVRPTW": (8077, 6977, 5351), "HFVRPTW": (8295, 6966, 5672), "VRPTW": (9208, 7862, 6385)}
_PAPER_KM = {("VRPTW", "small"): (4752, 4723, 4675), ("HFVRPTW", "large"): (636, 559, 471)}
_OURS, _OURS_PLAIN, _UNLINKED = "auto", "auto, HFVRPTW", "no reloads"
# By name: the method, the reloads allowed, and whether there are only small vehicles.
_VARIANTS = {
    "LFVRPTW": ("linkage", "all", False),
    "HFVRPTW": ("linkage", "depot", False),
    _UNLINKED: ("linkage", "none", False),
    "VRPTW": ("linkage", "none", True),
    _OURS: ("auto", "all", False),
    _OURS_PLAIN: ("auto", "depot", False),
}


def slowed(instance: routebound.Instance, factor: float) -> routebound.Instance:
    """With longer legs for the small vehicles alone, and the paper's unit of time, so that its day of 720 is 18 hours.
    A customer whom none can then reach in time gets the nearest window in which one can."""
    small, large = (
        kind._replace(speed=kind.speed * _UNIT, time_cost=kind.time_cost * _UNIT) for kind in instance.classes.values()
    )
    nodes, distances, small = [instance.nodes[0]], instance.distances, small._replace(speed=small.speed / factor)
    for customer, node in enumerate(instance.nodes[1:], start=1):
        trip, (opens, closes), day = distances[0, customer] / small.speed, node.window, nodes[0].window[1]
        last = day - trip - instance.service[customer]
        slots = [(a, a + closes - opens) for a in range(0, int(day), int(closes - opens))]
        window = min((s for s in slots if trip <= s[1] and s[0] <= last), key=lambda slot: abs(slot[0] - opens))
        nodes.append(replace(node, window=tuple(map(float, window))))
    return replace(instance, nodes=tuple(nodes), small=small, large=large)


def runs_of(given: Namespace, variant: str, folder: Path) -> Iterable[Row]:
    """The tables' columns beyond the cost come from the results that the batch keeps."""
    method, *restriction = _VARIANTS[variant]
    keys = {
        f"{family}-{hours}h-{seed}": (hours, family, seed)
        for seed, family, hours in few(given, product(range(given.seeds), _SETS, _HOURS))
    }
    instances = {
        name: routebound.generate("lfvrptw", source=given.data / "solomon" / f"{family}101.txt", hours=hours, seed=seed)
        for name, (hours, family, seed) in keys.items()
    }
    instances = {name: slowed(each, given.detour) if given.detour else each for name, each in instances.items()}
    restricted = {name: instance.restricted(*restriction) for name, instance in instances.items()}
    for row in batch(given, restricted, [method], out=folder).rows:
        if row.objective is None:
            raise SystemExit(f"{row.instance}: {variant} found no plan in {given.seconds} s")
        kept = max((folder / "runs").glob(f"{row.instance}-{method}-*"), key=lambda file: file.stat().st_mtime)
        names = dict(zip(("hours", "set", "seed"), keys[row.instance], strict=True)) | {"variant": variant}
        yield names | {"cost": row.objective, **json.loads(kept.read_text())["components"], "seconds": row.seconds}


def means(rows: Sequence[Row], *keys: str) -> Iterable[Row]:
    figures = list(rows[0])[4:]
    for values in product(*(dict.fromkeys(row[key] for row in rows) for key in keys)):
        group = [row for row in rows if tuple(map(row.get, keys)) == values]
        yield dict(zip(keys, values, strict=True)) | {key: float(mean(row[key] for row in group)) for key in figures}


def costs(rows: Sequence[Row], variant: str, hours: int) -> list[float]:
    return [row["cost"] for row in rows if (row["variant"], row["hours"]) == (variant, hours)]


def comparisons(rows: Sequence[Row]) -> Iterable[Row]:
    """The paper's RPD is the saving as a share of the baseline's cost."""
    pairs = (
        ("LFVRPTW", "VRPTW"),
        ("LFVRPTW", "HFVRPTW"),
        ("LFVRPTW", _UNLINKED),
        (_UNLINKED, "VRPTW"),
        (_OURS, "LFVRPTW"),
        (_OURS, _OURS_PLAIN),
    )
    pairs = [pair for pair in pairs if {row["variant"] for row in rows}.issuperset(pair)]
    for hours, (one, other) in product(dict.fromkeys(row["hours"] for row in rows), pairs):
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


def beside_the_paper(rows: Sequence[Row], head: str) -> Iterable[Row]:
    """ProverOptions. The paper's, in brackets, are of other instances."""
    own = {(row["variant"], row["hours"]): row for row in means(rows, "variant", "hours")}

    def line(title: str, cell: Callable[[int, int], str]) -> Row:
        return {head: title} | {f"{h} h": cell(h, _HOURS.index(h)) for h in dict.fromkeys(h for _, h in own)}

    def figure(variant: str, key: str, published: Sequence[int] | None, hours: int, k: int) -> str:
        return f"{own[variant, hours][key]:.0f}" + (f" ({published[k]})" if published else "")

    def saved(baseline: str, hours: int, k: int) -> str:
        ours = -percent_over(own["LFVRPTW", hours]["cost"], own[baseline, hours]["cost"])
        return f"{percent(ours, 1)} ({percent(-percent_over(_PAPER['LFVRPTW'][k], _PAPER[baseline][k]), 1)})"

    def chance(hours: int, _: int) -> str:
        pairs = (row for row in comparisons(rows) if row["hours"] == hours and row["variant"] == "LFVRPTW")
        return f"{max(float(row['Wilcoxon p']) for row in pairs if row['baseline'] in _PAPER):.1g}"

    variants = dict.fromkeys(variant for variant, _ in own)
    for variant in (variant for variant in variants if variant != _UNLINKED):
        title = f"`linkage`, {variant}" if variant in _PAPER else variant.replace("auto", "`auto`")
        yield line(f"Cost: {title}", partial(figure, variant, "cost", _PAPER.get(variant)))
    if "LFVRPTW" in variants:
        for (variant, size), published in _PAPER_KM.items():
            title = f"{'Bikes' if size == 'small' else 'Trucks'}' km in {variant}"
            yield line(title, partial(figure, variant, f"{size}_distance", published))
        yield from (line(f"LFVRPTW saves against {other}", partial(saved, other)) for other in ("VRPTW", "HFVRPTW"))
        yield line("Wilcoxon's p, the greater of the two", chance)


if __name__ == "__main__":
    options = parser(__doc__, seconds=3, data=False)
    options.add_argument("data", type=Path, help="a folder with solomon/C101.txt, R101.txt and RC101.txt")
    options.add_argument("--methods", nargs="+", default=["linkage", "auto"])
    options.add_argument("--seeds", type=int, default=10, help="instances for each set and window class")
    options.add_argument("--detour", type=float, help="of the bikes, with the paper's unit of time")
    given = options.parse_args()
    variants = [name for name, (method, *_) in _VARIANTS.items() if method in given.methods]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(given.out or scratch, f"detour-{given.detour:g}" if given.detour else "")
        folders = {variant: folder / f"variant-{[*_VARIANTS].index(variant)}" for variant in variants}
        rows = [row for variant, folder in folders.items() for row in runs_of(given, variant, folder)]
    for table in (means(rows, "hours", "set", "variant"), means(rows, "hours", "variant"), comparisons(rows)):
        log(table)
    show(beside_the_paper(rows, "With the detour" if given.detour else "As generated"))
