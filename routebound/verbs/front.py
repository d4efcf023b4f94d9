"""The verb `front`."""

from collections.abc import Mapping

from routebound.methods.fronts.choice import front_by
from routebound.models.deadline import Deadline
from routebound.models.signals import interruptible
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike, as_instance
from routebound.run.front import Front
from routebound.run.ledger import Listener
from routebound.run.options import Options


@interruptible()
def front(
    instance: InstanceLike,
    *,
    balance: str | None = None,
    method: str | None = None,
    formulation: str | None = None,
    solver: str = "highs",
    warm_start: str | bool = True,
    start: PlanLike | None = None,
    resolution: float = 1e-4,
    time_limit: float = 60.0,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    memory: float = 2.0,
    progress: Listener | None = None,
    parameters: Mapping[str, float | str] | None = None,
) -> Front:
    """The Pareto front of two objectives, with a bound for each point. Ctrl-C returns the points found so far.

    balance: for a problem with one objective, the second: the largest "load", "duration" or "distance" of a route.
    method: "auto" (the default), "search", a paper's (such as "nsga2"), or "milp", which `formulation` implies.
    resolution: the least step in the second objective from one point to the next.
    The other options are those of `solve`.
    """
    options = Options.among(locals())
    deadline = Deadline(time_limit)
    return front_by(deadline, as_instance(instance), method, formulation, resolution, options, progress, balance)
