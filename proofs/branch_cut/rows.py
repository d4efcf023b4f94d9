"""The cuts and branches of the arc model. Each is stated by nodes, so it has a coefficient for any link."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_cut.links import Links

Weights = Mapping[tuple[int, int], float]


@dataclass(frozen=True, eq=False)
class Row:
    """A limit, on one side only, on the links that cross the border of a set of nodes plus some weighted arcs."""

    inside: Flags
    arcs: Weights = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf


def both_ways(arcs: Weights) -> Weights:
    """Give each arc's reverse the same weight, so that the weights serve for edges and for arcs alike."""
    return {**arcs, **{(head, tail): weight for (tail, head), weight in arcs.items()}}


class RowBlock:
    """Many rows as arrays."""

    def __init__(self, rows: Sequence[Row], nodes: int) -> None:
        self.lower = np.array([row.lower for row in rows])
        self.upper = np.array([row.upper for row in rows])
        self._inside = np.array([row.inside for row in rows], bool).reshape(len(rows), nodes)
        # An entry for each weighted arc: its row, its code and its weight.
        self._entry_rows = np.repeat(np.arange(len(rows)), [len(row.arcs) for row in rows])
        self._codes = np.array([tail * nodes + head for row in rows for tail, head in row.arcs], np.int64)
        self._weights = np.array([weight for row in rows for weight in row.arcs.values()], float)

    def coefficients(self, links: Links) -> Floats:
        """[row, link]: the links' coefficients."""
        block: Floats = (self._inside[:, links.tails] ^ self._inside[:, links.heads]).astype(float)
        if len(self._codes) and len(links.tails):
            codes = links.codes
            order = np.argsort(codes)
            places = order[np.minimum(codes.searchsorted(self._codes, sorter=order), len(codes) - 1)]
            found = codes[places] == self._codes
            block[self._entry_rows[found], places[found]] += self._weights[found]
        return block

    def duals_on_arcs(self, duals: Floats) -> Floats:
        """[tail, head]: the sum over the rows of dual times coefficient."""
        has_dual = duals != 0
        inside = self._inside[has_dual]
        leaving = (inside.T * duals[has_dual]) @ (1.0 - inside)
        on_arcs: Floats = np.ascontiguousarray(leaving + leaving.T)
        np.add.at(on_arcs.reshape(-1), self._codes, duals[self._entry_rows] * self._weights)
        return on_arcs
