"""`lfvrptw`: the certified gap at 100 and 250 customers, proofs without reloads at 25, and the model alone at 5.

The part `depot` is `gaps` with reloads at the depot only.
"""

from itertools import product
from pathlib import Path

from harness import batch, parser
from tables import proofs, share, show

import routebound

options = parser(__doc__, seconds=60, data=False)
options.add_argument("data", type=Path, help="a folder with solomon/C101.txt, R101.txt and RC101.txt")
options.add_argument("part", choices=["gaps", "depot", "large", "proofs", "model"])
given = options.parse_args()
if given.part == "model":
    drawn = [routebound.generate("lfvrptw", customers=5, seed=seed) for seed in range(10)]
    search, tight = {"method": "search", "iterations": 20_000}, {"formulation": "tight", "warm_start": False}
    rows = batch(given, drawn, {"search": search, "tight": tight}).rows
    costs = {(row.instance, row.method): row.objective for row in rows}
    even = share(
        (costs[name, "tight"] or 1e300) <= cost + 1e-4 for (name, method), cost in costs.items() if method == "search"
    )
    figures = {"Customers": 5, "Method": "`tight`, no start", "No worse than the search": even}
    show([figures | proofs([row for row in rows if row.method == "tight"])])
elif given.part == "large":
    size = 30 if given.smoke else 250
    drawn = [
        routebound.generate("lfvrptw", customers=size, hours=hours, seed=seed)
        for hours, seed in product((2, 4, 6), (1, 2, 3))
    ]
    rows = batch(given, drawn, ["auto"]).rows
    show([{"Customers": size, "Reloads": "all", "Limit": f"{given.seconds:g} s", **proofs(rows)}])
else:
    customers, reloads = {"gaps": (None, "all"), "depot": (None, "depot"), "proofs": (25, "none")}[given.part]
    drawn = [
        routebound.generate(
            "lfvrptw",
            source=given.data / "solomon" / f"{family}101.txt",
            hours=hours,
            customers=customers if not given.smoke else None,
        )
        for family, hours in product(("C", "R", "RC"), (2, 4, 6))
    ]
    rows = batch(given, [each.restricted(reloads, False) for each in drawn], ["auto"]).rows
    show([{"Customers": rows[0].customers, "Reloads": reloads, "Limit": f"{given.seconds:g} s", **proofs(rows)}])
