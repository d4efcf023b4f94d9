"""Each method on the multigraph cases in tests/cases, whose optima exhaustive methods have found."""

import json
from pathlib import Path

from harness import Row, parser, tabulate

import routebound

CASES = Path(__file__).parent.parent / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def measure(name: str) -> Row:
    instance, optimum = routebound.read(CASES / f"{name}.json"), EXPECTED[name][0]["objectives"][0]
    size = len(instance.customers)
    runs = {
        "auto": {},
        "search, 5 s": {"method": "search", "time_limit": 5},
        "tabu": {"method": "tabu"},
        "tight": size <= 8 and {"formulation": "tight"},
        "paper": size <= 4 and {"formulation": "paper"},
        "paper on CBC": size <= 4 and {"formulation": "paper", "solver": "cbc"},
    }
    row: Row = {"case": name}
    for label, options in runs.items():
        row[label] = ""
        if options is not False:
            result = routebound.solve(instance, **options)
            over = 100 * (result.objective / optimum - 1)
            verdict = f"{over:+.1f}%" if abs(over) > 1e-5 else "proved" if result.status == "optimal" else "found"
            row[label] = f"{verdict}, {result.seconds:.2f} s"
    return row


if __name__ == "__main__":
    jobs = parser(__doc__, seconds=60, data=False).parse_args().jobs
    tabulate(measure, [name for name in EXPECTED if name.startswith("multigraph")], jobs)
