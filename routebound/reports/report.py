"""The verb `report`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from routebound.instances.core.checker import Check
from routebound.instances.text.files import FilePath
from routebound.instances.text.writing import require_writable, write_bytes, write_text
from routebound.instances.values.errors import InputError, require_choice
from routebound.problems.reading import InstanceLike
from routebound.reports import PICTURES
from routebound.reports.figures import FIGURES, as_bytes, house_style, with_warning
from routebound.reports.page import page_of
from routebound.reports.subject import naming_result, subject_of


def report(
    instance: InstanceLike, result: Any, out: FilePath, *, figure: str | None = None, point: int | None = None
) -> Check | None:
    """Write a result, a front or any plan as one self-contained page (.html), or as one figure (.png or .svg).

    The plan is checked again, and that verdict is returned; None if there is no plan.
    figure: "map", "timeline", "floors", "front" or "progress". By default the map, or a front's own.
    point: the plan of a front to show, counted from 1.
    """
    if (ending := Path(out).suffix.lower()) not in PICTURES:
        raise InputError(f"{out}: a report's name ends in .html, .png or .svg")
    is_page = ending.startswith(".htm")
    if figure is not None:
        require_choice("figure", figure, FIGURES)
        if is_page:
            raise InputError(f"{out}: a page holds all the figures; for one, end the name in .png or .svg")
    require_writable(out)
    subject = subject_of(instance, result, point)
    with house_style(), naming_result(result):
        if is_page:
            write_text(out, page_of(subject))
        else:
            name = figure or ("front" if subject.front and point is None else "map")
            write_bytes(out, as_bytes(with_warning(FIGURES[name](subject), subject), ending[1:]))
    return subject.plan and replace(subject.plan, notes=subject.notes)
