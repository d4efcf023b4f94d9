"""The `routes` formulation as a method of its own, and as a model to hand to a user."""

from routebound.instances.core.checker import Check
from routebound.instances.core.peak import peak_weight
from routebound.methods import parameters
from routebound.methods.search import find_start, searching_beside
from routebound.models.deadline import OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Formulation
from routebound.models.formulations.routes import Coverage, RouteModel
from routebound.proofs.branch_price.loading import loadable
from routebound.proofs.branch_price.prover import TINY, BranchPriceProver
from routebound.proofs.milp import solve_formulation
from routebound.run.ledger import Run
from routebound.run.options import Options


def solve_routes(run: Run, options: Options) -> None:
    """Find a start, and then give branch-cut-and-price all the time."""
    start, searcher = find_start(run, options)
    pool = searcher.pool if searcher else Columns.of([])
    if start and (len(run.instance.customers) > TINY or run.proved):
        # Cuts and branching may finish the proof with no MILP, so the solver confirms the start here.
        solve_formulation(run, RouteModel(run.instance, Columns.of_plan(run.instance, run.plan)), options.solver, start)
    with searching_beside(run, options.heuristic(run.instance), options):
        BranchPriceProver(run, options, lambda: pool).work(until=lambda: False)


def list_routes(run: Run, options: Options) -> RouteModel:
    """The route model over all feasible routes if they are few, or else over those that a proof needs and finds."""
    instance = run.instance
    max_routes = parameters.PARAMETERS.max_enumerated_routes
    columns = Columns.of([])
    coverage = Coverage.PARTIAL
    try:
        everything = BranchPriceProver(run, options).all_routes(max_routes, every_order=True)
        if everything is not None:
            return RouteModel(instance, everything, Coverage.COMPLETE)
        _, searcher = find_start(run, options)
        if searcher:
            columns = searcher.pool
        pool = columns
        prover = BranchPriceProver(run, options, lambda: pool)
        prover.parameters = prover.parameters.with_one_root()
        if peak_weight(instance):  # the gap says nothing here: a light plan may need any set of customers
            every_set = prover.all_routes(max_routes, every_order=False)
            columns = every_set or loadable(run, columns.first(max_routes))[0]
            coverage = Coverage.SUFFICIENT if every_set else Coverage.PARTIAL
            return RouteModel(instance, columns.including(instance, run.plan), coverage, incumbent=run.plan)

        def settled() -> Columns | None:
            """The routes enumerated at the root, once they are few and the number of vehicles is settled."""
            tree, best = prover.tree, run.best
            if (
                run.loader.by_order
                or not (tree and best and tree.root.enumerated)
                or len(tree.root.enumerated.costs) > max_routes
            ):
                return None
            fewest = tree.vehicles[1] == best.vehicles == run.vehicles_bound
            return tree.root.enumerated if fewest or not instance.fewest_vehicles_first else None

        prover.work(until=lambda: settled() is not None)
        if prover.tree:
            columns = settled() or prover.tree.root_routes
        columns = prover.enumerated or columns
        coverage = Coverage.SUFFICIENT if run.proved or settled() else Coverage.PARTIAL
    except OutOfTimeError:
        pass
    columns, certain = loadable(run, columns.first(max_routes))
    if not certain:
        coverage = Coverage.PARTIAL
    if run.plan:
        run.offer(run.plan.at_its_best())
    return RouteModel(instance, columns.including(instance, run.plan), coverage, incumbent=run.plan)


def start_for_model(formulation: Formulation, run: Run, options: Options) -> Check | None:
    """The start for a model that is already built. A fresh search could find routes that a route model lacks."""
    incumbent = formulation.incumbent if options.start is None and options.warm_start else None
    if incumbent and (verdict := run.offer(incumbent)).valid:  # `accept` may refuse it
        return verdict
    if formulation.given and options.start is None:
        return None
    return find_start(run, options)[0]
