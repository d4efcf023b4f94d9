"""`auto` on generated `tdvrpm` instances: 3 edges, 4 periods, about five customers a route."""

from harness import batch, parser

import routebound

options = parser(__doc__, seconds=60, data=False)
options.add_argument("--customers", type=int, default=50)
options.add_argument("--seeds", type=int, nargs=2, default=(0, 10), metavar=("FIRST", "END"))
options.add_argument("--types", type=int, default=1)
options.add_argument("--depots", type=int, default=1)
given = options.parse_args()
shape = {"customers": given.customers, "types": given.types, "depots": given.depots}
batch(given, [routebound.generate("tdvrpm", seed=seed, **shape) for seed in range(*given.seeds)], ["auto"])
