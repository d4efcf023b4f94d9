"""`auto` for `lfvrptw`: the search, and a bound from a relaxation. With no reloads, it is a mixed fleet."""

from collections.abc import Callable
from dataclasses import replace

from routebound.instances.core.checker import Check
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import by_classes, by_types, mixed_fleet
from routebound.methods.search import Searcher, search_to_the_end
from routebound.proofs.reloads.prover import MOST_CUSTOMERS, ReloadProver
from routebound.run.ledger import Run
from routebound.run.options import Options

_SEARCH_SHARE, _BOUND_SHARE = 0.6, 0.9  # of the time that is left: before the bound; and for it, if the user has a plan


def solve_with_reloads(run: Run, options: Options, name: str, automatically: Callable[[Run, Options], None]) -> None:
    instance = run.instance
    assert isinstance(instance, Lfvrptw)
    if run.proved:
        return
    if instance.reloads == "none" or instance.small.vehicles == 0:
        if name != "search":
            Searcher(run, name, options).briefly()
        _as_mixed_fleet(run, instance, options, automatically)
        return
    if not options.warm_start:
        run.note("with reloads, only the search finds plans, so it ran despite no warm start; a formulation needs none")
    if len(instance.customers) > MOST_CUSTOMERS:
        search_to_the_end(run, name, options)
        return
    if not (options.bound_first and run.best):
        search_to_the_end(run, name, options, seconds=_SEARCH_SHARE * run.deadline.remaining)
    if run.best and not run.proved:
        prover = ReloadProver(run, options, lambda relaxed: Run(relaxed, run.deadline, "routes"))
        turn = run.deadline.part(_BOUND_SHARE if options.bound_first else 1.0)
        prover.work(until=lambda: turn.passed)
    if not (options.iterations and run.iterations) and not run.deadline.passed:
        search_to_the_end(run, name, replace(options, seed=options.seed + 1))


def _as_mixed_fleet(
    run: Run, instance: Lfvrptw, options: Options, automatically: Callable[[Run, Options], None]
) -> None:
    offered: Check | None = None

    def take_over(*_: object) -> None:
        nonlocal offered
        if side.plan and side.best is not offered:
            offered = side.best
            run.offer(by_classes(side.plan))
        if side.status == "infeasible":
            run.prove_infeasible(side.bound_source, side.reason or "")
        run.raise_bound(side.bound_source, side.bound)
        run.report(side.stage)

    side = Run(mixed_fleet(instance), run.deadline, run.method, take_over)
    if run.plan:
        side.offer(by_types(run.plan))
    try:
        automatically(
            side, replace(options, start=None, warm_start=bool(options.warm_start), without=(), parameters={})
        )
    finally:
        take_over()
        run.count(side.iterations)
        run.stopped, run.formulation, run.solver = side.stopped, side.formulation, side.solver
        for note in side.notes:
            run.note(note)
