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
    epsilon_max_customers: int = 30
    """Up to this many, `auto` tries it on the route model."""
    epsilon_max_routes: int = 30_000
    enumeration_share: float = 0.2
    """For enumerating those routes."""
    warm_start_share: float = 0.25
    """For the heuristic that supplies its starts."""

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

    # The steps on the capacity.
    capacity_unsearched_customers: int = 12
    """Up to this many, the steps are quicker than a search over all capacities."""
    capacity_max_customers: int = 40
    """Above this many, `auto` only searches for a whole front."""
    capacity_search_share: float = 0.25
    capacity_search_effort: int = 300
    capacity_steps_share: float = 0.65
    """For the steps, if a search may follow them."""


PARAMETERS = FrontParameters()
