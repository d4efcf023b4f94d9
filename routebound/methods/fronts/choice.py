"""Settles which method finds a front, and hands over to it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from numbers import Real
from typing import NamedTuple

import numpy as np

from routebound.instances.core.balance import peak_of
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError
from routebound.methods.fronts import parameters
from routebound.methods.fronts.archive import Archive
from routebound.methods.fronts.epsilon import Stepper
from routebound.methods.fronts.fewest_vehicles import with_fewest_vehicles
from routebound.methods.fronts.listing import efficient_routes, route_model
from routebound.methods.fronts.outcome import front_of
from routebound.methods.fronts.side_runs import SECOND_ALONE, SideRuns
from routebound.methods.fronts.sweep import search_at_widest_gap, sweep
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.formulation import Formulation
from routebound.models.formulations.routes import RouteModel
from routebound.models.solvers.lp import lp_solver
from routebound.problems.table import PROBLEMS, formulation_for
from routebound.proofs.fronts.ledger import Line
from routebound.proofs.fronts.prover import FrontProver
from routebound.proofs.milp import fits_in_time
from routebound.proofs.subsets.front import subset_front
from routebound.run.front import Front
from routebound.run.ledger import Listener, Run
from routebound.run.options import Options, settle_method


class Given(NamedTuple):
    """A user's front, which is to be bounded."""

    plans: Sequence[Plan] = ()
    seconds: Sequence[float] = ()  # the values of f2 at which a bound is wanted


def front_by(
    deadline: Deadline,
    instance: Instance,
    method: str | None,
    formulation: str | None,
    resolution: float,
    options: Options,
    progress: Listener | None,
    balance: str | None = None,
    given: Given = Given(),  # noqa: B008
) -> Front:
    """`front`, for a caller whose clock is already running."""
    peak_of(instance, balance)
    if not isinstance(resolution, Real) or not 1e-6 <= resolution < 1e12:
        raise InputError(f"the resolution must be a number of at least 1e-6, not {resolution!r}")
    method = settle_method(instance, method, formulation)
    chosen = formulation_for(instance, formulation or (RouteModel.name if balance else None))
    heuristic = options.heuristic(instance)
    _require_taken(instance, method, chosen, heuristic, balance)
    options.require_offered(instance, method)
    options = options.with_checked_start(instance, deadline)
    plans = [*filter(None, [options.given_start(instance)]), *given.plans]
    run = Run(instance, deadline, method, progress)
    run.notes += options.start_notes
    archive, is_fleet_proved = None, True
    with run.working(options.workers), suppress(OutOfTimeError):
        if instance.fewest_vehicles_first:
            is_fleet_proved = False
            run, plans, is_fleet_proved = with_fewest_vehicles(run, plans, options)
        archive = _new_archive(run, float(resolution), balance, plans, given.seconds)
        run.load_each_customer()
        if run.status == "infeasible":
            archive.raise_bound(Line(math.inf))
        if archive.complete:
            pass
        elif archive.peak and (method == "auto" or (method == "milp" and isinstance(chosen, RouteModel))):
            _by_limits(archive, heuristic, options, searches_after=method == "auto")
        elif method == "auto":
            _automatically(archive, heuristic, options)
        elif method == "milp":
            _by_epsilon_constraints(archive, chosen, heuristic, options)
        else:
            _approximately(archive, method, options, deadline)
    archive = archive or _new_archive(run, float(resolution), balance, plans, given.seconds)
    return front_of(archive, instance, balance, is_fleet_proved)


def _require_taken(
    instance: Instance, method: str, formulation: Formulation, heuristic: str | None, balance: str | None
) -> None:
    if method == "decompose":
        raise InputError("'decompose' has one objective; give it to solve, with weights")
    heuristics = PROBLEMS[instance.problem].heuristics()
    for name in (method, heuristic):
        if name not in (None, "auto", "milp", "search") and not heuristics[name].seeks_front:
            advice = "it takes no --balance; use 'auto' or 'search'" if balance else "give it to solve, with weights"
            raise InputError(f"{name!r} has one objective; {advice}")
    if balance and not isinstance(formulation, RouteModel):
        raise InputError(f"the formulation {formulation.name!r} takes no --balance; use 'routes'")


