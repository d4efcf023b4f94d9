"""The verb `export`: a model file for any solver, with what `import` needs and, if asked, a start."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyomo.core import Block

from routebound.instances.core.account import Account, closing_lines, reading_entry
from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.instances.text.files import FilePath
from routebound.instances.text.writing import require_writable, write_text
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.numbers import show
from routebound.methods.reduction import reduced, require_reducible, start_to_reduce_by
from routebound.methods.route_lists import start_for_model
from routebound.models.deadline import Deadline
from routebound.models.files.key_file import key_path, key_text
from routebound.models.files.model_file import CONSTANT, model_text, require_model_suffix
from routebound.models.files.names import Namer
from routebound.models.files.start_file import DIALECTS
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.posing.posed import COMPLETION_SECONDS, Posed
from routebound.models.signals import abandon, interruptible, protect_work, reacting
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.table import formulation_for
from routebound.run.ledger import Listener, Run
from routebound.run.options import Options
from routebound.verbs.build_model import build_for, with_weights


@dataclass(frozen=True, kw_only=True)
class Export:
    """The files that `export` wrote. `start` is None unless one was asked for and a plan fits the model."""

    model: Path
    key: Path
    start: Path | None
    formulation: str
    variables: int
    constraints: int
    notes: tuple[str, ...]
    reading: Account | None = None

    def to_dict(self) -> dict[str, object]:
        paths = {name: path and str(path) for name in ("model", "key", "start") for path in [getattr(self, name)]}
        own = {key: value for key, value in vars(self).items() if key != "reading"}
        return {**own, **paths, "notes": list(self.notes), **reading_entry(self.reading)}

    def __str__(self) -> str:
        size = f"{self.variables:,} variables, {self.constraints:,} constraints"
        lines = [f"Wrote {self.model} ({self.formulation}: {size})", f"Wrote {self.key} (keep it for import)"]
        lines += [f"Wrote {self.start} (the start)"] if self.start else []
        return "\n".join([*lines, *closing_lines(self.reading, self.notes)])


@interruptible()
def export(
    instance: InstanceLike | Model,
    out: FilePath,
    *,
    formulation: str | None = None,
    weights: Sequence[float] | None = None,
    stage: int | None = None,
    start_for: str | None = None,
    start: PlanLike | None = None,
    time_limit: float = 60.0,
    iterations: int | None = None,
    seed: int = 0,
    memory: float = 2.0,
    progress: Listener | None = None,
    reduce: bool = False,
    parameters: Mapping[str, float | str] | None = None,
) -> Export:
    """Write an instance, a file, or a model from `build_model` as `out`, which ends in .lp or .mps.

    start_for: "highs", "cbc", "gurobi", "cplex" or "scip", for a start file in that solver's dialect. It holds
    `start`, or else the plan of a brief search, which the remaining options steer as they do in `solve`.
    stage: 1 or 2, where the formulation has stages. The second loads the routes of that same plan.
    reduce: leave out the arcs that are in no plan as good as the start, and add cuts.
    parameters: those of the formulation, such as {"meetings": 3}.
    """
    require_model_suffix(out)
    require_writable(out)
    require_writable(key_path(out))
    if start_for is not None:
        require_choice("solver", start_for, DIALECTS, " for a start file")
        require_writable(_start_path(out, start_for))
    elif start is not None and stage != 2 and not reduce:
        raise InputError("a start file is written in one solver's dialect; say which, with start-for")
    options = Options.among(locals())
    deadline = Deadline(time_limit)
    if isinstance(instance := with_weights(instance, weights), Block):
        model, own = instance, Origin.of(instance).formulation
        require_choice("formulation", formulation or own.name, [own.name], " for a model that is already built")
        if stage is not None:
            raise InputError("a model is of one stage already; give the stage to build_model")
        if parameters:
            raise InputError("a model has its parameters built in; give them to build_model")
        run = Run(own.instance, deadline, "export", progress)
        options = options.with_checked_start(run.instance, deadline)
    else:
        run = Run(as_instance(instance), deadline, "export", progress)
        if reduce:
            require_reducible(formulation_for(run.instance, formulation))
        if stage != 2:  # that stage is about the start's routes as they are
            options = options.with_checked_start(run.instance, deadline)
        with reacting(abandon):  # half a model is of no use
            model = build_for(run, formulation, options, stage)
        options = replace(options, start=None) if stage == 2 else options  # the model has it
    with reacting(abandon):
        posed = Posed(model, Deadline())
    adapted = [f"{note[0].upper()}{note[1:]}." for note in options.start_notes]
    if not reduce:
        return _write(run, posed, out, adapted, start_for, lambda: start_for_model(posed.formulation, run, options))
    require_reducible(posed.formulation)
    plan = None  # if it is interrupted while it compiles
    with run.working():
        plan = start_to_reduce_by(run, model, posed, options)
    with reduced(run, posed, plan, options) as remarks:
        return _write(run, posed, out, [*adapted, *remarks], start_for, lambda: plan)


def _start_path(out: FilePath, solver: str) -> Path:
    return Path(out).with_suffix(DIALECTS[solver].suffix)


def _write(
    run: Run, posed: Posed, out: FilePath, remarks: list[str], start_for: str | None, start: Callable[[], Check | None]
) -> Export:
    chosen, matrix, namer = posed.formulation, posed.matrix, Namer()
    notes = [*chosen.remarks, *remarks, *([f"The instance is infeasible: {run.reason}."] if run.reason else [])]
    if (weights := chosen.instance.weights)[1:]:
        notes.insert(0, f"The objective is {weights[0]:.15g} x f1 + {weights[1]:.15g} x f2.")
    notes += [f"Mind that {posed.why_no_bound}."] if posed.why_no_bound else []
    sense = 1 if posed.changes.objective is None else int(posed.changes.objective.sense)
    if sense < 0 and Path(out).suffix.lower() == ".mps":
        notes.append("The objective is to be maximised. CBC reads no sense from MPS: give it -max, or an LP file.")
    about = f"{chosen.instance.problem}, {chosen.name} formulation, rounding {chosen.instance.rounding}"
    with posed.trimmed(), reacting(abandon):
        text = model_text(
            posed.model, out, namer, [f"routebound: {about}", f"Instance: {chosen.instance.name}", *notes]
        )
    protect_work()
    start_path = start_text = None
    if start_for is not None:
        plan = None
        with run.working():
            plan = start()
        if plan is None:
            notes.append("No plan was found, so there is no start file.")
        elif not (written := posed.as_start(Plan(plan.routes), "highs", Deadline(COMPLETION_SECONDS))).fits:
            notes.append(f"There is no start file: {written.complaint}.")
        else:
            pairs = zip(matrix.variables, written.values.tolist(), strict=True)
            columns = {namer(variable): value for variable, value in pairs}
            columns |= {CONSTANT: 1.0} if CONSTANT in text else {}
            start_path = _start_path(out, start_for)
            start_text = DIALECTS[start_for].text(columns, sense * matrix.objective(written.values))
            notes.append(f"The start is a plan of cost {show(plan.objective)}.")
    write_text(key_path(out), key_text(posed, namer))
    write_text(out, text)
    if start_path and start_text:
        write_text(start_path, start_text)
    return Export(
        model=Path(out),
        key=key_path(out),
        start=start_path,
        formulation=chosen.name,
        variables=len(matrix.variables),
        constraints=len(matrix.constraints),
        notes=(*chosen.instance.notes, *notes),
        reading=chosen.instance.reading,
    )
