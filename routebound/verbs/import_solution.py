"""Another solver's answer as a checked plan. Its claims of optimality cannot be checked, so they are not repeated."""

from dataclasses import replace
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.formats.plan_files import plan_from_data
from routebound.instances.text.files import FilePath, naming
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats
from routebound.methods.user_model import judge_by_objective
from routebound.models.deadline import Deadline
from routebound.models.files.key_file import key_path, read_key
from routebound.models.files.solution_file import read_solution
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Formulation, Model, Origin
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.held_values import held_values, keeping_values, why_no_solution, with_the_rest
from routebound.models.posing.posed import Posed
from routebound.problems.reading import InstanceLike, as_instance, read
from routebound.problems.table import formulation_for
from routebound.proofs.ledger import ModelObjective
from routebound.run.ledger import Run
from routebound.run.result import Result

_PRINTED = 1e-7  # PuLP and Pyomo read solutions from files, which may have only eight digits
_NO_SOLUTION = "the solver found no solution"


def import_solution(instance: InstanceLike, solution: FilePath, *, model: FilePath) -> Result:
    """The checked plan in a solver's solution to the exported file `model`.

    An instance given as a file is read with the rounding and the vehicles that it was exported with.
    """
    key = read_key(model)
    if not isinstance(instance, Instance):
        instance = read(instance, problem=key.problem, rounding=key.rounding, vehicles=key.vehicles)
    if not key.is_about(instance := as_instance(instance)):
        raise InputError(
            f"{model}: it was exported from {key.instance} (rounding {key.rounding}, vehicles "
            f"{key.vehicles or 'unlimited'}), and the instance given, {instance.name}, differs from that; "
            "read it with the same options"
        )
    instance = instance.weighted(key.weights)
    solved = read_solution(solution, {column.name for column in key.columns})
    formulation = formulation_for(instance, key.formulation)
    if key.routes is not None:
        formulation = RouteModel(instance, Columns.of(key.routes, kinds=key.kinds))
    if key.given is not None:
        with naming(key_path(model)):
            formulation = formulation.second_stage(plan_from_data(key.given, instance))
    run = _importing(formulation, _NO_SOLUTION if solved is None else None)
    if key.new_objective:  # the file does not say what it is, so there is neither a value nor a gap
        run.model_objective = ModelObjective(1)
    if solved is not None:
        _offer(run, (formulation.read_in_full if key.in_full else formulation.read_plan)(key.values(solved)))
    if not (key.changed and run.best):
        return run.result()
    run.note("the model has additions, which only the other solver has tested; `solve` and `from_pulp` test them too")
    return replace(run.result(), status="feasible", stopped="finished", _instance=instance)


def from_pulp(model: Model, problem: Any) -> Result:
    """The checked plan in a solved problem that `to_pulp` made from `model`."""
    from routebound.models.files.to_pulp import solution_of

    posed = Posed(model, Deadline())
    solved = solution_of(problem, posed.matrix)
    return _judged(posed, _NO_SOLUTION if solved is None else solved)


def from_model(model: Model) -> Result:
    """The checked plan in a model from `build_model` that you have solved with Pyomo. Its values stay as they are."""
    Origin.of(model)  # refuses anything else
    with keeping_values(model):
        posed = Posed(model, Deadline())
        return _judged(posed, why_no_solution(posed) or held_values(posed), leaves_values=False)


def _judged(posed: Posed, solved: Floats | str, leaves_values: bool = True) -> Result:
    """A solution by column, held against the checker and the user's rows; or the reason that there is none."""
    run = _importing(posed.formulation, solved if isinstance(solved, str) else None)
    judge_by_objective(run, posed)
    if isinstance(solved, str):
        return run.result()
    plan = posed.read(solved)[-1]
    verdict, true = run.check(plan), None
    if verdict.valid and posed.changes:
        true = with_the_rest(posed, posed.replay(Plan(verdict.routes), solved, _PRINTED))
    if true and true.broken:
        run.reason = f"the solution breaks {true.names} once it is driven"
    else:
        _offer(run, plan)
    if true and run.best and run.model_objective:
        run.model_objective.value = posed.objective_at(verdict, true.values)
    if leaves_values:
        posed.store(true.values if true else solved)
    return run.result()


def _importing(formulation: Formulation, why_unsolved: str | None) -> Run:
    run = Run(formulation.instance, Deadline(), "import")
    run.formulation = formulation.name
    run.reason = run.reason or why_unsolved
    return run


def _offer(run: Run, plan: Plan) -> None:
    if violations := run.offer(plan).violations:
        run.reason = run.reason or f"the solution is not a valid plan: {violations[0]}"
        run.notes += [str(violation) for violation in violations[1:]]
    elif not run.proved:
        run.note("the plan is checked; the solver's own bound and status cannot be, so they are not taken over")
