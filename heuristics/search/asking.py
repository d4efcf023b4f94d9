"""The search's dealings with a user's `accept`. A refused route pays a fine, which rises until none is left."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from routebound.heuristics.loading.loader import FITS, GLANCE, Loader
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import Callback, kernel
from routebound.kernels.rule import Rule, Rules, with_surcharges
from routebound.kernels.surcharges import EAGER, FINE, NO, UNASKED, YES, Surcharges, answer
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.posing.ways import takes_another_timing

_ANSWERS = 1 << 20
_FINE_STEP, _LEAST_FINE, _FIRST_FINE, _MOST_FINE = 1.2, 0.02, 1.0, 300.0  # the last three in mean legs
_STRICT = 0.35  # with this share of its answers a no, a plan is no longer worth making before it is asked about
_STUCK = 20.0  # and likewise at this fine


class Asker:
    def __init__(self, instance: Instance, loader: Loader) -> None:
        self._instance, self._loader, self._deadline = instance, loader, Deadline()
        self._callback, self._failure = Callback(self._answer), list[BaseException]()
        self._question, self._dials = np.zeros(len(instance.nodes) + 2, np.int64), np.zeros(3)
        self._answers = np.zeros(min(_ANSWERS, 16 << min(20, 2 * len(instance.nodes))), np.int64)
        self._fine, self._refusing = _FIRST_FINE, 0.0

    def added_to(self, rule: Rule, kind: int) -> Rule:
        tolls, asker = rule.network.surcharges.tolls, self._callback.address
        return with_surcharges(rule, Surcharges(tolls, asker, kind, self._question, self._answers, self._dials))

    @contextmanager
    def listening(self, deadline: Deadline) -> Iterator[None]:
        """Around a kernel, through which no exception can pass."""
        self._deadline = deadline
        yield
        if self._failure:
            raise self._failure.pop()

    def _answer(self) -> int:
        if self._failure or self._deadline.passed:
            return UNASKED
        try:
            kind, size = self._question[:2].tolist()
            said = self._ask(kind, tuple(self._question[2 : 2 + size].tolist()))
        except BaseException as failure:
            self._failure.append(failure)
            return UNASKED
        self._refusing += 0.002 * ((said == NO) - self._refusing)
        return said

    def _ask(self, kind: int, customers: tuple[int, ...]) -> int:
        loader, route = self._loader, Route(customers, vehicle_type=self._instance.fleet.kinds[kind].name)
        if loader.binds and loader.judge(Columns.of([customers]), GLANCE, Deadline())[0] != FITS:
            return UNASKED
        answer = self._instance.ask(route, loader.loaded)
        if answer.is_yes or answer.is_final:
            return YES if answer.is_yes else NO
        return YES if takes_another_timing(self._instance, route, loader.loaded) else NO

    def unrefused(self, rules: Rules, routes: Columns) -> Columns:
        """By the answers so far."""
        return routes.take(self._said(rules, routes, False) != NO)

    def takes(self, rules: Rules, routes: Columns) -> bool:
        with self.listening(self._deadline):
            return bool(np.all(self._said(rules, routes, True) == YES))

    @staticmethod
    def _said(rules: Rules, routes: Columns, asks: bool) -> Ints:
        _look_up(tuple(rule.network.surcharges for rule in rules), routes, asks, said := 0 * routes.kinds)
        return said

    def adapt(self, is_fined: bool, mean_leg: float) -> None:
        """After each slice."""
        self._fine = min(max(self._fine * _FINE_STEP ** (1 if is_fined else -1), _LEAST_FINE), _MOST_FINE)
        self._dials[FINE] = self._fine * mean_leg
        self._dials[EAGER] = self._refusing > _STRICT or self._fine > _STUCK


@kernel
def _look_up(by_kind: tuple[Surcharges, ...], routes: Columns, asks: bool, said: Ints) -> None:
    for route in range(len(said)):
        customers = routes.stops[routes.starts[route] : routes.starts[route + 1]]
        said[route] = answer(by_kind[routes.kinds[route]], customers, asks)
