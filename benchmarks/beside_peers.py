"""`search` and PyVRP in one batch, taking turns: one core each, equal time. Needs the extra `benchmarks`."""

from statistics import mean

from harness import batch, cases, few, parser, show
from peers import with_pyvrp

# The files, and the seconds for a run.
SETS = {
    "Solomon": (["solomon/*"], 10),
    "X, to 401 nodes": (["X/X-n[123]??-*", "X/X-n401-*"], 30),
    "Homberger, 1000": (["homberger/*_10_*"], 60),
}


options = parser(__doc__, seconds=0)
options.add_argument("--seeds", type=int, default=3)
options.add_argument("--sets", nargs="+", default=["Solomon", "X", "Homberger"])
given, table = options.parse_args(), []
for title, (patterns, seconds) in few(given, SETS.items()):
    if title.startswith(tuple(given.sets)):
        chosen, methods = cases(given.data, *patterns, only=given.only), {"search": "search", "PyVRP": with_pyvrp}
        rows = batch(given, chosen, methods, seeds=given.seeds, time_limit=given.seconds or seconds).rows
        gaps = {name: [100 * row.gap_to_best_known for row in rows if row.method == name] for name in methods}
        figures = {f"{name}, {f.__name__} %": f(gaps[name]) for f in (mean, max) for name in methods}
        table.append({"set": title, "instances": len(chosen), **figures})
show("Gaps to the best known", table)
