"""The verb `solve`: settles the method and hands over to it."""

from collections.abc import Sequence

from pyomo.core import Block

from routebound.decomposition.method import decompose
from routebound.files import InstanceLike, PlanLike, as_instance
from routebound.fronts.archive import Archive
from routebound.fronts.capacities import step_capacity
from routebound.instances.errors import InputError, require_choice
from routebound.instances.instance import Instance
from routebound.milp import Milp, fits_in_time, solve_formulation
from routebound.modelling import with_weights
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulation import Model, Origin, Staged
from routebound.models.routes import RouteModel
from routebound.options import Options
from routebound.problems import PROBLEMS, formulation_for
from routebound.result import Result
from routebound.route_lists import solve_routes, start_for_model
from routebound.run import Listener, Run
from routebound.searching import find_start, search_to_the_end
from routebound.stages import solve_in_rounds


def solve(
    instance: InstanceLike | Model,
    *,
    method: str | None = None,
    formulation: str | None = None,
    solver: str = "highs",
    warm_start: str | bool = True,
    start: PlanLike | None = None,
    weights: Sequence[float] | None = None,
    without: Sequence[str] = (),
    time_limit: float = 60.0,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    memory: float = 2.0,
    progress: Listener | None = None,
) -> Result:
    """Solve an instance, a file, or a model from `build_model`. Ctrl-C returns the best plan so far.

    method: "auto" (the default), "search", "decompose", a paper's, or "milp", implied by a formulation or model.
    formulation: "tight", "paper" or "routes".
    solver: "highs" or "cbc".
    warm_start: the heuristic that supplies a model's start (True is "search"), or False for none.
    start: a valid plan to begin from.
    weights: turn two objectives into one.
    without: steps of the method to switch off, such as ("ma", "ls") of "linkage".
    time_limit: seconds for reading, building and solving. Compilation is not counted.
    iterations: the heuristic's length. With `seed`, it gives the same plan on every run.
    workers: threads, which search or solve groups beside one another, or beside the proof.
    memory: gigabytes for labels and lists of routes.
    progress: called with a `Progress` several times a second.
    """
    options = Options(
        solver=solver,
        warm_start=warm_start,
        start=start,
        without=without,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=workers,
        memory=memory,
    )
    deadline = Deadline(time_limit)
    return solve_by(deadline, with_weights(instance, weights), method, formulation, options, progress)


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
    with run.working():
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
            PROBLEMS[instance.problem].auto(run, options)
        elif method == "decompose" and method not in PROBLEMS[instance.problem].heuristics:
            decompose(run, options)
        elif by_routes:
            solve_routes(run, options)
        elif chosen and fits_in_time(run, chosen):
            incumbent = find_start(run, options)[0]
            if isinstance(chosen, Staged):
                solve_in_rounds(run, chosen, options.solver, incumbent)
            else:
                solve_formulation(run, chosen, options.solver, incumbent)
        else:
            if start:
                run.offer(start)
            search_to_the_end(run, heuristic if method == "milp" else method, options)
    return run.result()


def settle_method(instance: Instance, method: str | None, formulation: str | None) -> str:
    if method is None or (method == "auto" and formulation):
        return "milp" if formulation else "auto"
    require_choice(
        "method",
        method,
        dict.fromkeys(["auto", "milp", "decompose", *PROBLEMS[instance.problem].heuristics]),
        f" for {instance.problem}",
    )
    if formulation and method != "milp":
        raise InputError(
            f"the method {method!r} solves no model; to start a model from its plan, make it the warm start"
        )
    return method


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
