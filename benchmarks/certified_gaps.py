"""What `auto` proves, and the gap that it certifies otherwise. Fails if a claim contradicts a best-known value."""

from harness import ROUNDING, batch, cases, parser

given = parser(__doc__, seconds=60).parse_args()
chosen = cases(given.data, *(("solomon/*", "A/*", "E/*") if given.only == ["*"] else given.only))
rows = batch(given, chosen, ["auto"]).rows
false = [row.instance for row in rows if row.bound is None or row.bound > row.best_known + ROUNDING]
slowest = max((row.seconds for row in rows if row.status == "optimal"), default=0)
print(f"The slowest proof took {slowest:.1f} s. False claims: {', '.join(false) or 'none'}")
raise SystemExit(1 if false else 0)
