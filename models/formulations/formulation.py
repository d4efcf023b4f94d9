"""What a formulation provides. One pair of methods serves warm starts, start files and imported solutions."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Var

from routebound.instances.core.acceptance import Acceptance
from routebound.instances.core.bounds import degree_bound
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.errors import InputError
from routebound.instances.values.parameters import Parameter, Settings
from routebound.models.deadline import Deadline

Model = Any  # Pyomo ships no types
Values = Mapping[str, Mapping[Any, float]]  # by the variable's name, then its index; what is absent is 0
Equations = Mapping[str, Sequence[int]]  # by a component's name, the numbers of the published equations that it carries


class Formulation(ABC):
    """One way to write one instance as a MILP. Constructing it is free; `build` does the work."""

    name: ClassVar[str]
    takes_fleets: ClassVar[bool] = False  # beyond a plain one
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    settings: Settings  # of those
    equations: ClassVar[Equations] = {}  # `build` writes them into each component's `doc`
    solver = "highs"  # for any LP that building it takes
    incumbent: Plan | None = None  # for a model that holds only some routes: the best plan known among them
    given: Plan | None = None  # for a second stage: the routes that it loads

    # What a user's own constraints need, by the components' names:
    measured: tuple[str, ...] = ()  # those that a checked plan settles, however its vehicles are numbered
    chosen: tuple[str, ...] = ()  # of those, the ones that routes leave open, which `read_in_full` reads
    pieces: tuple[str, ...] = ()  # of those, the ones that depend on when vehicles leave their depots
    slack: ClassVar[tuple[str, ...]] = ()  # those that can take values which no vehicle has, until `pin`
    timing: ClassVar[tuple[str, ...]] = ()  # the families of rows that change with `idle`
    spare: ClassVar[tuple[str, ...]] = ()  # those that solvers and files get only if the user has used them
    idle = 0.0  # how much longer than need be vehicles may wait, where `ends_early`

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def __deepcopy__(self, memo: object) -> Self:
        return self  # a cloned model shares its formulation

    @abstractmethod
    def size(self) -> int:
        """About how many variables and constraints the model would have, found without building it."""

    def build(self, deadline: Deadline) -> Model:
        """The Pyomo model, whose objective is `cost`. Raises OutOfTimeError."""
        model = ConcreteModel(name=self.name)
        with PauseGC():
            self._declare(model, deadline)
        deadline.check()  # rows are skipped once it has passed
        for name, numbers in self.equations.items():
            model.component(name).doc = ", ".join(f"({number})" for number in numbers)
        model.routebound = Origin(self, model)
        return model

    @abstractmethod
    def _declare(self, model: Model, deadline: Deadline) -> None: ...

    @abstractmethod
    def write_plan(self, model: Model, plan: Plan) -> None:
        """Give every variable of the formulation its value in a checked plan."""

    @abstractmethod
    def read_plan(self, values: Values) -> Plan:
        """The plan that a solution stands for. It has yet to be checked."""

    def read_in_full(self, values: Values) -> Plan:
        """`read_plan`, with the solution's own times or floor plans in place of the best ones."""
        return self.read_plan(values)

    def read_with_departures(self, values: Values) -> Plan:
        """`read_in_full` of a model that has been built, with the solution's own departures too."""
        return self.read_in_full(values)

    def pin(self, model: Model, pins: Model) -> None:  # noqa: B027
        """Add to the block `pins` the rows that hold each of `slack` at its true value."""

    @property
    def ends_early(self) -> bool:
        """Whether `chosen` are times that the model limits more than the windows do, since nobody needs to idle."""
        return False

    def arcs(self, model: Model) -> Iterator[tuple[int, int, Any]]:
        """The binaries that say which stop follows which. A copy of the depot is the depot."""
        nodes = len(self.instance.nodes)
        return ((i, j if j < nodes else 0, x) for (i, j, *_), x in model.x.items())

    def typed_arcs(self, model: Model) -> Iterator[tuple[int, int, int, Any]]:
        """`arcs`, each after the index of the vehicle type that drives it. There are none if they do not tell."""
        if not self.instance.is_mixed:
            yield from ((0, *arc) for arc in self.arcs(model))

    def other_ways(self, model: Model, stated: Route, route: Route) -> Iterator[Any]:
        """The binaries by which a checked route would reload or end elsewhere than it was `stated` to."""
        return iter(())

    def rounds(self) -> Sequence["Formulation"]:
        """Of a first stage, whose plans have yet to be loaded: it under its own limit, and under tighter ones."""
        return ()

    def second_stage(self, plan: Plan) -> "Formulation":
        raise InputError(f"the {self.name} formulation of {self.instance.problem} has no stages")

    def speaks_for_every_plan(self, signature: Callable[[], bytes]) -> bool:
        """Whether a bound on the model, which now has this signature, holds for all the plans that it allows."""
        return not self.restriction

    @property
    def restriction(self) -> str | None:
        """Which plans it is limited to, if it lacks some by design."""
        return None

    def can_hold(self, plan: Plan) -> bool:
        """Whether the model is sure to have a solution for this checked plan."""
        return not self.restriction

    def has_all_that_suits(self, accept: Acceptance) -> bool:
        """Whether it has whatever may have to stand in for the routes that `accept` has refused so far."""
        return True

    @cached_property
    def most_cost(self) -> float:
        """No plan of interest in the model costs more."""
        return self.instance.most_cost

    def price_idling(self, model: Model) -> None:  # noqa: B027
        """Raise `most_cost`, and `vehicle_price` in the objective, since a user's rows may make vehicles wait."""

    @cached_property
    def vehicle_price(self) -> float:
        """What the model adds to the objective for each vehicle, where the fewest vehicles come first.

        It is a whole number just above the most by which two plans' costs can differ.
        """
        if not self.instance.fewest_vehicles_first:
            return 0.0
        return float(math.floor(max(0.0, self.most_cost - degree_bound(self.instance))) + 2)

    @property
    def remarks(self) -> list[str]:
        """What someone who solves the model elsewhere should know."""
        if not self.vehicle_price:
            return [f"Mind that {self.restriction}."] if self.restriction else []
        price = f"{self.vehicle_price:.15g}"
        return [f"The objective adds a fixed cost of {price} a vehicle, so that fewer vehicles always win."]


