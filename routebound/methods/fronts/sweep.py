"""A front by search: one annealing run for each of many weightings, and the route model over all their routes."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.methods.fronts.archive import Archive
from routebound.methods.fronts.epsilon import Stepper, UnprovedError
from routebound.methods.fronts.listing import route_model
from routebound.methods.search import Searcher, searching_beside
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.run.options import Options

# The price of the second objective in units of the first, and the share of the time. Both ends come first, then a
# spread between them; the rest of the time goes to the widest gaps.
_OPENING = ((1e-4, 0.1), (20.0, 0.2), (300.0, 0.1), (1.0, 0.06), (0.2, 0.05), (0.03, 0.05))
_GAP_ROUNDS, _GAP_SHARE = 11, 0.04
_EFFORT = 300  # iterations a round at most, times the customers squared
_RECOMBINED_SHARE, _STEP_SECONDS, _MOST_ROUTES = 0.12, 1.0, 2500


def sweep(archive: Archive, options: Options, deadline: Deadline, recombine: bool) -> None:
    seconds = math.inf if options.iterations else deadline.remaining * (1 - _RECOMBINED_SHARE * recombine)
    tried: list[float] = []
    for turn in range(len(_OPENING) + _GAP_ROUNDS):
        price, share = _OPENING[turn] if turn < len(_OPENING) else (_widest_gap(archive, tried), _GAP_SHARE)
        if deadline.passed and (archive.plans or deadline.interrupted or turn):
            return
        tried.append(price)
        _search(archive, replace(options, seed=options.seed + turn), price, deadline.within(share * seconds))
    if options.iterations:
        archive.run.stopped = "iterations"
    if recombine and archive.plans:
        with suppress(OutOfTimeError):
            _recombine(archive, options, deadline)


def _search(archive: Archive, options: Options, price: float, deadline: Deadline) -> None:
    instance, weights = archive.run.instance, (1.0, price)
    run = archive.side_run(instance.weighted(weights), deadline, "search")
    if start := archive.best(weights):
        run.offer(Plan(start.routes).at_its_best())
    begun_from = run.plan
    with searching_beside(run, "search", options):
        Searcher(run, "search", options).search(
            begun_from, most_iterations=_EFFORT * max(5, len(instance.customers)) ** 2
        )


def _widest_gap(archive: Archive, tried: list[float]) -> float:
    """The price at which two neighbouring points tie: for a wide gap, and unlike the prices already tried."""
    points = np.array([plan.objectives for plan in archive.plans]).reshape(-1, 2)
    best = 0.0, 1.0
    for left, right in pairwise(points):
        dearer, quicker = right[0] - left[0], left[1] - right[1]
        price = float(np.clip(dearer / quicker, 1e-4, 1e3))
        novelty = min(1.0, 0.02 + min(abs(math.log(price / earlier)) for earlier in tried))
        best = max(best, (novelty * math.hypot(dearer / np.ptp(points[:, 0]), quicker / np.ptp(points[:, 1])), price))
    return best[1]


def _recombine(archive: Archive, options: Options, deadline: Deadline) -> None:
    """Step below each point in turn. That also finds points which no weighted sum reaches, but proves nothing."""
    current = {route.reordered(route.customers): route for plan in archive.plans for route in plan.routes}
    routes = tuple((dict(list(archive.routes.items())[-_MOST_ROUTES:]) | current).values())
    columns = Columns.of_plan(archive.run.instance, Plan(routes))
    objectives = np.array([route.objectives for route in routes]).reshape(-1, 2)
    stepper = Stepper(archive, route_model(archive.run.instance, columns, objectives, deadline), options.solver)
    lowest = archive.plans[-1].objectives[1]
    caps = [lowest, *(plan.objectives[1] - archive.resolution for plan in archive.plans[-2::-1])]
    while caps and not deadline.passed:
        limits = math.inf, caps.pop(0)
        before = archive.best((1, 0), limits)
        with suppress(UnprovedError):
            stepper.minimise(0, limits, deadline.within(_STEP_SECONDS))
        if (after := archive.best((1, 0), limits)) and after is not before:
            caps.append(after.objectives[1] - archive.resolution)
