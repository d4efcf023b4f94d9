"""Settles which method a run has, and hands over to it."""

from contextlib import ExitStack

from pyomo.core import Block

from routebound.instances.core.acceptance import Accept
from routebound.instances.core.instance import Instance
from routebound.instances.core.peak import peak_weight
from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError, require_choice
from routebound.methods.auto import solve_automatically
from routebound.methods.checkpointing import checkpointing
from routebound.methods.decomposition import decompose
from routebound.methods.fronts.capacities import step_capacity
from routebound.methods.lending import lending
from routebound.methods.milp import solve_in_stages
from routebound.methods.route_lists import solve_routes
from routebound.methods.search import find_start, search_to_the_end
from routebound.methods.user_model import solve_model
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.formulations.routes import RouteModel
from routebound.problems.checking import accepting
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.table import PROBLEMS, formulation_for
from routebound.proofs.milp import fits_in_time
from routebound.run.ledger import Listener, Run
from routebound.run.options import Options, settle_method
from routebound.run.result import Result


def solve_by(
    deadline: Deadline,
    source: InstanceLike | Model,
    method: str | None,
    formulation: str | None,
    options: Options,
    progress: Listener | None,
    accept: Accept | None = None,
    checkpoint: FilePath | None = None,
    scheduler: str | None = None,
    certificate: FilePath | None = None,
) -> Result:
    """`solve`, for a caller whose clock is already running."""
    model = source if isinstance(source, Block) else None
    instance = as_instance(source) if model is None else Origin.of(model).formulation.instance
    if model is not None:
        built_as = Origin.of(model).formulation.name
        require_choice("formulation", formulation or built_as, [built_as], " for a model that is already built")
        formulation = built_as
    instance = accepting(instance, accept)
    is_for_solver = method == "milp"  # by name, and not just implied by the formulation
    method = settle_method(instance, method, formulation)
    chosen = formulation_for(instance, formulation, options.solver, options.parameters) if method == "milp" else None
    heuristic = options.heuristic(instance)
    options.require_offered(instance, method, chosen if model is None else None)
    if instance.accept:
        _require_accept_taken(instance, method, heuristic)
    by_routes = isinstance(chosen, RouteModel)
    has_own_rules = model is not None or bool(instance.accept)
    if checkpoint is not None and has_own_rules:
        raise InputError("a checkpoint is not kept under accept or for a model, since it could not tell if they change")
    if scheduler is not None:
        _require_scheduler_taken(instance, options, has_tree=method == "auto" or by_routes, has_own_rules=has_own_rules)
    certifier = None
    if certificate is not None:
        from routebound.methods.certifying import Certifier, require_certifiable  # other runs need no verifier

        others = {"a model": model, "a checkpoint": checkpoint, "a scheduler": scheduler}
        require_certifiable(instance, method, others)
        certifier = Certifier(instance, certificate)
        instance = certifier.instance
    options = options.with_checked_start(instance, deadline)
    start = options.given_start(instance)
    run = Run(instance, deadline, method, progress)
    run.notes += options.start_notes
    with run.working(options.workers), ExitStack() as stack:
        if not has_own_rules:
            stack.enter_context(lending(run, options, scheduler))
        if checkpoint is not None:
            stack.enter_context(checkpointing(run, checkpoint, options.memory))
        if certifier:
            stack.enter_context(certifier.certifying(run, options))
        run.load_each_customer()
        if run.proved and start:
            run.offer(start)  # a valid plan refutes a proof that there is none
        if run.proved:
            pass
        elif model is not None:
            solve_model(run, model, options, is_for_solver, _automatically)
        elif method == "auto":
            _automatically(run, options)
        elif peak_weight(instance) and by_routes:
            step_capacity(run, start, options, search_too=False)
        elif method == "decompose" and method not in PROBLEMS[instance.problem].heuristics():
            decompose(run, options, solve_automatically)
        elif by_routes:
            solve_routes(run, options)
        elif chosen and fits_in_time(run, chosen):
            checked_start, _ = find_start(run, options)
            solve_in_stages(run, chosen, options.solver, checked_start)
        else:
            if start:
                run.offer(start)
            search_to_the_end(run, heuristic if method == "milp" else method, options)
    if start and model is None and not run.best:  # it was stopped while it compiled
        run.offer(start)
    if certifier:
        certifier.write(run)
    return run.result()


def _automatically(run: Run, options: Options) -> None:
    """`auto`. A weight on the heaviest load is no sum over routes, so it takes a series of capacities."""
    if peak_weight(run.instance):
        start = options.given_start(run.instance) or run.plan
        step_capacity(run, start, options, search_too=True)
    else:
        solve_automatically(run, options)


def _require_scheduler_taken(instance: Instance, options: Options, has_tree: bool, has_own_rules: bool) -> None:
    """Refuse a scheduler that would never get a subproblem."""
    if not PROBLEMS[instance.problem].has_route_model:
        raise InputError(f"a scheduler takes subproblems of the route model, which {instance.problem} does not have")
    if not has_tree:
        raise InputError("a scheduler takes subproblems only from the method 'auto' and the formulation 'routes'")
    if has_own_rules:
        raise InputError("a scheduler takes no subproblems under accept or for a model")
    if peak_weight(instance):
        raise InputError("a scheduler takes no subproblems under a weight on the heaviest load")
    if options.iterations:
        raise InputError("iterations make a run repeat exactly, and with a scheduler it cannot; give one of them")


def _require_accept_taken(instance: Instance, *names: str | None) -> None:
    """Refuse a problem or a method that would not ask `accept`. Of the heuristics, only the search does."""
    problem = PROBLEMS[instance.problem]
    if not problem.has_route_model:
        raise InputError(f"{instance.problem} is not solved under accept, though check takes it; the other five are")
    for name in names:
        if name != "search" and name in ("decompose", *problem.heuristics()):
            raise InputError(f"{name!r} does not take accept; use 'auto' or 'search'")
