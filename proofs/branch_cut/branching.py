"""Ways to split a subproblem: pairs of rows, of which every plan satisfies one and the LP's solution neither."""

import math

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_cut.rows import Row, Weights, both_ways
from routebound.proofs.branch_cut.separation import clusters

_WHOLE = 1e-5


def is_whole(flows: Floats) -> bool:
    return bool(np.abs(flows - np.rint(flows)).max() <= _WHOLE)


def splits(flows: Floats, legs: Floats, each: int) -> list[tuple[Row, Row]]:
    """On the number of vehicles, and up to `each` on the crossings of a border and on edges. Single arcs are the last
    resort, since a route that is denied one just turns round."""
    nodes, crossings = len(flows), flows + flows.T
    tails, heads = np.nonzero(np.triu(crossings))
    values, inner = crossings[tails, heads], tails > 0
    sets = clusters(nodes, tails[inner], heads[inner], values[inner])
    sets = np.vstack([np.arange(nodes) == 0, sets[(sets.sum(axis=1) > 2) & (sets.sum(axis=1) < nodes - 1)]])
    entries = (sets[:, tails] ^ sets[:, heads]) @ values / 2
    doubts = _doubt(entries)
    appeal = np.where(doubts > 0.2, doubts * np.sqrt(sets.sum(axis=1)), 0.0)
    appeal[0] = nodes * (doubts[0] > 0.01)
    found = [_split(sets[k], {}, entries[k], 2) for k in _best(appeal, each)]
    nowhere, lengths = np.zeros(nodes, bool), np.minimum(legs[tails, heads], legs[heads, tails])
    # Long edges shape the plan, and short ones have many alternatives.
    for k in _best(_doubt(values) * np.sqrt(lengths + (0.1 * lengths.mean() or 1.0)), each):
        found.append(_split(nowhere, both_ways({(int(tails[k]), int(heads[k])): 1.0}), values[k], 1))
    if not found:
        tail, head = divmod(int(_doubt(flows).argmax()), nodes)
        found.append(_split(nowhere, {(tail, head): 1.0}, flows[tail, head], 1))
    return found


def _doubt(values: Floats) -> Floats:
    doubt = np.abs(values - np.rint(values))
    return np.where(doubt > _WHOLE, doubt, 0.0)


def _best(appeal: Floats, most: int) -> list[int]:
    return [int(k) for k in np.argsort(-appeal, kind="stable")[:most] if appeal[k] > 0]


def _split(inside: Flags, arcs: Weights, steps: float, step: int) -> tuple[Row, Row]:
    below, inside = float(step * math.floor(steps)), inside.copy()
    return Row(inside, arcs, upper=below), Row(inside, arcs, lower=below + step)
