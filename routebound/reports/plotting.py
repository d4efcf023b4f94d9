"""The figures of a report as functions that draw on matplotlib axes, and return them."""

from typing import Any

from matplotlib.axes import Axes

from routebound.instances.core.balance import objective_names
from routebound.instances.core.instance import instance_of
from routebound.instances.values.errors import InputError, require_whole
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike
from routebound.reports.claims import Claims, claims_in, front_borne_out, has_beaten_bound, without_bounds
from routebound.reports.curves import draw_front, draw_progress
from routebound.reports.floor_plans import draw_floor
from routebound.reports.route_map import draw_map
from routebound.reports.subject import data_of, naming_result, subject_of
from routebound.reports.timeline import draw_timeline


def plot_map(instance: InstanceLike, plan: PlanLike, ax: Axes | None = None) -> Axes:
    """The routes on a map. Without coordinates, the stops are placed by their distances or by their order."""
    subject = subject_of(instance, plan)
    draw_map(ax := _axes(ax), subject.instance, subject.routes, subject.unserved)
    return ax


def plot_timeline(instance: InstanceLike, plan: PlanLike, ax: Axes | None = None) -> Axes:
    """A row for each stop with its window, if the axes are tall enough; or else a row for each route."""
    subject = subject_of(instance, plan)
    draw_timeline(ax := _axes(ax), subject.instance, subject.routes)
    return ax


def plot_floor(instance: InstanceLike, plan: PlanLike, ax: Axes | None = None, *, route: int = 1) -> Axes:
    """The floor plan of one route, counted from 1."""
    subject = subject_of(instance, plan)
    require_whole("the route", route, 1, len(subject.routes))
    if (floor := subject.instance.floor_plan(subject.routes[route - 1])) is None:
        raise InputError(f"route {route} has no floor plan")
    draw_floor(ax := _axes(ax), subject.instance, route - 1, subject.routes[route - 1], floor)
    return ax


def plot_front(front: Any, ax: Axes | None = None) -> Axes:
    """A result of `front`, or of `gap` for a front, or its JSON file: the points, the bound and the band between."""
    if not ((claims := _claims(front)) and claims.front):
        raise InputError("expected a result of `front` with at least one point")
    instance = instance_of(getattr(front, "best", front))
    names = objective_names(instance, claims.balance) if instance else ("first", "second")
    claims, _ = front_borne_out(claims)
    draw_front(ax := _axes(ax), claims.front or [], names, claims)
    return ax


def plot_progress(result: Any, ax: Axes | None = None) -> Axes:
    """The incumbent and the bound over time, from a result of `solve` or its JSON file."""
    if not ((claims := _claims(result)) and claims.history):
        raise InputError("expected a result of `solve` with its history")
    if has_beaten_bound(claims, claims.objective, claims.vehicles):
        claims = without_bounds(claims)
    draw_progress(ax := _axes(ax), claims)
    return ax


def _claims(result: Any) -> Claims | None:
    with naming_result(result):
        return claims_in(data_of(result, None)[0], result)


def _axes(given: Axes | None) -> Axes:
    if given is not None:
        return given
    from matplotlib import pyplot

    return pyplot.figure(figsize=(9, 6), layout="constrained").add_subplot()
