"""The verb `bench`: every method on every instance with every seed."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import product
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.writing import require_writable
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.instances.values.numbers import count
from routebound.models.signals import abandon, interruptible, postponing, protect_work, reacting, stop_requested
from routebound.problems.reading import read
from routebound.problems.table import PROBLEMS
from routebound.run.options import Options
from routebound.verbs.bench.bounds import PROVING_METHODS, Bounds
from routebound.verbs.bench.certificates import Certificates, perform_or_verify
from routebound.verbs.bench.layouts import layout_for
from routebound.verbs.bench.plans import PlanFile, PlanFolder
from routebound.verbs.bench.result import Bench
from routebound.verbs.bench.rows import BenchRow
from routebound.verbs.bench.sources import Source, is_model, look_up, named, published_plan, tabled_value, values_in
from routebound.verbs.bench.tasks import (
    RESULTS,
    SUMMARY,
    Case,
    Folder,
    Method,
    Record,
    Task,
    checked,
    options_of,
    varied,
)
from routebound.verbs.bench.workers import locally, on_cluster

_FIGURES = "status", "objective", "vehicles", "bound", "gap", "seconds", "seconds_to_best", "iterations"
_TABLE_SHARE = 0.05  # of the time, at most, for writing the table again
_DEFAULT_METHODS = ("auto",)


@interruptible()
def bench(
    instances: Sequence[Source] | Mapping[str, Source],
    methods: Sequence[str] | Mapping[str, str | Method] = _DEFAULT_METHODS,
    *,
    seeds: int = 1,
    time_limit: float = 60.0,
    iterations: int | None = None,
    solver: str = "highs",
    workers: int = 1,
    memory: float = 2.0,
    best_known: FilePath | Mapping[str, float] | None = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
    vary: Mapping[str, Sequence[float | str]] | None = None,
    plans: FilePath | None = None,
    bound: bool = True,
    table: FilePath | None = None,
    certificate: FilePath | None = None,
    **reading: Any,
) -> Bench:
    """Run instances x methods x seeds. A run that fails becomes a row, and Ctrl-C returns the rows so far.

    instances: instances, files, folders, or models from `build_model`.
    methods: "auto" by default, or none with `plans`. They are names of methods or formulations. In a mapping, a
        method may also be options of `solve`, or a function `(instance, seed=, time_limit=)` that returns a plan.
    seeds: how many, counted from 0.
    best_known: values by name, or a CSV file of them. By default they are looked for beside the files.
    out: a folder that gets each result as it arrives. A batch run again skips the runs that it finds there.
    jobs: local processes; by default, as many as the cores allow.
    scheduler: the address of a Dask scheduler, whose workers then do the runs.
    progress: called with the runs done and the runs in all.
    vary: values for parameters. Each method runs with every combination of those that it has.
    plans: a folder of plans to check. Each file's name begins with its instance's, and a subfolder is a method.
    bound: whether `auto` bounds each instance once, if no method works on a bound and the folder has none yet.
    table: a file for the table of a paper, with a row for each instance. Its name ends in .tex, .csv or .md.
    certificate: a folder with a certificate for each instance. Each is verified, and if it is missing, is made first.
    reading: options of `read`, for the files.
    """
    options = Options.among(locals())
    settings = {name: getattr(options, name) for name in ("time_limit", "iterations", "solver", "workers", "memory")}
    require_whole("seeds", seeds, 1, 10**6)
    if jobs is not None:
        require_whole("jobs", jobs, 1, 1024)
    if table is not None:
        layout_for(table)
        require_writable(table)
    if methods is _DEFAULT_METHODS and plans is not None:
        methods = ()
    chosen = varied(_methods_of(methods), vary or {})
    if not chosen and plans is None:
        raise InputError("a batch needs at least one method")
    batch = _Batch(named(instances), chosen, seeds, settings, reading, best_known, plans, bound, certificate)
    batch.open(Folder(out), progress)
    if scheduler:
        outcomes = on_cluster(perform_or_verify, batch.unfinished(), scheduler)
    else:
        from loky import cpu_count

        outcomes = locally(perform_or_verify, batch.unfinished(), jobs or max(1, cpu_count() // workers))
    protect_work()
    try:
        with suppress(KeyboardInterrupt), closing(outcomes), reacting(abandon):
            for job, outcome in outcomes:
                with postponing():
                    batch.finish(*job, outcome)
                if stop_requested():  # Python drops an interrupt that is raised in a finaliser
                    break
    finally:
        result = batch.write_tables()
    if table is not None and result.rows:
        result.write_table(table)
    return result


def _methods_of(methods: Sequence[str] | Mapping[str, str | Method]) -> dict[str, Method]:
    if not isinstance(methods, Mapping):
        methods = {name: name for name in ([methods] if isinstance(methods, str) else methods)}
    own = (name for problem in PROBLEMS.values() for name in (*problem.heuristics(), *problem.formulations()))
    offered = dict.fromkeys(["auto", "milp", "decompose", *own])
    for how in methods.values():
        if not (callable(how) or isinstance(how, Mapping)):
            require_choice("method", how, offered)
        if isinstance(how, Mapping) and "weights" in how:
            raise InputError("the methods of a batch share their bounds, so they cannot differ in their weights")
    return {str(name): options_of(how) if isinstance(how, str) else how for name, how in methods.items()}


def _works_on_bound(how: Method) -> bool:
    """Under `accept`, a bound holds for no other method."""
    return not callable(how) and not how.get("accept") and (how.get("method") or "auto") in PROVING_METHODS


class _Batch:
    def __init__(
        self,
        sources: dict[str, Source],
        methods: dict[str, Method],
        seeds: int,
        settings: dict[str, Any],
        reading: dict[str, Any],
        best_known: FilePath | Mapping[str, float] | None,
        plans: FilePath | None,
        wants_bound: bool,
        certificate: FilePath | None,
    ) -> None:
        if not sources:
            raise InputError("a batch needs at least one instance; .sol files and best_known.csv are none")
        self._sources, self._methods, self._settings, self._reading = sources, methods, settings, reading
        # Methods take turns, so that a machine whose speed drifts treats them alike.
        self._turns = list(product(range(seeds), methods))
        self._plan_files: dict[str, list[PlanFile]] = {name: [] for name in sources}
        self._notes: list[str] = []
        if plans is not None:
            folder = PlanFolder(plans, list(sources))
            for method in methods.keys() & folder.methods:
                raise InputError(f"{plans}: {method!r} is the name of a folder of plans and of a method; rename one")
            self._plan_files |= folder.by_instance
            self._notes += folder.notes
        self._runs = len(sources) * len(self._turns) + sum(map(len, self._plan_files.values()))
        self._needs_bound = wants_bound and not any(map(_works_on_bound, methods.values()))
        self._bounds = Bounds()
        self._certificates = None if certificate is None else Certificates(certificate, list(sources))
        self._verified: dict[str, Record] = {}  # by name
        self._rows: dict[tuple[str, int, str], BenchRow] = {}
        self._facts: dict[str, dict[str, Any]] = {name: {} for name in sources}
        self._table_due = 0.0
        self._known_vehicles: dict[str, int] = {}  # of the best-known plans, where the fewest come first
        # Published values are for the files as they are. Only a plan's can be tried under another rounding.
        changed = {key for key, value in reading.items() if value} - {"vehicles", "ignore_rest"}
        self._tries_solutions = best_known is None and changed <= {"rounding"}
        if best_known is not None:
            values = best_known if isinstance(best_known, Mapping) else values_in(best_known)
            self._known = {name: look_up(values, name, source) for name, source in sources.items()}
        else:
            self._known = {name: tabled_value(name, source) for name, source in sources.items() if not changed}

    def open(self, folder: Folder, progress: Callable[[int, int], object] | None) -> None:
        self._folder, self._progress = folder, progress or (lambda *_: None)
        for record in folder.records():
            self._bounds.add(record)
        self._progress(0, self._runs)

    def _turns_of(self, name: str) -> list[tuple[int, str]]:
        return [*((file.seed, file.method) for file in self._plan_files[name]), *self._turns]

    def unfinished(self) -> Iterator[tuple[Task, Case]]:
        """Each file is read when its turn comes."""
        for name, source in self._sources.items():
            try:
                case = Case.of(source if isinstance(source, Instance) or is_model(source) else self._read(source))
            except InputError as error:
                for seed, method in self._turns_of(name):
                    self.finish(Task(name, method, {}, seed, {}), None, error)
                continue
            self._facts[name] = {"problem": case.instance.problem, "customers": len(case.instance.customers)}
            self._bounds.expect(name, case)
            if self._tries_solutions:
                self._try_solution(name, source, case.instance)
            for file in self._plan_files[name]:
                self._check_plan(name, case, file)
            if self._certificates:
                try:
                    yield self._certificates.task_for(name, self._settings), case
                except InputError as error:
                    self._notes.append(f"{name} has no verified bound: {error}")
            for task in self._tasks_of(name):
                if record := self._folder.finished(task, case):
                    self._add(task, record)
                else:
                    yield task, case

    def _read(self, source: Source) -> Instance:
        return read(source, **self._reading)

    def _tasks_of(self, name: str) -> Iterator[Task]:
        has_bound = self._bounds.has_had_a_prover(name, self._settings["time_limit"])
        if self._needs_bound and not (has_bound or self._certificates) and self._turns_of(name):
            yield Task(name, "bound", {}, 0, self._settings, is_for_bound=True)
        for seed, method in self._turns:
            yield Task(name, method, self._methods[method], seed, self._settings)

    def _check_plan(self, name: str, case: Case, file: PlanFile) -> None:
        """Here and each time, since a cluster's workers do not see the file, and it may have changed."""
        outcome: Record | InputError
        try:
            with naming(file.path):
                outcome = checked(case, file.method, file.path, None)
        except InputError as error:
            outcome = error
        self.finish(Task(name, file.method, {}, file.seed, {}), None, outcome)

    def _try_solution(self, name: str, source: Source, instance: Instance) -> None:
        """Fleets' files often name a rounding that their published values lack, so a table's value is tried too."""
        is_tabled = self._known.get(name) is not None
        if is_tabled and not (instance.fleet_rules or instance.fewest_vehicles_first):
            return
        try:
            plan = published_plan(name, source, instance)
        except InputError as error:
            doubt = "may have a best-known value for another rounding" if is_tabled else "has no best-known value"
            self._notes.append(f"{name} {doubt}, because of {error}")
        else:
            if plan and not is_tabled:
                self._known[name] = plan.objective
            if plan and instance.fewest_vehicles_first:
                self._known_vehicles[name] = plan.vehicles

    def finish(self, task: Task, case: Case | None, outcome: Record | BaseException) -> None:
        """A failure is not kept, so that it is tried again."""
        if isinstance(outcome, BaseException):
            outcome = {"status": "error", "error": " ".join(self._message_of(outcome).split())}
        elif task.certificate and self._certificates:
            self._certificates.keep(task.name, outcome)
            self._verified[task.name] = {key: outcome[key] for key in ("bound", "vehicles")}
        elif case:
            self._folder.keep(task, case, outcome)
        self._add(task, outcome)
        if (begun := time.monotonic()) >= self._table_due:
            self.write_tables()
            self._table_due = begun + (time.monotonic() - begun) / _TABLE_SHARE

    def _message_of(self, error: BaseException) -> str:
        if isinstance(error, InputError):
            return error.with_flags
        return str(error) if isinstance(error, ChildProcessError) else f"{type(error).__name__}: {error}"

    def _add(self, task: Task, record: Record) -> None:
        self._bounds.add(record)
        if task.is_for_bound:
            if "error" in record:
                fault = "has no verified bound" if task.certificate else "could not be bounded"
                self._notes.append(f"{task.name} {fault}: {record['error']}")
            return
        known, objective = self._known.get(task.name), record.get("model_objective", record.get("objective"))
        if (vehicles := self._known_vehicles.get(task.name)) and record.get("vehicles") not in (None, vehicles):
            note = f"{task.name}: its best-known value is for {count(vehicles, 'vehicle')}, unlike some plans here"
            self._notes += [note] * (note not in self._notes)
        self._rows[task.name, task.seed, task.method] = BenchRow(
            instance=task.name,
            method=task.method,
            seed=task.seed,
            best_known=known,
            gap_to_best_known=round(objective / known - 1, 12) if known and objective is not None else None,
            **self._facts[task.name],
            **{key: record[key] for key in (*_FIGURES, "error", "model_objective", "model_bound") if key in record},
        )
        self._progress(len(self._rows), self._runs)

    def write_tables(self) -> Bench:
        rows: list[BenchRow] = []
        bounds = []
        for name in self._sources:
            keys = ((name, *turn) for turn in self._turns_of(name))
            own, bound = self._bounds.applied(name, [self._rows[key] for key in keys if key in self._rows])
            rows += own
            if verified := self._verified.get(name):
                is_for_others = bound.vehicles not in (None, verified["vehicles"])
                bound = replace(bound, is_verified=True, verified_bound=0.0 if is_for_others else verified["bound"])
            bounds.append(bound)
        notes = (*self._notes, *self._bounds.notes.values())
        result = Bench(rows=tuple(rows), runs=self._runs, notes=notes, bounds=tuple(bounds))
        if rows:
            self._folder.write(RESULTS, result.to_csv())
            self._folder.write(SUMMARY, f"{result}\n")
        return result
