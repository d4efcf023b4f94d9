"""`auto` for a single tour: passes of the dynamic program, ever wider, under bounds that grow stronger."""

import math
from contextlib import suppress

from routebound.instances.core.plan import Plan
from routebound.methods.arcs import arcs_first
from routebound.methods.search import Searcher, search_to_the_end, searching_beside
from routebound.models.deadline import OutOfTimeError
from routebound.proofs.arcs.prover import ArcProver
from routebound.proofs.tours.passes import Passes
from routebound.run.ledger import Run
from routebound.run.options import Options

_QUICK_WIDTHS, _WIDER = (300, 30_000), 6
_MOST_PRICED = 130  # customers, for the route model's LP
_LP_SHARE, _PASSES_SHARE = 0.45, 0.85  # of the time that is left
_UNSEARCHED = 12  # customers


def solve_tour(run: Run, options: Options) -> None:
    name = options.heuristic(run.instance)
    if start := options.given_start(run.instance):
        run.offer(start)
        run.offer(start.at_its_best())
    searcher = Searcher(run, name, options) if name else None
    customers = len(run.instance.customers)
    if searcher and (customers > _UNSEARCHED or isinstance(options.warm_start, str)) and not run.proved:
        searcher.search(run.plan, math.inf if options.iterations else 0.04 * run.deadline.remaining, 20 * customers**2)
    arcs = ArcProver(run, options)
    if customers > _UNSEARCHED:
        arcs_first(arcs, run, options, searcher)
        if run.proved or run.deadline.passed:
            return
    with searching_beside(run, name, options), suppress(OutOfTimeError, MemoryError):
        passes = Passes(run, options)
        for width in _QUICK_WIDTHS:
            passes.run(width, run.deadline.part(0.2))
        if searcher and not (run.proved or options.iterations):
            searcher.briefly()
        if customers <= _MOST_PRICED and run.best and not run.proved:
            side = Run(
                passes.relaxed(), run.deadline.part(_LP_SHARE), "routes", lambda _: run.report("pricing the customers")
            )
            side.on_plan = lambda plan: run.offer(Plan.of(route.customers for route in plan.routes))
            passes.price_by_lp(side)
        width, deadline = _QUICK_WIDTHS[-1], run.deadline.part(_PASSES_SHARE)
        while not (run.proved or deadline.passed) and width < passes.most_width:
            begun = deadline.elapsed
            passes.run(width := min(_WIDER * width, passes.most_width), deadline)
            arcs.resume(deadline.within((deadline.elapsed - begun) / 2))
        arcs.resume(deadline)
    if not (options.iterations or run.deadline.passed):
        search_to_the_end(run, name, options, searcher)
