"""A subproblem of branch-and-price. It is plain data, which can be pickled."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.master import Snapshot
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.cuts.rows import Row


class Admission(Enum):
    """Which routes may enter the master problem, where a `RouteVerifier` can find them dearer than pricing does."""

    ANY = auto()  # any that pricing finds, until a route in use fails verification
    VERIFIED = auto()  # only verified ones
    ANY_AGAIN = auto()  # any, since too many routes would have had to be verified


@dataclass
class Subproblem:
    """`allowed` and `enumerated` leave out only what cannot be in a plan that beats the incumbent."""

    snapshot: Snapshot
    allowed: Flags  # [kind, i, j]: the arcs that branching and reduced-cost fixing have left
    bound: float = -math.inf
    branch: Row | None = None  # the row to add to the snapshot
    depth: int = 0
    enumerated: Columns | None = None  # once there are such routes, pricing only inspects them
    stability_centre: Duals | None = None  # what the LP's duals are smoothed towards
    box_width: Floats | None = None  # how far from the centre the customers' duals may go at first
    gap_at_fixing: float = math.inf  # when arcs were last fixed by reduced cost
    admission: Admission = Admission.ANY
    # Whether routes that `accept` has left undecided count as refused. Then `bound` only steers the search for plans.
    presumes_refusals: bool = False

    @property
    def is_root(self) -> bool:
        return self.depth == 0

    @property
    def bytes(self) -> int:
        """About how much memory it takes while it is open."""
        arrays = [self.allowed, *self.snapshot.columns, *(self.enumerated or ())]
        return sum(array.nbytes for array in arrays)
