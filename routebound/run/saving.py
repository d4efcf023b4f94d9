"""Writing what a verb returns in the layout that the file's name asks for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from routebound.instances.core.checker import check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.formats.sol import format_sol
from routebound.instances.tables.stop_lists import format_stop_list
from routebound.instances.text.files import FilePath
from routebound.instances.text.json_text import format_json
from routebound.instances.text.writing import write_csv, write_text
from routebound.instances.values.numbers import TOLERANCE
from routebound.reports import PICTURES


def save(outcome: Any, out: FilePath, instance: Instance | None) -> None:
    """JSON, under any ending that means nothing else for this kind of outcome."""
    ending, plan = Path(out).suffix.lower(), getattr(outcome, "check", outcome)  # a gap is about its checked plan
    has_routes = hasattr(plan, "routes")
    if ending == ".csv" and hasattr(outcome, "to_csv"):
        write_csv(out, outcome.to_csv())
    elif ending == ".csv" and has_routes and instance:
        write_csv(out, format_stop_list(instance, plan.routes))
    elif ending == ".sol" and has_routes:
        write_text(out, format_sol(plan.routes, plan.objective, bool(instance and _dawdles(instance, plan.routes))))
    elif ending in PICTURES and instance and (has_routes or hasattr(outcome, "front")):
        from routebound.reports.report import report

        report(instance, outcome, out)
    else:
        write_text(out, format_json(outcome.to_dict()))


def _dawdles(instance: Instance, routes: Sequence[Route]) -> bool:
    """Whether it takes other edges, or other times, than a reader of its customers alone would work out."""
    if any(route.stops for route in routes):
        return False
    for own, best in zip(routes, check_plan(instance, Plan(tuple(routes)).at_its_best()).routes, strict=True):
        times = [[route.departure or 0.0, *(route.starts or ())] for route in (own, best)]
        if own.edges != best.edges or not np.allclose(times[0], times[1], rtol=0, atol=TOLERANCE):
            return True
    return False
