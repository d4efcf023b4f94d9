"""The timeline: windows, shifts, driving, waiting, service, releases, reloads and transfers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter

from routebound.instances.core.cargo import halves_of
from routebound.instances.core.checked_routes import visits_of
from routebound.instances.core.fleet import VehicleType
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Route, Visit
from routebound.instances.values.numbers import TOLERANCE
from routebound.reports import fleet_use
from routebound.reports.style import ALERT, AS_TEXT, INK, colour_of, plain_frame, points_in, route_name, short

ROW_POINTS = 11.5
_MOST_ROWS = 300
_WINDOW, _WAIT, _SHIFT = "#e3e9f0", "#8f98a3", "#f6edd5"
_CLOCK_STEPS = 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440  # minutes
_OPEN_END, _LATEST_END = "End of an open route", "Latest end"
_OPEN_START, _RELEASE = "Start with no depot", "A trip's last release"
_MARKS: dict[str, dict[str, Any]] = {
    _OPEN_START: {"marker": "s", "color": INK, "mfc": "white", "ms": 4},
    _RELEASE: {"marker": ">", "color": INK, "mfc": "white", "ms": 5},
    _OPEN_END: {"marker": "o", "color": INK, "mfc": "white", "ms": 4},
    _LATEST_END: {"marker": "|", "color": ALERT, "ms": 9, "mew": 1.5},
}

Box = list[tuple[float, float]]


def rows_wanted(instance: Instance, routes: Sequence[Route]) -> int:
    """A row for each stop shows its window. Without windows, or with too many stops, a route has two rows' room."""
    rows = _rows_by_stop(routes)
    return rows if instance.customers_have_windows and rows <= _MOST_ROWS else min(2 * len(routes), _MOST_ROWS)


def _rows_by_stop(routes: Sequence[Route]) -> int:
    return sum(len(route.legs) + len(route.all_trips) - 1 for route in routes)


