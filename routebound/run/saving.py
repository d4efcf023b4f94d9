"""Writing what a verb returns in the layout that the file's name asks for."""

import json
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from routebound.instances.core.checker import check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.formats.sol import format_sol
from routebound.instances.formats.stop_lists import format_stop_list
from routebound.instances.text.files import FilePath
from routebound.instances.text.json_text import format_json
from routebound.instances.text.writing import write_csv, write_text
from routebound.instances.values.numbers import TOLERANCE
from routebound.reports import PICTURES


def save(outcome: Any, out: FilePath, instance: Instance | None) -> None:
    """Write an outcome as the file's ending asks, or as JSON if the ending means nothing for this outcome."""
    if refusal := why_not_replace(outcome, out):
        warnings.warn(refusal, stacklevel=3)
        return
    ending = Path(out).suffix.lower()
    plan = getattr(outcome, "check", outcome)  # a gap is about its checked plan
    has_routes = hasattr(plan, "routes")
    if ending == ".csv" and hasattr(outcome, "to_csv"):
        write_csv(out, outcome.to_csv())
    elif ending == ".csv" and has_routes and instance:
        write_csv(out, format_stop_list(instance, plan.routes))
    elif ending == ".sol" and has_routes:
        has_other_timing = instance is not None and _has_other_timing(instance, plan.routes)
        write_text(out, format_sol(plan.routes, plan.objective, has_other_timing, instance.fleet if instance else None))
    elif ending in PICTURES and instance and (has_routes or hasattr(outcome, "front")):
        from routebound.reports.report import report

        report(instance, outcome, out)
    else:
        write_text(out, format_json(outcome.to_dict()))


def why_not_replace(outcome: Any, out: FilePath) -> str | None:
    """A run that found no plan leaves a file as it is, unless that file is known to hold no plan either."""
    if not _lacks_plan(outcome.to_dict()) or not os.path.isfile(out):
        return None
    with suppress(OSError, ValueError, RecursionError):  # then it may be a plan in any other layout
        content = Path(out).read_bytes()
        if not content.strip() or _lacks_plan(json.loads(content)):
            return None
    return f"{out} is left as it was, since this run has no plan to put in its place"


def _lacks_plan(record: Any) -> bool:
    """Whether this is the JSON of a result, a front or a sweep, and has no plan. A verdict is none of those."""
    if not isinstance(record, dict):
        return False
    if isinstance(record.get("results"), list):
        return all(map(_lacks_plan, record["results"]))
    return record.get("status") in ("infeasible", "unknown") and not (record.get("routes") or record.get("front"))


def _has_other_timing(instance: Instance, routes: Sequence[Route]) -> bool:
    """Whether the plan takes other edges, or other times, than a reader of its customers alone would work out."""
    if any(route.stops for route in routes):
        return False
    as_read = Plan(tuple(replace(route.bare, trips=route.trips, end=route.end) for route in routes))
    for stated, best in zip(routes, check_plan(instance, as_read).routes, strict=True):
        times = [[route.departure or 0.0, *(route.starts or ())] for route in (stated, best)]
        if stated.edges != best.edges or not np.allclose(times[0], times[1], rtol=0, atol=TOLERANCE):
            return True
    return False
