"""The arc model's rows beyond the nodes' degrees. Each is stated by nodes, so it has a coefficient for any link."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.proofs.branch_cut.links import Links, Shape

Weights = Mapping[tuple[int, int], float]  # by arc


class Terms(NamedTuple):
    """The entries of a sparse array."""

    places: Ints  # in the flattened array, each once
    weights: Floats

    @classmethod
    def of(cls, array: Floats) -> "Terms":
        places = np.flatnonzero(array)
        return cls(places, array.ravel()[places])

    @classmethod
    def joined(cls, parts: Sequence["Terms"]) -> "Terms":
        places, weights = zip(_NO_TERMS, *parts, strict=True)
        return cls(np.concatenate(places), np.concatenate(weights))


_NO_TERMS = Terms(np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Row:
    """Limits on the sum of three parts: the crossings of a set's border, some links, and the ends of all links."""

    inside: Flags | None = None  # by node
    crossing: Floats | float = 1.0  # by kind, the weight of a link that crosses the border
    links: Terms = _NO_TERMS  # of an array [kind, tail, head]
    ends: Terms = _NO_TERMS  # of an array [tail or head, kind, node]. A skip has no ends
    lower: float = -math.inf
    upper: float = math.inf

    @cached_property
    def magnitude(self) -> float:
        """No part of a coefficient is larger."""
        return max(float(np.abs(part).max(initial=0.0)) for part in (self.crossing, self.links[1], self.ends[1]))


def on_arcs(shape: Shape, weights: Weights, kinds: Iterable[int] | None = None) -> Terms:
    """Weights on arcs, as the `links` of a row: for these vehicle types, or else for all."""
    nodes = shape[1]
    layers = np.array(list(range(shape[0]) if kinds is None else kinds), np.int64)
    arcs = np.array([tail * nodes + head for tail, head in weights], np.int64)
    return Terms(
        (layers[:, None] * nodes**2 + arcs).ravel(), np.tile(np.array([*weights.values()], float), len(layers))
    )


def on_skips(weights: Floats) -> Terms:
    """Weights by node on being left out, as the `links` of a row."""
    nodes, values = Terms.of(weights)
    return Terms(nodes * (len(weights) + 1), values)


def on_visits(weights: Floats) -> Terms:
    """Weights [kind, node] on visits, as the `ends` of a row. The visits to node 0 are the vehicles."""
    return Terms.of(np.array([weights, weights]) / 2)


def on_visit(shape: Shape, kinds: int | slice, node: int, weight: float = 1.0) -> Terms:
    """`on_visits`, for a single node."""
    weights = np.zeros(shape[:2])
    weights[kinds, node] = weight
    return on_visits(weights)


def both_ways(arcs: Weights) -> Weights:
    """Give each arc's reverse the same weight, so that the weights serve for edges and for arcs alike."""
    return {**arcs, **{(head, tail): weight for (tail, head), weight in arcs.items()}}


class RowBlock:
    """Many rows as arrays."""

    def __init__(self, rows: Sequence[Row], shape: Shape) -> None:
        self._shape = shape
        self.lower = np.array([row.lower for row in rows])
        self.upper = np.array([row.upper for row in rows])
        self.magnitudes = np.array([row.magnitude for row in rows])
        self._inside = np.zeros((len(rows), shape[1]), bool)
        self._crossing = np.zeros((len(rows), shape[0]))
        for number, row in enumerate(rows):
            if row.inside is not None:
                self._inside[number] = row.inside
                self._crossing[number] = row.crossing
        self._links = Terms.joined([row.links for row in rows])
        self._ends = Terms.joined([row.ends for row in rows])
        # The row of each of those terms.
        self._link_rows = np.repeat(np.arange(len(rows)), [len(row.links.places) for row in rows])
        self._end_rows = np.repeat(np.arange(len(rows)), [len(row.ends.places) for row in rows])

    def coefficients(self, links: Links) -> Floats:
        """[row, link]: the links' coefficients."""
        block: Floats = (self._inside[:, links.tails] ^ self._inside[:, links.heads]) * self._crossing[:, links.kinds]
        if len(self._end_rows):
            ends = np.zeros((len(block), 2, *self._shape[:2]))
            ends.reshape(len(block), -1)[self._end_rows, self._ends.places] = self._ends.weights
            block += (ends[:, 0, links.kinds, links.tails] + ends[:, 1, links.kinds, links.heads]) * ~links.is_skip
        if len(self._link_rows) and len(links.tails):
            codes = links.codes
            order = np.argsort(codes)
            places = order[np.minimum(codes[order].searchsorted(self._links.places), len(codes) - 1)]
            found = codes[places] == self._links.places
            block[self._link_rows[found], places[found]] += self._links.weights[found]
        return block

    def duals_on(self, links: Links, duals: Floats) -> Floats:
        """By link, the sum over the rows of dual times coefficient."""
        kinds, nodes, _ = self._shape
        sums = np.zeros(self._shape)
        for kind in range(kinds):
            weights = duals * self._crossing[:, kind]
            if (has_weight := weights != 0).any():
                inside = self._inside[has_weight]
                leaving = (inside.T * weights[has_weight]) @ (1.0 - inside)
                np.add(leaving, leaving.T, out=sums[kind])
        if len(self._end_rows):
            at_ends = np.bincount(self._ends.places, duals[self._end_rows] * self._ends.weights, 2 * kinds * nodes)
            at_tails, at_heads = at_ends.reshape(2, kinds, nodes)
            sums += at_tails[:, :, None] + at_heads[:, None, :]
            np.fill_diagonal(sums[0], 0.0)
        flat = sums.reshape(-1)
        np.add.at(flat, self._links.places, duals[self._link_rows] * self._links.weights)
        return flat[links.codes]
