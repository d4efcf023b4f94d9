"""Loading in the route model. Pricing knows only what adds up, so routes that cannot load go as they appear."""

from collections.abc import Generator

import numpy as np

from routebound.heuristics.loading.loader import NO_FIT, STUDY, UNKNOWN
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.master import Master, MasterSolution
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.loading import LoadingCut
from routebound.proofs.cuts.rows import flags
from routebound.proofs.ledger import Ledger


def loadable(run: Ledger, columns: Columns, effort: int = STUDY) -> tuple[Columns, bool]:
    """Return the routes that keep the groups and are known to load, at their full costs; and whether all is decided."""
    columns = columns.take(columns.keep(run.instance.grouping, len(run.instance.nodes)))
    if not run.loader.binds:
        return columns, True
    least, known = run.loader.stowage(columns, effort, run.deadline)
    if run.loader.by_order:
        columns = columns._replace(costs=columns.along(run.instance.least_leg_costs) + known)
    return columns.take(known < np.inf), bool(np.all(least >= known))


def overload_cuts(overloaded: Columns, nodes: int) -> list[ArcRow]:
    """For each of these elementary routes, the cut which says that its vehicle type serves its customers in no one run.

    Unlike a capacity cut, it holds for optional customers, and for a load that a larger type could carry.
    """
    cuts = []
    for kind, route in overloaded.with_kinds():
        members = flags(nodes, route)
        tails = members if len(route) > 1 else ~members
        cuts.append(ArcRow(tails=tails, heads=members, kinds=(kind,), upper=max(0, len(route) - 2), is_cut=True))
    return cuts


def remove_misfits(
    run: Ledger, master: Master, subproblem: Subproblem, solution: MasterSolution
) -> Generator[None, None, bool]:
    """Rule out the routes in use that do not load. Returns whether there were any.

    If there were none and the solution is integral, then it loads.
    """
    enumerated, loader = subproblem.enumerated, run.loader
    if not loader.binds or loader.by_order:
        return False
    if enumerated is None and not solution.is_integral:  # that is left to separation
        return False
    support = solution.support
    verdicts = loader.judge(support, STUDY, run.deadline)
    if solution.is_integral:
        for route in support.take(verdicts == UNKNOWN).routes():
            if NO_FIT in verdicts:
                break
            yield from loader.decide(route)
            verdicts = loader.judge(support, STUDY, run.deadline)
    run.deadline.check()
    misfits = support.take(verdicts == NO_FIT)
    if not len(misfits.costs):
        return False
    if enumerated is None:
        master.add_rows([LoadingCut.against(route, len(run.instance.nodes)) for route in misfits.routes()])
    else:
        subproblem.enumerated = enumerated.take(~enumerated.among(misfits))
        master.close_columns(master.columns.among(misfits))
    return True
