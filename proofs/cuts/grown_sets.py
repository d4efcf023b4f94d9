"""The sets of customers in which violated cuts are sought. Each grows from a seed, one customer at a time."""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints

_CANDIDATES_PER_CUT = 20

Place = tuple[int, int]  # of a set, in an array [seed, step]


class GrownSets:
    """A set always takes the customer with the most flow to and from it, plus a bonus. All grow side by side.

    The figures of the sets are arrays [seed, step], where the set of step 0 is the seed alone.
    """

    def __init__(self, edge_flows: Floats, seeds: Ints, bonus: Floats, steps: int) -> None:
        """`edge_flows` is symmetric, and `bonus` is [seed, node] or by node. Node 0 joins no set."""
        each = np.arange(len(seeds))
        self.shape = len(seeds), steps
        self._order = np.zeros((len(seeds), steps), np.int64)  # the customer who joins
        self._joins_at = np.full((len(seeds), len(edge_flows)), steps)  # [seed, node]
        adjacency = np.zeros(self._joins_at.shape)  # the flow between the set and each node outside it
        adjacency[:, 0] = -np.inf
        joining, slight_bonus = seeds, 1e-6 * bonus
        for step in range(steps):
            self._order[:, step] = joining
            adjacency[each, joining] = -np.inf
            adjacency += edge_flows[joining]
            joining = (adjacency + (adjacency > 1e-6) * bonus + slight_bonus).argmax(axis=1)
        self._joins_at[each[:, None], self._order] = np.arange(steps)

    def totals(self, by_node: Floats) -> Floats:
        return np.cumsum(by_node[self._order], axis=1)

    def greatest(self, by_node: Floats) -> Floats:
        return np.maximum.accumulate(by_node[self._order], axis=1)

    def totals_within(self, by_arc: Floats) -> Floats:
        """The sums of a sparse matrix over the arcs that have both ends in the set."""
        seeds, steps = self.shape
        tails, heads = np.nonzero(by_arc)
        places = (
            np.maximum(self._joins_at[:, tails], self._joins_at[:, heads]) + (steps + 1) * np.arange(seeds)[:, None]
        )
        added = np.bincount(places.ravel(), np.tile(by_arc[tails, heads], seeds), seeds * (steps + 1))
        return np.cumsum(added.reshape(seeds, steps + 1)[:, :steps], axis=1, dtype=float)

    def members(self, place: Place) -> Flags:
        """By node, whether it is in the set."""
        seed, step = place
        inside: Flags = self._joins_at[seed] <= step
        return inside

    def most_violated(self, violations: Floats, least: float, most: int) -> list[Place]:
        """Choose up to `most` sets that are violated by more than `least`. Of equal ones, the smaller wins.

        Any two of them differ by more than one customer.
        """
        steps, seeds = np.nonzero(least < violations.T)
        if not len(steps):
            return []
        ranking = np.argsort(-violations[seeds, steps].round(4), kind="stable")
        seeds, steps = seeds[ranking], steps[ranking]
        # Many seeds grow into the same set, which a sum of arbitrary numbers tells.
        marks = np.random.default_rng(0).integers(2**40, size=self._joins_at.shape[1]).astype(float)
        _, firsts = np.unique(self.totals(marks)[seeds, steps], return_index=True)
        firsts = np.sort(firsts)[: _CANDIDATES_PER_CUT * most]
        seeds, steps = seeds[firsts], steps[firsts]
        members = self._joins_at[seeds] <= steps[:, None]
        is_left = np.ones(len(members), bool)
        chosen: list[Place] = []
        while is_left.any() and len(chosen) < most:
            best = is_left.argmax()
            chosen.append((int(seeds[best]), int(steps[best])))
            is_left &= (members ^ members[best]).sum(axis=1) > 1
        return chosen