def draw_timeline(axes: Axes, instance: Instance, routes: Sequence[Route]) -> None:
    if not routes:
        axes.text(0.5, 0.5, "No routes", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    width, height = points_in(axes)
    visits = [visits_of(instance, route) for route in routes]
    by_stop = instance.customers_have_windows and height >= 7 * _rows_by_stop(routes)
    first = min((route.departure or 0.0 for route in routes), default=0.0)
    last = max((route.return_time or 0.0 for route in routes), default=0.0)
    margin = 0.02 * (last - first) or 1.0
    chart = _Chart(axes, instance, by_stop, (first - margin, last + margin))
    for number, (route, own) in enumerate(zip(routes, visits, strict=True)):
        chart.add_route(number, route, own, names_depots=by_stop or height >= 20 * len(routes))
        if not by_stop and height >= 16 * len(routes):
            chart.label_stops(own, width)
    chart.finish(height)


class _Chart:
    def __init__(self, axes: Axes, instance: Instance, by_stop: bool, span: tuple[float, float]) -> None:
        self._axes, self._instance, self._by_stop, self._span = axes, instance, by_stop, span
        self._labels: list[tuple[str, bool]] = []  # by row, and whether it heads a route
        self._boxes: dict[tuple[str, str], list[Box]] = defaultdict(list)  # by what they are, and their colour
        self._halves = halves_of(instance)
        self._marks: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._meetings: dict[int, list[tuple[float, float]]] = defaultdict(list)

    def add_route(self, number: int, route: Route, visits: list[Visit], names_depots: bool) -> None:
        colour, rows = colour_of(number), [len(self._labels)]
        vehicle = fleet_use.type_of(self._instance, route)
        self._labels.append((route_name(number, route), True))
        for visit in visits[1 : None if vehicle.end is None else -1]:
            if self._by_stop:
                self._labels.append((self._name(visit), False))
            rows.append(len(self._labels) - 1)
            self._add_stay(visit, rows[-1], colour, vehicle.reload_time if route.trips else math.inf)
        stops = list(zip(visits, [*rows, rows[-1]], strict=False))
        drives = [[(a.end or 0.0, up), (b.arrival or 0.0, down)] for (a, up), (b, down) in pairwise(stops)]
        self._axes.add_collection(LineCollection(drives, colors=colour, linewidths=1.1, zorder=2))
        ends = [(route.departure or 0.0, rows[0]), (route.return_time or 0.0, rows[-1])]
        for spot, depot, mark in zip(ends, (vehicle.start, vehicle.end), (_OPEN_START, _OPEN_END), strict=True):
            if depot is None:
                self._marks[mark].append(spot)
            else:
                self._axes.plot(*spot, "s", color=INK, ms=3, zorder=4)
        self._add_releases(route, [row for visit, row in stops if visit.action in ("leave", "reload")])
        self._add_limits(vehicle, route.departure or 0.0, rows[0], rows[-1])
        if names_depots and self._instance.depots[1:]:
            text = short(fleet_use.ends_of_route(self._instance, route), 60)
            where = (7, 1) if self._by_stop else (0, -9)
            self._axes.annotate(
                text, ends[0], where, textcoords="offset points", va="center", size=6.5, color="#5b636c", **AS_TEXT
            )
        if self._by_stop and number:
            self._axes.axhline(rows[0] - 0.5, color="#b8bec6", lw=0.5)

    def _add_releases(self, route: Route, rows: list[int]) -> None:
        """In the row where each trip leaves, as far as they fall within the time shown."""
        for trip, row in zip(route.all_trips, rows, strict=False):
            if (release := float(self._instance.releases[list(trip)].max(initial=0.0))) > max(0.0, self._span[0]):
                self._marks[_RELEASE].append((release, row))

    def _add_limits(self, vehicle: VehicleType, departure: float, first_row: int, last_row: int) -> None:
        """As far as they fall within the time shown."""
        if vehicle.shift != VehicleType.shift:
            self._add_box("Shift", _SHIFT, vehicle.shift[0], min(vehicle.shift[1], self._span[1]), first_row, 0.4)
        if (latest := min(vehicle.shift[1], departure + vehicle.max_duration)) <= self._span[1]:
            self._marks[_LATEST_END].append((latest, last_row))

    def _name(self, visit: Visit) -> str:
        name = short(self._instance.names.name_of(visit.place))
        if half := self._halves.get(visit.place):
            return f"{name} ({half.side} {half.number})"
        return {"reload": "reload at the depot", "transfer": f"transfer {visit.transfer} at {name}"}.get(
            visit.action, name
        )

    def _add_stay(self, visit: Visit, row: int, colour: str, reload_time: float) -> None:
        """Whatever a reload takes beyond `reload_time` is waiting."""
        arrival, start, end = visit.arrival or 0.0, visit.start or 0.0, visit.end or 0.0
        thick = 0.3 if self._by_stop else 0.17
        if start > arrival + 1e-4:
            self._add_box("Waiting", _WAIT, arrival, start, row, thick / 3)
        if visit.action != "serve":
            loaded = min(end, start + reload_time)
            self._add_box(
                "Reload" if self._instance.has_trips else "Reload or transfer", INK, start, loaded, row, thick
            )
            if end > loaded + 1e-4:
                self._add_box("Waiting", _WAIT, loaded, end, row, thick / 3)
            if visit.transfer is not None:
                self._meetings[visit.transfer].append((start, row))
            return
        opens, closes = window = self._instance.nodes[visit.place].window
        if self._by_stop and window != Node.window:
            self._add_box("Window", _WINDOW, opens, min(closes, self._span[1]), row, 0.4)
        self._add_box("Service", colour, start, end, row, thick)
        if start > closes + TOLERANCE:
            self._add_box(
                "Late", ALERT, closes if self._by_stop else start, start, row, thick / (4 if self._by_stop else 1)
            )

    def _add_box(self, kind: str, colour: str, begin: float, end: float, row: int, half: float) -> None:
        self._boxes[kind, colour].append(
            [(begin, row - half), (end, row - half), (end, row + half), (begin, row + half)]
        )

    def label_stops(self, visits: list[Visit], width: float) -> None:
        """Above the last route added: the names if all have room, or else those numbers that have."""
        stops, (first, last) = [visit for visit in visits if visit.action == "serve"], self._span
        middles = [((visit.start or 0.0) + (visit.end or 0.0)) / 2 for visit in stops]

        def fitting(texts: list[str]) -> list[tuple[str, float]]:
            kept, free_from = [], -math.inf
            for text, middle in zip(texts, middles, strict=True):
                at, half = (middle - first) / (last - first) * width, 2.4 * len(text) + 1
                if at - half >= free_from:
                    kept.append((text, middle))
                    free_from = at + half
            return kept

        named = fitting([short(self._instance.names.name_of(visit.place)) for visit in stops])
        for text, middle in named if len(named) == len(stops) else fitting([str(visit.place) for visit in stops]):
            self._axes.text(middle, len(self._labels) - 1.2, text, ha="center", va="bottom", size=7.5, **AS_TEXT)

    def finish(self, height: float) -> None:
        axes = self._axes
        shown: dict[str, Line2D | Patch] = {"Driving": Line2D([], [], color=colour_of(0), lw=1.1)}
        for (kind, colour), boxes in self._boxes.items():
            layer = 1 if kind in ("Window", "Shift") else 3
            axes.add_collection(PolyCollection(boxes, color=colour, lw=0.7, zorder=layer))
            shown[kind] = Patch(color=colour_of(0) if kind == "Service" else colour)
        for ends in self._meetings.values():
            shown["Meeting"] = axes.plot(
                *zip(*ends, strict=True), ":D", color=INK, lw=0.7, ms=3.5, mfc="white", zorder=5
            )[0]
        for kind, spots in self._marks.items():
            shown[kind] = axes.plot(*zip(*spots, strict=True), ls="", zorder=5, **_MARKS[kind])[0]
        changes = [time for time in self._instance.speed_changes if self._span[0] < time < self._span[1]]
        for time in changes if len(changes) <= 50 else ():
            shown["Speeds change"] = axes.axvline(time, color="#8a929b", lw=0.7, ls="--", zorder=1.5)
        is_tall = height > 300  # then the times stand at the top too
        axes.tick_params(axis="x", labeltop=is_tall)
        above = 0, 1 + 16 * is_tall / height
        axes.legend(shown.values(), shown, loc="lower left", bbox_to_anchor=above, ncols=7, frameon=False, fontsize=8)
        self._frame(height)

    def _frame(self, height: float) -> None:
        axes, instance, (first, last) = self._axes, self._instance, self._span
        rows = range(0, len(self._labels), max(1, math.ceil(7 * len(self._labels) / height)))
        plain_frame(axes)
        axes.set_yticks(rows, [self._labels[row][0] for row in rows], size=8, **AS_TEXT)
        for row, label in zip(rows, axes.get_yticklabels(), strict=True):
            label.set_fontweight("bold" if self._by_stop and self._labels[row][1] else "normal")
        axes.tick_params(axis="y", length=0)
        axes.set(xlim=self._span, ylim=(len(self._labels) - 0.4, -0.8))
        axes.grid(axis="x", color="#eceff2")
        axes.set_xlabel("Time" if instance.clock is None else "Time of day", size=9)
        if instance.clock is not None:
            step = next(
                (step for step in _CLOCK_STEPS if last - first <= 12 * step), (last - first) // 14400 * 1440 + 1440
            )
            marks = range(math.ceil((first + instance.clock) / step), math.floor((last + instance.clock) / step) + 1)
            axes.xaxis.set_major_locator(FixedLocator([mark * step - instance.clock for mark in marks]))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: instance.show_time(time, 0)))
