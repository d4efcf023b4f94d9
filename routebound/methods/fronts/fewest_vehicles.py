"""Where the fewest vehicles come first, a front is that of the plans with so many."""

from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import count
from routebound.methods.auto import solve_automatically
from routebound.methods.fronts import parameters
from routebound.methods.search import Searcher
from routebound.run.ledger import Run
from routebound.run.options import Options


def with_fewest_vehicles(run: Run, plans: list[Plan], options: Options) -> tuple[Run, list[Plan], bool]:
    """Seek the fewest. Returns a run on that fleet, the plans at hand, and whether fewer have been ruled out."""
    instance = run.instance
    turn = run.deadline.part(1.0 if options.iterations else parameters.PARAMETERS.fewest_vehicles_share)

    def stop_once_settled(_: object) -> None:
        run.report(counting.stage)
        if not counting.fleet_may_fall:
            turn.cancel()

    counting = Run(instance, turn, run.method, stop_once_settled)
    for plan in plans:
        counting.offer(plan)
    if counting.fleet_may_fall and run.method == "search":
        Searcher(counting, "search", options).briefly()
    elif counting.fleet_may_fall:
        solve_automatically(counting, options.for_side_run())
    if counting.status == "infeasible":
        run.prove_infeasible(counting.bound_source, counting.reason or "")
    vehicles = counting.best.vehicles if counting.best else instance.max_vehicles
    ranked = Run(instance.ranked_by_cost(vehicles), run.deadline, run.method, run.listener)
    ranked.notes = run.notes
    if run.status == "infeasible":
        ranked.prove_infeasible(run.bound_source, run.reason or "")
        return ranked, [], True
    is_proved = not counting.fleet_may_fall
    fleet = f"the fewest vehicles come first, so this front and its bounds are those of {count(vehicles, 'vehicle')}"
    doubt = "" if is_proved else " or fewer, which have not been ruled out"
    ranked.note(f"{fleet}{doubt}; with a fixed_cost, even of 0, any number may be used")
    return ranked, [*plans, *filter(None, [counting.plan])], is_proved
