"""What the root of the route model says about an arc model: which arcs a good plan can have, and its capacity cuts."""

import math
from collections.abc import Iterator

import numpy as np

from routebound.instances.values.numbers import Flags
from routebound.proofs.branch_price.generation import Converged
from routebound.proofs.branch_price.master import Master
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.branch_price.rows import ArcRow, Row
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.tree import Tree
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.ledger import Ledger, ProverOptions, proof_tolerance


class _Root(Tree):
    """It is after every plan up to a cost, and so after every order of a route's customers."""

    def __init__(
        self, run: Ledger, means: ProverOptions, pricer: FleetPricer, vehicles: tuple[int, int], cost: float
    ) -> None:
        super().__init__(run, means, pricer, vehicles, minds_order=True)
        self._cost, self._dives_due = cost, -math.inf
        self.cuts: dict[bytes, ArcRow] = {}

    def target(self) -> float:
        return self._cost + 2 * proof_tolerance(self._cost)

    def _separate(self, subproblem: Subproblem, converged: Converged) -> list[Row]:
        cuts = super()._separate(subproblem, converged)
        self.cuts |= {cut.heads.tobytes(): cut for cut in cuts if isinstance(cut, ArcRow)}
        return cuts

    def _split(self, master: Master, subproblem: Subproblem, converged: Converged) -> list[Subproblem]:
        return []


class Reducer(BranchPriceProver):
    """For the plans that are as good as the run's at first. What it has found holds at any moment."""

    _root: _Root | None = None

    def _prove(self) -> Iterator[None]:
        run, instance, start = self._run, self._run.instance, self._run.best
        assert start
        fleet = (run.vehicles_bound, instance.max_vehicles) if not instance.fewest_vehicles_first else None
        self._root = _Root(run, self._means, self._pricer, fleet or (start.vehicles,) * 2, start.objective)
        yield from self._explore(self._root)

    @property
    def arcs(self) -> Flags:
        """[i, j]"""
        useful = np.full((len(self._run.instance.nodes),) * 2, not self._root)
        if self._root and (listed := self._root.root.listed) is not None:
            useful[listed.legs()] = True
        elif self._root:
            useful |= self._root.root.allowed.any(axis=0)
        return useful

    @property
    def cuts(self) -> list[ArcRow]:
        return list(self._root.cuts.values()) if self._root else []
