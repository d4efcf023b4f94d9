"""The verb `gap`: how far from optimal a plan from anywhere can be."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyomo.core import Block

from routebound.instances.core.acceptance import Accept
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import FORMAT_VERSION, Instance, instance_of
from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import count, gap_between, model_gap, show
from routebound.methods.choice import solve_by
from routebound.methods.quoting import quoted_result, verified_result
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.signals import interruptible
from routebound.models.solvers.matrix import objective_of
from routebound.problems.checking import PlanLike, accepting, check_by
from routebound.problems.reading import InstanceLike, as_instance
from routebound.proofs.ledger import ModelObjective, proof_tolerance
from routebound.reports import notebook
from routebound.run.front import Front
from routebound.run.ledger import Listener
from routebound.run.options import Options
from routebound.run.result import Result, route_rows
from routebound.run.stored import ResultLike
from routebound.verbs.build_model import with_weights
from routebound.verbs.check import check_under
from routebound.verbs.front_gap import FrontGap, front_gap_by, is_front


@dataclass(frozen=True, kw_only=True, repr=False)
class Gap:
    """A plan beside our best plan and our bound. An invalid plan has neither.

    Where the fewest vehicles come first, a plan with more vehicles than ours is worse whatever it costs: it has
    `extra_vehicles`, and no excess or gap. Where a model's objective was changed, excesses and gaps concern that.
    """

    check: Check
    best: Result | None
    extra_vehicles: int = 0
    verified: bool = False  # whether the bound is that of a certificate, and the verifier has confirmed it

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
    def model_objective(self) -> float | None:
        return self.check.model_objective

    @property
    def model_bound(self) -> float | None:
        return self.best.model_bound if self.best else None

    @property
    def is_quoted(self) -> bool:
        """Whether the bound is only what a stored result says."""
        return self.best is not None and self.best.is_quoted

    @property
    def _figures(self) -> tuple[float, float | None, float | None]:
        """The values of the plan and of our best, and the bound, in the objective that counts."""
        if self.model_objective is None:
            return self.objective, self.best_objective, self.bound
        value, ours = self.model_objective, self.best.model_objective if self.best else None
        if ours is not None and abs(value - ours) <= ModelObjective.tolerance(ours):  # each has its solver's slack
            value = ours
        return value, ours, self.model_bound

    @property
    def least_excess(self) -> float | None:
        """The plan costs at least this much more than the optimum."""
        return self._excess_over(self._figures[1])

    @property
    def most_excess(self) -> float | None:
        """The plan costs at most this much more than the optimum."""
        return self._excess_over(self._figures[2])

    @property
    def least_gap(self) -> float | None:
        """`least_excess` as a share of the plan's cost."""
        return self._gap_to(self._figures[1])

    @property
    def gap(self) -> float | None:
        """`most_excess` as a share of the plan's cost."""
        return self._gap_to(self._figures[2])

    def _excess_over(self, other: float | None) -> float | None:
        if other is None or self.extra_vehicles:
            return None
        excess = round(self._figures[0] - other, 9)
        return max(0.0, excess) if self.model_objective is None else abs(excess)  # a user's may be maximised

    def _gap_to(self, other: float | None) -> float | None:
        if self.extra_vehicles:
            return None
        return (gap_between if self.model_objective is None else model_gap)(self._figures[0], other)

    def to_dict(self) -> dict[str, Any]:
        figures = ["objective", "best_objective", "bound", "least_excess", "most_excess", "least_gap", "gap"]
        if self.model_objective is not None:
            figures.append("model_bound")
        values = {key: getattr(self, key) for key in (*figures, "extra_vehicles", "is_quoted", "verified")}
        return {"version": FORMAT_VERSION, **values, **self.check.to_dict(), "best": self.best and self.best.to_dict()}

    def __repr__(self) -> str:
        value, _, bound = self._figures
        prefix = "" if self.model_objective is None else "model_"
        return f"Gap(valid={self.valid}, {prefix}objective={value}, {prefix}bound={bound}, gap={self.gap})"

    def _repr_html_(self) -> str:
        picture = ""
        if self.best and (instance := instance_of(self.best)):
            picture = notebook.picture(instance, self.check, "map")
        routes = notebook.table("The plan's routes", route_rows(self.check.routes))
        return notebook.paragraphs(str(self).splitlines()) + picture + routes

    def __str__(self) -> str:
        best = self.best
        if best is None:
            return str(self.check)
        _, ours, bound = self._figures
        what = "cost" if self.model_objective is None else "objective"
        quoted = " (quoted from a stored result, and not worked out again)" if self.is_quoted else ""
        quoted = " (verified)" if self.verified else quoted
        lines = [f"The plan is {self.check}"]
        if ours is not None:
            lines.append(f"Our best:  {what} {show(ours)}, {count(best.vehicles or 0, 'vehicle')} ({best.status})")
        lines += [f"Bound:     {'none' if bound is None else show(bound)}{quoted}", self._verdict(best)]
        return "\n".join([*lines, *(f"Note: {note}" for note in best.notes if note not in self.check.notes)])

    def _verdict(self, best: Result) -> str:
        if self.extra_vehicles:
            return f"It uses {count(self.extra_vehicles, 'vehicle')} more, so it is worse whatever it costs."
        least, most = _with_share(self.least_excess, self.least_gap), _with_share(self.most_excess, self.gap)
        if self.most_excess is None:
            return f"It misses the optimum by at least {least}."
        if best.status == "optimal":
            return f"It misses the optimum by exactly {most}." if self.most_excess else "It is optimal."
        return f"It misses the optimum by at least {least} and at most {most}."


