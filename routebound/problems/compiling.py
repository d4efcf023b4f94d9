"""Which kernels a problem has, and which of them a method is likely to need."""

from inspect import get_annotations

from routebound.heuristics.loading.loader import Hold, NoHold
from routebound.heuristics.problems.lfvrptw.relaxed_rule import ReloadingRule
from routebound.heuristics.problems.vrptw.rule import VrptwRule
from routebound.kernels.ahead import Classes, Job, jobs_from
from routebound.kernels.rule import Rule
from routebound.kernels.spans import Reversible
from routebound.problems.problem import Structure
from routebound.problems.table import PROBLEMS

# The modules of `proofs` that most runs use, and the others.
_PROOFS = {
    Structure.ROUTES: (["labelling.pricer", "lagrangian.relaxation"], ["branch_price.prover", "subsets.front"]),
    Structure.TOUR: (["tsptw_dp.program", "tsptw_dp.walks"], ["tsptw_dp.passes"]),
    Structure.COUPLED: ([], ["reloads", "branch_price.prover"]),
}


def jobs_for(name: str, method: str | None = None) -> list[Job]:
    """In about the order in which a run calls them. Without a method, all that any run can call."""
    problem = PROBLEMS[name]
    kernels, heuristics, (usual, rare) = problem.kernels(), problem.heuristics(), _PROOFS[problem.structure]
    if method is None:
        parts, proofs = list(heuristics.values()), usual + rare
    elif method in heuristics:
        parts, proofs = [heuristics[method]], []
    else:
        parts, proofs = [next(iter(heuristics.values()))], usual
    # A tour's customers are priced in a relaxation, whose routes have windows and nothing else.
    rule = (
        get_annotations(kernels.rule, eval_str=True)["return"] if problem.structure is Structure.ROUTES else VrptwRule
    )
    classes: Classes = (Rule, rule), (Hold, get_annotations(kernels.loader).get("hold", NoHold))
    classes += ((Reversible, rule),) * hasattr(rule, "mirrored")
    classes += ((Reversible, ReloadingRule),) * (method is None and problem.structure is Structure.COUPLED)
    modules = [part.__module__ for part in parts] + [f"routebound.proofs.{module}" for module in proofs]
    found = (job for module in (*modules, kernels.loader.__module__) for job in jobs_from(module, classes))
    return list(dict.fromkeys(found))
