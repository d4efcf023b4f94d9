"""`auto` and PyVRP on real fleets, in one batch. Fails if a bound passes a best-known value."""

from statistics import mean

from harness import ROUNDING, batch, cases, fail_on, parser, percent_over
from peers import with_pyvrp
from tables import percent, show

SETS = {
    "hfvrp": "Vehicle types",
    "sdvrptw": "Allowed types, windows",
    "mdvrptw": "Depots, windows",
    "cmt": "A longest duration",
    "cordeau": "Depots",
    "pcvrptw": "Prizes, windows",
    "ortec": "Real days, one-way times",
}

arguments = parser(__doc__, seconds=60)
arguments.add_argument("--methods", nargs="+", default=["auto", "PyVRP"])
given = arguments.parse_args()
chosen = cases(given.data, *(f"{name}/*" for name in SETS), only=given.only)
rows = batch(
    given, chosen, {name: with_pyvrp if name == "PyVRP" else name for name in given.methods}, time_limit=given.seconds
).rows
set_of, table = {case.name: case.path.parent.name for case in chosen}, []
for name in (*(name for name in SETS if any(set_of[row.instance] == name for row in rows)), None):
    own = [row for row in rows if name in (None, set_of[row.instance])]
    figures = {"Set": f"`{name}`" if name else "All", "Has": SETS.get(name, "")}
    figures["Instances"] = len(own) // len(given.methods)
    for method in given.methods:
        above = mean(percent_over(row.objective, row.best_known) for row in own if row.method == method)
        figures["PyVRP's plan" if method == "PyVRP" else f"`{method}`'s plan"] = percent(above)
    ours = [row for row in own if row.method == given.methods[0]]
    figures["Our bound below"] = percent(mean(-percent_over(row.bound, row.best_known) for row in ours))
    table.append(figures | {"Proved": sum(row.status == "optimal" for row in ours)})
show(table)
fail_on(row.instance for row in rows if row.bound is not None and row.bound > row.best_known + ROUNDING)
