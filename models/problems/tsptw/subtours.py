"""Subtour cuts for a tour's model, found on the LP that knows only its arcs."""

import networkx as nx
import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.solvers.lp import LinearProgram, LpFailedError

_ROUNDS, _MOST_ENTRIES = 50, 2e7


def violated_subtours(costs: Floats, solver: str, deadline: Deadline) -> list[frozenset[int]]:
    """Sets of customers that the LP would not enter once unless told to. Infinite costs are no arcs."""
    (tails, heads), nodes = np.nonzero(np.isfinite(costs)), np.arange(len(costs))
    found: list[frozenset[int]] = []
    if len(nodes) < 4 or len(nodes) * len(tails) > _MOST_ENTRIES:
        return found
    lp, ones = LinearProgram(solver, float(costs[tails, heads].max()) + 1), np.ones(2 * len(nodes))
    lp.add_rows(ones, ones, np.zeros((len(ones), 0)))
    lp.add_columns(costs[tails, heads], np.vstack([tails == nodes[:, None], heads == nodes[:, None]]).astype(float))
    for _ in range(_ROUNDS):
        try:
            flows = lp.solve(deadline).values
        except (LpFailedError, OutOfTimeError):  # cuts only help, and the model itself will show if there is no tour
            break
        support = nx.Graph()
        for i, j, flow in zip(*(part[flows > 1e-7].tolist() for part in (tails, heads, flows)), strict=True):
            support.add_edge(i, j, weight=flow + support.get_edge_data(i, j, {"weight": 0.0})["weight"])
        parts = list(nx.connected_components(support))
        if len(parts) == 1:
            crossing, sides = nx.stoer_wagner(support)
            parts = list(sides) if crossing < 2 - 1e-3 else []
        if not (new := [frozenset(part) for part in parts if 0 not in part]):
            break
        found += new
        entering = np.array([np.isin(heads, list(part)) & ~np.isin(tails, list(part)) for part in new], float)
        lp.add_rows(np.ones(len(new)), np.full(len(new), np.inf), entering)
    return found
