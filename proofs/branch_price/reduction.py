"""What the root of the route model says about an arc model: which arcs a good plan can have, and its capacity cuts."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from routebound.instances.values.numbers import Flags
from routebound.proofs.branch_price.column_generation import Converged
from routebound.proofs.branch_price.cutting import Cutting
from routebound.proofs.branch_price.master import Master
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.tree import BranchPriceTree
from routebound.proofs.cuts.arc_rows import EntryRow
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.ledger import Ledger, ProverOptions, proof_tolerance


class _NotingCuts(Cutting):
    """It notes the cuts that an arc model can take."""

    def __init__(
        self,
        run: Ledger,
        pricer: FleetPricer,
        target: Callable[[], float],
        parameters: BranchPriceParameters,
        noted: dict[bytes, EntryRow],
    ) -> None:
        super().__init__(run, pricer, target, parameters)
        self._noted = noted

    def separate(self, master: Master, subproblem: Subproblem, converged: Converged) -> list[Row]:
        cuts = super().separate(master, subproblem, converged)
        for cut in cuts:
            if (customers := cut.entered_set) is not None:
                self._noted[customers.tobytes()] = EntryRow.of(customers, cut.lower)
        return cuts


class _RootOnly(BranchPriceTree):
    """A tree that neither dives nor branches. It is after every plan up to a cost, and so needs every order."""

    def __init__(
        self,
        run: Ledger,
        options: ProverOptions,
        pricer: FleetPricer,
        vehicles: tuple[int, int],
        cost: float,
        parameters: BranchPriceParameters,
    ) -> None:
        without_dives = replace(parameters.with_one_root(), first_dives=-math.inf)
        super().__init__(run, options, pricer, vehicles, without_dives, needs_every_order=True)
        self._cost = cost
        self.cuts: dict[bytes, EntryRow] = {}  # by their sets
        self._cutting = _NotingCuts(run, pricer, self.target, parameters, self.cuts)

    def target(self) -> float:
        return self._cost + 2 * proof_tolerance(self._cost)

    def _branch(
        self, master: Master, parent: Subproblem, converged: Converged
    ) -> Generator[None, None, list[Subproblem]]:
        yield from ()
        return []


class Reducer(BranchPriceProver):
    """It solves the root for the plans that are as good as the run's first. What it has found holds at any moment."""

    _root_only: _RootOnly | None = None

    def _prove(self) -> Iterator[None]:
        run, instance, start = self._run, self._run.instance, self._run.best
        assert start
        if instance.fewest_vehicles_first:
            vehicles = start.vehicles, start.vehicles
        else:
            vehicles = run.vehicles_bound, instance.max_vehicles
        self._root_only = _RootOnly(run, self._options, self._pricer, vehicles, start.objective, self.parameters)
        yield from self._explore(self._root_only)

    @property
    def arcs(self) -> Flags:
        """[i, j]: whether such a plan may use the arc."""
        nodes = len(self._run.instance.nodes)
        if self._root_only is None:
            return np.ones((nodes, nodes), bool)
        root = self._root_only.root
        if root.enumerated is None:
            return np.asarray(root.allowed.any(axis=0))
        useful = np.zeros((nodes, nodes), bool)
        useful[root.enumerated.legs()] = True
        return useful

    @property
    def cuts(self) -> list[EntryRow]:
        """The capacity and loading cuts that were separated."""
        return list(self._root_only.cuts.values()) if self._root_only else []
