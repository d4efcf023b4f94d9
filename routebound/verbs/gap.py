"""The verb `gap`: how far from optimal a plan from anywhere can be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from routebound.instances.core.acceptance import Accept
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import FORMAT_VERSION, Instance
from routebound.instances.values.numbers import count, gap_between, show
from routebound.methods.choice import solve_by
from routebound.models.deadline import Deadline
from routebound.models.signals import interruptible
from routebound.problems.checking import PlanLike, accepting, check_by
from routebound.problems.reading import InstanceLike, as_instance
from routebound.run.ledger import Listener
from routebound.run.options import Options
from routebound.run.result import Result


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A plan beside our best plan and our bound. An invalid plan has neither.

    Where the fewest vehicles come first, a plan with more vehicles than ours is worse whatever its time: it has
    `extra_vehicles`, and no excess or gap.
    """

    check: Check
    best: Result | None
    extra_vehicles: int = 0

    @property
    def valid(self) -> bool:
        return self.check.valid

    @property
    def objective(self) -> float:
        return self.check.objective

    @property
    def best_objective(self) -> float | None:
        return self.best.objective if self.best else None

    @property
    def bound(self) -> float | None:
        return self.best.bound if self.best else None

    @property
    def least_excess(self) -> float | None:
        """The plan costs at least this much more than the optimum."""
        return self._excess_over(self.best_objective)

    @property
    def most_excess(self) -> float | None:
        """The plan costs at most this much more than the optimum."""
        return self._excess_over(self.bound)

    @property
    def least_gap(self) -> float | None:
        """`least_excess` as a share of the plan's cost."""
        return None if self.extra_vehicles else gap_between(self.objective, self.best_objective)

    @property
    def gap(self) -> float | None:
        """`most_excess` as a share of the plan's cost."""
        return None if self.extra_vehicles else gap_between(self.objective, self.bound)

    def _excess_over(self, cost: float | None) -> float | None:
        return None if cost is None or self.extra_vehicles else max(0.0, round(self.objective - cost, 9))

    def to_dict(self) -> dict[str, Any]:
        figures = ("objective", "best_objective", "bound", "least_excess", "most_excess", "least_gap", "gap")
        values = {key: getattr(self, key) for key in (*figures, "extra_vehicles")}
        return {"version": FORMAT_VERSION, **values, **self.check.to_dict(), "best": self.best and self.best.to_dict()}

    def __str__(self) -> str:
        if self.best is None:
            return str(self.check)
        best = self.best
        ours = f"cost {show(best.objective or 0)}, {count(best.vehicles or 0, 'vehicle')} ({best.status})"
        lines = [f"The plan is {self.check}", f"Our best:  {ours}", f"Bound:     {show(self.bound or 0)}"]
        return "\n".join(
            [*lines, self._verdict(best), *(f"Note: {note}" for note in best.notes if note not in self.check.notes)]
        )

    def _verdict(self, best: Result) -> str:
        if self.extra_vehicles:
            return f"It uses {count(self.extra_vehicles, 'vehicle')} more, so it is worse whatever its time."
        least = f"{show(self.least_excess or 0)} ({self.least_gap:.2%})"
        most = f"{show(self.most_excess or 0)} ({self.gap:.2%})"
        if best.status == "optimal":
            return f"It misses the optimum by exactly {most}." if self.most_excess else "It is optimal."
        return f"It misses the optimum by at least {least} and at most {most}."


@interruptible()
def gap(
    instance: InstanceLike,
    plan: PlanLike,
    *,
    weights: Sequence[float] | None = None,
    solver: str = "highs",
    time_limit: float = 60.0,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    memory: float = 2.0,
    progress: Listener | None = None,
    accept: Accept | None = None,
) -> Gap:
    """Check a plan, then try to beat it and to bound the optimum. The options are those of `solve`."""
    options = Options.among(locals())
    deadline = Deadline(time_limit)
    return gap_by(deadline, accepting(as_instance(instance).weighted(weights), accept), plan, options, progress)


def gap_by(deadline: Deadline, instance: Instance, plan: PlanLike, options: Options, progress: Listener | None) -> Gap:
    """`gap`, for a caller whose clock is already running."""
    verdict = check_by(deadline, instance, plan)
    if not verdict.valid:
        return Gap(check=verdict, best=None)
    best = solve_by(deadline, instance, "auto", None, replace(options, start=verdict, bound_first=True), progress)
    if not instance.fewest_vehicles_first:
        return Gap(check=verdict, best=best)
    if best.vehicles != best.vehicles_bound:
        caveat = f"these figures are among plans with {best.vehicles} vehicles; fewer have not been ruled out"
        best = replace(best, notes=(*best.notes, caveat))
    return Gap(check=verdict, best=best, extra_vehicles=verdict.vehicles - (best.vehicles or 0))
