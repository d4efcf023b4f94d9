"""Exact separation of subtours: a minimum cut that keeps every violated set which it meets on the way.

networkx's `stoer_wagner` returns one cut and shrinks nothing first, so it would take many more and slower rounds.
"""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats

_VIOLATED = 2 - 1e-4

_Graph = dict[int, dict[int, float]]


def subtours(edge_flows: Floats, skips: Floats) -> list[Flags]:
    """Return sets of customers whose border is crossed less than twice: at least one, if there are any.

    A customer who is left out counts as having a route of its own.
    """
    nodes = len(edge_flows)
    if skips.any():
        edge_flows = edge_flows.copy()
        edge_flows[0] = edge_flows[:, 0] = edge_flows[0] + 2 * skips
    graph: _Graph = {node: {} for node in range(nodes)}
    tails, heads = np.nonzero(edge_flows)
    for tail, head, flow in zip(tails.tolist(), heads.tolist(), edge_flows[tails, heads].tolist(), strict=True):
        graph[tail][head] = flow
    members = {node: [node] for node in graph}
    found: dict[bytes, Flags] = {}

    def keep_if_violated(node: int) -> None:
        if len(graph) > 1 and sum(graph[node].values()) < _VIOLATED:
            inside = np.zeros(nodes, bool)
            inside[members[node]] = True
            if inside[0]:
                inside = ~inside
            found[inside.tobytes()] = inside

    def merge(node: int, into: int) -> None:
        for other, flow in graph.pop(node).items():
            del graph[other][node]
            if other != into:
                graph[into][other] = graph[other][into] = graph[into].get(other, 0.0) + flow
        members[into] += members.pop(node)
        keep_if_violated(into)

    for node in graph:
        keep_if_violated(node)
    while len(graph) > 2:
        before = len(graph)
        for node in list(graph):
            # A node with half its flow on one edge can join that neighbour's side (Padberg and Rinaldi 1990).
            flows = graph[node]
            if flows and 2 * max(flows.values()) >= sum(flows.values()) - 1e-9:
                merge(node, max(flows, key=flows.__getitem__))
        if len(graph) == before:
            if found:
                break
            merge(*_last_two(graph))
    return list(found.values())


def _last_two(graph: _Graph) -> tuple[int, int]:
    """The last two nodes of a maximum adjacency order.

    No cut between them is less than the border of the last one, so they can merge (Stoer and Wagner 1997).
    """
    adjacency = dict.fromkeys(graph, 0.0)
    order = []
    while adjacency:
        node = max(adjacency, key=adjacency.__getitem__)
        order.append(node)
        del adjacency[node]
        for other, flow in graph[node].items():
            if other in adjacency:
                adjacency[other] += flow
    return order[-1], order[-2]
