"""The budgets that the methods around a MILP give to their own parts."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Shares:
    """For the steps on a model whose additions pricing cannot all take, in their order. The solver has the rest."""

    relaxation: float
    """For the route model, under those that it can take."""
    mending: float
    """For mending the route model's plan into a start for the solver's turn."""
    solver: float
    """For that turn, on the whole model."""
    lp: float
    """For the bound of the model's LP."""
    improving: float
    """For the repair, once it has a plan. Until then it has all the time."""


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
    small_size: int = 6_000
    """The most variables and constraints of a model that a solver may well prove: `tight` for about 40 customers."""
    small: Shares = Shares(relaxation=0.08, mending=0.04, solver=0.92, lp=0.3, improving=0.9)
    """A solver that is stopped loses its tree, so it gets such a model early, and in one long turn."""
    large: Shares = Shares(relaxation=0.3, mending=0.0, solver=0.0, lp=0.4, improving=0.6)
    """On a larger one, it seldom gets beyond its root."""

    # A model to hand to a user.
    max_enumerated_routes: int = 20_000
    """The most routes in a route model."""
    reduction_plan_share: float = 0.5
    """For the plan by which `reduce` leaves out arcs."""
    reduction_cut_share: float = 0.3
    """For the arc model's cuts, which `reduce` adds for a fleet."""


PARAMETERS = ModelParameters()
