"""The verb `check`. Pyomo is loaded only for a model, so that checking under an instance starts quickly."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from routebound.instances.core.acceptance import Accept
from routebound.instances.core.checker import Check
from routebound.instances.values.errors import InputError
from routebound.models.deadline import Deadline
from routebound.problems import checking
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike

if TYPE_CHECKING:
    from routebound.models.formulations.formulation import Model

_MODEL_SECONDS = 120.0  # after which a plan under a model is undecided


def check(
    instance: "InstanceLike | Model",
    plan: PlanLike,
    *,
    weights: Sequence[float] | None = None,
    accept: Accept | None = None,
) -> Check:
    """Whether a plan is valid, what it costs, and every rule that it breaks.

    `instance` may be a model from `build_model`, with your additions. The plan must then satisfy those too, at the
    times that it states, or else at some times. If you changed the objective, `model_objective` is its best value.
    `plan` is a JSON or .sol file, a stop list, a result, or a list of routes such as `[[3, 1], [2]]`.
    `accept` is a rule of your own: a function that says of a `Route` whether it may be driven.
    """
    pyomo = sys.modules.get("pyomo.core")  # whoever has a model has loaded it
    if pyomo is None or not isinstance(instance, pyomo.Block):
        return checking.check(instance, plan, weights=weights, accept=accept)
    if weights is not None:
        raise InputError("a model has its weights built in; give them to build_model")
    return check_under(Deadline(_MODEL_SECONDS), instance, plan, accept)


def check_under(deadline: Deadline, model: "Model", plan: PlanLike, accept: Accept | None = None) -> Check:
    """`check` of a model, for a caller whose clock is already running."""
    from routebound.methods.model_check import check_model

    return check_model(deadline, model, plan, accept)
