"""How far `search` ends from the best-known values, by default on Solomon's 56 instances."""

from harness import ROUNDING, batch, cases, parser

given = parser(__doc__, seconds=10).parse_args()
rows = batch(given, cases(given.data, *(["solomon/*"] if given.only == ["*"] else given.only)), ["search"]).rows
reached = sum(row.objective is not None and row.objective <= row.best_known + ROUNDING for row in rows)
print(f"Best known reached on {reached} of {len(rows)}")
