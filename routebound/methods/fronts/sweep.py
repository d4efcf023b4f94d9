"""A front by weighted sums: one search for each of many weightings, and the route model over all their routes."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.methods.fronts import parameters
from routebound.methods.fronts.archive import Archive, rounded_up
from routebound.methods.fronts.epsilon import Stepper, UnprovedError
from routebound.methods.fronts.listing import route_model
from routebound.methods.search import Searcher, searching_beside
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.run.options import Options


def sweep(archive: Archive, options: Options, deadline: Deadline, recombine: bool, effort: int | None = None) -> None:
    """Search under the fixed weightings, and then under those of the widest gaps. Plans go to the archive."""
    settings = parameters.PARAMETERS
    seconds = math.inf if options.iterations else deadline.remaining
    if recombine:
        seconds *= 1 - settings.recombination_share
    tried: list[float] = []
    for turn in range(len(settings.first_weightings) + settings.gap_searches):
        needs_first_plan = turn == 0 and not (archive.plans or deadline.interrupted)
        if deadline.passed and not needs_first_plan:
            return
        if turn < len(settings.first_weightings):
            weight, share = settings.first_weightings[turn]
        else:
            weight, share = _weight_for_widest_gap(archive, tried), settings.gap_search_share
        tried.append(weight)
        _search(archive, replace(options, seed=options.seed + turn), weight, deadline.within(share * seconds), effort)
    if options.iterations:
        archive.run.stopped = "iterations"
    if recombine and archive.plans:
        with suppress(OutOfTimeError):
            _recombine(archive, options, deadline)


def search_at_widest_gap(archive: Archive, options: Options, deadline: Deadline) -> None:
    """Search under the weight that suits the point with the widest gap, if that gap may be the plan's fault."""
    settings = parameters.PARAMETERS
    if not archive.plans:
        return
    firsts, seconds = np.array([plan.objectives for plan in archive.plans]).T
    gaps = 1 - archive.bound_at(rounded_up(seconds)) / np.maximum(firsts, 1e-300)
    widest = int(gaps.argmax())
    if gaps[widest] < settings.searched_gap or not firsts[widest]:
        return
    weight = settings.far_end_weight
    if widest + 1 < len(firsts):  # the least at which no point of less f1 is better
        slopes = (firsts[widest] - firsts[:widest]) / (seconds[:widest] - seconds[widest])
        weight = float(np.clip(2 * slopes.max(initial=0.0), 1e-4, weight))
    _search(archive, options, weight, deadline, None)


def _search(archive: Archive, options: Options, second_weight: float, deadline: Deadline, effort: int | None) -> None:
    instance, weights = archive.run.instance, (1.0, second_weight)
    run = archive.side_run(instance.weighted(weights), deadline, "search")
    if known := archive.best(weights):
        run.offer(Plan(known.routes).at_its_best())
    start = run.plan  # before other workers can change it
    iterations = (effort or parameters.PARAMETERS.sweep_effort) * max(5, len(instance.customers)) ** 2
    with searching_beside(run, "search", options):
        Searcher(run, "search", options).search(start, most_iterations=iterations)


def _weight_for_widest_gap(archive: Archive, tried: list[float]) -> float:
    """The weight at which two neighbouring points tie. It prefers a wide gap, and a weight unlike those `tried`."""
    points = np.array([plan.objectives for plan in archive.plans]).reshape(-1, 2)
    candidates = [(0.0, 1.0)]  # each is a score and a weight
    for left, right in pairwise(points):
        first_rise = right[0] - left[0]
        second_fall = left[1] - right[1]
        weight = float(np.clip(first_rise / second_fall, 1e-4, 1e3))
        novelty = min(1.0, 0.02 + min(abs(math.log(weight / earlier)) for earlier in tried))
        width = math.hypot(first_rise / np.ptp(points[:, 0]), second_fall / np.ptp(points[:, 1]))
        candidates.append((novelty * width, weight))
    _, weight = max(candidates)
    return weight


def _recombine(archive: Archive, options: Options, deadline: Deadline) -> None:
    """Step below each point in turn. That also finds points which no weighted sum reaches, but proves nothing."""
    settings, instance = parameters.PARAMETERS, archive.run.instance
    latest = dict(list(archive.routes.items())[-settings.recombination_routes :])
    on_front = {route.reordered(route.customers): route for plan in archive.plans for route in plan.routes}
    routes = tuple((latest | on_front).values())
    columns = Columns.of_plan(instance, Plan(routes))
    objectives = np.array([route.objectives for route in routes]).reshape(-1, 2)
    stepper = Stepper(archive, route_model(instance, columns, objectives, deadline), options.solver)
    lowest, *others = (plan.objectives[1] for plan in reversed(archive.plans))
    second_caps = [lowest, *(second - archive.resolution for second in others)]
    while second_caps and not deadline.passed:
        caps = math.inf, second_caps.pop(0)
        before = archive.best((1, 0), caps)
        with suppress(UnprovedError):
            stepper.minimise(0, caps, deadline.within(settings.recombination_step_seconds))
        after = archive.best((1, 0), caps)
        if after and after is not before:
            second_caps.append(after.objectives[1] - archive.resolution)
