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
    most_customers: int = 2000  # counted once for each vehicle type
    least_possible_legs: float = 0.75  # the share of all legs that the windows leave possible
    small_gap: float = 0.05  # at which labelling would do no better
    long_route: int = 20  # customers, with whom labelling is slow
    very_long_route: int = 50  # and hopeless

    # Its base weight in the schedule, where 1 is usual. Effort is the sum of the columns of the LPs that it has solved.
    opening_effort: int = 15_000  # the most in its opening turn
    trial_effort: int = 45_000  # the most before its weight can fall, if there are few windows
    few_windows: float = 0.4  # the share of the customers
    leading_weight: float = 8.0
    inexact_weight: float = 0.3  # with more windows, or once a plan was late or dearer than its legs
    overtaken_weight: float = 0.05  # once another method has a better bound

    # The LP.
    most_one_way: float = 0.05  # the share of the edges. With more, the links are arcs
    core_links_per_node: int = 6  # of each vehicle type, at first
    unpriced_share: float = 0.05  # of the gap: so much may the links outside the core promise when it branches
    slack_solves: int = 5  # a cut that is slack for longer is dropped
    least_rows_to_drop: int = 30  # at once

    # Cuts. A violation is the least that is worth a cut.
    cuts: CutParameters = field(default_factory=lambda: CutParameters(capacity_cuts_per_round=25))
    blossoms_per_round: int = 25  # or a tenth of the nodes, if that is more
    blossom_violation: float = 0.02
    subtours_per_round: int = 15  # of each vehicle type, beside those of two customers
    subtour_violation: float = 0.05  # of one type, in vehicles
    type_covers_per_round: int = 8  # for each type and limit
    two_path_candidates: int = 12  # the sets that are tested in a round
    two_path_violation: float = 0.1
    late_paths_per_round: int = 10
    late_path_violation: float = 0.2
    late_path_steps_per_node: int = 30  # of the search for them
    collecting_rounds: int = 25  # the most, for each LP whose cuts are exported
    root_tailing_off: TailingOff = field(default=TailingOff(12, 0.01))  # with a single vehicle type
    unsettled_tailing_off: TailingOff = field(default=TailingOff(1, 0.1))  # until the mix of vehicles is settled
    tailing_off: TailingOff = field(default=TailingOff(2, 0.05))

    # The tree.
    branching_candidates: int = 3  # of each sort
    strong_branching_pivots: int = 40
    dive_share: float = 0.3  # of the gap: a child whose bound is so near the tree's is solved next
    most_mix_lps: int = 30  # that are kept at a time
    open_memory_share: float = 0.5  # of the memory budget, for open subproblems

    # The rounding heuristic.
    rounding_neighbours: int = 7  # of a stop, beside which a move may put it
    longest_moved_segment: int = 3  # stops
