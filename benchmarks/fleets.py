"""`auto` and PyVRP on real fleets, in one batch. Fails if a bound passes a best-known value."""

from statistics import mean

from harness import ROUNDING, batch, cases, parser, percent_over, show
from peers import with_pyvrp

SETS = "hfvrp", "sdvrptw", "mdvrptw", "cmt", "cordeau", "pcvrptw"

arguments = parser(__doc__, seconds=60)
arguments.add_argument("--methods", nargs="+", default=["auto", "PyVRP"])
given = arguments.parse_args()
chosen = cases(given.data, *(f"fleets/{name}/*" for name in SETS), only=given.only)
rows = batch(
    given, chosen, {name: with_pyvrp if name == "PyVRP" else name for name in given.methods}, time_limit=given.seconds
).rows
set_of, table = {case.name: case.path.parent.name for case in chosen}, []
for name in (*dict.fromkeys(set_of[row.instance] for row in rows), "all"):
    own = [row for row in rows if name in ("all", set_of[row.instance])]
    figures = {"set": name, "instances": len(own) // len(given.methods)}
    for method in given.methods:
        figures[f"{method} %"] = mean(percent_over(r.objective, r.best_known) for r in own if r.method == method)
    ours = [row for row in own if row.method == given.methods[0]]
    figures["bound below %"] = mean(-percent_over(row.bound, row.best_known) for row in ours)
    table.append(figures | {"proved": sum(row.status == "optimal" for row in ours)})
show("Gaps to the best known", table)
false = [row.instance for row in rows if row.bound is not None and row.bound > row.best_known + ROUNDING]
print(f"\nFalse claims: {', '.join(false) or 'none'}")
raise SystemExit(1 if false else 0)
