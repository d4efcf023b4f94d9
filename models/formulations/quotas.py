"""The constraints that tie a plan's routes together, and the terms that they add to a dual objective.

Their *duals*, or multipliers, are one array: first that of any vehicle, in the depot's place; then one for each
customer; and last one for each vehicle type.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.columns import Columns


class Quotas(NamedTuple):
    """How many routes a plan may have, in all and of each vehicle type, and what it costs to skip each customer."""

    fewest: int  # routes in all
    most: int
    fewest_of: Ints  # by kind. With a single type these two add nothing to the two above
    most_of: Ints
    skip_costs: Floats  # by node; infinite for a customer who must be served

    @classmethod
    def of(cls, instance: Instance, fewest: int, most: int) -> "Quotas":
        """The instance's quotas, for plans of `fewest` to `most` routes."""
        limits = [(0, most)]
        if instance.is_mixed:
            limits = [(view.min_vehicles, view.max_vehicles) for view in instance.by_type]
        fewest_of, most_of = np.array(limits, np.int64).T.copy()
        return cls(fewest, most, fewest_of, most_of, instance.skip_costs.copy())

    @property
    def nodes(self) -> int:
        return len(self.skip_costs)

    def remaining_after(self, routes: Columns) -> "Quotas":
        """The quotas for the rest of a plan that has these routes. Their customers may be skipped at no cost."""
        count = len(routes.costs)
        count_of = np.bincount(routes.kinds, minlength=len(self.most_of))
        skip_costs = self.skip_costs.copy()
        skip_costs[routes.stops] = 0.0
        return Quotas(
            fewest=max(self.fewest - count, 0),
            most=self.most - count,
            fewest_of=np.maximum(self.fewest_of - count_of, 0),
            most_of=self.most_of - count_of,
            skip_costs=skip_costs,
        )

    def narrowed(self, kinds: tuple[int, ...], fewest: float, most: float) -> "Quotas":
        """With what follows from these further limits on the vehicles of some types together."""
        members = list(kinds)
        fewest_of, most_of = self.fewest_of.copy(), self.most_of.copy()
        others_fewest = fewest_of[members].sum() - fewest_of[members]
        others_most = most_of[members].sum() - most_of[members]
        most_of[members] = np.minimum(most_of[members], most - others_fewest)
        fewest_of[members] = np.maximum(fewest_of[members], fewest - others_most)
        fewest_in_all = max(self.fewest, fewest_of.sum(), fewest + np.delete(fewest_of, members).sum())
        most_in_all = min(self.most, most_of.sum(), most + np.delete(most_of, members).sum())
        return Quotas(int(fewest_in_all), int(most_in_all), fewest_of, most_of, self.skip_costs)

    @property
    def admit_a_plan(self) -> bool:
        """False if some limits cross."""
        return self.fewest <= self.most and bool(np.all(self.fewest_of <= self.most_of))

    def cost_of(self, routes: Columns) -> float:
        """The cost of the plan of these routes, with that of the customers whom it skips."""
        return float(routes.costs.sum() + np.delete(self.skip_costs, [0, *routes.stops]).sum())

    def with_type_duals(self, by_node: Floats) -> Floats:
        """The whole array of duals from those by node, with 0 for each vehicle type."""
        return np.append(by_node, np.zeros(len(self.most_of)))

    def reduced_costs(self, columns: Columns, duals: Floats) -> Floats:
        """Each route's cost, less the duals of its customers, of a vehicle, and of its type."""
        return columns.reduced_costs(duals) - duals[self.nodes + columns.kinds]

    def customer_term(self, duals: Floats) -> float:
        """The customers' term of the dual objective: for each, its dual or the cost of skipping it, if that is less."""
        return float(np.minimum(duals[: self.nodes], self.skip_costs)[1:].sum())

    def type_term(self, duals: Floats) -> float:
        """The types' term of the dual objective: for each, its dual times the limit that makes the product least."""
        type_duals = duals[self.nodes :]
        return float(np.minimum(type_duals * self.fewest_of, type_duals * self.most_of).sum())

    def dual_objective(self, duals: Floats) -> float:
        """The dual objective. Any plan costs at least this plus the reduced costs of its routes."""
        fleet_term = min(duals[0] * self.fewest, duals[0] * self.most)
        return self.customer_term(duals) + self.type_term(duals) + float(fleet_term)
