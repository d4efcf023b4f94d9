"""Splitting a subproblem in two."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_price.master import Master, Relaxed
from routebound.proofs.branch_price.rows import ArcRow, Row, SumRow, factors, flags

_EACH = 3  # candidates of each sort that only a fleet has


def choose_branch(master: Master, relaxed: Relaxed, instance: Instance, trials: int, gap: float) -> list[Row]:
    """Two rows, of which every plan satisfies one and this solution neither; none if the solution is whole.

    A few candidates are tried on the routes at hand, and the one that raises both sides most is taken.
    """
    best: tuple[float, list[Row]] = -1.0, []
    candidates = [
        *_own(master, relaxed),
        *_counts(relaxed, instance),
        *_candidates(relaxed, len(instance.nodes))[:trials],
    ]
    for row, value in candidates:
        sides: list[Row] = [replace(row, lower=math.ceil(value)), replace(row, upper=math.floor(value))]
        if len(candidates) == 1:
            return sides
        score = 1.0
        for side in sides:
            score *= min(max(master.objective_with(side) - relaxed.objective, 1e-6 * gap), gap) / gap
            if score <= best[0]:
                break
        best = max(best, (score, sides), key=lambda entry: entry[0])
    return best[1]


def _own(master: Master, relaxed: Relaxed) -> list[tuple[Row, float]]:
    """A user's whole numbers."""
    values = relaxed.own * master.own.integer
    return [(SumRow.on_own(len(values), k), float(values[k])) for k in _most_doubtful(values, 2 * _EACH)]


def _counts(relaxed: Relaxed, instance: Instance) -> list[tuple[ArcRow, float]]:
    """The vehicles of a type, or of all from a size up; whether a customer is served; and by which type."""
    nodes, support, kinds = len(instance.nodes), relaxed.support, range(len(instance.by_type))
    depot, everywhere = flags(nodes, [0]), np.ones(nodes, bool)
    by_size = sorted(kinds, key=lambda kind: -instance.fleet.kinds[kind].capacity)
    groups = dict.fromkeys([(kind,) for kind in kinds if instance.is_mixed] + [tuple(by_size[:k]) for k in kinds[1:]])
    rows = [ArcRow(tails=depot, heads=~depot, kinds=group) for group in groups]
    values = (factors(rows, support, nodes) * relaxed.weights).sum(axis=1)
    candidates = [(rows[place], float(values[place])) for place in _most_doubtful(values, 2 * _EACH)]
    visits = np.zeros((len(kinds), nodes))
    np.add.at(visits, (support.kinds.repeat(support.sizes), support.stops), relaxed.weights.repeat(support.sizes))
    served = visits.sum(axis=0) * ~instance.required
    for customer in _most_doubtful(served, _EACH):
        candidates.append((ArcRow(tails=everywhere, heads=flags(nodes, [customer])), float(served[customer])))
    for kind, customer in (divmod(place, nodes) for place in _most_doubtful(visits, _EACH * instance.is_mixed)):
        row = ArcRow(tails=everywhere, heads=flags(nodes, [customer]), kinds=(kind,))
        candidates.append((row, float(visits[kind, customer])))
    return candidates


def _most_doubtful(values: Floats, most: int) -> list[int]:
    """Places in the flattened array."""
    doubt = np.abs(values - np.rint(values))
    places = np.argsort(-doubt, axis=None, kind="stable")
    return [*map(int, places[: min(most, np.count_nonzero(doubt > 1e-6))])]


def _candidates(relaxed: Relaxed, nodes: int) -> list[tuple[ArcRow, float]]:
    """The number of vehicles, then pairs of nodes in either direction, and single arcs only as a last resort."""
    flows, depot = relaxed.flows(nodes), flags(nodes, [0])
    candidates = []
    if abs((vehicles := float(flows[0].sum())) - round(vehicles)) > 1e-4:
        candidates.append((ArcRow(tails=depot, heads=~depot), vehicles))
    for directed, values in ((False, np.triu(flows + flows.T)), (True, flows)):
        for place in _most_doubtful(values, 50):
            ends = divmod(place, nodes)
            tails, heads = (ends[:1], ends[1:]) if directed else (ends, ends)
            candidates.append((ArcRow(tails=flags(nodes, tails), heads=flags(nodes, heads)), float(values[ends])))
        if candidates:
            break
    return candidates
