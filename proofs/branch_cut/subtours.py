"""Exact separation of subtours: a minimum cut that keeps every violated set which it meets on the way.

networkx's `stoer_wagner` returns one cut and shrinks nothing first, so it would take many more and slower rounds.
"""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats

_VIOLATED = 2 - 1e-4

_Graph = dict[int, dict[int, float]]


def subtours(crossings: Floats) -> list[Flags]:
    """Sets of customers whose border is crossed less than twice, under symmetric flows. Some, if there are any."""
    nodes = len(crossings)
    graph: _Graph = {node: {} for node in range(nodes)}
    tails, heads = np.nonzero(crossings)
    for tail, head, flow in zip(tails.tolist(), heads.tolist(), crossings[tails, heads].tolist(), strict=True):
        graph[tail][head] = flow
    members = {node: [node] for node in graph}
    found: dict[bytes, Flags] = {}

    def note(node: int) -> None:
        if len(graph) > 1 and sum(graph[node].values()) < _VIOLATED:
            inside = np.zeros(nodes, bool)
            inside[members[node]] = True
            inside ^= inside[0]
            found[inside.tobytes()] = inside

    def merge(node: int, into: int) -> None:
        for other, flow in graph.pop(node).items():
            del graph[other][node]
            if other != into:
                graph[into][other] = graph[other][into] = graph[into].get(other, 0.0) + flow
        members[into] += members.pop(node)
        note(into)

    for node in graph:
        note(node)
    while len(graph) > 2:
        before = len(graph)
        for node in list(graph):
            # A node with half its flow on one edge can join that neighbour's side (Padberg and Rinaldi 1990).
            if (flows := graph[node]) and 2 * max(flows.values()) >= sum(flows.values()) - 1e-9:
                merge(node, max(flows, key=flows.__getitem__))
        if len(graph) == before:
            if found:
                break
            merge(*_last_two(graph))
    return list(found.values())


def _last_two(graph: _Graph) -> tuple[int, int]:
    """Of an order by greatest adjacency. No cut between them is less than the last one's own (Stoer and Wagner)."""
    pull, order = dict.fromkeys(graph, 0.0), []
    while pull:
        order.append(node := max(pull, key=pull.__getitem__))
        del pull[node]
        for other, flow in graph[node].items():
            if other in pull:
                pull[other] += flow
    return order[-1], order[-2]
