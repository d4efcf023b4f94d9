"""Loading: the dear question about a route, asked last and remembered.

Kernels ask a *hold*, a NamedTuple whose module gives the functions below a body with `implements`. Python asks the
`Loader` that owns it. An answer is FITS, NO_FIT or UNKNOWN, and only NO_FIT may touch a bound.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from routebound.heuristics.jit import implements
from routebound.instances.instance import Instance
from routebound.instances.numbers import Ints
from routebound.instances.plan import Plan, Route
from routebound.models.columns import Columns
from routebound.models.deadline import Deadline

UNKNOWN, FITS, NO_FIT = range(3)
# Efforts, in units of a nanosecond or two.
GLANCE, LOOK, STUDY = 4000, 500_000, 20_000_000


class Hold(Protocol):
    @property
    def binds(self) -> bool: ...

    @property
    def work(self) -> Ints:
        """Its last entry counts the effort spent."""


def stow(hold: Hold, customers: Ints, effort: int) -> float:
    """What loading a route costs; infinite unless it is known to fit. Asking again adds to the effort."""
    raise NotImplementedError


def shed(hold: Hold, before: Ints, after: Ints) -> float:
    """The same for what is left of a route that fits."""
    raise NotImplementedError


class NoHold(NamedTuple):
    binds: bool
    work: Ints


@implements(stow, NoHold)
def _stow(hold: NoHold, customers: Ints, effort: int) -> float:
    return 0.0


@implements(shed, NoHold)
def _shed(hold: NoHold, before: Ints, after: Ints) -> float:
    return 0.0


class Loader:
    """As it stands, for problems without loading: everything fits. A loader serves one thread."""

    hold: Hold = NoHold(False, np.zeros(1, np.int64))

    def __init__(self, instance: Instance) -> None:
        pass

    @property
    def binds(self) -> bool:
        return self.hold.binds

    def judge(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        """An answer for each route, which visits no customer twice. Those not reached in time are UNKNOWN."""
        return np.full(len(columns.costs), FITS)

    def decide(self, customers: Sequence[int]) -> Iterator[None]:
        """Work on one route, yielding often, until `judge` knows the answer."""
        return iter(())

    def loaded(self, route: Route) -> Route:
        """The route with its floor plan, if one is known."""
        return route

    def learn(self, plan: Plan) -> None:
        """Remember the floor plans of a checked plan."""

    @property
    def is_crowded(self) -> bool:
        return False

    def make_room(self, keep: Columns) -> None:
        """Forget what is easy to work out again, but not these routes."""

    def verdict(self, customers: Sequence[int], deadline: Deadline) -> int:
        """The answer for one route, with as much effort as there is time for."""
        route = Columns.of([customers], [0.0])
        if self.judge(route, LOOK, Deadline())[0] == UNKNOWN:
            for _ in self.decide(customers):
                if deadline.passed:
                    break
        return int(self.judge(route, LOOK, Deadline())[0])

    def first_misfit(self, nodes: int, deadline: Deadline) -> int:
        """A customer whose order is shown not to fit even alone, or 0."""
        alone = Columns(np.arange(nodes), np.arange(1, nodes), np.zeros(nodes - 1))
        return int(np.append(False, self.judge(alone, STUDY, deadline) == NO_FIT).argmax())

    def complete(self, plan: Plan) -> Plan:
        """Fill in the floor plans that are missing and known."""
        return replace(plan, routes=tuple(self.loaded(route) if route.load is None else route for route in plan.routes))
