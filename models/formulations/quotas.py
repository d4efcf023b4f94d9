"""What a plan must keep beyond its routes' own rules, and the prices that stand for that.

*Prices* are one array: that of any vehicle, then those of the other nodes, and last a *rent* for each vehicle type.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.columns import Columns


class Quotas(NamedTuple):
    fewest: int  # routes
    most: int
    fewest_of: Ints  # by kind. A single type is left to the two above
    most_of: Ints
    skip_costs: Floats  # by node

    @classmethod
    def of(cls, instance: Instance, fewest: int, most: int) -> "Quotas":
        own = [(view.min_vehicles, view.max_vehicles) for view in instance.by_type]
        fewest_of, most_of = np.array(own if instance.is_mixed else [(0, most)], np.int64).T.copy()
        return cls(fewest, most, fewest_of, most_of, instance.skip_costs.copy())

    @property
    def nodes(self) -> int:
        return len(self.skip_costs)

    def beside(self, routes: Columns) -> "Quotas":
        """What is left for the other routes of a plan. They leave out the customers of these for nothing."""
        used, skip_costs = np.bincount(routes.kinds, minlength=len(self.most_of)), self.skip_costs.copy()
        skip_costs[routes.stops], count = 0.0, len(routes.costs)
        fewest_of = np.maximum(self.fewest_of - used, 0)
        return Quotas(max(self.fewest - count, 0), self.most - count, fewest_of, self.most_of - used, skip_costs)

    def cost_of(self, routes: Columns) -> float:
        """Of a plan, with the customers that it leaves out."""
        return float(routes.costs.sum() + np.delete(self.skip_costs, [0, *routes.stops]).sum())

    def with_type_duals(self, by_node: Floats) -> Floats:
        """Prices, with no rent yet."""
        return np.append(by_node, np.zeros(len(self.most_of)))

    def reduced_costs(self, columns: Columns, prices: Floats) -> Floats:
        return columns.reduced_costs(prices) - prices[self.nodes + columns.kinds]

    def of_customers(self, prices: Floats) -> float:
        """The least that a plan pays in the customers' prices, or for leaving them out."""
        return float(np.minimum(prices[: self.nodes], self.skip_costs)[1:].sum())

    def of_types(self, prices: Floats) -> float:
        """The least that a plan pays in rents."""
        return float(np.minimum(prices[self.nodes :] * self.fewest_of, prices[self.nodes :] * self.most_of).sum())

    def value(self, prices: Floats) -> float:
        """A plan costs at least this and its routes' reduced costs."""
        vehicles = min(prices[0] * self.fewest, prices[0] * self.most)
        return self.of_customers(prices) + self.of_types(prices) + float(vehicles)
