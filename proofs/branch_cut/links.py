"""The LP's variables: arcs, or edges where a route's legs cost the same in both directions."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats, Ints

EPSILON = float(np.finfo(float).eps)


class Links(NamedTuple):
    """An edge has its lower end as its tail."""

    nodes: int
    directed: bool
    tails: Ints
    heads: Ints
    costs: Floats  # not negative
    most: Floats  # uses in one plan

    def take(self, chosen: Flags | Ints) -> "Links":
        nodes, directed, tails, heads, costs, most = self
        return Links(nodes, directed, tails[chosen], heads[chosen], costs[chosen], most[chosen])

    @property
    def codes(self) -> Ints:
        """Places in a flattened [tail, head] matrix."""
        return self.tails * self.nodes + self.heads


def links_of(instance: Instance) -> Links:
    """In the order of their codes."""
    legs = instance.least_leg_costs
    edges = _edge_costs(legs)
    costs, possible = legs if edges is None else edges, np.isfinite(legs) & ~np.eye(len(legs), dtype=bool)
    tails, heads = np.nonzero(possible if edges is None else np.triu(possible))
    twice = (tails == 0) & (edges is not None and may_serve_one(instance))
    return Links(len(legs), edges is None, tails, heads, costs[tails, heads], 1.0 + twice)


def may_serve_one(instance: Instance) -> bool:
    """Whether a route can have a single customer, and so go out and back along one edge."""
    return instance.max_vehicles > 1 or len(instance.customers) == 1


def _edge_costs(legs: Floats) -> Floats | None:
    """None unless the two directions differ only by charges for leaving a node, such as a vehicle's cost or the time
    of a service. A route enters whatever it leaves, so half of such a charge can go on each of the two legs."""
    possible = np.isfinite(legs)
    if (possible != possible.T).any():
        return None
    costs = np.where(possible, legs, 0.0)
    mean, skew = (costs + costs.T) / 2, (costs - costs.T) / 2
    charges = skew[:, 0]
    unexplained = possible * np.abs(skew - (charges[:, None] - charges))
    size = mean[:, 0] * (charges != 0)
    if (unexplained > 8 * EPSILON * (mean + size[:, None] + size)).any():
        return None
    edges: Floats = np.maximum(mean - unexplained, 0.0)
    return edges
