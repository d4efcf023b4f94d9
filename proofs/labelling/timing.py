"""What the labelling loop needs to know about a label's time. There are two answers, each with bodies for these stubs.

With `Points`, a label has one clock. With `Spans`, it has a range of departures (see kernels/spans.py). The loop passes
both around as a `Span`, and a point is a span whose first and last clocks are the same.
"""

from typing import NamedTuple

from routebound.kernels.jit import inner
from routebound.kernels.rule import Rule
from routebound.kernels.spans import Span
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import Graph, Pass
from routebound.proofs.labelling.labels import Labels


class Points(NamedTuple):
    work_per_arc: int = 12
    work_per_piece: int = 0


class Spans(NamedTuple):
    work_per_arc: int = 6
    work_per_piece: int = 25


Timing = Points | Spans


@inner
def span_of(timing: Timing, labels: Labels, label: int) -> Span:
    raise NotImplementedError


@inner
def set_span(timing: Timing, labels: Labels, label: int, span: Span) -> None:
    raise NotImplementedError


@inner
def drive(
    timing: Timing, rule: Rule, pass_: Pass, origin: int, stop: int, way: int, span: Span
) -> tuple[float, Span, Span]:
    """One leg: its cost, the first piece of the span after it, and the part of `span` that is left for more pieces.

    The cost is infinite if no piece is to come. In a backward pass, the vehicle drives from `stop` to `origin`.
    """
    raise NotImplementedError


@inner
def least_wage(timing: Timing, rule: Rule, span: Span) -> float:
    """The least that the time so far costs, where the cost of the legs leaves that out."""
    raise NotImplementedError


@inner
def promising(
    timing: Timing, rule: Rule, table: CompletionBounds, stop: int, span: Span, free_capacity: float, slack: float
) -> Span:
    """The part of a span from which, by the completion bounds, the route may end for less than `slack`."""
    raise NotImplementedError


@inner
def undominated(timing: Timing, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span) -> Span:
    """The dominance rule: the part of a label's span that no kept label at its node dominates."""
    raise NotImplementedError


@inner
def undominated_order(
    timing: Timing, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span
) -> Span:
    """In enumeration: the part of a span that no other order of the same customers dominates, ending at the same one.

    If any is left, the label is filed under its customers. The orders that it dominates get an infinite cost.
    """
    raise NotImplementedError


@inner
def keep(timing: Timing, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int) -> None:
    """Add a label to those that later ones at its node are compared with."""
    raise NotImplementedError


@inner
def join(
    timing: Timing,
    rule: Rule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    label: int,
) -> None:
    """Close a forward label by the cheapest backward label that suits it, if that is under the threshold."""
    raise NotImplementedError


@inner
def has_partner(
    timing: Timing, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, opposite: Labels, label: int, span: Span
) -> bool:
    """Whether a label of the `opposite` direction and this one make a route under the threshold. Spans cannot tell."""
    return True