def _with_share(excess: float | None, share: float | None) -> str:
    return show(excess or 0) + ("" if share is None else f" ({share:.2%})")


@interruptible()
def gap(
    instance: InstanceLike | Model,
    plan: PlanLike,
    *,
    balance: str | None = None,
    bound: ResultLike | Gap | Front | FrontGap | None = None,
    certificate: FilePath | None = None,
    weights: Sequence[float] | None = None,
    solver: str = "highs",
    time_limit: float = 60.0,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    memory: float = 2.0,
    progress: Listener | None = None,
    accept: Accept | None = None,
) -> Gap | Any:
    """Check a plan, then try to beat it and to bound the optimum. `instance` may be a model from `build_model`.

    `plan` may also be a front: a result of `front`, a list of pairs (f1, f2), or a file of either. The result is
    then a `FrontGap`, with a bound for each point.
    balance: a front's second objective, as in `front`.
    bound: an earlier result for the same instance, or its file. Its bound is then quoted, and nothing is solved.
        It may also be a certificate, which is verified.
    The other options are those of `solve`.
    """
    options = Options.among(locals())
    deadline = Deadline(time_limit)
    source = with_weights(instance, weights)
    if not isinstance(source, Block):
        source = as_instance(source)
    others = {"weights": weights, "accept": accept, "certificate": certificate}
    return gap_of_plan_or_front(deadline, source, plan, options, progress, balance, bound, others)


def gap_of_plan_or_front(
    deadline: Deadline,
    source: Instance | Model,
    given: Any,
    options: Options,
    progress: Listener | None,
    balance: str | None,
    bound: Any,
    for_plans: Mapping[str, Any],
) -> Gap | FrontGap:
    """`for_plans` has the arguments that only a plan takes, by name. The instance has its weights already."""
    instance = Origin.of(source).formulation.instance if isinstance(source, Block) else source
    if not is_front(instance, given, balance):
        accept, certificate = for_plans.get("accept"), for_plans.get("certificate")
        return gap_by(deadline, source, given, options, progress, accept, bound, certificate)
    for name, value in {**for_plans, "model": source if isinstance(source, Block) else None}.items():
        if value is not None:
            raise InputError(f"the gap of a front takes no {name}; that of one plan does")
    return front_gap_by(deadline, instance, given, balance, options, progress, bound)


