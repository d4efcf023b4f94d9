"""Settles which method finds a front, and hands over to it."""

import math
from contextlib import suppress
from numbers import Real

from routebound.instances.core.instance import Instance
from routebound.instances.values.errors import InputError
from routebound.methods.fronts import parameters
from routebound.methods.fronts.archive import Archive
from routebound.methods.fronts.capacities import step_capacity
from routebound.methods.fronts.epsilon import Stepper
from routebound.methods.fronts.listing import efficient_routes, route_model
from routebound.methods.fronts.sweep import sweep
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.formulation import Formulation
from routebound.models.formulations.routes import RouteModel
from routebound.problems.table import PROBLEMS, formulation_for
from routebound.proofs.milp import fits_in_time
from routebound.proofs.subsets.front import subset_front
from routebound.run.front import Front
from routebound.run.ledger import Listener, Run
from routebound.run.options import Options, settle_method


def front_by(
    deadline: Deadline,
    instance: Instance,
    method: str | None,
    formulation: str | None,
    resolution: float,
    options: Options,
    progress: Listener | None,
) -> Front:
    """`front`, for a caller whose clock is already running."""
    if len(instance.weights) == 1:
        advice = "use solve, or a problem with two: td-bo-vrptw or 2l-tdvrp"
        raise InputError(f"{instance.name}: {instance.problem} has one objective, and so no front; {advice}")
    if not isinstance(resolution, Real) or not 1e-6 <= resolution < 1e12:
        raise InputError(f"the resolution must be a number of at least 1e-6, not {resolution!r}")
    method = settle_method(instance, method, formulation)
    if method == "decompose":
        raise InputError("'decompose' has one objective; give it to solve, with weights")
    chosen = formulation_for(instance, formulation)
    heuristic = options.heuristic(instance)
    for name in (method, heuristic):
        if (
            name not in (None, "auto", "milp", "search")
            and not PROBLEMS[instance.problem].heuristics()[name].seeks_front
        ):
            raise InputError(f"{name!r} has one objective; give it to solve, with weights")
    options.require_offered(instance, method)
    options = options.with_checked_start(instance, deadline)
    start = options.given_start(instance)
    run = Run(instance, deadline, method, progress)
    archive = Archive(run, float(resolution))
    run.notes += options.start_notes
    if start:
        archive.offer(start)
    with run.working(options.workers), suppress(OutOfTimeError):
        run.load_each_customer()
        if run.proved:
            archive.prove_all([])
        elif instance.has_peak and (method == "auto" or (method == "milp" and isinstance(chosen, RouteModel))):
            step_capacity(archive, options, whole_front=True, search_too=method == "auto")
        elif method == "auto":
            _automatically(archive, heuristic, options)
        elif method == "milp":
            _by_epsilon_constraints(archive, chosen, heuristic, options)
        else:
            _approximately(archive, method, options, deadline)
    return archive.result()


def _automatically(archive: Archive, heuristic: str | None, options: Options) -> None:
    """Prove the front in the quickest way that its size allows, or else search."""
    run = archive.run
    customers = len(run.instance.customers)
    is_a_partition = run.instance.required[1:].all() and not (run.instance.is_mixed or run.instance.min_vehicles)
    if customers <= parameters.PARAMETERS.subsets_max_customers and is_a_partition:
        with suppress(OutOfTimeError):
            _by_subsets(archive, options, run.deadline.part(parameters.PARAMETERS.subsets_share))
    if archive.complete:
        return
    if customers <= parameters.PARAMETERS.epsilon_max_customers:
        _by_epsilon_constraints(archive, RouteModel(run.instance), heuristic, options)
    else:
        _approximately(archive, heuristic or "search", options, run.deadline)


def _by_subsets(archive: Archive, options: Options, deadline: Deadline) -> None:
    """Prove the whole front at once, by the dynamic program over subsets of the customers."""
    instance = archive.run.instance
    memory = options.memory * 1e9
    archive.report("listing routes")
    if enumerated := efficient_routes(instance, parameters.PARAMETERS.subsets_max_routes, memory, deadline):
        plans = subset_front(*enumerated, len(instance.customers), instance.max_vehicles, memory, deadline)
        if plans is not None:
            verdicts = [archive.offer(plan.plan(instance)) for plan in plans]
            if all(verdict.valid for verdict in verdicts):
                archive.run.formulation = RouteModel.name
                archive.prove_all(verdicts)


def _by_epsilon_constraints(
    archive: Archive, formulation: Formulation, heuristic: str | None, options: Options
) -> None:
    """Prove the front point by point, with a heuristic before it for starts, and after it if points are missing."""
    run = archive.run
    enumerated = None
    if isinstance(formulation, RouteModel):
        with suppress(OutOfTimeError):
            brief = run.deadline.part(parameters.PARAMETERS.enumeration_share)
            enumerated = efficient_routes(
                run.instance, parameters.PARAMETERS.epsilon_max_routes, options.memory * 1e9, brief
            )
        if not enumerated:
            run.note("there are too many routes to list, so no point is proved")
        has_model = bool(enumerated)
    else:
        has_model = fits_in_time(run, formulation)
    if not has_model:
        _approximately(archive, heuristic or "search", options, run.deadline)
        return
    _approximately(
        archive, heuristic, options, run.deadline.part(parameters.PARAMETERS.warm_start_share), recombine=False
    )
    run.formulation = formulation.name
    run.solver = options.solver
    model = route_model(run.instance, *enumerated, run.deadline) if enumerated else formulation.build(run.deadline)
    Stepper(archive, model, options.solver, warm=bool(options.warm_start)).trace()
    if not (archive.complete or run.deadline.passed):
        _approximately(archive, heuristic, options, run.deadline)


def _approximately(
    archive: Archive, name: str | None, options: Options, deadline: Deadline, recombine: bool = True
) -> None:
    """Find points with the heuristic of that name, if any, and prove none."""
    if name == "search" and not archive.run.instance.has_peak:
        sweep(archive, options, deadline, recombine)
    elif name:
        seconds = math.inf if deadline is archive.run.deadline else deadline.remaining
        archive.search(archive.searcher(name, options, whole_front=True), seconds)
