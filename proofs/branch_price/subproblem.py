"""A subproblem of branch-and-price. It is plain data, which can be pickled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.derivation import Branch, FeasibleDuals, Reduction, Step, bits_of
from routebound.proofs.branch_price.master import Snapshot
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.arc_duals import ArcDuals


class Admission(Enum):
    """Which routes may enter the master problem, where a `RouteVerifier` can find them dearer than pricing does."""

    ANY = auto()  # any that pricing finds, until a route in use fails verification
    VERIFIED = auto()  # only verified ones
    ANY_AGAIN = auto()  # any, since too many routes would have had to be verified


class Setting(NamedTuple):
    """What the subproblems of one tree share."""

    vehicles: tuple[int, int]  # the fewest and the most in its plans
    ng_sets: Flags  # [kind, j, c]


@dataclass
class Subproblem:
    """`allowed` and `enumerated` leave out only what cannot be in a plan that beats the incumbent."""

    snapshot: Snapshot
    allowed: Flags  # [kind, i, j]: the arcs that branching and reduced-cost fixing have left
    quotas: Quotas  # as branches on the numbers of vehicles have left them
    bound: float = -math.inf
    branches: tuple[Row, ...] = ()  # the rows to add to the snapshot
    mixes: Ints | None = None  # [mix, kind]: the numbers of vehicles that its plans can have, once they are listed
    has_too_many_mixes: bool = False
    depth: int = 0  # the branches above it, apart from the early ones on vehicles and on assignments
    is_relaxed: bool = False  # then its routes are relaxed ones: see relaxed_stage.py
    enumerated: Columns | None = None  # once there are such routes, pricing only inspects them
    stability_centre: Duals | None = None  # what the LP's duals are smoothed towards
    box_width: Floats | None = None  # how far from the centre the customers' duals may go at first
    objectives: list[float] = field(default_factory=list)  # of its rounds of cuts so far
    gap_at_fixing: float = math.inf  # when arcs were last fixed by reduced cost
    windows: Floats | None = None  # by kind: the arc windows that this fixing has left
    admission: Admission = Admission.ANY
    # Whether routes that `accept` has left undecided count as refused. Then `bound` only steers the search for plans.
    presumes_refusals: bool = False
    derivation: Step | None = None  # the last step of it, if the run is to leave a certificate

    @property
    def is_root(self) -> bool:
        return self.depth == 0

    def arc_duals(self, duals: Duals) -> ArcDuals:
        return duals.on_arcs(self.allowed)._replace(windows=self.windows)

    def raise_bound(self, bound: float, duals: Duals) -> None:
        """Take the bound that these duals give."""
        self.bound = max(self.bound, bound)

    def note_reduction(self, by: FeasibleDuals | None, gap: float) -> None:
        """Add to its derivation, if it has one, that its arcs or its enumerated routes have been reduced."""
        if not (last := self.derivation):
            return
        assert by
        if self.enumerated is None:
            self.derivation = Reduction(last, by, gap, bits_of(self.allowed))
        elif isinstance(last, Reduction) and last.kept and last.by.duals is by.duals:  # the list makes that needless
            self.derivation = Reduction(last.previous, last.by, gap)
        else:
            self.derivation = Reduction(last, by, gap)

    def branched(self, rows: Sequence[Row]) -> "Subproblem":
        """A copy under these further rows. Where one only forbids arcs, those go in its place."""
        child = replace(self, branches=(), objectives=[])
        for row in rows:
            child.derivation = child.derivation and Branch(child.derivation, row)
            forbidden = row.forbidden_arcs(len(self.allowed))
            if forbidden is None:
                child.branches += (row,)
            else:
                child.allowed = child.allowed & ~forbidden
        if child.admission is Admission.ANY_AGAIN:  # with fewer routes, verifying may be within reach
            child.admission = Admission.ANY
        return child

    @property
    def bytes(self) -> int:
        """About how much memory it takes while it is open."""
        arrays = [
            self.allowed,
            *self.snapshot.columns,
            *(self.enumerated or ()),
            *(each for each in (self.mixes, self.windows) if each is not None),
        ]
        return sum(array.nbytes for array in arrays)
