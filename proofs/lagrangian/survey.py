"""What the ascent asks of a relaxation: the best routes through every customer."""

from collections.abc import Generator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns

# How hard a pass looks. Only the last proves anything.
NARROW = 0  # over a few arcs, and telling labels apart only roughly
WIDE = 1  # over more arcs
SHARP = 2  # telling labels apart more finely
WHOLE = 3


class Survey(NamedTuple):
    routes: Columns  # with their reduced costs
    # After a WHOLE pass, by customer. Every route has a customer whose entry is at most its reduced cost.
    least: Floats | None = None


class Surveyor(Protocol):
    weights: Floats  # by node, positive: a route's reduced cost is shared among its customers by these

    @property
    def ran_out_of_memory(self) -> bool: ...

    def survey(self, prices: Floats, look: int) -> Generator[None, None, Survey | None]:
        """The depot's price is that of a vehicle. Yields often. None if the pass is out of reach."""

    def tighten(self, routes: Columns, stage: int) -> None:
        """Forbid some of these routes' cycles, and more of them at a later stage."""


class FleetSurveyor:
    """One surveyor for each vehicle type. Its prices have rents."""

    def __init__(self, by_kind: Sequence[Surveyor]) -> None:
        self.by_kind, self.weights = by_kind, by_kind[0].weights

    @property
    def ran_out_of_memory(self) -> bool:
        return any(each.ran_out_of_memory for each in self.by_kind)

    def survey(self, prices: Floats, look: int) -> Generator[None, None, Survey | None]:
        nodes, found = len(self.weights), []
        for surveyor, rent in zip(self.by_kind, prices[nodes:], strict=True):
            if (own := (yield from surveyor.survey(np.append(prices[0] + rent, prices[1:nodes]), look))) is None:
                return None
            found.append(own)
        least = [each.least for each in found if each.least is not None]
        return Survey(Columns.by_kind(each.routes for each in found), np.min(least, axis=0) if least else None)

    def tighten(self, routes: Columns, stage: int) -> None:
        for kind, surveyor in enumerate(self.by_kind):
            surveyor.tighten(routes.of_kind(kind), stage)


def likeliest(costs: Floats, prices: Floats, most: int) -> Flags:
    """The depot's arcs, and so many into and out of each customer. Some may be impossible."""
    ranks, kept = costs - (prices[:, None] + prices) / 2, min(most, len(prices) - 1)
    ranks[0] = ranks[:, 0] = np.inf
    chosen = np.zeros(costs.shape, bool)
    for each, flags in ((ranks, chosen), (ranks.T, chosen.T)):
        np.put_along_axis(flags, np.argpartition(each, kept - 1, axis=1)[:, :kept], True, axis=1)
    chosen[0] = chosen[:, 0] = True
    return chosen
