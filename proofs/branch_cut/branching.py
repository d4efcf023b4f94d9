"""The candidates for branching: pairs of rows, of which every plan satisfies one and the LP's solution neither."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_cut.blossoms import clusters
from routebound.proofs.branch_cut.flows import INTEGRALITY, Flows
from routebound.proofs.branch_cut.rows import Row, both_ways, on_arcs, on_visit
from routebound.proofs.branching import fractionality, highest_scoring


def branching_candidates(flows: Flows, leg_costs: Floats, most: int) -> list[tuple[Row, Row]]:
    """Return up to `most` candidates on the borders of sets, as many on edges, and as many on a type's visits.

    Single arcs are the last resort, since a route that is denied one just turns round.
    """
    shape, nodes = flows.shape, flows.shape[1]
    tails, heads = np.nonzero(np.triu(flows.on_edges))
    values = flows.on_edges[tails, heads]

    # The first set is the depot, whose border counts the vehicles.
    between_customers = tails > 0
    sets = clusters(nodes, tails[between_customers], heads[between_customers], values[between_customers])
    sizes = sets.sum(axis=1)
    sets = np.vstack([np.arange(nodes) == 0, sets[(sizes > 2) & (sizes < nodes - 1)]])
    entries = (sets[:, tails] ^ sets[:, heads]) @ values / 2
    fractions = fractionality(entries, INTEGRALITY)
    scores = np.where(fractions > 0.2, fractions * np.sqrt(sets.sum(axis=1)), 0.0)
    scores[0] = nodes if fractions[0] > 0.01 else 0.0
    candidates = [_split(Row(inside=sets[k].copy(), crossing=0.5), entries[k]) for k in highest_scoring(scores, most)]
    if scores[0]:
        return candidates[:1]

    # Long edges shape the plan, and short ones have many alternatives.
    lengths = np.minimum(leg_costs[tails, heads], leg_costs[heads, tails])
    offset = 0.1 * lengths.sum() / max(1, len(lengths)) or 1.0
    scores = fractionality(values, INTEGRALITY) * np.sqrt(lengths + offset)
    for k in highest_scoring(scores, most):
        edge = both_ways({(int(tails[k]), int(heads[k])): 1.0})
        candidates.append(_split(Row(links=on_arcs(shape, edge)), values[k]))

    # So do the customers who are far from the depot.
    distances = np.minimum(leg_costs[0], leg_costs[:, 0])
    distances = np.where(np.isfinite(distances), distances - distances.min(), 0.0)
    scores = fractionality(flows.visits, INTEGRALITY) * np.sqrt(distances + offset)
    scores[:, 0] = 0.0
    for node in highest_scoring(scores.max(axis=0), most):
        kind = int(scores[:, node].argmax())
        candidates.append(_split(Row(ends=on_visit(shape, kind, node)), flows.visits[kind, node]))

    if not candidates:
        tail, head = divmod(int(fractionality(flows.total, INTEGRALITY).argmax()), nodes)
        candidates.append(_split(Row(links=on_arcs(shape, {(tail, head): 1.0})), flows.total[tail, head]))
    return candidates


def _split(whole: Row, value: float) -> tuple[Row, Row]:
    """`whole` has no limits, and a whole number for its sum in every plan."""
    below = float(math.floor(value))
    return replace(whole, upper=below), replace(whole, lower=below + 1)
