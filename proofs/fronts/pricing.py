"""The master problem's row on the second objective, and pricing under that row's dual.

The master minimises f1 subject to f2 <= cap. A route's reduced cost is then its f1, plus a weight times its f2, less
its other duals. The weight is minus the row's dual. So each pass labels under the route rule of that weighting.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.kernels.driving import driven
from routebound.kernels.rule import Rules, rules_of
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.cuts.rows import PricingDuals, Row
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.arc_duals import ArcDuals, SecondCost
from routebound.proofs.labelling.fleet import FleetPricer, Offer
from routebound.proofs.labelling.labels import Labels
from routebound.proofs.ledger import Ledger

_HEAVIEST_WEIGHT = 1e9  # that an instance takes


class WeightTooLargeError(Exception):
    """The dual of the row on the second objective is beyond what a route rule takes."""


def costs_under(rules: Rules, routes: Columns) -> Floats:
    """Each route's cost under the rule of its vehicle type."""
    if len(rules) == 1:
        return driven(rules[0], routes).costs
    costs = np.zeros(len(routes.costs))
    for kind, rule in enumerate(rules):
        costs[routes.kinds == kind] = driven(rule, routes.of_kind(kind)).costs
    return costs


@dataclass(frozen=True, eq=False, kw_only=True)
class CapRow(Row):
    """The second objective is at most `upper`."""

    rules: Rules  # whose cost is the second objective alone

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        return np.array([row.seconds_of(columns) for row in rows])

    def seconds_of(self, columns: Columns) -> Floats:
        return costs_under(self.rules, columns)

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        pricing.second = SecondCost(-dual, self.seconds_of)


def weight_in(arc_duals: ArcDuals) -> float:
    return arc_duals.second.weight if arc_duals.second else 0.0


class WeightedPricing:
    """Labels under whatever weight the duals have. The routes that it returns cost their first objective."""

    def __init__(self, run: Ledger, plan: Plan | None, memory: float, pass_seconds: float) -> None:
        """The run's instance has the weights (1, 0). `plan` is a good one, which shows what routes are like."""
        self._run = run
        both = run.instance.weighted((1, 1))
        self.second_rules = rules_of(run.instance.weighted((0, 1)), run.problem_rule)
        self.timed = FleetPricer(both, rules_of(both, run.problem_rule), plan, memory, run.deadline, pass_seconds)
        # Without a weight, labels may have no need of the clock, and are then far fewer.
        self._unweighted = FleetPricer(run.instance, run.rules, plan, memory, run.deadline, pass_seconds)
        self._weight = 1.0  # of the timed pricer's rules

    @property
    def work(self) -> int:
        return self.timed.work + self._unweighted.work

    def pricer_for(self, arc_duals: ArcDuals) -> FleetPricer:
        weight = weight_in(arc_duals)
        if not weight:
            self._unweighted.adopt_ng_sets(self.timed.ng_sets)
            return self._unweighted
        if weight > _HEAVIEST_WEIGHT:
            raise WeightTooLargeError
        if weight != self._weight:
            rules = rules_of(self._run.instance.weighted((1, weight)), self._run.problem_rule)
            for pricer, rule in zip(self.timed.by_kind, rules, strict=True):
                pricer.rule = rule
            self._weight = weight
        return self.timed

    def at_first_costs(self, routes: Columns) -> Columns:
        return routes._replace(costs=costs_under(self._run.rules, routes))

    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Offer:
        offer = self.pricer_for(arc_duals).price_heuristically(arc_duals._replace(second=None), level)
        return offer._replace(columns=self.at_first_costs(offer.columns))

    def price_exactly(self, arc_duals: ArcDuals, quotas: Quotas) -> Offer:
        offer = self.pricer_for(arc_duals).price_exactly(arc_duals._replace(second=None), quotas)
        return offer._replace(columns=self.at_first_costs(offer.columns))

    def enumerate_routes(
        self, arc_duals: ArcDuals, gap: float, most: int, work: float, is_weight_light: bool
    ) -> Columns | None:
        """The routes within the gap in every order, since the cheapest by one weight is not the only efficient one.

        Labels with a clock have only a rough table to prune them. The weight never lowers a reduced cost, so backward
        labels without it bound the rest of a route too, and if it is light, far more tightly.
        """
        pricer, arc_duals = self.pricer_for(arc_duals), arc_duals._replace(second=None)
        partners: list[Labels | None] = [None] * len(pricer.by_kind)
        fixing = [pricer]
        if is_weight_light and pricer is self.timed and all(setup.can_join for setup in self._unweighted.setups):
            fixing.insert(0, self._unweighted)
            for one, other in zip(self.timed.setups, self._unweighted.setups, strict=True):
                one.ng_sets = other.ng_sets = one.ng_sets | other.ng_sets  # labels that are joined must have the same
        for each in fixing:
            if (fixed := each.fix_arcs_by_reduced_cost(arc_duals, gap, work)) is None:
                return None
            arc_duals = arc_duals._replace(arcs=np.where([own.arcs for own in fixed], arc_duals.arcs, np.inf))
            tables = [own.table for own in fixed]
            partners = [own.partners or earlier for own, earlier in zip(fixed, partners, strict=True)]
        routes = pricer.enumerate_routes(arc_duals, tables, gap, most, math.inf, partners=partners)
        return None if routes is None else self.at_first_costs(routes)

    def advice(self) -> list[Advice]:
        """A front leaves no certificate."""
        return []
