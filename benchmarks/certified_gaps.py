"""What `auto` proves, and the gap that it certifies otherwise. Fails if a claim contradicts a best-known value."""

import csv

from harness import ROUNDING, batch, cases, fail_on, few, parser, percent_over
from tables import mean_and_worst, proofs, share, show

import routebound

GENERATED = "tdvrpm", "td-bo-vrptw", "2l-tdvrp", "mo-vrlptw"

arguments = parser(__doc__, seconds=60)
arguments.add_argument("--generated", type=int, metavar="CUSTOMERS", help="three seeds of four problems, not files")
arguments.add_argument("--title", help="for the files")
arguments.add_argument("--logs", action="store_true", help="count VRPSolverEasy's logged proofs within the same limit")
given = arguments.parse_args()
if given.generated:
    customers = 8 if given.smoke else given.generated
    drawn = [routebound.generate(problem, customers=customers, seed=seed) for problem in GENERATED for seed in range(3)]
    rows = batch(given, {instance.name: instance for instance in drawn}, ["auto"]).rows
    by_problem = {problem: [row for row in rows if row.problem == problem] for problem in few(given, GENERATED)}
    show({"Problem": f"`{name}`", "Customers": customers, **proofs(own)} for name, own in by_problem.items())
else:
    patterns = ("solomon/*", "A/*", "E/*") if given.only == ["*"] else given.only
    rows = batch(given, cases(given.data, *patterns), ["auto"]).rows
    figures = {"Instances": given.title or " ".join(patterns), "Limit": f"{given.seconds:g} s", **proofs(rows)}
    figures["Bound below"] = mean_and_worst(-percent_over(row.bound, row.best_known) for row in rows)
    figures["Plan above"] = mean_and_worst(percent_over(r.objective, r.best_known) for r in rows if r.objective)
    figures["No plan"] = sum(row.objective is None for row in rows)
    if given.logs:
        with (given.data / "vrpsolvereasy.csv").open(encoding="utf-8") as file:
            logged = {each["name"]: float(each["seconds"] or "inf") for each in csv.DictReader(file)}
        times = [logged[row.instance] for row in rows if row.instance in logged]
        figures["VRPSolverEasy, on another machine"] = share(each <= given.seconds for each in times)
    show([figures])
    fail_on(row.instance for row in rows if row.bound is None or row.bound > row.best_known + ROUNDING)
