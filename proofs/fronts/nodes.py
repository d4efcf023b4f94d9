"""The nodes of a front's tree. Each answers for a range of caps on f2, and has lines that bound its plans."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.rows import Row, flags
from routebound.proofs.fronts.ledger import Line, highest


@dataclass(eq=False)
class Node:
    """For any cap, the leaves that answer for it hold all plans between them."""

    allowed: Flags  # [kind, i, j]
    quotas: Quotas
    branches: tuple[Row, ...] = ()
    caps: tuple[float, float] = (-math.inf, math.inf)  # it answers for those above the first, up to the second
    lines: list[Line] = field(default_factory=list)  # replaced and never changed, since children share the list
    depth: int = 0  # the branches above it, apart from those on vehicles
    objectives: dict[float, list[float]] = field(default_factory=dict)  # by cap, those of its rounds of cuts

    def bound_at(self, caps: Floats) -> Floats:
        """Infinite at the caps that it does not answer for."""
        return np.where((self.caps[0] < caps) & (caps <= self.caps[1]), highest(self.lines, caps), np.inf)

    def branched(self, row: Row, levels: int = 1) -> "Node":
        child = replace(self, depth=self.depth + levels, objectives={})
        if (forbidden := row.forbidden_arcs(len(self.allowed))) is None:
            child.branches += (row,)
        else:
            child.allowed = self.allowed & ~forbidden
        return child

    def split_by_vehicles(self, most: int) -> list["Node"]:
        """The plans with at most so many vehicles, and those with more."""
        depot = flags(self.quotas.nodes, [0])
        fewer = self.branched(ArcRow(tails=depot, heads=~depot, upper=most), levels=0)
        more = self.branched(ArcRow(tails=depot, heads=~depot, lower=most + 1), levels=0)
        fewer.quotas = self.quotas._replace(most=min(self.quotas.most, most))
        more.quotas = self.quotas._replace(fewest=max(self.quotas.fewest, most + 1))
        return [fewer, more]

    def split_by_caps(self, above: float, up_to: float) -> tuple["Node", list["Node"]]:
        """The node for this range of caps, and nodes for what is left of its own range."""
        low, high = self.caps
        above, up_to = max(low, above), min(high, up_to)
        others = [replace(self, caps=caps) for caps in ((low, above), (up_to, high)) if caps[0] < caps[1]]
        return replace(self, caps=(above, up_to)), others

    def split_by_arc_of(self, plan: Columns) -> list["Node"]:
        """The plans without one of this plan's arcs, and those with it. None if all its arcs are forced already."""
        nodes = self.quotas.nodes
        for kind, tail, head in zip(plan.leg_kinds.tolist(), *(ends.tolist() for ends in plan.legs()), strict=True):
            rivals = np.zeros_like(self.allowed)
            rivals[:, tail, :] |= tail > 0
            rivals[:, :, head] |= head > 0
            rivals[kind, tail, head] = False
            if (self.allowed & rivals).any():
                arc = ArcRow(tails=flags(nodes, [tail]), heads=flags(nodes, [head]), kinds=(kind,), upper=0)
                with_arc = replace(self, allowed=self.allowed & ~rivals, depth=self.depth + 1, objectives={})
                return [self.branched(arc), with_arc]
        return []


class Leaves:
    """All leaves of the tree. A settled one stays, since a new plan brings new questions."""

    def __init__(self, root: Node) -> None:
        self.nodes = [root]
        self._caps = np.zeros(0)
        self._bounds: list[Floats] = []  # by leaf, at those caps

    def bound_at(self, caps: Floats) -> Floats:
        bounds: Floats = np.min([node.bound_at(caps) for node in self.nodes], axis=0)
        return bounds

    def bounds_by_leaf(self, caps: Floats) -> Floats:
        """[leaf, cap], as the leaves were when they were last put in place."""
        if caps is not self._caps:
            self._caps, self._bounds = caps, [node.bound_at(caps) for node in self.nodes]
        return np.array(self._bounds)

    def replace(self, node: Node, others: list[Node]) -> None:
        place = self.nodes.index(node)
        self.nodes[place : place + 1] = others
        self._bounds[place : place + 1] = [other.bound_at(self._caps) for other in others]
