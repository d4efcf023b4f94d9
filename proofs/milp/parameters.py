"""The constants of solving a formulation."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MilpParameters:
    """The *size* of a model is its number of variables and constraints."""

    max_size: int = 1_500_000
    """Freeing a larger model would itself overrun a time limit."""
    building_share: float = 0.5
    """A model is left out if building it would take more than this part of the time that is left."""
    min_building_seconds: float = 0.1
    """A model that is built this quickly is never left out."""
    completion_share: float = 0.25
    """The part of the time left that goes into a start's values for a user's variables."""


PARAMETERS = MilpParameters()