def gap_by(
    deadline: Deadline,
    source: InstanceLike | Model,
    plan: PlanLike,
    options: Options,
    progress: Listener | None,
    accept: Accept | None = None,
    bound: Any = None,
    certificate: FilePath | None = None,
) -> Gap:
    """`gap`, for a caller whose clock is already running."""
    model = source if isinstance(source, Block) else None
    if model is not None and bound is not None:
        raise InputError("a stored result does not say which model it is for, so a model takes no stored bound")
    if bound is not None and certificate is not None:
        raise InputError("with a stored bound nothing is solved, so no certificate can be made; give one of the two")
    instance = accepting(as_instance(source) if model is None else Origin.of(model).formulation.instance, accept)
    verdict = check_by(deadline, instance, plan) if model is None else check_under(deadline, model, plan, accept)
    if not verdict.valid:
        return Gap(check=verdict, best=None)
    options = replace(options, start=verdict, bound_first=True)
    stored_certificate = None if bound is None else _certificate_in(bound)
    if stored_certificate:
        best = verified_result(deadline, instance, verdict, bound, stored_certificate)
    elif bound is not None:
        best = quoted_result(deadline, instance, verdict, bound)
    elif model is None:
        best = solve_by(deadline, instance, "auto", None, options, progress, certificate=certificate)
    else:
        best = solve_by(deadline, model, None, None, options, progress, accept, certificate=certificate)
        best = _no_worse(best, verdict, instance, int(objective_of(model).sense))
    if not instance.fewest_vehicles_first or best.has_model_objective or best.vehicles is None:
        return Gap(check=verdict, best=best, verified=bool(stored_certificate))
    if best.vehicles != best.vehicles_bound:
        caveat = f"these figures are among plans with {best.vehicles} vehicles; fewer have not been ruled out"
        best = replace(best, notes=(*best.notes, caveat))
    extra_vehicles = verdict.vehicles - len(best.routes)
    return Gap(check=verdict, best=best, extra_vehicles=extra_vehicles, verified=bool(stored_certificate))


def _certificate_in(source: Any) -> Any:
    """None if it is anything else, which is then read as a result."""
    from routebound import verifier
    from routebound.run.verification import load_certificate

    content = source
    if isinstance(source, str | os.PathLike):
        try:
            content = load_certificate(source)
        except InputError:
            if os.path.isfile(source) and os.path.getsize(source) > verifier.MOST_BYTES:
                raise
    return content if isinstance(content, Mapping) and content.get("format") == verifier.FORMAT else None


def _no_worse(best: Result, given: Check, instance: Instance, sense: int) -> Result:
    """With the given plan, if the run has not reached it: the model may lack its routes, or the time be short."""
    by_vehicles, model_bound = instance.fewest_vehicles_first, best.model_bound
    if (value := given.model_objective) is not None:
        highest = sense * value + ModelObjective.tolerance(value)
        is_reached = best.model_objective is not None and sense * best.model_objective <= highest
        if model_bound is not None and sense * model_bound > highest:
            model_bound = None
    elif by_vehicles and best.vehicles != given.vehicles:
        is_reached = best.vehicles is not None and best.vehicles < given.vehicles
    else:
        is_reached = best.objective is not None and best.objective <= given.objective + proof_tolerance(given.objective)
    if is_reached:
        return best
    is_for_others = by_vehicles and best.vehicles not in (None, given.vehicles)
    bound = None if best.bound is None or is_for_others or best.bound > given.objective else best.bound
    plan = {key: getattr(given, key) for key in ("objective", "objectives", "components", "routes", "unserved")}
    return replace(
        best,
        **plan,
        status="feasible",
        stopped="finished" if best.stopped == "proved" else best.stopped,
        reason=None,
        has_model_objective=value is not None,
        model_objective=value,
        model_bound=model_bound,
        bound=bound,
        bound_source=None if bound is None else best.bound_source,
        vehicles_bound=min(best.vehicles_bound or 0, given.vehicles),
        seconds_to_best=None,
        history=(),
    )
