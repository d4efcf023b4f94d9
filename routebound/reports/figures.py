"""Each figure of a report on a canvas of its own size. Pyplot is not involved, so no window ever opens."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure

from routebound.instances.values.errors import InputError
from routebound.reports.curves import draw_front, draw_progress
from routebound.reports.floor_plans import draw_floor
from routebound.reports.route_map import draw_map
from routebound.reports.style import ALERT, AS_TEXT, short
from routebound.reports.subject import Subject
from routebound.reports.timeline import ROW_POINTS, draw_timeline, rows_wanted

_WIDTH = 10.0  # inches
_WIDE_FONTS = "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "PingFang SC", "Arial Unicode MS"


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's own settings are. In SVG, text stays text, and the viewer finds a font for any script."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"]
    own = {"svg.fonttype": "none", "svg.hashsalt": "routebound", "font.family": fonts}
    with matplotlib.style.context(["default", own]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def as_bytes(figure: Figure, layout: str) -> bytes:
    saved = io.BytesIO()
    metadata = {"Date": None, "Creator": None, "Type": None, "Format": None} if layout == "svg" else {"Software": None}
    figure.savefig(
        saved, format=layout, dpi=min(130, 30_000 / figure.get_figheight()), bbox_inches="tight", metadata=metadata
    )
    return saved.getvalue()


def with_warning(figure: Figure, subject: Subject) -> Figure:
    """A figure on its own has no page around it to say that there is no valid plan."""
    if subject.plan and not subject.plan.valid:
        first, *others = subject.plan.violations
        text = f"Invalid: {short(str(first), 110)}" + f" (and {len(others)} more)" * bool(others)
    elif subject.status == "infeasible" and subject.is_quoted:
        text = "Infeasible, as quoted from the stored result and not checked"
    elif subject.status == "infeasible":
        text = "Infeasible: no plan exists"
    elif subject.plan is None:
        text = "No plan was found"
    else:
        return figure
    figure.text(0, 1 + 0.6 / figure.get_figheight(), text, color=ALERT, **AS_TEXT)
    return figure


def map_of(subject: Subject) -> Figure:
    figure = Figure((_WIDTH, 5.8 if len(subject.instance.nodes) <= 30 else 8.2))
    draw_map(figure.add_axes((0, 0.02, 0.86, 0.98)), subject.instance, subject.routes, subject.unserved)
    return figure


def timeline_of(subject: Subject) -> Figure:
    if not subject.routes:
        raise InputError("there is no route, and so no timeline")
    figure = Figure((_WIDTH, max(1.2, (rows_wanted(subject.instance, subject.routes) + 2) * ROW_POINTS / 72)))
    draw_timeline(figure.add_axes((0.12, 0, 0.86, 1)), subject.instance, subject.routes)
    return figure


def loaded_routes(subject: Subject) -> list[int]:
    return [number for number, route in enumerate(subject.routes) if subject.instance.floor_plan(route)]


def floors_of(subject: Subject, numbers: Sequence[int] | None = None) -> Figure:
    if not (numbers := numbers or loaded_routes(subject)):
        raise InputError("no route has a floor plan")
    plans = [plan for number in numbers if (plan := subject.instance.floor_plan(subject.routes[number]))]
    columns = min(len(plans), max(2, round(math.sqrt(len(plans) / 3))))
    rows, shape = math.ceil(len(plans) / columns), min(max(plans[0].floor.width / plans[0].floor.length, 0.15), 1.5)
    figure = Figure((_WIDTH / 2 * columns, rows * (_WIDTH / 2 * shape + 0.3)))
    grid = figure.add_gridspec(rows, columns, left=0, right=1, bottom=0, top=1, wspace=0.04, hspace=0.16)
    for place, (number, plan) in enumerate(zip(numbers, plans, strict=True)):
        draw_floor(figure.add_subplot(grid[place]), subject.instance, number, subject.routes[number], plan)
    return figure


def front_of(subject: Subject) -> Figure:
    if not subject.front:
        raise InputError("this result has no front; `front` makes one")
    figure = Figure((_WIDTH, 4.0))
    axes = figure.add_axes((0.07, 0, 0.92, 1))
    draw_front(axes, subject.front, subject.objective_names, subject.claims, subject.point)
    return figure


def progress_of(subject: Subject) -> Figure:
    if not (subject.claims and subject.claims.history):
        raise InputError("there is no history of a run on this instance; a JSON result of `solve` has one")
    figure = Figure((_WIDTH, 2.8))
    draw_progress(figure.add_axes((0.07, 0, 0.92, 1)), subject.claims)
    return figure


FIGURES: dict[str, Callable[[Subject], Figure]] = {
    "map": map_of,
    "timeline": timeline_of,
    "floors": floors_of,
    "front": front_of,
    "progress": progress_of,
}
