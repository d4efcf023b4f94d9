"""Departure classes: how a subproblem that follows the clock can also keep a longest duration.

A vehicle may have a long shift and only a few hours for its route. The clock alone lets it serve the morning's windows
and the evening's, and a price on the duration does not see the waiting in between. So the possible departures are cut
into classes. A route that leaves from a until b is a path that begins at a, and ends by b + the longest duration.
Every route is in some class, so the least reduced cost over all classes is still a lower limit on the true one.
"""

import math
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats
from routebound.kernels.rule import Network
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.advice import DURATION, WAITING, Advice, everything, names_for_verifier, sparse
from routebound.proofs.lagrangian.levels import Levels, growing
from routebound.proofs.lagrangian.ng_routes import NgRouteSubproblem
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.paths import NgPaths
from routebound.proofs.lagrangian.subproblem import SubproblemSolution


class DepartureClass(NamedTuple):
    clock: Levels
    arcs: Flags  # between the nodes that can be served within its hours


def departure_classes(
    network: Network, max_duration: float, most: int, parameters: LagrangianParameters
) -> list[DepartureClass]:
    """Up to `most`, for a rule with a duration among its resources. A day hardly longer than a route has none."""
    last_useful = min(network.latest[0] - max_duration, network.earliest.max())
    spread = float(last_useful - network.start)
    count = min(math.ceil(spread / (parameters.class_width * max_duration)), most)
    if count < 2:
        return []
    begins = network.start + spread * np.arange(count) / count
    rounding = 2 * TOLERANCE + 1e-11 * abs(last_useful)
    ends = np.append(begins[1:] + max_duration + rounding, np.inf)
    classes = []
    for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
        latest = np.minimum(network.latest, end)
        clock = growing(network, network.resources.steps, begin, network.earliest, latest, parameters.levels)
        if clock is None:
            return []
        is_open = (network.earliest <= end) & (begin <= network.latest + rounding)
        classes.append(DepartureClass(clock, np.outer(is_open, is_open)))
    return classes


class ByDeparture:
    """The subproblems of one vehicle type's departure classes, as one. At first there is a single class."""

    def __init__(
        self, costs: Floats, resource: Levels, plan: Columns, memory: float, parameters: LagrangianParameters
    ) -> None:
        """The arguments are those of `NgRouteSubproblem`."""
        self._costs, self._plan, self._memory, self._parameters = costs, plan, memory, parameters
        self._classes = [NgRouteSubproblem(costs, resource, plan, memory, parameters)]
        self._arcs: list[Flags | None] = [None]
        self.weights = resource.weights
        self._followed = resource.name

    @property
    def paths(self) -> NgPaths:
        """The first class's. All classes share its ng-sets."""
        return self._classes[0].paths

    @property
    def most_classes(self) -> int:
        """Before the split: how many fit in memory, if each needs as much as the single class has so far."""
        return int(min(self._parameters.most_classes, self._memory / self.paths.memory_needed))

    @property
    def timing(self) -> tuple[str, ...]:
        """What the verifier must follow beside the clock, to know as much of a route's duration as these passes do."""
        if self._classes[1:]:
            return WAITING, DURATION
        return (WAITING,) if self.pays_for_waiting else ()

    def advice(self, instance: Instance, prices: Iterable[tuple[str, float]] = ()) -> Advice:
        """On an exact pass, under these prices by the names of their limits. `instance` has its vehicle type alone."""
        names = names_for_verifier(instance)
        main = names[self._followed]
        padding = np.max([subproblem.paths.padding for subproblem in self._classes], axis=0)
        named = tuple((names[name], price) for name, price in prices)
        return Advice(sparse(self.ng_sets), (main, *everything(instance)), (main, *self.timing), 1.0, named, padding)

    def set_levels(self, resource: Levels) -> None:
        """Follow the same resource in other levels, with all that was learnt. Call this before `split`."""
        subproblem = NgRouteSubproblem(self._costs, resource, self._plan, self._memory, self._parameters)
        subproblem.take_over_from(self._classes[0])
        self._classes = [subproblem]

    def split(self, classes: Sequence[DepartureClass]) -> None:
        """Call this only if the resource is the clock, and before `pay_for_waiting`."""
        memory, parameters, ng_sets = self._memory / len(classes), self._parameters, self.paths.ng_sets
        self._arcs = [each.arcs for each in classes]
        self._classes = [
            NgRouteSubproblem(np.where(arcs, self._costs, np.inf), clock, self._plan, memory, parameters)
            for clock, arcs in classes
        ]
        for subproblem in self._classes:
            subproblem.paths.ng_sets = ng_sets

    @property
    def work(self) -> int:
        return sum(subproblem.paths.work for subproblem in self._classes)

    @property
    def ran_out_of_memory(self) -> bool:
        return any(subproblem.ran_out_of_memory for subproblem in self._classes)

    @property
    def ng_sets(self) -> Flags:
        return self._classes[0].ng_sets

    @property
    def pays_for_waiting(self) -> bool:
        return self._classes[0].pays_for_waiting

    @property
    def joining_discount(self) -> float:
        return max(subproblem.joining_discount for subproblem in self._classes)

    def pay_for_waiting(self, wage: float, steps: Floats) -> None:
        for subproblem in self._classes:
            subproblem.pay_for_waiting(wage, steps)

    def set_costs(self, costs: Floats) -> None:
        self._costs = costs
        for subproblem, arcs in zip(self._classes, self._arcs, strict=True):
            subproblem.set_costs(costs if arcs is None else np.where(arcs, costs, np.inf))

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        for subproblem in self._classes:
            subproblem.forbid_cycles(routes, stage)

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        routes, least = Columns.of([]), []
        for subproblem in self._classes:
            solution = yield from subproblem.solve(multipliers, effort)
            if solution is None or len(self._classes) == 1:
                return solution
            routes = routes.join(solution.routes)
            if solution.least_reduced_costs is not None:
                least.append(solution.least_reduced_costs)
        return SubproblemSolution(routes, np.min(least, axis=0) if least else None)

    def fix_arcs_by_reduced_cost(self, gap: float) -> Generator[None, None, Flags]:
        """After an exact pass: the arcs that some class can use on a route whose reduced cost is `gap` or less."""
        useful = np.zeros(self._costs.shape, bool)
        for subproblem in self._classes:
            useful |= yield from subproblem.fix_arcs_by_reduced_cost(gap)
        return useful
