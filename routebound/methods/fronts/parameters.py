"""The constants of the methods for a front."""

from dataclasses import dataclass
from typing import NamedTuple


class Weighting(NamedTuple):
    """One search of the sweep."""

    second_weight: float  # of the second objective, where the first has 1
    share: float  # of the sweep's time for searching


@dataclass(frozen=True, kw_only=True)
class FrontParameters:
    """A *share* is a part of the time that is left. An *effort* is a number of iterations for each customer squared."""

    # The dynamic program over subsets.
    subsets_max_customers: int = 17
    subsets_max_routes: int = 400_000
    subsets_share: float = 0.7

    # The epsilon-constraint method.
    epsilon_max_routes: int = 30_000
    enumeration_share: float = 0.2
    """For enumerating those routes."""
    warm_start_share: float = 0.25
    """For the heuristic that supplies its starts."""

    # The gaps that count. That of a point counts as 1.
    corner_importance: float = 0.05
    own_point_importance: float = 0.1
    """Of our own points, where a user has asked about others."""
    bound_set_steps: int = 200

    # `auto`.
    tree_max_size: int = 700
    """The customers times a route's stops, up to which one tree serves the whole front."""
    search_share: float = 0.25
    """For the search that comes before the bounds."""
    search_effort: int = 40
    """The most that it has for one weighting, ahead of the tree."""
    fewest_vehicles_share: float = 0.3
    """For the number of vehicles, where the fewest come first."""
    second_alone_share: float = 0.08
    """For the least f2, ahead of the tree."""

    # Side runs.
    side_weights: tuple[float, ...] = tuple(3.0**power for power in range(-12, 9))
    live_side_runs: int = 10
    side_runs_between_searches: float = 0.2
    widest_gap_search_share: float = 0.09
    """Both are shares of the time limit."""
    searched_gap: float = 0.03
    """Only a wider gap gets such a search."""
    far_end_weight: float = 100.0
    longest_turn_share: float = 0.1
    """Of the time limit."""
    shortest_turn_seconds: float = 0.2
    turn_growth: float = 0.6
    """A turn's length, as a share of the time that its run has had."""
    time_after_root_lp: float = 1.0
    """In a first turn, as a share of the time before."""
    counted_side_steps: int = 300
    """A turn's length under `iterations`."""
    side_search_share: float = 0.2
    """Of a turn."""
    first_side_search_effort: int = 5
    side_search_effort: int = 20
    gain_of_a_turn: float = 0.3
    """The share of its gap that a run is expected to close in a turn."""
    idle_gap_share: float = 0.98
    """Less is expected of a run after each turn that leaves more than this share of its gap."""
    least_gain_of_a_run: float = 0.02
    """The share of the front's gap that any run is expected to close, however far behind it is."""
    gap_without_plan: float = 0.02
    """What it is worth to rule out a cap within which no plan is known."""
    least_peak_accuracy: float = 0.005

    # The sweep over weighted sums.
    first_weightings: tuple[Weighting, ...] = (
        Weighting(1e-4, 0.1),
        Weighting(20.0, 0.2),
        Weighting(300.0, 0.1),
        Weighting(1.0, 0.06),
        Weighting(0.2, 0.05),
        Weighting(0.03, 0.05),
    )
    """Both ends of the front come first, and then a spread between them."""
    gap_searches: int = 11
    """The further searches, each for the widest gap between two points."""
    gap_search_share: float = 0.04
    sweep_effort: int = 300
    """The most that one search has."""
    recombination_share: float = 0.12
    """What is kept for the route model over the routes that the searches found."""
    recombination_step_seconds: float = 1.0
    recombination_routes: int = 2500
    """The latest routes that it has, besides those of the front."""

    # Limits on a peak.
    unsearched_customers: int = 12
    """Up to this many, proofs are quicker than a search over all limits."""
    limit_search_effort: int = 300
    capacity_search_share: float = 0.25
    capacity_steps_share: float = 0.65
    """For the steps of a weighted sum, if a search may follow them."""


PARAMETERS = FrontParameters()