def _new_archive(
    run: Run, resolution: float, balance: str | None, plans: list[Plan], asked: Sequence[float]
) -> Archive:
    """With the plans at hand, and the bounds that follow from the instance at a glance."""
    peak = peak_of(run.instance, balance)
    archive = Archive(run, resolution, peak)
    archive.ask(np.array(asked, float))
    for plan in plans if run.instance.customers else [Plan(())]:
        archive.offer(plan)
    archive.raise_bound(Line(archive.side_run(archive.unlimited, run.deadline, run.stage).bound))
    archive.raise_second_bound(peak.least() if peak else 0.0)
    return archive


def _by_limits(archive: Archive, heuristic: str | None, options: Options, searches_after: bool) -> None:
    """Where the second objective is a peak: a search over all limits on it, and then side runs under some of them."""
    run, settings = archive.run, parameters.PARAMETERS
    customers = len(run.instance.customers)
    searcher = archive.searcher(heuristic or "search", options, whole_front=True)
    if heuristic and (customers > settings.unsearched_customers or isinstance(options.warm_start, str)):
        seconds = math.inf if options.iterations else settings.search_share * run.deadline.remaining
        archive.search(searcher, seconds, settings.limit_search_effort * customers**2)
    SideRuns(archive, options).work(run.deadline)
    if searches_after and not (archive.complete or run.deadline.passed):
        archive.search(searcher)


def _automatically(archive: Archive, heuristic: str | None, options: Options) -> None:
    """Where both objectives are sums over routes: prove or bound the front in the best way that its size allows."""
    run, settings = archive.run, parameters.PARAMETERS
    customers = len(run.instance.customers)
    is_a_partition = run.instance.required[1:].all() and not (run.instance.is_mixed or run.instance.min_vehicles)
    if customers <= settings.subsets_max_customers and is_a_partition:
        with suppress(OutOfTimeError):
            _by_subsets(archive, options, run.deadline.part(settings.subsets_share))
    if archive.complete:
        return
    suits_tree = customers * customers / max(1, run.vehicles_bound) <= settings.tree_max_size
    opening = run.deadline.part(settings.search_share)
    if heuristic == "search" and suits_tree:
        sweep(archive, options, opening, recombine=False, effort=settings.search_effort)
    else:
        _approximately(archive, heuristic, options, opening)
    side_runs = SideRuns(archive, options)
    if suits_tree:
        _by_tree(archive, side_runs, options)
    for turn in count(1):
        if not side_runs.work(run.deadline, settings.side_runs_between_searches * options.time_limit):
            break
        if heuristic == "search" and not options.iterations:
            brief = run.deadline.within(settings.widest_gap_search_share * options.time_limit)
            search_at_widest_gap(archive, replace(options, seed=options.seed + 100 * turn), brief)
    if not (archive.complete or run.deadline.passed):
        _approximately(archive, heuristic or "search", options, run.deadline)


def _by_tree(archive: Archive, side_runs: SideRuns, options: Options) -> None:
    """The tree settles every question but that of the least f2, which has a side run before it and after it."""
    run = archive.run
    tree_run = Run(archive.unlimited, run.deadline, RouteModel.name)
    tree_run.notes = run.notes
    for share in (parameters.PARAMETERS.second_alone_share, 1.0):
        if archive.plans and not archive.are_settled(archive.corners[-1:])[0]:
            side_runs.finish(SECOND_ALONE, run.deadline.part(share))
        if archive.complete or run.deadline.passed:
            return
        archive.tree = archive.tree or FrontProver(tree_run, options, archive)
        archive.tree.settle()
        run.formulation, run.solver = RouteModel.name, lp_solver(options.solver)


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
                archive.raise_bound(Line(math.inf))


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
    if name == "search" and not archive.peak:
        sweep(archive, options, deadline, recombine)
    elif name:
        seconds = math.inf if deadline is archive.run.deadline else deadline.remaining
        archive.search(archive.searcher(name, options, whole_front=True), seconds)
