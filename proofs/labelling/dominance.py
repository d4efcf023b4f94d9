"""When one partial route makes another needless."""

import numpy as np

from routebound.kernels.jit import inner
from routebound.kernels.rule import Rule, credit, earliest_rival
from routebound.proofs.labelling.graph import EXACT, ROUGH, Graph, Pass
from routebound.proofs.labelling.labels import (
    BULK,
    CLOCK,
    COST,
    LOAD,
    NEXT,
    NODE,
    REDUCED,
    WORK,
    Labels,
    reads_no_higher,
)
from routebound.proofs.labelling.memory import chain_of, folded, handicap, has_same_customers


@inner
def _progress(rule: Rule, graph: Graph, how: Pass, clock: float, load: float) -> tuple[float, float]:
    """The main resource and the other one, each as a share of its range."""
    time = max(min(clock, how.horizon), -how.horizon) / (how.horizon - rule.network.start)
    return (time, load / graph.capacity) if how.by_clock else (load / graph.capacity, time)


@inner
def turn(rule: Rule, graph: Graph, how: Pass, clock: float, load: float, reduced: float) -> float:
    """A label's key in the queue. Whatever could dominate it comes out before it."""
    main, other = _progress(rule, graph, how, clock, load)
    if how.level < EXACT:
        main, other = np.floor(main * how.steps), 0.0
    return main + 1e-3 * other + 1e-9 * reduced / how.scale


@inner
def _standing(rule: Rule, graph: Graph, how: Pass, labels: Labels, label: int) -> tuple[float, float, float, int]:
    """What a label is compared by, each the lower the better. The quick passes blur it."""
    values = labels.values[label]
    cost, clock, load, barred = values[REDUCED], min(values[CLOCK], rule.network.steady_from), values[LOAD], 0
    if how.level == EXACT:
        cost, barred = cost - credit(rule, clock), folded(graph, labels.bits[label])
    else:
        main, other = _progress(rule, graph, how, values[CLOCK], load)
        clock, load = np.floor(main * how.steps), 0.0 if how.level == ROUGH else np.floor(other * how.steps / 4)
    return cost, clock, load, barred


@inner
def is_dominated(rule: Rule, graph: Graph, how: Pass, labels: Labels, label: int) -> bool:
    """Whether a kept label at the same node can finish in every way that this one can, and as cheaply."""
    node, bits = labels.links[label, NODE], labels.bits[label]
    cost, clock, load, barred = _standing(rule, graph, how, labels, label)
    values, links = labels.kept_values[node], labels.kept_links[node]
    cost += how.tie
    too_early = earliest_rival(rule, clock) if how.level == EXACT else -np.inf
    bulk = labels.values[label, BULK] if how.level == EXACT and graph.has_bulk else np.inf
    rank, dominated = labels.kept[node], False
    while rank and not dominated and values[rank - 1, 0] <= cost:
        rank -= 1
        if (values[rank, 1] > clock) | (values[rank, 2] > load) | (links[rank, 1] & ~barred != 0):
            continue
        if values[rank, 1] < too_early or (bulk < np.inf and labels.values[links[rank, 0], BULK] > bulk):
            continue
        if how.level == EXACT and not reads_no_higher(labels, links[rank, 0], label):
            continue
        dominated = (
            how.level != EXACT or handicap(graph, labels.bits[links[rank, 0]], bits, cost - values[rank, 0]) < np.inf
        )
        labels.tally[WORK] += 10
    labels.tally[WORK] += labels.kept[node] - rank
    return dominated


@inner
def make_room(labels: Labels, node: int, standing: float) -> int:
    """The rank at which to keep a label."""
    values, links, rank = labels.kept_values[node], labels.kept_links[node], labels.kept[node]
    while rank and values[rank - 1, 0] < standing:
        for column in range(3):
            values[rank, column] = values[rank - 1, column]
        for column in range(3, 6 if values.shape[1] > 3 else 3):
            values[rank, column] = values[rank - 1, column]
        links[rank, 0], links[rank, 1] = links[rank - 1, 0], links[rank - 1, 1]
        rank -= 1
    labels.tally[WORK] += labels.kept[node] - rank
    labels.kept[node] += 1
    return rank  # type: ignore[no-any-return]


@inner
def keep(rule: Rule, graph: Graph, how: Pass, labels: Labels, label: int) -> None:
    node = labels.links[label, NODE]
    cost, clock, load, barred = _standing(rule, graph, how, labels, label)
    values, links, rank = labels.kept_values[node], labels.kept_links[node], make_room(labels, node, cost)
    values[rank, 0], values[rank, 1], values[rank, 2], links[rank, 0], links[rank, 1] = cost, clock, load, label, barred


@inner
def is_reordering(rule: Rule, graph: Graph, how: Pass, labels: Labels, label: int) -> bool:
    """For listing: whether the same customers, ending at the same one, are served better in another order.

    If not, the label is filed, and those that it beats get an infinite cost.
    """
    node, bits, steady = labels.links[label, NODE], labels.bits[label], rule.network.steady_from
    values, chain = labels.values, chain_of(graph, node, bits, len(labels.chains))
    clock = min(labels.values[label, CLOCK], steady)
    cost, other = labels.values[label, COST] - credit(rule, clock), labels.chains[chain]
    while other:
        if labels.links[other, NODE] == node and has_same_customers(graph, bits, labels.bits[other]):
            other_clock = min(labels.values[other, CLOCK], steady)
            other_cost = labels.values[other, COST] - credit(rule, other_clock)
            more_tolls = 0.0
            if how.both:
                more_tolls = values[label, REDUCED] - values[label, COST] - values[other, REDUCED] + values[other, COST]
            if (
                earliest_rival(rule, clock) <= other_clock <= clock
                and other_cost + how.margin <= cost
                and more_tolls >= how.margin * how.both
                and reads_no_higher(labels, other, label)
            ):
                return True
            if (
                earliest_rival(rule, other_clock) <= clock <= other_clock
                and cost + how.margin <= other_cost
                and -more_tolls >= how.margin * how.both
                and reads_no_higher(labels, label, other)
            ):
                labels.values[other, COST] = np.inf
        other = labels.links[other, NEXT]
        labels.tally[WORK] += 20
    labels.links[label, NEXT], labels.chains[chain] = labels.chains[chain], label
    return False
