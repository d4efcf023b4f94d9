"""The tuning of branch-and-cut."""

from dataclasses import dataclass, field
from typing import NamedTuple

from routebound.proofs.cuts.family import CutParameters


class TailingOff(NamedTuple):
    """Cutting ends when so many rounds together have closed less than this share of the gap."""

    rounds: int
    share: float


@dataclass(frozen=True, kw_only=True)
class BranchCutParameters:
    """No value affects whether a bound is valid. Tests replace `BranchCutProver.parameters`."""

    # When the arc model is tried.
    most_customers: int = 2000
    least_possible_legs: float = 0.75  # the share of all legs that the windows leave possible
    small_gap: float = 0.05  # at which labelling would do no better
    long_route: int = 20  # customers, with whom labelling is slow
    very_long_route: int = 50  # and hopeless

    # Its base weight in the schedule, where 1 is usual.
    leading_weight: float = 8.0
    inexact_weight: float = 0.3  # once a plan was late, or dearer than its legs
    overtaken_weight: float = 0.05  # once another method has a better bound

    # The LP.
    core_links_per_node: int = 6  # at first
    slack_solves: int = 20  # a cut that is slack for longer is dropped
    least_rows_to_drop: int = 30  # at once

    # Cuts.
    cuts: CutParameters = field(default_factory=lambda: CutParameters(capacity_cuts_per_round=25))
    blossoms_per_round: int = 25  # or a tenth of the nodes, if that is more
    blossom_violation: float = 0.02  # the least that is worth a cut
    root_tailing_off: TailingOff = field(default=TailingOff(12, 0.01))
    tailing_off: TailingOff = field(default=TailingOff(2, 0.05))

    # The tree.
    branching_candidates: int = 3  # on sets, and as many on edges
    strong_branching_pivots: int = 40
    open_memory_share: float = 0.5  # of the memory budget, for open subproblems

    # The rounding heuristic.
    rounding_neighbours: int = 7  # of a stop, beside which a move may put it
    longest_moved_segment: int = 3  # stops
