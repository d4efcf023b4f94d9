"""Pricing for a whole fleet: each vehicle type has a pricer of its own. Arcs and their duals go by [kind, i, j]."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Flags, Floats
from routebound.kernels.rule import Rule, Rules, has_span_labels
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.crew import Crew
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.bounded import Relaxed
from routebound.proofs.labelling.completion import CompletionBounds, no_completion_bounds
from routebound.proofs.labelling.labels import Labels
from routebound.proofs.labelling.lazy_limits import LazyLimits, loose_limits
from routebound.proofs.labelling.pricer import Priced, Pricer, WithinGap
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.span_pricer import SpanPricer


def possible_arcs(instance: Instance) -> Flags:
    return np.array([np.isfinite(view.least_leg_costs) for view in instance.by_type])


class Offer(NamedTuple):
    """Routes of negative reduced cost."""

    columns: Columns
    least_sum: float = -math.inf  # of the reduced costs of a plan's routes
    # After a whole exact pass, by node. Each route has a customer whose `least` is at most its reduced cost, and the
    # sum of its customers' `shares_by_load` is at most that too.
    least: Floats | None = None
    shares_by_load: Floats | None = None


def least_sum(least: Floats, routes: int) -> float:
    """`least` is by node, as in `Priced`."""
    return float(np.sort(least)[:routes].sum())


def _may_leave(arc_duals: ArcDuals) -> bool:
    """Whether a vehicle type has any arc out of its depot."""
    return bool(np.isfinite(arc_duals.arcs[0]).any())


class FleetPricer:
    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        plan: Plan | None,
        memory: float,
        deadline: Deadline,
        pass_seconds: float = math.inf,
        rule_for: Callable[[Any], Rule] | None = None,
        crew: Crew | None = None,
    ) -> None:
        """`rule_for` gives the rule of an instance with one vehicle type. With it, loose limits are left out."""
        self.memory, self.deadline, self.pass_seconds = memory, deadline, pass_seconds
        self._crew = crew = crew or Crew()
        memory_of_each = memory / math.ceil(len(rules) / PricingSetup.parameters.full_tables)

        def new_pricer(routes: list[Route], view: Instance, rule: Rule | None = None) -> Pricer:
            if rule is None:
                assert rule_for
                rule = rule_for(view)
            pricer_class = SpanPricer if has_span_labels(rule) else Pricer
            return pricer_class(rule, PricingSetup(view, rule, routes), memory_of_each, deadline, pass_seconds, crew)

        self.by_kind: list[Pricer] = []
        self.exact: list[LazyLimits] = []
        for kind, (view, rule) in enumerate(zip(instance.by_type, rules, strict=True)):
            routes = [route for route in (plan.routes if plan else ()) if instance.kind_of(route) == kind]
            self.by_kind.append(new_pricer(routes, view, rule))
            loose = loose_limits(instance, kind, routes, PricingSetup.parameters.loose_limit) if rule_for else set()
            self.exact.append(LazyLimits(view, self.by_kind[-1], loose, partial(new_pricer, routes)))
        self.setups = [each.setup for each in self.by_kind]
        self.scale = min(each.scale for each in self.setups)
        self.stops_per_route = int(np.median([each.stops_per_route for each in self.setups]))
        self._is_short = False
        self._hardest_kind = 0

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
    def is_fleet_tight(self) -> bool:
        return all(each.is_fleet_tight for each in self.setups)

    def prune_by(self, relaxed_by_kind: Sequence[Relaxed | None]) -> None:
        """Take completion bounds from these. They are tight only for labels that follow every limit."""
        for pricer, exact, relaxed in zip(self.by_kind, self.exact, relaxed_by_kind, strict=True):
            pricer.relaxed = relaxed
            if relaxed:
                exact.left_out.clear()
                pricer.setup.tracks_load |= pricer.setup.can_overload

    @property
    def is_pruned(self) -> bool:
        """Whether a relaxation prunes the exact passes. They are then a better heuristic than the heuristic ones."""
        return any(pricer.relaxed for pricer in self.by_kind)

    def relax_loads(self) -> bool:
        """Let pricing find overloaded routes too, where that makes it much easier. Returns whether anything changed."""
        changed = [pricer for pricer in self.by_kind if pricer.setup.relax_loads()]
        for pricer in changed:  # the only step after this one is to shrink the ng-sets, which loses far more
            pricer.pass_seconds *= pricer.setup.parameters.patience_with_relaxed_loads
        return bool(changed)

    def are_overloaded(self, routes: Columns) -> Flags:
        """By route, whether it is one that pricing finds only since it has relaxed the loads."""
        is_overloaded = np.zeros(len(routes.costs), bool)
        for kind, setup in enumerate(self.setups):
            if setup.has_relaxed_loads:
                is_overloaded |= (routes.kinds == kind) & ~setup.can_carry(routes)
        return is_overloaded

    def carriable(self, routes: Columns) -> Columns:
        """Without the overloaded routes."""
        is_overloaded = self.are_overloaded(routes)
        return routes.take(~is_overloaded) if is_overloaded.any() else routes

    def grow_ng_sets(self, routes: Columns) -> None:
        """Forbid these routes' cycles, as far as the ng-sets may grow."""
        for kind, pricer in enumerate(self.by_kind):
            if pricer.relaxed:
                pricer.relaxed.forbid_cycles(routes.of_kind(kind))
            else:
                pricer.setup.grow_ng_sets(routes.of_kind(kind))

    @property
    def ng_sets(self) -> Flags:
        """[kind, j, c], as in `PricingSetup`."""
        return np.array([setup.ng_sets for setup in self.setups])

    def adopt_ng_sets(self, ng_sets: Flags) -> None:
        """Take those that another pricer has grown, where they are larger."""
        for setup, other in zip(self.setups, ng_sets, strict=True):
            is_larger = other.sum(axis=1) > setup.ng_sets.sum(axis=1)
            setup.set_ng_sets(np.where(is_larger[:, None], other, setup.ng_sets))

    def expect_fleet(self, vehicles: int) -> None:
        if len(self.setups) == 1:
            self.setups[0].expect_fleet(vehicles)

    def _each(self, arc_duals: ArcDuals) -> Iterator[tuple[Pricer, ArcDuals]]:
        return ((pricer, arc_duals.of_kind(kind)) for kind, pricer in enumerate(self.by_kind))

    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Offer:
        found = [
            pricer.price_heuristically(duals, level).columns if _may_leave(duals) else Columns.of([])
            for pricer, duals in self._each(arc_duals)
        ]
        return Offer(Columns.by_kind(found))

    def price_exactly(self, arc_duals: ArcDuals, quotas: Quotas) -> Offer:
        """Idle workers price some of the types, while the memory is ample for all their labels at once."""

        def price(exact: LazyLimits, duals: ArcDuals) -> Priced:
            return exact.price_exactly(duals) if _may_leave(duals) else Priced(Columns.of([]), np.zeros(nodes), 0.0)

        nodes = arc_duals.arcs.shape[1]
        calls = [
            partial(price, exact, duals) for exact, (_, duals) in zip(self.exact, self._each(arc_duals), strict=True)
        ]
        crew = self._crew if sum(pricer.store_bytes for pricer in self.by_kind) <= self.memory / 2 else Crew()
        by_kind = crew.share(calls, is_last=lambda priced: priced.least is None)
        found = [priced.columns if priced else Columns.of([]) for priced in by_kind]
        least, total = np.zeros(nodes), 0.0
        for pricer, priced, most in zip(self.by_kind, by_kind, quotas.most_of, strict=True):
            if priced is None or priced.least is None:
                return Offer(Columns.by_kind(found))
            demand = float(pricer.setup.demand.sum())
            by_load = demand * priced.least_per_load if demand else -math.inf
            total += max(least_sum(priced.least, most), by_load)
            least = np.minimum(least, priced.least)
        is_by_load = len(by_kind) == 1 and priced and by_load > -math.inf
        shares = pricer.setup.demand * priced.least_per_load if priced and is_by_load else None
        return Offer(Columns.by_kind(found), max(total, least_sum(least, quotas.most)), least, shares)

    def advice(self, is_of_pricing: bool = True) -> list[Advice]:
        """By kind, on the last exact pass. One of pricing may have left limits out, and one of fixing has not."""
        return [
            pricer.advice(exact.left_out if is_of_pricing else set())
            for pricer, exact in zip(self.by_kind, self.exact, strict=True)
        ]

    def completion_bounds(self, arc_duals: ArcDuals, work: float) -> list[CompletionBounds]:
        unused = no_completion_bounds(arc_duals.arcs.shape[1])
        return [
            pricer.completion_bounds(duals, work) if _may_leave(duals) else unused
            for pricer, duals in self._each(arc_duals)
        ]

    def fix_arcs_by_reduced_cost(self, arc_duals: ArcDuals, gap: float, work: float) -> list[WithinGap] | None:
        """By kind, as a `Pricer` does. The type that last took too much work goes first, since it may do so again."""
        nodes, each = arc_duals.arcs.shape[1], list(self._each(arc_duals))
        by_kind = [WithinGap(np.zeros((nodes, nodes), bool), 0, no_completion_bounds(nodes))] * len(each)
        for kind in sorted(range(len(each)), key=lambda kind: kind != self._hardest_kind):
            pricer, duals = each[kind]
            if _may_leave(duals):
                if (within := pricer.fix_arcs_by_reduced_cost(duals, gap, work)) is None:
                    self._hardest_kind = kind
                    return None
                by_kind[kind] = within
        return by_kind

    def enumerate_routes(
        self,
        arc_duals: ArcDuals,
        tables: list[CompletionBounds] | None,
        gap: float,
        most: int,
        margin: float,
        both: bool = False,
        partners: Sequence[Labels | None] = (),
        keeps_gap: bool = False,
    ) -> Columns | None:
        """As a `Pricer` does, with `most` for all kinds together."""
        lists = []
        for kind, (pricer, duals) in enumerate(self._each(arc_duals)):
            table = tables[kind] if tables else no_completion_bounds(len(duals.arcs))
            own_partners = partners[kind] if partners else None
            routes = pricer.enumerate_routes(duals, table, gap, max(1, most), margin, both, own_partners, keeps_gap)
            if routes is None:
                return None
            lists.append(routes)
            most -= len(routes.costs)
        return self.carriable(Columns.by_kind(lists))
