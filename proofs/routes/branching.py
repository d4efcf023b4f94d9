"""Splitting a subproblem in two."""

import math
from dataclasses import replace

import numpy as np

from routebound.proofs.routes.master import Master, Relaxed
from routebound.proofs.routes.rows import ArcRow, flags


def choose_branch(master: Master, relaxed: Relaxed, nodes: int, trials: int, gap: float) -> list[ArcRow]:
    """Two rows, of which every plan satisfies one and this solution neither; none if the solution is whole.

    A few candidates are tried on the routes at hand, and the one that raises both sides most is taken.
    """
    best: tuple[float, list[ArcRow]] = -1.0, []
    candidates = _candidates(relaxed, nodes)[:trials]
    for row, value in candidates:
        sides = [replace(row, lower=math.ceil(value)), replace(row, upper=math.floor(value))]
        if len(candidates) == 1:
            return sides
        score = 1.0
        for side in sides:
            score *= min(max(master.objective_with(side) - relaxed.objective, 1e-6 * gap), gap) / gap
            if score <= best[0]:
                break
        best = max(best, (score, sides), key=lambda entry: entry[0])
    return best[1]


def _candidates(relaxed: Relaxed, nodes: int) -> list[tuple[ArcRow, float]]:
    """The number of vehicles, then pairs of nodes in either direction, and single arcs only as a last resort."""
    flows, depot = relaxed.flows(nodes), flags(nodes, [0])
    candidates = []
    if abs((vehicles := float(flows[0].sum())) - round(vehicles)) > 1e-4:
        candidates.append((ArcRow(tails=depot, heads=~depot), vehicles))
    for directed, values in ((False, np.triu(flows + flows.T)), (True, flows)):
        doubt = np.abs(values - np.rint(values))
        for place in np.argsort(-doubt, axis=None, kind="stable")[: min(50, np.count_nonzero(doubt > 1e-6))]:
            ends = divmod(int(place), nodes)
            tails, heads = (ends[:1], ends[1:]) if directed else (ends, ends)
            candidates.append((ArcRow(tails=flags(nodes, tails), heads=flags(nodes, heads)), float(values[ends])))
        if candidates:
            break
    return candidates
