"""The dominance rule, for labels with one clock.

A label R, the *rival*, dominates a label L at the same node if R can end in every way that L can, and as cheaply.
That is so if

    R's clock and load are no higher than L's,
    R uses no more of any resource, or can match L's by waiting, which then adds to R's cost,
    R bars no customer that L does not, and
    reduced cost of R + the rank-1 penalties that R may yet pay and L not  <=  reduced cost of L.

The last line is from Jepsen, Petersen, Spoorendonk and Pisinger (2008). Under traffic an earlier label may still have
the worse hours ahead, so both costs are taken net of `elapsed_time_credit`. Where no credit can cover that, R must be
no earlier than `earliest_comparable`. Clocks past `steady_from` count as equal. All three are in `kernels/rule.py`.

The heuristic passes prove nothing. QUICK compares only reduced cost, clock and load, the last two in coarse steps, and
ROUGH only reduced cost and the main resource. Enumeration has a rule of its own, in `is_order_dominated`.
"""

import numpy as np

from routebound.kernels.jit import inner
from routebound.kernels.resources import cost_to_match, uses_no_more
from routebound.kernels.rule import Rule, earliest_comparable, elapsed_time_credit
from routebound.proofs.labelling.graph import EXACT, ROUGH, Graph, Pass
from routebound.proofs.labelling.labels import (
    CLOCK,
    COST,
    KEPT_CLOCK,
    KEPT_COST,
    KEPT_LOAD,
    LOAD,
    NEXT,
    NODE,
    REDUCED,
    WORK,
    Labels,
    insert_kept,
)
from routebound.proofs.labelling.ng_memory import chain_of, extra_penalties, has_same_customers
from routebound.proofs.labelling.sieve import local_barred, next_sifted, set_criteria


@inner
def is_dominated(rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, clock: float) -> bool:
    """Whether a kept label at the same node dominates this one. The cheapest rivals are tried first."""
    node, bits = labels.links[label, NODE], labels.bits[label]
    cost, clock, load, barred = _as_compared(rule, graph, pass_, labels, label, clock)
    resources, usage = rule.network.resources, labels.usage[label]
    cost += pass_.tie
    set_criteria(labels, resources, cost, clock, load, usage)
    earliest_rival = earliest_comparable(rule, clock)
    cursor = labels.kept[node], 0
    while True:
        rank, cursor = next_sifted(labels, node, cursor, cost, barred, labels.tally)
        if rank < 0:
            return False
        labels.tally[WORK] += 10
        values = labels.kept_values[node, rank]
        if values[KEPT_CLOCK] > clock or values[KEPT_LOAD] > load:
            continue
        if pass_.level != EXACT:
            return True
        rival, lead = labels.kept_labels[node, rank], cost - values[KEPT_COST]
        if len(usage):
            lead -= cost_to_match(resources, labels.usage[rival], usage)
        is_ahead = values[KEPT_CLOCK] >= earliest_rival and lead >= 0
        if is_ahead and extra_penalties(graph, labels.bits[rival], bits, lead) <= lead:
            return True


@inner
def has_no_more_usage(labels: Labels, label: int, other: int) -> bool:
    resources = labels.usage.shape[1]
    return resources == 0 or uses_no_more(labels.usage[label], labels.usage[other], resources)


@inner
def order_has_no_more_usage(graph: Graph, labels: Labels, label: int, other: int) -> bool:
    """For two orders of the same customers, whose loads differ only by rounding."""
    return uses_no_more(labels.usage[label], labels.usage[other], graph.ordered_resources)


@inner
def keep(rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int) -> None:
    node = labels.links[label, NODE]
    cost, clock, load, barred = _as_compared(rule, graph, pass_, labels, label, labels.values[label, CLOCK])
    set_criteria(labels, rule.network.resources, cost, clock, load, labels.usage[label])
    values = labels.kept_values[node, insert_kept(labels, label, cost, barred)]
    values[KEPT_CLOCK], values[KEPT_LOAD] = clock, load


