"""The verb `solve`."""

from collections.abc import Mapping, Sequence

from routebound.instances.core.acceptance import Accept
from routebound.instances.text.files import FilePath
from routebound.methods.choice import solve_by
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model
from routebound.models.signals import interruptible
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike
from routebound.run.ledger import Listener
from routebound.run.options import Options
from routebound.run.result import Result
from routebound.verbs.build_model import with_weights


@interruptible()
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
    accept: Accept | None = None,
    parameters: Mapping[str, float | str] | None = None,
    checkpoint: FilePath | None = None,
    scheduler: str | None = None,
    certificate: FilePath | None = None,
) -> Result:
    """Solve an instance, a file, or a model from `build_model`. Ctrl-C returns the best plan so far.

    method: "auto" (the default), "search", "decompose", a paper's, or "milp", implied by a formulation. With a
    model, "milp" leaves your additions to the solver alone.
    formulation: "tight", "paper" or "routes".
    solver: "highs", "cbc", "scip", "gurobi", or Pyomo's name for another MILP solver.
    warm_start: the heuristic that supplies a model's start (True is "search"), or False for none.
    start: a plan to begin from. If the stops have changed since, it loses those that are gone and gains the new ones.
    weights: turn two objectives into one.
    without: steps of the method to switch off, such as ("ma", "ls") of "linkage".
    time_limit: seconds for reading, building and solving. Compilation is not counted.
    iterations: the heuristic's length. With `seed`, it gives the same plan on every run.
    workers: threads, which search, solve groups, and share the work of a proof.
    memory: gigabytes for labels and lists of routes.
    progress: called with a `Progress` several times a second.
    accept: a rule of your own: a function that says of a `Route` whether it may be driven.
    parameters: those of a paper's method or of the formulation, such as {"tenure": "1/6"} of "tabu".
    checkpoint: a file that keeps the plan and the unfinished proof. If it exists, the run goes on from it.
    scheduler: the address of a Dask scheduler, whose workers then solve subproblems too.
    certificate: a file for the plan and the proof of its bound, which `verify` checks.
    """
    options = Options.among(locals())
    deadline = Deadline(time_limit)
    weighted = with_weights(instance, weights)
    return solve_by(
        deadline, weighted, method, formulation, options, progress, accept, checkpoint, scheduler, certificate
    )
