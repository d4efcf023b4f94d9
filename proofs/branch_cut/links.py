"""The LP's variables, or *links*: arcs, or edges where a route's legs cost the same in both directions."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats, Ints

EPSILON = float(np.finfo(float).eps)


class Links(NamedTuple):
    """Some links, as arrays. An edge has its lower end as its tail."""

    nodes: int
    directed: bool
    tails: Ints
    heads: Ints
    costs: Floats  # not negative
    most_uses: Floats  # in one plan

    def take(self, chosen: Flags | Ints) -> "Links":
        nodes, directed, tails, heads, costs, most_uses = self
        return Links(nodes, directed, tails[chosen], heads[chosen], costs[chosen], most_uses[chosen])

    @property
    def codes(self) -> Ints:
        """The links' places in a flattened [tail, head] matrix."""
        return self.tails * self.nodes + self.heads


def links_of(instance: Instance) -> Links:
    """All the possible links, in the order of their codes."""
    leg_costs = instance.least_leg_costs
    nodes = len(leg_costs)
    possible = np.isfinite(leg_costs) & ~np.eye(nodes, dtype=bool)
    edge_costs = _edge_costs(leg_costs)
    if edge_costs is None:
        tails, heads = np.nonzero(possible)
        return Links(nodes, True, tails, heads, leg_costs[tails, heads], np.ones(len(tails)))
    tails, heads = np.nonzero(np.triu(possible))
    most_uses = np.ones(len(tails))
    if may_serve_one(instance):
        most_uses[tails == 0] = 2.0
    return Links(nodes, False, tails, heads, edge_costs[tails, heads], most_uses)


def may_serve_one(instance: Instance) -> bool:
    """Whether a route can have a single customer, and so go out and back along one edge."""
    return instance.max_vehicles > 1 or len(instance.customers) == 1


def _edge_costs(leg_costs: Floats) -> Floats | None:
    """Symmetric costs under which every route costs the same, or None if there are none.

    They exist if the two directions differ only by charges for leaving a node, such as a vehicle's cost or the time
    of a service. A route enters whatever it leaves, so half of such a charge can go on each of the two legs.
    """
    possible = np.isfinite(leg_costs)
    if (possible != possible.T).any():
        return None
    costs = np.where(possible, leg_costs, 0.0)
    mean = (costs + costs.T) / 2
    skew = (costs - costs.T) / 2
    charges = skew[:, 0]
    unexplained = np.where(possible, np.abs(skew - (charges[:, None] - charges)), 0.0)
    magnitude = np.where(charges != 0, mean[:, 0], 0.0)  # of the numbers whose rounding is in a charge
    if (unexplained > 8 * EPSILON * (mean + magnitude[:, None] + magnitude)).any():
        return None
    edges: Floats = np.maximum(mean - unexplained, 0.0)
    return edges
