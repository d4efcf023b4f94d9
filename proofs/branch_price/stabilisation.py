"""Dual stabilisation. Long routes make the master problem so degenerate that its duals would swing wildly.

- Wentges smoothing (Wentges 1997) prices at  weight * stability centre + (1 - weight) * the LP's duals.
  The centre is the last point that was priced. After a mispricing, which finds no improving column, the weight falls.
- Boxstep (Marsten, Hogan and Blankenship 1975) holds the LP's own duals in a box, by the master's box columns.
  A box that still binds when no column improves is moved and widened.

The third device is the master's artificial vehicle, which the tree uses for a tight fleet.
"""

from routebound.proofs.branch_price.master import Master
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.subproblem import Subproblem


class Stabilisation:
    """The state of smoothing and boxstep during one run of column generation."""

    def __init__(self, master: Master, subproblem: Subproblem, parameters: BranchPriceParameters) -> None:
        self._master = master
        self._subproblem = subproblem
        self._parameters = parameters
        # Enumerated routes are priced too cheaply for smoothing to pay.
        smooths = subproblem.enumerated is None and subproblem.stability_centre is not None
        self._weight_without_box = parameters.smoothing if smooths else 0.0
        self._weight = 0.0

    @property
    def is_smoothing(self) -> bool:
        return self._weight > 0

    def reset_smoothing(self) -> None:
        """Restore the centre's full weight, for a new solution of the LP."""
        if self._master.box_width is None:
            self._weight = self._weight_without_box
        else:
            self._weight = self._parameters.smoothing / 2

    def reduce_smoothing(self) -> None:
        """Move towards the LP's own duals, after a mispricing."""
        self._weight = max(0.0, self._weight - self._parameters.smoothing / 2)

    def pricing_duals(self, lp_duals: Duals) -> Duals:
        centre = self._subproblem.stability_centre
        if centre is None or not self.is_smoothing:
            return lp_duals
        return lp_duals.towards(centre, self._weight)

    def widen_box(self, lp_duals: Duals) -> None:
        """Centre the box, and the smoothing, on these duals, and widen the box."""
        width = self._master.box_width
        assert width is not None
        self._master.set_box(lp_duals.customers, self._parameters.box_growth * width)
        self._subproblem.stability_centre = lp_duals

    def reset_box(self, optimal_duals: Duals) -> None:
        """Centre any box on these duals at its first width, ready for the next round of cuts."""
        if self._master.box_width is not None:
            self._master.set_box(optimal_duals.customers, self._subproblem.box_width)
