"""Pricing for a whole fleet: each vehicle type has a pricer of its own. Arcs and tolls go by [kind, i, j]."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.rule import Rules, is_reversible
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.proofs.pricing.completion import Completion, no_completion
from routebound.proofs.pricing.pricer import Pricer
from routebound.proofs.pricing.resources import Resources
from routebound.proofs.pricing.spans.pricer import SpanPricer
from routebound.proofs.pricing.tolls import Tolls

_TABLES = 10  # the memory budget allows for so many at their finest


def possible_arcs(instance: Instance) -> Flags:
    return np.array([np.isfinite(view.least_leg_costs) for view in instance.by_type])


class Offer(NamedTuple):
    """Routes of negative reduced cost."""

    columns: Columns
    least_sum: float = -math.inf  # of the reduced costs of a plan's routes


def least_sum(least: Floats, routes: int) -> float:
    """`least` is by node, as in `Priced`."""
    return float(np.sort(least)[:routes].sum())


class FleetPricer:
    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        plan: Plan | None,
        memory: float,
        deadline: Deadline,
        pass_seconds: float = math.inf,
        pricer: type[Pricer] | None = None,
        resources: type[Resources] = Resources,
    ) -> None:
        self.memory, self.deadline, self.pass_seconds = memory, deadline, pass_seconds
        self._most_of = [view.max_vehicles for view in instance.by_type]
        self.by_kind: list[Pricer] = []
        for kind, (view, rule) in enumerate(zip(instance.by_type, rules, strict=True)):
            own = [route for route in (plan.routes if plan else ()) if instance.kind_of(route) == kind]
            share = memory / math.ceil(len(rules) / _TABLES)
            labeller = pricer or (SpanPricer if is_reversible(rule) else Pricer)
            self.by_kind.append(labeller(rule, resources(view, rule, own), share, deadline, pass_seconds))
        self.resources = [each.resources for each in self.by_kind]
        self.scale = min(each.scale for each in self.resources)
        self.stops_a_route = int(np.median([each.stops_a_route for each in self.resources]))
        self._is_short = False

    @property
    def work(self) -> int:
        return sum(pricer.work for pricer in self.by_kind)

    @property
    def ran_out_of_memory(self) -> bool:
        return self._is_short or any(pricer.ran_out_of_memory for pricer in self.by_kind)

    @ran_out_of_memory.setter
    def ran_out_of_memory(self, is_short: bool) -> None:
        self._is_short = is_short

    @property
    def brim_full(self) -> bool:
        return all(each.brim_full for each in self.resources)

    def allow_longer_passes(self) -> None:
        self.pass_seconds *= 2
        for pricer in self.by_kind:
            pricer.pass_seconds = self.pass_seconds

    def expect_fleet(self, vehicles: int) -> None:
        if len(self.resources) == 1:
            self.resources[0].expect_fleet(vehicles)

    def _each(self, tolls: Tolls) -> Iterator[tuple[Pricer, Tolls]]:
        return ((pricer, tolls._replace(arcs=arcs)) for pricer, arcs in zip(self.by_kind, tolls.arcs, strict=True))

    def quickly(self, tolls: Tolls, rigour: int) -> Offer:
        return Offer(Columns.by_kind(pricer.quickly(own, rigour).columns for pricer, own in self._each(tolls)))

    def exactly(self, tolls: Tolls, routes: int) -> Offer:
        """For plans of at most so many `routes`."""
        found, least, total = [], np.zeros(tolls.arcs.shape[1]), 0.0
        for (pricer, own), most in zip(self._each(tolls), self._most_of, strict=True):
            priced = pricer.exactly(own)
            found.append(priced.columns)
            if priced.least is None:
                return Offer(Columns.by_kind(found))
            demand = float(pricer.resources.demand.sum())
            total += max(least_sum(priced.least, most), demand * priced.least_per_load if demand else -math.inf)
            least = np.minimum(least, priced.least)
        return Offer(Columns.by_kind(found), max(total, least_sum(least, routes)))

    def completion(self, tolls: Tolls, work: float) -> list[Completion]:
        return [pricer.completion(own, work) for pricer, own in self._each(tolls)]

    def useful_arcs(self, tolls: Tolls, tables: list[Completion], gap: float, work: float) -> tuple[Flags, int] | None:
        """The arcs that some route with a reduced cost under `gap` may use, and the labels that it took."""
        useful, labels = np.zeros(tolls.arcs.shape, bool), 0
        for kind, (pricer, own) in enumerate(self._each(tolls)):
            if (found := pricer.useful_arcs(own, tables[kind], gap, work)) is None:
                return None
            useful[kind], labels = found[0], labels + found[1]
        return useful, labels

    def list_routes(
        self, tolls: Tolls, tables: list[Completion] | None, gap: float, most: int, margin: float, both: bool = False
    ) -> Columns | None:
        """As a `Pricer` does, with `most` for all kinds together."""
        lists = []
        for kind, (pricer, own) in enumerate(self._each(tolls)):
            table = tables[kind] if tables else no_completion(len(own.arcs))
            if (routes := pricer.list_routes(own, table, gap, max(1, most), margin, both)) is None:
                return None
            lists.append(routes)
            most -= len(routes.costs)
        return Columns.by_kind(lists)
