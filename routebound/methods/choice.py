"""Settles which method a run has, and hands over to it."""

from pyomo.core import Block

from routebound.instances.values.errors import require_choice
from routebound.methods.auto import solve_automatically
from routebound.methods.decomposition import decompose
from routebound.methods.fronts.archive import Archive
from routebound.methods.fronts.capacities import step_capacity
from routebound.methods.milp import solve_in_stages
from routebound.methods.route_lists import solve_routes, start_for_model
from routebound.methods.search import find_start, search_to_the_end
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.formulations.routes import RouteModel
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.table import PROBLEMS, formulation_for
from routebound.proofs.milp import Milp, fits_in_time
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
) -> Result:
    """`solve`, for a caller whose clock is already running."""
    model = source if isinstance(source, Block) else None
    instance = as_instance(source) if model is None else Origin.of(model).formulation.instance
    if model is not None:
        own = Origin.of(model).formulation.name
        require_choice("formulation", formulation or own, [own], " for a model that is already built")
        formulation = own
    method = settle_method(instance, method, formulation)
    chosen = formulation_for(instance, formulation, options.solver) if method == "milp" else None
    heuristic = options.heuristic(instance)
    options.require_steps(instance, method)
    options = options.with_checked_start(instance, deadline)
    start = options.given_start(instance)
    run = Run(instance, deadline, method, progress)
    with run.working(options.workers):
        run.load_each_customer()
        by_routes = isinstance(chosen, RouteModel)
        if run.proved and start:
            run.offer(start)  # a valid plan refutes a proof that there is none
        if run.proved:
            pass
        elif model is not None:
            _solve_model(run, model, options)
        elif instance.peak_weight and (method == "auto" or by_routes):
            step_capacity(Archive.serving(run, start), options, whole_front=False, search_too=method == "auto")
        elif method == "auto":
            solve_automatically(run, options)
        elif method == "decompose" and method not in PROBLEMS[instance.problem].heuristics():
            decompose(run, options, solve_automatically)
        elif by_routes:
            solve_routes(run, options)
        elif chosen and fits_in_time(run, chosen):
            solve_in_stages(run, chosen, options.solver, find_start(run, options)[0])
        else:
            if start:
                run.offer(start)
            search_to_the_end(run, heuristic if method == "milp" else method, options)
    return run.result()


def _solve_model(run: Run, model: Model, options: Options) -> None:
    """The heuristic knows nothing of what the user has added, so its plans go into a ledger of their own."""
    run.note("the status and the bound are those of the model as given, with anything added to it")
    try:
        milp = Milp(run, model, options.solver)
    except OutOfTimeError:
        return
    formulation = Origin.of(model).formulation
    if not milp.has_every_plan:
        run.note("the model lacks routes that a better plan might use, so the solver's bound is not taken")
    milp.solve(start_for_model(formulation, Run(run.instance, run.deadline, run.method, run.listener), options))
    run.warm_start = milp.warm_start
