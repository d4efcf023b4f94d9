"""The heaviest load as a second objective. It is no sum over routes, so methods turn it into a capacity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from routebound.instances.core.instance import Instance

AnyInstance = TypeVar("AnyInstance", bound=Instance)


def peak_weight(instance: Instance) -> float:
    """What a unit of the heaviest load adds to a plan's cost."""
    return instance.weights[1] if instance.has_peak else 0.0


def with_capacity(instance: AnyInstance, capacity: float) -> AnyInstance:
    """The instance with its first objective alone, and the heaviest load as a limit."""
    weights = (1.0, 0.0)[: len(instance.weights)]
    return replace(instance, fleet=replace(instance.fleet, capacity=capacity), weights=weights)


def separable(instance: AnyInstance, objectives: Sequence[float]) -> AnyInstance:
    """The instance as a sum over routes. What beats a plan with these objectives there beats it here too."""
    return with_capacity(instance, objectives[1]) if peak_weight(instance) else instance
