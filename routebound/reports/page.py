"""The report as one HTML page. It has no script and loads nothing."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from routebound.instances.core.checked_routes import has_lengths
from routebound.instances.core.checker import Check, describe
from routebound.instances.core.instance import Instance
from routebound.instances.text.files import printable
from routebound.instances.values.numbers import count, gap_between, show, show_gap
from routebound.reports import figures, fleet_use, tables
from routebound.reports.claims import Claims, are_under_own_rules
from routebound.reports.curves import proof_label
from routebound.reports.subject import Subject

_MOST_FLOORS = 200
_MEANINGS = {
    "feasible": "The plan is valid, and is not proved to be the best.",
    "invalid": "The plan breaks the rules below.",
    "unknown": "There is no plan, and none is proved impossible.",
}
_QUOTED = "That is quoted, and has not been checked again."


def page_of(subject: Subject) -> str:
    def as_text(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    environment = Environment(autoescape=True, undefined=StrictUndefined, finalize=as_text, trim_blocks=True)
    template = environment.from_string((Path(__file__).parent / "page.html").read_text("utf-8"))
    instance, claims, loaded = subject.instance, subject.claims, figures.loaded_routes(subject)
    return template.render(
        instance=instance,
        subject=subject,
        status="complete" if subject.front and subject.status == "optimal" else subject.status,
        meaning=_meaning(subject),
        proof_label=proof_label(subject.is_quoted),
        facts=dict(_facts(subject)),
        size=count(len(instance.customers), "customer")
        + f", {len(instance.depots)} depots" * bool(instance.depots[1:]),
        map=_inline(figures.map_of(subject)),
        timeline=subject.routes and _inline(figures.timeline_of(subject)),
        floors=[_inline(figures.floors_of(subject, [number])) for number in loaded[:_MOST_FLOORS]],
        has_pallets=any(route.mixed is not None for route in subject.routes),
        floors_left_out=len(loaded[_MOST_FLOORS:]),
        front=subject.front and _inline(figures.front_of(subject)),
        progress=claims and claims.history and subject.plan and _inline(figures.progress_of(subject)),
        routes=tables.route_entries(instance, subject.routes),
        point_columns=[fleet_use.point_columns(instance, plan.routes, plan.unserved) for plan in subject.plans],
        point_gaps=[gap_between(point.objectives[0], point.bound) for point in subject.front],
        show=show,
        show_gap=show_gap,
        **_fleet(subject),
    )


def _fleet(subject: Subject) -> dict[str, Any]:
    instance, plan = subject.instance, subject.plan
    return {
        "fleet": fleet_use.has_fleet_rules(instance) and tables.fleet_table(instance, plan.routes if plan else None),
        "depots": plan and instance.depots[1:] and tables.depot_table(instance, plan.routes),
        "groups": instance.grouping and tables.group_table(instance),
        "unserved": subject.unserved and tables.unserved_table(instance, subject.unserved),
        "cost_of_leaving": fleet_use.cost_of_leaving(instance, subject.unserved),
    }


def _inline(figure: Figure) -> Markup:
    """Matplotlib has escaped the text in it. Its own style sheet would apply to the whole page."""
    svg = figures.as_bytes(figure, "svg").decode()
    head, _, body = svg[svg.index("<svg") :].partition(">")
    body = re.sub(r"<style.*?</style>", "", body, count=1, flags=re.S)
    return Markup(re.sub(r' (xmlns(:\w+)?|height)="[^"]*"', "", head) + ">" + re.sub(r'<g id="[^"]*"', "<g", body))


def _meaning(subject: Subject) -> str:
    claims, status = subject.claims, subject.status
    if subject.front and status != "invalid":
        return f"The front has {count(len(subject.front), 'point')}. {_extent_of_front(subject)}"
    cause = f" The cause: {claims.reason}." if claims and claims.reason else ""
    if claims is None or status in _MEANINGS:
        return _MEANINGS[status] + cause
    claim = "No plan exists" if status == "infeasible" else _optimality(claims, subject.instance)
    if are_under_own_rules(claims.notes):
        claim += " under the rules given to this run"
    if claims.are_quoted:
        return f"{claim}, according to the stored result. {_QUOTED}{cause}"
    return f"{claim}: this is proved.{cause}"


def _optimality(claims: Claims, instance: Instance) -> str:
    if claims.model_objective is not None:
        return "No plan does better by the model's objective"
    if instance.fewest_vehicles_first:
        return "No plan has fewer vehicles, and none with as many costs less"
    return "No plan costs less"


def _extent_of_front(subject: Subject) -> str:
    proved = sum(point.proved for point in subject.front)
    if subject.status == "optimal" and subject.is_quoted:
        return f"None is missing, according to the stored result. {_QUOTED}"
    if subject.status == "optimal":
        return "It is proved that none is missing."
    if proved and subject.is_quoted:
        return f"On the true front, according to the stored result: {proved}. {_QUOTED} There may be other points."
    return f"Proved to be on the true front: {proved or 'none'}. There may be other points."


def _claimed_figures(claims: Claims, plan: Check | None) -> Iterator[tuple[str, str]]:
    """Once a user has changed a model's objective, the gap is in that objective, and none is given for the cost."""
    if claims.model_objective is not None:
        if claims.bound is not None:
            yield "Bound on the cost", show(claims.bound, 4)
        yield "Model's objective", show(claims.model_objective, 4)
        if claims.model_bound is not None:
            yield "Model's bound", show(claims.model_bound, 4)
        if claims.model_gap is not None:
            yield "Model's gap", show_gap(claims.model_gap)
    elif claims.bound is not None:
        yield "Bound", show(claims.bound, 4)
        if plan:
            yield "Gap", show_gap(gap_between(plan.objective, claims.bound) or 0.0)


def _facts(subject: Subject) -> Iterator[tuple[str, str]]:
    instance, plan, claims = subject.instance, subject.plan, subject.claims
    if plan and subject.point is not None:
        yield "Point shown", f"{subject.point + 1} of {len(subject.front)}"
    elif plan:
        yield "Cost", show(plan.objective, 4)
    for name, figure in _claimed_figures(claims, plan) if claims else ():
        yield name, f"{figure} (quoted)" if subject.is_quoted else figure
    if gaps := [gap_between(point.objectives[0], point.bound) or 0.0 for point in subject.front if point.bound]:
        yield "Largest gap", show_gap(max(gaps)) + " (quoted)" * subject.is_quoted
    if plan:
        most = instance.fleet.vehicles if fleet_use.has_fleet_rules(instance) else None
        yield "Vehicles", fleet_use.out_of(plan.vehicles, most)
        if has_lengths(instance):
            yield "Distance", show(math.fsum(route.distance or 0.0 for route in plan.routes), 2)
        if fleet_use.has_prizes(instance):
            yield "Left out", fleet_use.out_of(len(plan.unserved), len(instance.customers))
            yield "Their prizes", fleet_use.prizes_of(instance, plan.unserved)
        for name, value in zip(subject.objective_names, plan.objectives, strict=True) if plan.objectives[1:] else ():
            yield name.capitalize(), show(value, 4)
        if plan.objectives[1:] and not subject.front:
            yield "Weights", ", ".join(f"{weight:g}" for weight in instance.weights)
    if claims:
        yield "Run", f"{claims.method}, {claims.seconds:.2f} s"
    if plan and plan.components:
        yield "Made of", describe(plan.components, decimals=1)
