"""The arc model's turn, before labelling."""

from routebound.methods.search import Searcher, searching_beside
from routebound.proofs.arcs.prover import ArcProver
from routebound.run.ledger import Run
from routebound.run.options import Options

_ATTEMPT_SHARE = 0.5  # of the time left


def arcs_first(arcs: ArcProver, run: Run, options: Options, searcher: Searcher | None) -> None:
    """Returns early, with what bound it has, where labelling is likely to do better."""
    if run.proved or not arcs.suits:
        return
    with searching_beside(run, options.heuristic(run.instance), options):
        arcs.attempt(run.deadline.part(_ATTEMPT_SHARE))
        if searcher and options.workers == 1 and not options.iterations:
            arcs.alternate(lambda seconds: searcher.search(run.plan, seconds))
        arcs.work(until=lambda: not arcs.leads)
