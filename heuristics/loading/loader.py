"""Whether a route's goods can be loaded, and at what cost. That is slow to tell, so it is asked last and remembered.

Kernels ask a *hold*, a NamedTuple whose module gives the functions below a body with `implements`. Python asks the
`Loader` that owns it. An answer is FITS, NO_FIT or UNKNOWN, and a bound may rest only on NO_FIT. A route's *stowage* is
what loading it costs.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Floats, Ints
from routebound.kernels.jit import implements, inner
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

UNKNOWN, FITS, NO_FIT = range(3)

# An *effort* is the work that one question may take, in units of a nanosecond or two.
GLANCE = 4000  # for the search's many trials
LOOK = 500_000  # for a route that is likely to be kept
STUDY = 20_000_000  # for a route on which a proof depends


class Hold(Protocol):
    """A problem's loading data, as kernels see it."""

    @property
    def binds(self) -> bool:
        """Whether loading can forbid a route, or add to its cost."""

    @property
    def work(self) -> Ints:
        """An array whose last entry counts the work done."""


@inner
def stow(hold: Hold, customers: Ints, effort: int) -> float:
    """The route's stowage; infinite unless it is known to fit. Asking again adds to the effort."""
    raise NotImplementedError


@inner
def shed(hold: Hold, before: Ints, after: Ints) -> float:
    """The stowage of `after`, which is what is left of `before`, a route that fits."""
    raise NotImplementedError


class NoHold(NamedTuple):
    """The hold of a problem without loading."""

    binds: bool
    work: Ints


@implements(stow, NoHold)
def _stow(hold: NoHold, customers: Ints, effort: int) -> float:
    return 0.0


@implements(shed, NoHold)
def _shed(hold: NoHold, before: Ints, after: Ints) -> float:
    return 0.0


class BestOrder(NamedTuple):
    """What is known about the cheapest order in which to serve a set of customers."""

    least: float  # no order costs less
    cost: float  # of `order`; infinite if none was found under the cutoff
    order: tuple[int, ...]


class Orders(ABC):
    """Questions about a set of customers in any order. Each yields often, and then returns its answer."""

    @abstractmethod
    def least_stowage(self, columns: Columns) -> Generator[None, None, Floats]:
        """For each route, a lower bound on the stowage of its customers in any order."""

    @abstractmethod
    def best(self, customers: Sequence[int], stowage: float, cutoff: float) -> Generator[None, None, BestOrder]:
        """The cheapest order, driven and loaded, if one costs less than `cutoff`. `stowage` is from `least_stowage`."""


class Loader:
    """Answers Python's questions about loading, in one thread. In this base class, everything fits at no cost."""

    hold: Hold = NoHold(False, np.zeros(1, np.int64))
    by_order = False  # whether the order of the stops matters; then nothing follows from a subset either

    def __init__(self, instance: Instance) -> None:
        pass

    @property
    def binds(self) -> bool:
        return self.hold.binds

    def judge(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        """An answer for each route, which visits no customer twice. Those not reached in time are UNKNOWN."""
        return np.full(len(columns.costs), FITS)

    def stowage(self, columns: Columns, effort: int, deadline: Deadline) -> tuple[Floats, Floats]:
        """For each route, a lower and an upper bound on its stowage."""
        verdicts = self.judge(columns, effort, deadline)
        return np.where(verdicts == NO_FIT, np.inf, 0.0), np.where(verdicts == FITS, 0.0, np.inf)

    @property
    def counted(self) -> Floats:
        """Costs by node, whose sum over a route and the depot is a lower bound on its stowage. Pricing counts them.

        Only a loader that goes `by_order` has them.
        """
        raise NotImplementedError

    @property
    def orders(self) -> Orders:
        """The search for the best order of a set of customers. Only a loader that goes `by_order` has one."""
        raise NotImplementedError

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
        """Whether its memo is so full that `make_room` is due."""
        return False

    def make_room(self, keep: Columns) -> None:
        """Forget what is easy to work out again, but not these routes."""

    def work_out(self, route: Route, deadline: Deadline) -> tuple[Route, int]:
        """The route as from `loaded`, after as much work as there is time for; and the answer."""
        column = Columns.of([route.customers])
        if self.judge(column, LOOK, Deadline())[0] == UNKNOWN:
            for _ in self.decide(route.customers):
                if deadline.passed:
                    break
        return self.loaded(route), int(self.judge(column, LOOK, Deadline())[0])

    def first_misfit(self, nodes: int, deadline: Deadline) -> int:
        """A customer whose order is shown not to fit even alone, or 0."""
        alone = Columns.plain(np.arange(nodes), np.arange(1, nodes), np.zeros(nodes - 1))
        misfits = np.flatnonzero(self.judge(alone, STUDY, deadline) == NO_FIT)
        return int(misfits[0]) + 1 if len(misfits) else 0

    def complete(self, plan: Plan) -> Plan:
        """Fill in the floor plans that are missing and known."""
        routes = tuple(self.loaded(route) if route.load is None else route for route in plan.routes)
        return replace(plan, routes=routes)
