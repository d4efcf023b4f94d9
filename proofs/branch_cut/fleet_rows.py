"""The rows that each vehicle type has from the start."""

from collections.abc import Sequence

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.covers import RouteLimit
from routebound.proofs.branch_cut.links import Links
from routebound.proofs.branch_cut.rows import Row, Terms, on_visits


def rows_of_types(links: Links, limits: Sequence[RouteLimit]) -> list[Row]:
    """For each type with links: its vehicles have room for all that they use, and leave the nodes that they enter."""
    kinds = np.unique(links.kinds[~links.is_skip]).tolist()
    is_plain = len(kinds) == 1 and not links.is_skip.any()  # then the fewest vehicles have room for any load
    rows = []
    for kind in kinds:
        own = links.take((links.kinds == kind) & ~links.is_skip)
        for limit in limits:
            if limit.sizes[kind] < np.inf and not (is_plain and limit.by_leg is None):
                rows.append(_limit_row(own, kind, limit))
        if links.directed and kind != kinds[0]:  # the degrees then settle it for the first
            rows += (_balance_row(links, kind, node) for node in np.union1d(own.tails, own.heads).tolist() if node)
    return rows


def _limit_row(links: Links, kind: int, limit: RouteLimit) -> Row:
    def in_vehicles(uses: Floats) -> Floats:
        """A use that no vehicle has room for is lowered, lest it blur the LP."""
        shares: Floats = np.minimum(uses / limit.sizes[kind], 2.0)
        return shares

    by_visit = np.zeros(links.shape[:2])
    by_visit[kind] = in_vehicles(limit.by_stop)
    by_visit[kind, 0] = -1.0
    if limit.by_leg is None:
        return Row(ends=on_visits(by_visit), upper=0.0)
    uses = limit.by_leg[kind, links.tails, links.heads]
    if not links.directed:
        uses = np.minimum(uses, limit.by_leg[kind, links.heads, links.tails])
    return Row(links=Terms(links.codes, in_vehicles(uses)), ends=on_visits(by_visit), upper=0.0)


def _balance_row(links: Links, kind: int, node: int) -> Row:
    ends = np.zeros((2, *links.shape[:2]))
    ends[:, kind, node] = 1.0, -1.0
    return Row(ends=Terms.of(ends), lower=0.0, upper=0.0)
