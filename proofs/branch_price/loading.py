"""Loading in the route model. Pricing knows only what adds up, so routes that cannot load go as they appear."""

from collections.abc import Generator

import numpy as np

from routebound.heuristics.loading.loader import LOOK, NO_FIT, STUDY, UNKNOWN
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.master import Master, Relaxed
from routebound.proofs.branch_price.rows import ArcRow, Row, flags
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.ledger import Ledger


def loadable(run: Ledger, columns: Columns, effort: int = STUDY) -> tuple[Columns, bool]:
    """The routes that keep the groups and are known to load, with what that costs; and whether none is in doubt."""
    columns = columns.take(columns.keep(run.instance.grouping, len(run.instance.nodes)))
    if not run.loader.binds:
        return columns, True
    least, known = run.loader.stowage(columns, effort, run.deadline)
    if run.loader.by_order:
        columns = columns._replace(costs=columns.along(run.instance.least_leg_costs) + known)
    return columns.take(known < np.inf), bool(np.all(least >= known))


def remove_misfits(
    run: Ledger, master: Master, subproblem: Subproblem, relaxed: Relaxed
) -> Generator[None, None, bool]:
    """Whether the LP has changed. If not, and its solution is whole, then that solution loads."""
    listed, loader = subproblem.listed, run.loader
    if not loader.binds or loader.by_order or (listed is None and not relaxed.is_whole):
        return False
    support = relaxed.support
    verdicts = loader.judge(support, STUDY, run.deadline)
    for route in support.take(verdicts == UNKNOWN).routes() if relaxed.is_whole else ():
        if NO_FIT not in verdicts:
            yield from loader.decide(route)
            verdicts = loader.judge(support, STUDY, run.deadline)
    run.deadline.check()
    misfits = support.take(verdicts == NO_FIT)
    if listed is None:
        master.add_rows([_two_vehicles(route, len(run.instance.nodes)) for route in misfits.routes()])
    elif len(misfits.costs):
        subproblem.listed = listed.take(~listed.among(misfits))
        master.close_columns(master.columns.among(misfits))
    return len(misfits.costs) > 0


def loading_cuts(run: Ledger, relaxed: Relaxed) -> list[Row]:
    """For each route in use that cannot load, a cut, if the solution breaks it."""
    if not run.loader.binds or run.loader.by_order:
        return []
    nodes, support = len(run.instance.nodes), relaxed.support.take(relaxed.support.elementary)
    misfits, flows = support.take(run.loader.judge(support, LOOK, run.deadline) == NO_FIT), relaxed.flows(nodes)
    cuts = (_two_vehicles(route, nodes) for route in {tuple(sorted(route)) for route in misfits.routes()})
    return [cut for cut in cuts if flows[np.ix_(cut.tails, cut.heads)].sum() < 1.95]


def _two_vehicles(customers: tuple[int, ...], nodes: int) -> ArcRow:
    """If these customers were entered only once, one vehicle would carry all their items."""
    inside = flags(nodes, customers)
    return ArcRow(tails=~inside, heads=inside, lower=2.0, is_cut=True)
