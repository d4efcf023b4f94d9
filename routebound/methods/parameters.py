"""The budgets that the methods around a MILP give to their own parts."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ModelParameters:
    """A *share* is a part of the time that is left."""

    # A formulation in two stages.
    first_stage_share: float = 0.7
    """For each round of the first stage."""
    route_loading_share: float = 0.35
    """For each route in the second stage."""

    # A model that a user has added to.
    start_share: float = 0.3
    """For the search that gives a start, which itself stops well short of that."""
    completion_share: float = 0.25
    """For the values of the user's variables in that start."""
    relaxation_share: float = 0.35
    """For the route model, if it can take only some of the additions."""

    # A model to hand to a user.
    max_enumerated_routes: int = 20_000
    """The most routes in a route model."""
    reduction_plan_share: float = 0.5
    """For the plan by which `reduce` leaves out arcs."""
    reduction_cut_share: float = 0.3
    """For the arc model's cuts, which `reduce` adds for a fleet."""


PARAMETERS = ModelParameters()
