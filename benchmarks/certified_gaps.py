"""What `auto` proves, and the gap that it certifies otherwise. Fails if a claim contradicts a best-known value."""

from functools import partial
from statistics import mean

from harness import ROUNDING, Case, Row, cases, parser, percent_over, tabulate

import routebound


def measure(case: Case, seconds: float) -> Row:
    result = routebound.solve(case.read(), time_limit=seconds)
    too_high = result.bound is None or result.bound > case.best_known + ROUNDING
    false_optimum = result.status == "optimal" and (result.objective or 0) - case.best_known > ROUNDING
    return {
        "instance": case.name,
        "best known": case.best_known,
        "cost": result.objective,
        "bound": result.bound,
        "gap %": 100 * (1.0 if result.gap is None else result.gap),
        "over best known %": percent_over(result.objective, case.best_known),
        "status": "FALSE" if too_high or false_optimum else result.status,
        "seconds": result.seconds,
    }


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=60).parse_args()
    chosen = cases(arguments.data, *(("solomon/*", "A/*", "E/*") if arguments.only == ["*"] else arguments.only))
    rows = tabulate(
        partial(measure, seconds=arguments.seconds), chosen, arguments.jobs, {case.read().problem for case in chosen}
    )
    proved, false = (sum(row["status"] == status for row in rows) for status in ("optimal", "FALSE"))
    print(f"\nProved {proved} of {len(rows)}; mean gap {mean(row['gap %'] for row in rows):.2f}%; false claims {false}")
    slowest = max((row["seconds"] for row in rows if row["status"] == "optimal"), default=0)
    print(f"The slowest proof took {slowest:.1f} s")
    print(f"Mean excess over best known {mean(row['over best known %'] for row in rows):.2f}%")
    raise SystemExit(1 if false else 0)