class Origin:
    """Kept on a model as `routebound`, to tell later what a user has changed."""

    def __init__(self, formulation: Formulation, model: Model) -> None:
        self.formulation = formulation
        self.variables = list(model.component_objects(Var))
        self.as_built: Any = None  # once a user has the model

    @staticmethod
    def of(model: Model) -> "Origin":
        if not isinstance(origin := getattr(model, "routebound", None), Origin):
            raise InputError(f"expected a model from build_model, not a {type(model).__name__}")
        return origin

    def values(self) -> Values:
        return {
            variable.name: {index: entry.value for index, entry in variable.items() if entry.value}
            for variable in self.variables
        }


def assign(variable: Any, values: Mapping[Any, float]) -> None:
    """Set all of an indexed variable, to 0 where `values` is silent."""
    for index, entry in variable.items():
        entry.set_value(values.get(index, 0), skip_validation=True)


def taken(values: Values, variable: str) -> list[Any]:
    return [index for index, value in values.get(variable, {}).items() if value > 0.5]


def chain_legs(legs: Iterable[tuple[int, int, int | None]]) -> Plan:
    """Join legs (origin, stop, edge) into routes. Customers on no path from the depot are left unserved."""
    onward: dict[int, list[tuple[int, int | None]]] = defaultdict(list)
    for origin, stop, edge in legs:
        onward[origin].append((stop, edge))
    routes = []
    for first in onward.pop(0, []):
        path = [first]
        while onward[path[-1][0]]:
            path.append(onward[path[-1][0]].pop())
        edges = tuple(edge for _, edge in path if edge is not None)
        routes.append(Route(tuple(stop for stop, _ in path if stop), edges or None))
    return Plan(tuple(routes))
