"""The tuning of pricing."""

from dataclasses import dataclass
from typing import NamedTuple


class Effort(NamedTuple):
    """How much a heuristic pass looks at."""

    arcs: int  # out of each customer
    steps_per_stop: int  # into which the main resource is cut, for each stop of a typical route


@dataclass(frozen=True, kw_only=True)
class PricingParameters:
    """No value affects whether a bound is valid. Work is counted in units of a few nanoseconds."""

    ng_size: int = 8  # customers in an ng-set at first
    max_ng_size: int = 20  # to which an ng-set may grow
    rough: Effort = Effort(14, 4)  # noqa: RUF009 (a tuple)
    quick: Effort = Effort(35, 8)  # noqa: RUF009
    routes_per_pass: int = 150  # or half as many as there are nodes, if that is more
    routes_per_node: int = 6  # of a pass's routes, those whose labels are at one customer
    work_per_slice: int = 5_000_000  # between two looks at the deadline
    enumeration_patience: float = 4.0  # times the seconds of another pass, since a list of routes ends the pricing
    labels_share: float = 0.6  # of the memory. The rest is for completion bounds and lists of routes
    windows_share: float = 0.01  # of the memory: the most for one copy of one vehicle type's arc windows
    # The size of a table of completion bounds, in arcs times cells.
    table_work: float = 6e7
    finest_table_work: float = 2e9
    table_growth: float = 7.0  # each time that the labels take longer than the table did
    cells_per_work: float = 4.0  # that take as long as one unit of a pass's work
    full_tables: int = 10  # the memory allows for so many vehicle types with tables at their finest
    full_vehicles: float = 0.97  # if the incumbent's are fuller than this on average, the load is the main resource
    tight_fleet: float = 0.985  # the share of the fleet's capacity from which completion bounds count every unit
    # How the backward share of the main resource moves after a pass, and its range.
    half_way_step: float = 0.02
    backward_shares: tuple[float, float] = (0.3, 0.8)
    span_half_way_rate: float = 0.04  # times the logarithm of the forward work over the backward work
    span_half_way_step: float = 0.1  # at most
    span_backward_shares: tuple[float, float] = (0.1, 0.9)
    # Passes under a rising threshold. The depth grows fast while a pass takes less work than its completion bounds.
    least_depth: float = 0.05  # in legs
    fast_deepening: float = 1.7
    slow_deepening: float = 1.25
    dear_pass: float = 2.0  # times that work. After such a pass, the next bounds are made thoroughly
    enough_routes: int = 30  # after a slow pass that finds more, the depth falls
    long_route: int = 10  # stops, with both ends. From this, pricing under traffic may relax the loads
    patience_with_relaxed_loads: float = 3.0  # times the seconds of a pass before
    loose_limit: float = 0.95  # exact pricing first leaves out a limit if the incumbent uses at most this share of it
    loose_load: float = 0.8  # under a fleet's rules, the same for the main load