@inner
def _as_compared(
    rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, clock: float
) -> tuple[float, float, float, int]:
    """A label's cost, clock, load and barred customers, as the pass compares them."""
    cost, load = labels.values[label, REDUCED], labels.values[label, LOAD]
    if pass_.level == EXACT:
        clock = min(clock, rule.network.steady_from)
        barred = local_barred(graph, labels.links[label, NODE], labels.bits[label])
        return cost - elapsed_time_credit(rule, clock), clock, load, barred
    # In a heuristic pass, the main resource's step takes the clock's place, and the other resource's step the load's.
    main, other = _progress(rule, graph, pass_, clock, load)
    other_step = 0.0 if pass_.level == ROUGH else np.floor(other * pass_.steps / 4)
    return cost, np.floor(main * pass_.steps), other_step, 0


@inner
def _progress(rule: Rule, graph: Graph, pass_: Pass, clock: float, load: float) -> tuple[float, float]:
    """The main resource and the other one, each as a share of its range."""
    time = max(min(clock, pass_.horizon), -pass_.horizon) / (pass_.horizon - rule.network.start)
    if pass_.by_clock:
        return time, load / graph.capacity
    return load / graph.capacity, time


@inner
def queue_key(rule: Rule, graph: Graph, pass_: Pass, clock: float, load: float, reduced: float) -> float:
    """A label's place in the queue, chosen so that the labels that could dominate it come out before it."""
    main, other = _progress(rule, graph, pass_, clock, load)
    if pass_.level < EXACT:
        main, other = np.floor(main * pass_.steps), 0.0
    return main + 1e-3 * other + 1e-9 * reduced / pass_.scale


@inner
def is_order_dominated(rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, clock: float) -> bool:
    """In enumeration: whether the same customers, ending at the same one, are served better in another order.

    If not, the label is filed under its customers, and the orders that it dominates get an infinite cost.
    """
    node, bits = labels.links[label, NODE], labels.bits[label]
    chain = chain_of(graph, node, bits, len(labels.chains))
    other = labels.chains[chain]
    while other:
        if labels.links[other, NODE] == node and has_same_customers(graph, bits, labels.bits[other]):
            other_clock = labels.values[other, CLOCK]
            if _order_dominates(rule, graph, pass_, labels, other, other_clock, label, clock):
                return True
            if _order_dominates(rule, graph, pass_, labels, label, clock, other, other_clock):
                labels.values[other, COST] = np.inf
        other = labels.links[other, NEXT]
        labels.tally[WORK] += 20
    labels.links[label, NEXT] = labels.chains[chain]
    labels.chains[chain] = label
    return False


@inner
def _order_dominates(
    rule: Rule, graph: Graph, pass_: Pass, labels: Labels, rival: int, rival_clock: float, label: int, clock: float
) -> bool:
    """Orders are compared by true cost, since cuts that come later may change their reduced costs."""
    values, steady_from = labels.values, rule.network.steady_from
    rival_clock, clock = min(rival_clock, steady_from), min(clock, steady_from)
    if not earliest_comparable(rule, clock) <= rival_clock <= clock:
        return False
    rival_cost = values[rival, COST] - elapsed_time_credit(rule, rival_clock)
    if not rival_cost + pass_.margin <= values[label, COST] - elapsed_time_credit(rule, clock):
        return False
    if pass_.both:
        duals_paid = values[label, REDUCED] - values[label, COST]
        if not duals_paid - (values[rival, REDUCED] - values[rival, COST]) >= pass_.margin:
            return False
    if pass_.keeps_gap:
        lead = values[label, REDUCED] - elapsed_time_credit(rule, clock)
        lead -= values[rival, REDUCED] - elapsed_time_credit(rule, rival_clock)
        if not extra_penalties(graph, labels.bits[rival], labels.bits[label], lead) <= lead:
            return False
    return order_has_no_more_usage(graph, labels, rival, label)
