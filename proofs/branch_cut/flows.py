"""A solution of the arc model's LP, as the cuts and the branching see it."""

from functools import cached_property

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_cut.links import Links
from routebound.proofs.branching import fractionality

INTEGRALITY = 1e-5


class Flows:
    """The values of some links."""

    def __init__(self, links: Links, values: Floats, may_skip: Flags) -> None:
        self.may_skip = may_skip  # by node
        self.shape = links.shape
        self.directed = links.directed
        self.by_kind = np.zeros(links.shape)  # [kind, tail, head], without the skips
        self.by_kind[links.kinds, links.tails, links.heads] = np.where(links.is_skip, 0.0, values)
        self.skips = np.zeros(links.nodes)  # by node
        self.skips[links.tails[links.is_skip]] = values[links.is_skip]

    @cached_property
    def total(self) -> Floats:
        """[tail, head], of all vehicle types together."""
        total: Floats = self.by_kind.sum(axis=0)
        return total

    @cached_property
    def on_edges(self) -> Floats:
        """`total`, in both directions together."""
        return self.total + self.total.T

    @cached_property
    def visits(self) -> Floats:
        """[kind, node]: how often vehicles of that type pass through the node."""
        visits: Floats = (self.by_kind.sum(axis=1) + self.by_kind.sum(axis=2)) / 2
        return visits

    @property
    def vehicles(self) -> Floats:
        """By kind."""
        return self.visits[:, 0]

    @cached_property
    def used_kinds(self) -> list[int]:
        return [kind for kind, visits in enumerate(self.visits) if visits.any()]

    @property
    def has_whole_vehicles(self) -> bool:
        return not fractionality(self.vehicles, INTEGRALITY).any()

    @property
    def is_integral(self) -> bool:
        """Then each customer is entered and left by the same type, so the links of each type are whole too."""
        return not (
            fractionality(self.visits[:, 1:], INTEGRALITY).any() or fractionality(self.total, INTEGRALITY).any()
        )
