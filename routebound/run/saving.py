"""Writing what a verb returns in the layout that the file's name asks for."""

from pathlib import Path
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.formats.sol import format_sol
from routebound.instances.tables.stop_lists import format_stop_list
from routebound.instances.text.files import FilePath, write_csv, write_text
from routebound.instances.text.json_text import format_json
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
        write_text(out, format_sol(plan.routes, plan.objective))
    elif ending in PICTURES and instance and (has_routes or hasattr(outcome, "front")):
        from routebound.reports.report import report

        report(instance, outcome, out)
    else:
        write_text(out, format_json(outcome.to_dict()))
