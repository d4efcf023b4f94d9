"""The result of a front: what its archive justifies."""

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.methods.fronts.archive import Archive, rounded_up
from routebound.run.front import Front, Point
from routebound.run.result import Status


def _status(has_points: bool, is_complete: bool) -> Status:
    if is_complete:
        return "optimal" if has_points else "infeasible"
    return "feasible" if has_points else "unknown"


def front_of(archive: Archive, instance: Instance, balance: str | None, is_fleet_proved: bool) -> Front:
    """Where the fewest vehicles come first and fewer may do, a better plan may exist, so no point is proved."""
    plans, single = archive.points, archive.run.result()
    bounds = archive.bound_at(rounded_up(np.array([plan.objectives[1] for plan in plans])))
    points = []
    for plan, bound, is_proved in zip(plans, bounds.tolist(), archive.proved_points(), strict=True):
        proved = is_proved and is_fleet_proved
        points.append(
            Point(objectives=plan.objectives, proved=proved, bound=bound, routes=plan.routes, unserved=plan.unserved)
        )
    complete = archive.complete and (is_fleet_proved or not points)
    cause = "no choice of feasible routes serves each customer once" if complete else single.reason
    return Front(
        problem=single.problem,
        instance=single.instance,
        status=_status(bool(points), complete),
        stopped="proved" if complete else single.stopped,
        reason=None if points else archive.run.reason or cause,
        complete=complete,
        balance=balance,
        resolution=archive.resolution,
        seconds=single.seconds,
        seconds_to_best=archive.improved_at,
        rounding=single.rounding,
        method=single.method,
        formulation=single.formulation,
        solver=single.solver,
        notes=single.notes,
        front=tuple(points),
        bound_set=tuple(archive.bound_set()),
        most_vehicles=archive.run.instance.max_vehicles if instance.fewest_vehicles_first else None,
        _instance=instance,
    )
