"""What a solver's bound on a model's objective proves about the run."""

import math

from routebound.instances.core.checker import Check
from routebound.models.formulations.formulation import Formulation
from routebound.proofs.ledger import Ledger, proof_tolerance
from routebound.proofs.milp.solutions import ROUNDING, Found


def claim_bound(run: Ledger, formulation: Formulation, source: str, bound: float, cut_off: Found | None) -> None:
    """Tell the run of a bound from a model that has every plan, except for those that were cut off.

    `cut_off` is the best solution if any were cut off. The bound then holds only for the plans that beat it.
    """
    if bound == -math.inf:
        return
    if bound == math.inf and not cut_off:
        run.prove_infeasible(source, f"{source} has no solution, though no single cause stands out")
    elif run.model_objective:
        run.model_objective.raise_bound(min(bound, cut_off.objective) if cut_off else bound)
    elif not formulation.vehicle_price:
        run.raise_bound(source, min(bound, cut_off.verdict.objective) if cut_off else bound)
    else:
        _claim_vehicles_and_cost(run, formulation, source, bound, cut_off.verdict if cut_off else None)


def _claim_vehicles_and_cost(
    run: Ledger, formulation: Formulation, source: str, bound: float, cut_off: Check | None
) -> None:
    """Split a bound on cost + price x vehicles, where the fewest vehicles come first.

    No plan costs more than `most_cost`, so it has at least (bound - most_cost) / price vehicles.
    """
    price = formulation.vehicle_price
    bound = min(bound, 1e300) * (1 - math.copysign(ROUNDING, bound))
    fewest = math.ceil((bound - formulation.most_cost - proof_tolerance(abs(bound))) / price)
    if cut_off and run.best and run.best.vehicles < cut_off.vehicles:
        cut_off = run.best
    run.raise_vehicles_bound(source, min(fewest, cut_off.vehicles) if cut_off else fewest)
    if run.best:
        cost = bound - price * run.best.vehicles if fewest <= run.best.vehicles else math.inf
        if cut_off and cut_off.vehicles <= run.best.vehicles:
            cost = min(cost, cut_off.objective)
        run.raise_bound(source, cost, run.best.vehicles)
