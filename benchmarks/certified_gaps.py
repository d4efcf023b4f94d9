"""What `auto` proves, and the gap that it certifies otherwise. Fails if a claim contradicts a best-known value."""

from statistics import mean

from harness import ROUNDING, batch, cases, parser, percent_over, show

import routebound

GENERATED = "tdvrpm", "td-bo-vrptw", "2l-tdvrp", "mo-vrlptw"

arguments = parser(__doc__, seconds=60)
arguments.add_argument("--generated", type=int, metavar="CUSTOMERS", help="three seeds of four problems, not files")
given = arguments.parse_args()
if given.generated:
    customers = 8 if given.smoke else given.generated
    drawn = [routebound.generate(problem, customers=customers, seed=seed) for problem in GENERATED for seed in range(3)]
    rows = batch(given, {instance.name: instance for instance in drawn}, ["auto"]).rows
else:
    chosen = cases(given.data, *(("solomon/*", "A/*", "E/*") if given.only == ["*"] else given.only))
    rows = batch(given, chosen, ["auto"]).rows
known = [row for row in rows if row.best_known]
figures = {
    "certified gap": [100 * row.gap for row in rows if row.gap is not None],
    "bound below the best known": [-percent_over(row.bound, row.best_known) for row in known],
    "plan above the best known": [percent_over(row.objective, row.best_known) for row in known],
}
show("Percent", ({"": name, "mean": mean(each), "worst": max(each)} for name, each in figures.items() if each))
false = [row.instance for row in known if row.bound is None or row.bound > row.best_known + ROUNDING]
proofs = [row.seconds for row in rows if row.status == "optimal"]
print(f"\nProved: {len(proofs)} of {len(rows)}, the slowest in {max(proofs, default=0):.1f} s.")
print(f"False claims: {', '.join(false) or 'none'}")
raise SystemExit(1 if false else 0)
