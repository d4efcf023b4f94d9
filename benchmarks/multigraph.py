"""Generated `tdvrpm` instances: 3 edges, 4 periods, about five customers a route."""

from harness import batch, parser
from tables import mean_and_worst, proofs, show

import routebound

options = parser(__doc__, seconds=60, data=False)
options.add_argument("--customers", type=int, default=50)
options.add_argument("--seeds", type=int, nargs=2, default=(0, 10), metavar=("FIRST", "END"))
options.add_argument("--types", type=int, default=1)
options.add_argument("--depots", type=int, default=1)
options.add_argument("--search", action="store_true", help="also three seeds of the search alone, against the bound")
given = options.parse_args()
shape = {"customers": given.customers, "types": given.types, "depots": given.depots}
drawn = [routebound.generate("tdvrpm", seed=seed, **shape) for seed in range(*given.seeds)]
rows = batch(given, drawn, ["auto"]).rows
runs = batch(given, drawn, ["search"], seeds=3).rows if given.search else ()
bounds = {(row.instance, row.vehicles): row.bound for row in rows}  # each holds only for as many vehicles
alone = mean_and_worst(100 * (1 - bounds.get((run.instance, run.vehicles), run.bound) / run.objective) for run in runs)
figures = {key.capitalize(): value for key, value in shape.items()} | proofs(rows)
show([figures | {"`search` to that bound": alone}])
