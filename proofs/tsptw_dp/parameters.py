"""The constants of the tour's dynamic program and of its bounds."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TourBoundParameters:
    """The *width* of a pass is the most labels that it keeps in a layer."""

    narrow_widths: tuple[int, ...] = (300, 30_000)
    """The first passes, which settle most tours with tight windows."""
    width_growth: int = 6
    """Each later pass is this many times as wide as the one before, up to what the memory holds."""

    # The subgradient method on the walks.
    max_steps: int = 600
    max_work: float = 6e8
    """The most arcs that all steps together may look at."""
    patience: int = 12
    """After this many steps without a better bound, the step size is multiplied by `step_decay`."""
    step_decay: float = 0.6
    min_step_size: float = 1e-3
    momentum: float = 0.6
    """The part of the last direction that is added to the subgradient."""
    target_without_plan: float = 1.3
    """With no plan to aim at, the steps aim at this multiple of the best bound."""


PARAMETERS = TourBoundParameters()
