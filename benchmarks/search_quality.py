"""How far `search` ends from the best-known values, by default on Solomon's 56 instances."""

from harness import ROUNDING, batch, cases, parser, percent_over
from tables import mean_and_worst, share, show

given = parser(__doc__, seconds=10).parse_args()
rows = batch(given, cases(given.data, *(["solomon/*"] if given.only == ["*"] else given.only)), ["search"]).rows
reached = share(row.objective is not None and row.objective <= row.best_known + ROUNDING for row in rows)
above = mean_and_worst(percent_over(row.objective, row.best_known) for row in rows)
show([{"Method": "`search`", "Limit": f"{given.seconds:g} s", "Best known reached": reached, "Plan above": above}])
