"""The candidates for branching: pairs of rows, of which every plan satisfies one and the LP's solution neither."""

import math

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_cut.blossoms import clusters
from routebound.proofs.branch_cut.rows import Row, Weights, both_ways
from routebound.proofs.tree import fractionality, highest_scoring

_INTEGRALITY = 1e-5


def is_integral(flows: Floats) -> bool:
    return not fractionality(flows, _INTEGRALITY).any()


def branching_candidates(flows: Floats, leg_costs: Floats, most: int) -> list[tuple[Row, Row]]:
    """Return up to `most` candidates on the borders of sets, and as many on edges.

    Single arcs are the last resort, since a route that is denied one just turns round.
    """
    nodes = len(flows)
    edge_flows = flows + flows.T
    tails, heads = np.nonzero(np.triu(edge_flows))
    values = edge_flows[tails, heads]

    # The first set is the depot, whose border counts the vehicles.
    between_customers = tails > 0
    sets = clusters(nodes, tails[between_customers], heads[between_customers], values[between_customers])
    sizes = sets.sum(axis=1)
    sets = np.vstack([np.arange(nodes) == 0, sets[(sizes > 2) & (sizes < nodes - 1)]])
    entries = (sets[:, tails] ^ sets[:, heads]) @ values / 2
    fractions = fractionality(entries, _INTEGRALITY)
    scores = np.where(fractions > 0.2, fractions * np.sqrt(sets.sum(axis=1)), 0.0)
    scores[0] = nodes if fractions[0] > 0.01 else 0.0
    candidates = [_on_border(sets[k], entries[k]) for k in highest_scoring(scores, most)]

    # Long edges shape the plan, and short ones have many alternatives.
    lengths = np.minimum(leg_costs[tails, heads], leg_costs[heads, tails])
    offset = 0.1 * lengths.mean() or 1.0
    scores = fractionality(values, _INTEGRALITY) * np.sqrt(lengths + offset)
    for k in highest_scoring(scores, most):
        candidates.append(_on_arcs(nodes, both_ways({(int(tails[k]), int(heads[k])): 1.0}), values[k]))

    if not candidates:
        tail, head = divmod(int(fractionality(flows, _INTEGRALITY).argmax()), nodes)
        candidates.append(_on_arcs(nodes, {(tail, head): 1.0}, flows[tail, head]))
    return candidates


def _on_border(inside: Flags, entries: float) -> tuple[Row, Row]:
    """A route that enters a set also leaves it, so the crossings of its border are even."""
    crossings = 2.0 * math.floor(entries)
    inside = inside.copy()
    return Row(inside, upper=crossings), Row(inside, lower=crossings + 2)


def _on_arcs(nodes: int, arcs: Weights, value: float) -> tuple[Row, Row]:
    no_set = np.zeros(nodes, bool)
    below = float(math.floor(value))
    return Row(no_set, arcs, upper=below), Row(no_set, arcs, lower=below + 1)
