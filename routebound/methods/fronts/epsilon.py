"""The epsilon-constraint method on any formulation whose model has `f1` and `f2`."""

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
from routebound.proofs.fronts.ledger import Line
from routebound.proofs.ledger import proof_tolerance

_NO_CAPS = math.inf, math.inf


class UnprovedError(Exception):
    """A step ended without a proof."""


class Stepper:
    """Solves the steps. The model is compiled once, and a step changes only its objective and the two caps."""

    def __init__(self, archive: Archive, model: Model, solver: str, warm: bool = True) -> None:
        """If `warm`, each step starts from the best known plan within its caps."""
        self._archive = archive
        self._solver = solver
        self._warm = warm
        model.cap_f1 = Constraint(expr=model.f1 <= 0)
        model.cap_f2 = Constraint(expr=model.f2 <= 0)
        self._posed = Posed(model, archive.run.deadline)
        self._name = self._posed.formulation.name
        matrix = self._posed.matrix
        # These two rows come last, and hold the objectives' coefficients.
        self._objectives = [matrix.row(row) for row in (-2, -1)]
        self._matrix = replace(matrix, row_upper=np.append(matrix.row_upper[:-2], _NO_CAPS), offset=0.0)
        self._posed.matrix = self._matrix

    def trace(self) -> None:
        """Prove the front point by point, until it is complete or time runs out. The model must hold every plan."""
        archive, deadline = self._archive, self._archive.run.deadline
        try:
            lowest = self.minimise(1, _NO_CAPS, deadline)
            least = lowest.objectives[1] - archive.tolerance(lowest.objectives[1]) if lowest else math.inf
            archive.raise_second_bound(least)
            tried = set()
            while caps := [cap for cap in archive.open_corners if cap not in tried]:
                point = self.minimise(0, (math.inf, caps[0]), deadline)
                archive.raise_bound(Line(point.objectives[0] if point else math.inf, cap=caps[0]))
                tried.add(caps[0])
        except UnprovedError as error:
            if not deadline.passed:
                archive.run.note(f"a step on the {self._name} model gave no proof: {error}")

    def minimise(self, objective: int, caps: tuple[float, float], deadline: Deadline) -> Check | None:
        """The plan within the caps that is best in objective 0 or 1, or None if there is none.

        Whatever is found goes to the archive. Raises UnprovedError if the solver proves neither.
        """
        archive = self._archive
        row_upper = np.append(self._matrix.row_upper[:-2], caps)
        matrix = replace(self._matrix, costs=self._objectives[objective], row_upper=row_upper)
        weights = (1, 0) if objective == 0 else (0, 1)
        tolerance_of = proof_tolerance if objective == 0 else archive.tolerance
        has_cuts = False
        while True:
            archive.report(f"{self._name} on {self._solver}")
            known = archive.best(weights, caps) if self._warm and not has_cuts else None
            start = self._posed.write(Plan(known.routes)) if known else None
            values = start.values if start and start.fits else None
            outcome = solve_matrix(matrix, self._solver, values, deadline, lambda _: archive.run.report())
            verdict = None if outcome.values is None else archive.offer(self._posed.read(outcome.values)[0])
            bound = math.inf if outcome.ending == "infeasible" else outcome.bound
            best = archive.best(weights, caps)
            value = best.objectives[objective] if best else math.inf
            tolerance = tolerance_of(value) if best else 0.0
            if bound > value + 10 * tolerance and not has_cuts:
                raise UnprovedError("a checked plan beats its bound")
            if bound >= value - tolerance:
                return best
            if outcome.ending != "optimal" or outcome.values is None or verdict is None:
                raise UnprovedError(outcome.failure or outcome.ending)
            # Within its tolerances the solver sees this solution as better than the checker does. So cut it off.
            cuts = Cuts(self._posed, self._posed.formulation.instance)
            rows = cuts.against_plan(verdict) if verdict.valid else cuts.against_routes(verdict)
            matrix = with_cuts(matrix, rows or cuts.against_binaries(outcome.values))
            has_cuts = True
