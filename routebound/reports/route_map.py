"""The map of the routes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from routebound.instances.core.cargo import halves_of
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.street_lines import HasStreets
from routebound.instances.values.numbers import Floats
from routebound.reports import fleet_use
from routebound.reports.layout import Layout, layout_of
from routebound.reports.style import ALERT, AS_TEXT, FAINT, INK, colour_of, points_in, route_name, short

_MOST_NAMED, _MOST_NUMBERED, _MOST_IN_LEGEND = 40, 250, 32
_SHAPES, _LEFT_OUT = "oP*^pvXh<>", "#6b737c"  # the stops of each vehicle type have one shape
_SIDES = (1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)


def draw_map(axes: Axes, instance: Instance, routes: Sequence[Route], left_out: Sequence[int] = ()) -> None:
    """`left_out` are the customers whose prizes the plan pays."""
    layout = layout_of(instance, routes)
    points = layout.points
    streets = instance.streets if isinstance(instance, HasStreets) and not layout.caveat else None
    stretch = 1 / max(0.05, math.cos(math.radians(points[:, 1].mean()))) if _in_degrees(instance, layout) else 1.0
    if streets:
        axes.add_collection(LineCollection(streets.lines, colors=FAINT, linewidths=1, zorder=0))
    size = float(np.clip(2500 / len(points), 5, 36))
    shapes, is_crowded = _shapes(instance, routes), len(routes) > 5 and not streets
    for number, route in enumerate(routes):
        legs = [points[list(leg)] for leg in instance.legs_of(route)]
        edges = route.edges or () if streets else ()
        for k, edge in enumerate(edges, start=len(legs) - len(edges)):  # with no start, the first leg has none
            legs[k] = np.array([point for line in streets.of_edge[edge] for point in streets.lines[line]] or legs[k])  # type: ignore[union-attr]
        faint = [is_crowded and not all(map(instance.is_customer, leg)) for leg in instance.legs_of(route)]
        _draw_route(axes, route, legs, faint, colour_of(number), arrows=0 if size <= 10 else 1 if is_crowded else 3)
        x, y = points[list(route.customers)].T
        shape = shapes.get(instance.kind_of(route), "o")
        area = size if shape == "o" else 1.8 * size  # the others fill less of their box
        axes.scatter(x, y, s=area, marker=shape, color=colour_of(number), edgecolors="white", lw=0.6, zorder=3)
    shown = routes if len(routes) <= _MOST_IN_LEGEND else ()
    keys = [
        Line2D([], [], color=colour_of(k), lw=_width(route), label=route_name(k, route))
        for k, route in enumerate(shown)
    ]
    keys += _type_keys(instance, routes, shapes) + _mark_places(axes, instance, routes, left_out, points, size)
    axes.set_aspect(stretch, adjustable="datalim")
    axes.margins(0.08)
    axes.autoscale_view()
    axes.set_axis_off()
    _label(axes, instance, layout, stretch, () if streets else routes)
    legend = axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    for text in legend.get_texts():
        text.set(**AS_TEXT)
    if caption := layout.caveat or (streets and streets.credit):
        axes.text(0, 0, short(caption, 90), transform=axes.transAxes, fontsize=8, color=INK, va="top", **AS_TEXT)


def _in_degrees(instance: Instance, layout: Layout) -> bool:
    return instance.coordinates == "degrees" and not layout.caveat


def _shapes(instance: Instance, routes: Sequence[Route]) -> dict[int, str]:
    """By kind: for all named types, or for those in use, as far as there are shapes enough."""
    named = [kind for kind, own in enumerate(instance.fleet.kinds) if own.name]
    choices = named, sorted(set(map(instance.kind_of, routes)))
    return next((dict(zip(kinds, _SHAPES, strict=False)) for kinds in choices if len(kinds) <= len(_SHAPES)), {})


def _type_keys(instance: Instance, routes: Sequence[Route], shapes: dict[int, str]) -> list[Line2D]:
    types, used = instance.fleet.kinds, fleet_use.vehicles_used(instance, routes)
    labels = {kind: f"Type {short(types[kind].name or '')}: {used[kind]} used" for kind in shapes}
    return [Line2D([], [], ls="", marker=shapes[kind], color=INK, ms=5, label=text) for kind, text in labels.items()]


def _width(route: Route) -> float:
    return 3.0 if route.vehicle == "large" else 1.5


def _draw_route(axes: Axes, route: Route, legs: list[Floats], faint: list[bool], colour: str, arrows: int) -> None:
    """Among many routes, the legs at the depot are faint, or they would hide the rest. Long routes get more arrows."""
    for is_faint in set(faint):
        own = [leg for leg, flag in zip(legs, faint, strict=True) if flag == is_faint]
        style = {"linewidths": _width(route) * (0.55 if is_faint else 1), "alpha": 0.45 if is_faint else 0.9}
        axes.add_collection(LineCollection(own, colors=colour, zorder=1 if is_faint else 2, capstyle="round", **style))
    lengths = [
        float(np.linalg.norm(leg[-1] - leg[0])) * (0.1 if flag else 1) for leg, flag in zip(legs, faint, strict=True)
    ]
    for k in np.argsort(lengths)[::-1][: arrows and arrows + len(legs) // 10]:
        if lengths[k]:
            before, after = legs[k][max(0, len(legs[k]) // 2 - 1) :][:2]
            tip, head = before + 0.6 * (after - before), {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0}
            axes.annotate(
                "", tuple(tip), tuple(tip - 0.01 * (after - before)), arrowprops=head | {"shrinkB": 0}, size=14
            )


def _meetings(routes: Sequence[Route]) -> list[int]:
    return sorted({stop.place for route in routes for stop in route.stops or () if stop.action == "transfer"})


def _open_ends(instance: Instance, routes: Sequence[Route]) -> list[int]:
    return [route.customers[-1] for route in routes if fleet_use.type_of(instance, route).end is None]


def _open_starts(instance: Instance, routes: Sequence[Route]) -> list[int]:
    return [route.customers[0] for route in routes if fleet_use.type_of(instance, route).start is None]


def _mark_places(
    axes: Axes, instance: Instance, routes: Sequence[Route], left_out: Sequence[int], points: Floats, size: float
) -> list[Line2D]:
    settled = {*left_out, *(customer for route in routes for customer in route.customers)}
    missed = [customer for customer in instance.customers if customer not in settled]
    has_plan, hollow = bool(routes or left_out), {"marker": "o", "mfc": "none"}
    prizes = f"Left out: {len(left_out):,}, costing {fleet_use.prizes_of(instance, left_out)}"
    ring = hollow | {"color": INK, "ms": size**0.5 + 5, "mew": 0.8}
    kinds = (
        ("Depot", list(instance.depots), {"marker": "s", "color": INK, "ms": 9}),
        ("Transfer", _meetings(routes), {"marker": "D", "color": INK, "mfc": "none", "ms": 10}),
        ("Start of a route with no depot", _open_starts(instance, routes), ring | {"marker": "s"}),
        ("End of an open route", _open_ends(instance, routes), ring),
        ("Pickup of a shipment", [each.pickup for each in instance.shipments], ring | {"marker": "^", "mew": 0.5}),
        ("Its delivery", [each.delivery for each in instance.shipments], ring | {"marker": "v", "mew": 0.5}),
        (prizes, list(left_out), hollow | {"color": _LEFT_OUT, "ms": size**0.5}),
        ("Not served" if has_plan else "Customer", missed, {"marker": "x" if has_plan else "o", "ms": size**0.5}),
    )
    return [
        axes.plot(*points[nodes].T, ls="", label=label, zorder=4, **({"color": ALERT if has_plan else INK} | style))[0]
        for label, nodes, style in kinds
        if nodes
    ]


def _label(axes: Axes, instance: Instance, layout: Layout, stretch: float, routes: Sequence[Route]) -> None:
    """Each label takes the side of its stop where it covers least."""
    points, legs = layout.points, [leg for route in routes for leg in instance.legs_of(route)]
    is_named = len(points) <= _MOST_NAMED
    depots = instance.depots if instance.depots[1:] or (instance.nodes[0].name and is_named) else ()
    texts = {depot: short(fleet_use.place_name(instance, depot)) for depot in depots}
    if len(points) <= _MOST_NUMBERED:
        texts |= {node: short(instance.names.name_of(node)) if is_named else str(node) for node in instance.customers}
    if not texts:
        return
    size, marked = 9 if is_named else 7.5, {*instance.depots, *_meetings(routes), *_open_ends(instance, routes)}
    marked |= {*_open_starts(instance, routes), *halves_of(instance)}
    spots = points * (1, stretch)
    spots = spots / (np.max(np.ptp(spots, axis=0) * 1.16 / points_in(axes)) or 1.0)  # in points on paper
    dots = np.vstack(
        [spots[:0], *(np.linspace(spots[a], spots[b], 2 + int(math.dist(spots[a], spots[b]) / 3)) for a, b in legs)]
    )
    taken = np.vstack([np.hstack([spots - 3, spots + 3]), np.hstack([dots - 0.6, dots + 0.6])])
    for node, text in texts.items():
        box, gap = np.array([0.65 * size * len(text) + 1, size]), 6 if node in marked else 3
        corners = spots[node] + np.array(_SIDES) * gap + (np.array(_SIDES) - 1) / 2 * box
        overlaps = np.minimum(corners[:, None] + box, taken[:, 2:]) - np.maximum(corners[:, None], taken[:, :2])
        side = int(overlaps.clip(0).prod(axis=2).sum(axis=1).argmin())
        if layout.is_circle and instance.is_customer(node):  # outwards
            side = int((np.array(_SIDES) @ points[node] / np.linalg.norm(_SIDES, axis=1)).argmax())
        taken = np.vstack([taken, [*corners[side], *corners[side] + box]])
        across, up = _SIDES[side]
        axes.annotate(
            text,
            tuple(points[node]),
            (gap * across, gap * up),
            textcoords="offset points",
            ha=("right", "center", "left")[across + 1],
            va=("top", "center", "bottom")[up + 1],
            size=size,
            color=INK,
            zorder=5,
            bbox={"fc": "white", "lw": 0, "pad": 0.3, "alpha": 0.6} if is_named or node in depots else None,
            **AS_TEXT,
        )
