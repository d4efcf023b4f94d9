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

    opening_solves: int = 20  # of the LP, after which its opening turn ends

    # Its base weight in the schedule, where 1 is usual.
    leading_weight: float = 8.0
    inexact_weight: float = 0.3  # once a plan was late, or dearer than its legs
    overtaken_weight: float = 0.05  # once another method has a better bound

    # The LP.
    most_one_way: float = 0.05  # the share of the edges. With more, the links are arcs
    core_links_per_node: int = 6  # at first
    unpriced_share: float = 0.05  # of the gap: so much may the links outside the core promise when it branches
    slack_solves: int = 4  # a cut that is slack for longer is dropped
    least_rows_to_drop: int = 30  # at once

    # Cuts.
    cuts: CutParameters = field(default_factory=lambda: CutParameters(capacity_cuts_per_round=25))
    blossoms_per_round: int = 25  # or a tenth of the nodes, if that is more
    blossom_violation: float = 0.02  # the least that is worth a cut
    subtour_violation: float = 0.05  # of one vehicle type, in vehicles
    subtours_per_round: int = 15  # for each type
    two_path_violation: float = 0.1
    two_path_candidates: int = 12  # the sets that are tested in a round
    late_path_violation: float = 0.2
    late_paths_per_round: int = 10
    late_path_steps_per_node: int = 30  # of the search for them
    mixes_tailing_off: TailingOff = field(default=TailingOff(1, 0.1))  # until the mix of vehicles is settled
    root_tailing_off: TailingOff = field(default=TailingOff(12, 0.01))
    tailing_off: TailingOff = field(default=TailingOff(2, 0.05))

    # The tree.
    branching_candidates: int = 3  # on sets, and as many on edges
    strong_branching_pivots: int = 40
    dive_share: float = 0.5  # of the gap: a child whose bound is so near the tree's is solved next
    most_mix_lps: int = 30  # that are kept at a time
    open_memory_share: float = 0.5  # of the memory budget, for open subproblems

    # The rounding heuristic.
    rounding_neighbours: int = 7  # of a stop, beside which a move may put it
    longest_moved_segment: int = 3  # stops
