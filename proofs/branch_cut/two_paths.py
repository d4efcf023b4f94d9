"""Two-path cuts (Kohl et al. 1999): a set that no vehicle of some types can serve in one go.

So it is entered by another type, or twice. What shows that is a lower bound on the duration, or on the use of another
resource, of any route that serves the set in one go: Held and Karp's, by spanning trees.
"""

import numpy as np

from routebound.instances.core.windows import there_and_back
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.covers import RouteLimit
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.rows import Row, on_skips
from routebound.proofs.cuts.grown_sets import GrownSets

_ASCENT_STEPS = 25
_OVERSHOOT = 0.05  # each step aims at a bound so much above the limit
_MARGIN = 1e-9  # more than rounding can add to a bound, in units of the limit
_MOST_REMEMBERED = 20_000  # sets


def two_path_cut(inside: Flags, is_unable: Flags, may_skip: Flags) -> Row:
    """`is_unable` is by kind. Once a customer is left out, only a required one still calls for a vehicle."""
    skip_weight = 2.0 if (inside & ~may_skip).any() else 4.0
    skips = on_skips(np.where(inside & may_skip, skip_weight, 0.0))
    return Row(inside=inside, crossing=np.where(is_unable, 1.0, 2.0), links=skips, lower=4.0)


class TypeLimit:
    """What one type's routes use of one resource, in units of its limit. Any use above 2 is lowered to that."""

    def __init__(self, by_leg: Floats, by_stop: Floats, size: float) -> None:
        self.by_stop = np.minimum(by_stop / size, 2.0)
        self.by_edge = np.minimum(np.minimum(by_leg, by_leg.T) / size, 2.0)
        self.there, self.back = (np.minimum(way / size, 2.0) for way in there_and_back(by_leg, by_stop))

    def estimates(self, sets: GrownSets, flows: Flows, entries: Floats) -> Floats:
        """About what a route uses that serves a set in one go, to judge by the LP's paths through it."""
        visits, reach = flows.visits.sum(axis=0), (self.there + self.back) / 2
        within = sets.totals_within(flows.total * self.by_edge)
        outside = sets.totals(2 * visits * reach) - sets.totals_within(flows.total * (reach[:, None] + reach))
        return sets.totals(self.by_stop) + within + outside / np.maximum(entries, 1.0)

    def rules_out(self, inside: Flags) -> bool:
        members = np.flatnonzero(inside)
        room = 1 + _MARGIN - self.by_stop[members].sum()
        legs = self.by_edge[np.ix_(members, members)]
        scratch, parents = np.zeros((3, len(members))), np.zeros(len(members), np.int64)
        return _every_path_exceeds(legs, self.there[members], self.back[members], room, scratch, parents)


class TwoPaths:
    """Separates the cuts for one resource that legs use."""

    def __init__(self, limit: RouteLimit, parameters: BranchCutParameters) -> None:
        self._limit = limit
        self._parameters = parameters
        self._by_kind: dict[int, TypeLimit] = {}
        self._ruled_out: dict[tuple[int, bytes], bool] = {}  # by kind and set

    def cuts(self, sets: GrownSets, entries: Floats, flows: Flows, most_vehicles: Ints) -> list[Row]:
        """`entries` is [seed, step, kind]."""
        parameters = self._parameters
        limited = np.flatnonzero((self._limit.sizes < np.inf) & (most_vehicles > 0)).tolist()
        all_entries = entries.sum(axis=2)
        violations = 2 - 2 * all_entries - sets.totals(flows.skips)
        for kind in set(limited).intersection(flows.used_kinds):
            seems_unable = self._of_kind(kind).estimates(sets, flows, all_entries) > 1
            violations += entries[:, :, kind] * seems_unable
        cuts = []
        for place in sets.most_violated(violations, parameters.two_path_violation, parameters.two_path_candidates):
            inside = sets.members(place)
            is_unable = np.zeros(len(most_vehicles), bool)
            is_unable[limited] = [self._rules_out(kind, inside) for kind in limited]
            cut = two_path_cut(inside, is_unable, flows.may_skip)
            relief = cut.links.weights @ flows.skips[inside & flows.may_skip] / 2
            if 2 - np.sum(cut.crossing * entries[place]) - relief > parameters.two_path_violation:
                cuts.append(cut)
        return cuts

    def _of_kind(self, kind: int) -> TypeLimit:
        if kind not in self._by_kind:
            _, sizes, by_stop, by_leg = self._limit
            assert by_leg is not None
            self._by_kind[kind] = TypeLimit(by_leg[kind], by_stop, sizes[kind])
        return self._by_kind[kind]

    def _rules_out(self, kind: int, inside: Flags) -> bool:
        if len(self._ruled_out) > _MOST_REMEMBERED:
            self._ruled_out.clear()
        key = kind, np.packbits(inside).tobytes()
        if key not in self._ruled_out:
            self._ruled_out[key] = self._of_kind(kind).rules_out(inside)
        return self._ruled_out[key]


@kernel
def _every_path_exceeds(
    legs: Floats2D, there: Floats, back: Floats, room: float, scratch: Floats2D, parents: Ints
) -> bool:
    """Whether it is proved that each path through all the nodes, with the ways there and back, uses more than `room`.

    A path is a spanning tree with two ends, in which each node has degree 2. Multipliers take the place of that rule.
    """
    nodes = len(legs)
    multipliers, surplus, nearest = scratch[0], scratch[1], scratch[2]
    pace = 1.0
    for _ in range(_ASCENT_STEPS):
        bound = _spanning_tree(legs, multipliers, surplus, nearest, parents)
        bound += _cheapest_end(there, multipliers, surplus) + _cheapest_end(back, multipliers, surplus)
        norm = 0.0
        for node in range(nodes):
            bound -= 2 * multipliers[node]
            norm += surplus[node] * surplus[node]
        if bound > room or norm == 0:
            return bound > room
        step = pace * (room + _OVERSHOOT * room - bound) / norm
        for node in range(nodes):
            multipliers[node] += step * surplus[node]
        pace *= 0.93
    return False


@inner
def _spanning_tree(legs: Floats2D, multipliers: Floats, surplus: Floats, nearest: Floats, parents: Ints) -> float:
    """Prim's algorithm. Returns the tree's weight, and sets `surplus` to each node's degree less 2."""
    nodes = len(legs)
    for node in range(nodes):
        surplus[node], nearest[node], parents[node] = -2.0, np.inf, 0
    weight, newest = 0.0, 0
    for _ in range(nodes - 1):
        parents[newest] = -1  # it is in the tree
        best, least = 0, np.inf
        for node in range(nodes):
            if parents[node] >= 0:
                leg = legs[newest, node] + multipliers[newest] + multipliers[node]
                if leg < nearest[node]:
                    nearest[node], parents[node] = leg, newest
                if nearest[node] < least:
                    best, least = node, nearest[node]
        weight += least
        surplus[best] += 1
        surplus[parents[best]] += 1
        newest = best
    return weight


@inner
def _cheapest_end(ways: Floats, multipliers: Floats, surplus: Floats) -> float:
    best = 0
    for node in range(len(ways)):
        if ways[node] + multipliers[node] < ways[best] + multipliers[best]:
            best = node
    surplus[best] += 1
    return float(ways[best] + multipliers[best])
