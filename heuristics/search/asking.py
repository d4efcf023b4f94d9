"""The search under a user's `accept`. A refused route pays a penalty, which rises until no such route is left."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from routebound.heuristics.loading.loader import FITS, GLANCE, Loader
from routebound.heuristics.parameters import RefusalParameters
from routebound.instances.core.asking import ask_accept
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import Callback, kernel
from routebound.kernels.rule import Rule, Rules, with_surcharges
from routebound.kernels.surcharges import EAGER, NO, PENALTY, UNASKED, YES, Surcharges, answer
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.posing.ways import takes_another_timing

_ANSWERS = 1 << 20  # the most that are remembered


class Asker:
    """Puts the kernels' questions to the user's `accept`, and keeps the penalty for a refused route."""

    def __init__(self, instance: Instance, loader: Loader, parameters: RefusalParameters) -> None:
        nodes = len(instance.nodes)
        self._instance = instance
        self._loader = loader
        self._parameters = parameters
        self._deadline = Deadline()
        self._callback = Callback(self._answer)
        self._failure: list[BaseException] = []  # what `accept` has raised, until the kernel returns
        # The kernels share these three, as fields of `Surcharges`.
        self._question = np.zeros(nodes + 2, np.int64)
        self._answers = np.zeros(min(_ANSWERS, 16 << min(20, 2 * nodes)), np.int64)
        self._state = np.zeros(3)
        self._penalty = parameters.initial
        self._refused_share = 0.0  # of the latest answers

    def added_to(self, rule: Rule, kind: int) -> Rule:
        """The rule of this kind, with the penalty for a refusal in its routes' costs."""
        on_arcs = rule.network.surcharges.on_arcs
        surcharges = Surcharges(on_arcs, self._callback.address, kind, self._question, self._answers, self._state)
        return with_surcharges(rule, surcharges)

    @contextmanager
    def listening(self, deadline: Deadline) -> Iterator[None]:
        """The context for a kernel that may ask. No exception can pass through a kernel, so it is raised afterwards."""
        self._deadline = deadline
        yield
        if self._failure:
            raise self._failure.pop()

    def _answer(self) -> int:
        """The callback: answer the question that a kernel has left in `_question`."""
        if self._failure or self._deadline.passed:
            return UNASKED
        try:
            kind, size = self._question[:2].tolist()
            said = self._ask(kind, tuple(self._question[2 : 2 + size].tolist()))
        except BaseException as failure:
            self._failure.append(failure)
            return UNASKED
        refused = 1.0 if said == NO else 0.0
        self._refused_share += self._parameters.smoothing * (refused - self._refused_share)
        return said

    def _ask(self, kind: int, customers: tuple[int, ...]) -> int:
        loader = self._loader
        route = Route(customers, vehicle_type=self._instance.fleet.kinds[kind].name)
        if loader.binds and loader.judge(Columns.of([customers]), GLANCE, Deadline())[0] != FITS:
            return UNASKED
        answer = ask_accept(self._instance, route, loader.loaded)
        if answer.is_yes:
            return YES
        if answer.is_final:
            return NO
        return YES if takes_another_timing(self._instance, route, loader.loaded) else NO

    def unrefused(self, rules: Rules, routes: Columns) -> Columns:
        """The routes that have not been refused so far. This asks nothing new."""
        return routes.take(self._said(rules, routes, asks=False) != NO)

    def takes(self, rules: Rules, routes: Columns) -> bool:
        """Whether `accept` takes all of these routes."""
        with self.listening(self._deadline):
            return bool(np.all(self._said(rules, routes, asks=True) == YES))

    @staticmethod
    def _said(rules: Rules, routes: Columns, asks: bool) -> Ints:
        said = np.zeros_like(routes.kinds)
        _look_up(tuple(rule.network.surcharges for rule in rules), routes, asks, said)
        return said

    def adapt(self, has_refused_route: bool, mean_leg: float) -> None:
        """Raise or lower the penalty after a slice, and decide whether routes are asked about as they are priced."""
        parameters = self._parameters
        factor = parameters.step if has_refused_route else 1 / parameters.step
        self._penalty = min(max(self._penalty * factor, parameters.least), parameters.most)
        self._state[PENALTY] = self._penalty * mean_leg
        is_eager = self._refused_share > parameters.eager_share or self._penalty > parameters.eager_penalty
        self._state[EAGER] = 1.0 if is_eager else 0.0


@kernel
def _look_up(by_kind: tuple[Surcharges, ...], routes: Columns, asks: bool, said: Ints) -> None:
    for route in range(len(said)):
        customers = routes.stops[routes.starts[route] : routes.starts[route + 1]]
        said[route] = answer(by_kind[routes.kinds[route]], customers, asks)
