"""The LP's variables, or *links*.

Each vehicle type has its own: arcs, or edges where a route's legs cost the same in both directions. Node 0 stands for
the type's depots. A customer who may be left out also has a *skip*, which is a loop of kind 0 that costs its prize.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats, Ints

EPSILON = float(np.finfo(float).eps)

Shape = tuple[int, int, int]  # of an array [kind, tail, head]


class Links(NamedTuple):
    """Some links, as arrays. An edge has its lower end as its tail."""

    shape: Shape
    directed: bool
    kinds: Ints
    tails: Ints
    heads: Ints
    costs: Floats  # not negative
    most_uses: Floats  # in one plan

    def take(self, chosen: Flags | Ints) -> "Links":
        shape, directed, kinds, tails, heads, costs, most_uses = self
        return Links(shape, directed, kinds[chosen], tails[chosen], heads[chosen], costs[chosen], most_uses[chosen])

    @property
    def nodes(self) -> int:
        return self.shape[1]

    @property
    def codes(self) -> Ints:
        """The links' places in a flattened array [kind, tail, head]."""
        return (self.kinds * self.nodes + self.tails) * self.nodes + self.heads

    @property
    def is_skip(self) -> Flags:
        is_loop: Flags = self.tails == self.heads
        return is_loop

    def open_to(self, most_vehicles: Ints) -> Flags:
        """Whether a plan can have each link, if it has at most so many vehicles of each kind."""
        return self.is_skip | (most_vehicles[self.kinds] > 0)


def links_of(instance: Instance, most_one_way: float) -> Links:
    """All the possible links. They are arcs if more than the share `most_one_way` of the edges would be one-way."""
    arc_costs = [view.least_leg_costs for view in instance.by_type]
    edge_costs = [costs for each in arc_costs if (costs := _edge_costs(each, most_one_way)) is not None]
    directed = len(edge_costs) < len(arc_costs)
    costs = np.array(arc_costs if directed else edge_costs)
    each_node = np.arange(len(instance.nodes))
    costs[:, each_node, each_node] = np.inf
    costs[0, each_node[1:], each_node[1:]] = instance.skip_costs[1:]
    possible = np.isfinite(costs)
    kinds, tails, heads = np.nonzero(possible if directed else np.triu(possible))
    most_uses = np.ones(len(tails))
    if not directed and may_serve_one(instance):
        most_uses[tails == 0] = 2.0
    shape = len(costs), len(each_node), len(each_node)
    return Links(shape, directed, kinds, tails, heads, costs[kinds, tails, heads], most_uses)


def may_serve_one(instance: Instance) -> bool:
    """Whether a route can have a single customer, and so go out and back along one edge."""
    return instance.max_vehicles > 1 or int(instance.required.sum()) <= 1


def _edge_costs(leg_costs: Floats, most_one_way: float) -> Floats | None:
    """Symmetric costs under which every route costs the same, or None if there are none.

    They exist if the two directions differ only by charges for leaving a node, such as a vehicle's cost or the time
    of a service. A route enters whatever it leaves, so half of such a charge can go on each of the two legs.
    An edge that can be driven only one way is a relaxation: the checker rejects a route that takes it the other way.
    """
    possible = np.isfinite(leg_costs)
    two_way = possible & possible.T
    one_way = possible & ~two_way
    if one_way.sum() > most_one_way * possible.sum():
        return None
    costs = np.where(two_way, leg_costs, 0.0)
    mean = (costs + costs.T) / 2
    skew = (costs - costs.T) / 2
    charges = skew[:, 0].copy()
    magnitude = np.where(charges != 0, mean[:, 0], 0.0)  # of the numbers whose rounding is in a charge
    for node in np.flatnonzero(~two_way[1:, 0]) + 1:  # its charge shows beside a neighbour's
        for neighbour in np.flatnonzero(two_way[node] & two_way[0])[:1]:
            charges[node] = charges[neighbour] + skew[node, neighbour]
            magnitude[node] = magnitude[neighbour] + mean[node, neighbour] * bool(skew[node, neighbour])
    explained = charges[:, None] - charges
    unexplained = np.where(two_way, np.abs(skew - explained), 0.0)
    if (unexplained > 8 * EPSILON * (mean + magnitude[:, None] + magnitude)).any():
        return None
    edges = np.where(two_way, np.maximum(mean - unexplained, 0.0), np.inf)
    tails, heads = np.nonzero(one_way)
    edges[tails, heads] = edges[heads, tails] = leg_costs[tails, heads] - explained[tails, heads]
    return None if (edges < 0).any() else edges
