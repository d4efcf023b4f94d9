"""A node of the branching tree. (A "node" is a stop everywhere else.)"""

import math
from dataclasses import dataclass
from functools import cached_property

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.master import Snapshot
from routebound.proofs.branch_price.rows import Duals, Row
from routebound.proofs.branch_price.vetting import Strictness


@dataclass
class Subproblem:
    """`allowed` and `listed` leave out only what cannot be in a plan that beats the incumbent."""

    snapshot: Snapshot
    allowed: Flags  # [kind, i, j]
    bound: float = -math.inf
    branch: Row | None = None  # the row to add to the snapshot
    depth: int = 0
    listed: Columns | None = None  # once known, all the routes that matter: pricing then only looks through them
    stability_centre: Duals | None = None  # what the LP's duals are smoothed towards
    box_width: Floats | None = None  # how far from the centre the customers' duals may go at first
    fixed_at: float = math.inf  # the gap when arcs were last ruled out
    strictness: Strictness = Strictness.LENIENT
    # Whether routes that `accept` has left undecided count as refused. Then `bound` only steers the search for plans.
    presumes_refusals: bool = False

    @cached_property
    def bytes(self) -> int:
        """About how much memory it takes while it waits."""
        return self.allowed.nbytes + sum(part.nbytes for part in (*self.snapshot.columns, *(self.listed or ())))
