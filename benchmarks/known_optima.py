"""Each method on the multigraph cases in tests/cases, whose optima exhaustive methods have found."""

import json
from pathlib import Path

from harness import batch, few, parser
from tables import percent, seconds, show

import routebound

CASES = Path(__file__).parent.parent / "tests" / "cases"
OPTIMA = {
    name: plans[0]["objectives"][0]
    for name, plans in json.loads((CASES / "expected.json").read_text()).items()
    if name.startswith("multigraph")
}
# By the most customers that they are given.
METHODS = {
    35: {"auto": "auto", "search": {"method": "search", "time_limit": 5}, "tabu": "tabu"},
    8: {"tight": "tight"},
    4: {"paper": "paper", "paper --solver cbc": {"formulation": "paper", "solver": "cbc"}},
}

given = parser(__doc__, seconds=60, data=False).parse_args()
instances = {name: routebound.read(CASES / f"{name}.json") for name in OPTIMA}
table = {}
for most, methods in few(given, METHODS.items()):
    chosen = {name: each for name, each in instances.items() if len(each.customers) <= most}
    for row in batch(given, chosen, methods, best_known=OPTIMA).rows:
        above = 100 * row.gap_to_best_known
        outcome = "proved" if row.status == "optimal" else "found" if above < 1e-4 else f"{percent(above, 1)} above"
        time = row.seconds if row.status == "optimal" else row.seconds_to_best
        table.setdefault(row.instance, {"Case": row.instance})[f"`{row.method}`"] = f"{outcome}, {seconds(time)}"
show(table.values())
