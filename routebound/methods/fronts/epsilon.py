"""Lexicographic ends and epsilon-constraint steps, on any formulation whose model has `f1` and `f2`."""

import math
from dataclasses import replace

import numpy as np
from pyomo.core import Constraint

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.methods.fronts.archive import Archive
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model
from routebound.models.posing.cuts import Cuts, with_cuts
from routebound.models.posing.posed import Posed
from routebound.models.solvers.bridge import solve_matrix
from routebound.proofs.ledger import proof_tolerance

_FREE = math.inf, math.inf


class UnprovedError(Exception):
    """A step ended without a proof."""


class Stepper:
    """The model is compiled once; a step only changes its objective and the caps on the two objectives."""

    def __init__(self, archive: Archive, model: Model, solver: str, warm: bool = True) -> None:
        self._archive, self._solver, self._warm = archive, solver, warm
        model.cap_f1, model.cap_f2 = Constraint(expr=model.f1 <= 0), Constraint(expr=model.f2 <= 0)
        self._posed = Posed(model, archive.run.deadline)
        matrix, self._name = self._posed.matrix, self._posed.formulation.name
        # These two rows come last, and hold the objectives' coefficients.
        self._objectives = [matrix.row(row) for row in (-2, -1)]
        self._matrix = self._posed.matrix = replace(
            matrix, row_upper=np.append(matrix.row_upper[:-2], _FREE), offset=0.0
        )

    def trace(self) -> None:
        """Prove the front point by point, until it is complete or time runs out."""
        archive, deadline = self._archive, self._archive.run.deadline
        try:
            if (lowest := self.minimise(1, _FREE, deadline)) is None:
                archive.prove_all([])
                return
            floor = lowest.objectives[1]
            archive.prove(self.minimise(0, (math.inf, floor + archive.tolerance(floor) / 100), deadline) or lowest)
            cap = math.inf
            while cap >= floor and (point := self.minimise(0, (math.inf, cap), deadline)):
                first = point.objectives[0]
                if point.objectives[1] > floor + archive.tolerance(floor):
                    point = self.minimise(1, (first + proof_tolerance(first) / 100, cap), deadline) or point
                archive.prove(point)
                cap = archive.step_below(point.objectives[1])
            archive.prove_all([])
        except UnprovedError as error:
            if not deadline.passed:
                archive.run.note(f"a step on the {self._name} model gave no proof: {error}")

    def minimise(self, objective: int, caps: tuple[float, float], deadline: Deadline) -> Check | None:
        """The best plan within the caps, or None if there is none. Whatever is found goes to the archive."""
        archive, upper = self._archive, self._matrix.row_upper
        matrix = replace(self._matrix, costs=self._objectives[objective], row_upper=np.append(upper[:-2], caps))
        weights, pruned = (1 - objective, objective), False
        while True:
            archive.report(f"{self._name} on {self._solver}")
            known = archive.best(weights, caps) if self._warm and not pruned else None
            start = self._posed.write(Plan(known.routes)) if known else None
            values = start.values if start and start.fits else None
            outcome = solve_matrix(matrix, self._solver, values, deadline, lambda _: archive.run.report())
            verdict = None if outcome.values is None else archive.offer(self._posed.read(outcome.values)[0])
            best, bound = archive.best(weights, caps), math.inf if outcome.ending == "infeasible" else outcome.bound
            value = best.objectives[objective] if best else math.inf
            tolerance = (archive.tolerance if objective else proof_tolerance)(value) if best else 0.0
            if bound > value + 10 * tolerance and not pruned:
                raise UnprovedError("a checked plan beats its bound")
            if bound >= value - tolerance:
                return best
            if outcome.ending != "optimal" or outcome.values is None or verdict is None:
                raise UnprovedError(outcome.failure or outcome.ending)
            # Within its tolerances the solver sees this solution as better than the checker does. So cut it off.
            cuts = Cuts(self._posed, self._posed.formulation.instance)
            rows = cuts.against_plan(verdict) if verdict.valid else cuts.against_routes(verdict)
            matrix, pruned = with_cuts(matrix, rows or cuts.against_binaries(outcome.values)), True
