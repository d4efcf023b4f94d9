"""Cuts and branches. Each is stated by nodes, so it has a coefficient for every link, in the LP or not."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_cut.links import Links

Weights = Mapping[tuple[int, int], float]


@dataclass(frozen=True, eq=False)
class Row:
    """Limits, on one side only, the links that cross the border of a set of nodes, plus some arcs with weights."""

    inside: Flags
    arcs: Weights = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf


def both_ways(arcs: Weights) -> Weights:
    """Weights on edges, which serve for directed links too."""
    return {**arcs, **{(head, tail): weight for (tail, head), weight in arcs.items()}}


class Block:
    """Rows as arrays."""

    def __init__(self, rows: Sequence[Row], nodes: int) -> None:
        self.lower, self.upper = np.array([row.lower for row in rows]), np.array([row.upper for row in rows])
        self._inside = np.array([row.inside for row in rows], bool).reshape(len(rows), nodes)
        self._owners = np.repeat(np.arange(len(rows)), [len(row.arcs) for row in rows])
        self._codes = np.array([tail * nodes + head for row in rows for tail, head in row.arcs], np.int64)
        self._weights = np.array([weight for row in rows for weight in row.arcs.values()], float)

    def coefficients(self, links: Links) -> Floats:
        """[row, link]"""
        block: Floats = (self._inside[:, links.tails] ^ self._inside[:, links.heads]).astype(float)
        if len(self._codes) and len(codes := links.codes):
            order = np.argsort(codes)
            places = order[np.minimum(codes.searchsorted(self._codes, sorter=order), len(codes) - 1)]
            found = codes[places] == self._codes
            block[self._owners[found], places[found]] += self._weights[found]
        return block

    def charges(self, duals: Floats) -> Floats:
        """[tail, head]: the duals times the coefficients."""
        inside = self._inside[priced := duals != 0]
        leaving = (inside.T * duals[priced]) @ (1.0 - inside)
        charges: Floats = np.ascontiguousarray(leaving + leaving.T)
        np.add.at(charges.reshape(-1), self._codes, duals[self._owners] * self._weights)
        return charges
