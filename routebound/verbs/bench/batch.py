"""The verb `bench`: every method on every instance with every seed."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import product
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.models.signals import abandon, interruptible, postponing, protect_work, reacting, stop_requested
from routebound.problems.reading import InstanceLike, read
from routebound.problems.table import PROBLEMS
from routebound.run.options import Options
from routebound.verbs.bench.result import Bench, BenchRow, with_best_bounds
from routebound.verbs.bench.sources import look_up, named, solution_value, tabled_value, values_in
from routebound.verbs.bench.tasks import RESULTS, SUMMARY, Folder, Method, Record, Task, options_of, perform, varied
from routebound.verbs.bench.workers import locally, on_cluster

_FIGURES = "status", "objective", "vehicles", "bound", "gap", "seconds", "seconds_to_best", "iterations"
_TABLE_SHARE = 0.05  # of the time, at most, for writing the table again


@interruptible()
def bench(
    instances: Sequence[InstanceLike] | Mapping[str, InstanceLike],
    methods: Sequence[str] | Mapping[str, str | Method] = ("auto",),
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
    **reading: Any,
) -> Bench:
    """Run instances x methods x seeds. A run that fails becomes a row, and Ctrl-C returns the rows so far.

    methods: names of methods or formulations. In a mapping, a method may also be options of `solve`, or a function
        `(instance, seed=, time_limit=)` that returns a plan, which is checked.
    seeds: how many, counted from 0.
    best_known: values by name, or a CSV file of them. By default they are looked for beside the files.
    out: a folder that gets each result as it arrives. A batch run again skips the runs that it finds there.
    jobs: local processes; by default, as many as the cores allow.
    scheduler: the address of a Dask scheduler, whose workers then do the runs.
    progress: called with the runs done and the runs in all.
    vary: values for parameters. Each method runs with every combination of those that it has.
    reading: options of `read`, for the files.
    """
    options = Options.among(locals())
    settings = {name: getattr(options, name) for name in ("time_limit", "iterations", "solver", "workers", "memory")}
    require_whole("seeds", seeds, 1, 10**6)
    if jobs is not None:
        require_whole("jobs", jobs, 1, 1024)
    batch = _Batch(named(instances), varied(_methods_of(methods), vary or {}), seeds, settings, reading, best_known)
    batch.open(Folder(out), progress)
    if scheduler:
        outcomes = on_cluster(perform, batch.unfinished(), scheduler)
    else:
        from loky import cpu_count

        outcomes = locally(perform, batch.unfinished(), jobs or max(1, cpu_count() // workers))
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
    return result


def _methods_of(methods: Sequence[str] | Mapping[str, str | Method]) -> dict[str, Method]:
    if not isinstance(methods, Mapping):
        methods = {name: name for name in ([methods] if isinstance(methods, str) else methods)}
    if not methods:
        raise InputError("a batch needs at least one method")
    own = (name for problem in PROBLEMS.values() for name in (*problem.heuristics(), *problem.formulations()))
    offered = dict.fromkeys(["auto", "milp", "decompose", *own])
    for how in methods.values():
        if not (callable(how) or isinstance(how, Mapping)):
            require_choice("method", how, offered)
        if isinstance(how, Mapping) and "weights" in how:
            raise InputError("the methods of a batch share their bounds, so they cannot differ in their weights")
    return {str(name): options_of(how) if isinstance(how, str) else how for name, how in methods.items()}


class _Batch:
    def __init__(
        self,
        sources: dict[str, InstanceLike],
        methods: dict[str, Method],
        seeds: int,
        settings: dict[str, Any],
        reading: dict[str, Any],
        best_known: FilePath | Mapping[str, float] | None,
    ) -> None:
        if not sources:
            raise InputError("a batch needs at least one instance; .sol files and best_known.csv are none")
        self._sources, self._methods, self._settings, self._reading = sources, methods, settings, reading
        # Methods take turns, so that a machine whose speed drifts treats them alike.
        self._turns = list(product(range(seeds), methods))
        self._runs = len(sources) * len(self._turns)
        self._rows: dict[tuple[str, int, str], BenchRow] = {}
        self._facts: dict[str, dict[str, Any]] = {name: {} for name in sources}
        self._by_vehicles, self._table_due = set[str](), 0.0
        # Published values are for the files as they are. Only a plan's can be tried under another rounding.
        changed = {key for key, value in reading.items() if value} - {"vehicles", "ignore_rest"}
        self._tries_solutions, self._notes = best_known is None and changed <= {"rounding"}, list[str]()
        if best_known is not None:
            values = best_known if isinstance(best_known, Mapping) else values_in(best_known)
            self._known = {name: look_up(values, name, source) for name, source in sources.items()}
        else:
            self._known = {name: tabled_value(name, source) for name, source in sources.items() if not changed}

    def open(self, folder: Folder, progress: Callable[[int, int], object] | None) -> None:
        self._folder, self._progress = folder, progress or (lambda *_: None)
        self._progress(0, self._runs)

    def unfinished(self) -> Iterator[tuple[Task, Instance]]:
        """Each file is read when its turn comes."""
        for name, source in self._sources.items():
            try:
                instance = source if isinstance(source, Instance) else read(source, **self._reading)
            except InputError as error:
                for seed, method in self._turns:
                    self.finish(Task(name, method, {}, seed, {}), None, error)
                continue
            self._facts[name] = {"problem": instance.problem, "customers": len(instance.customers)}
            self._by_vehicles |= {name} if instance.fewest_vehicles_first else set()
            if self._tries_solutions:
                self._try_solution(name, source, instance)
            for seed, method in self._turns:
                task = Task(name, method, self._methods[method], seed, self._settings)
                if record := self._folder.finished(task, instance):
                    self._add_row(task, record)
                else:
                    yield task, instance

    def _try_solution(self, name: str, source: InstanceLike, instance: Instance) -> None:
        """Fleets' files often name a rounding that their published values lack, so a table's value is tried too."""
        is_tabled = self._known.get(name) is not None
        if is_tabled and not instance.fleet_rules:
            return
        try:
            value = solution_value(name, source, instance)
        except InputError as error:
            doubt = "may have a best-known value for another rounding" if is_tabled else "has no best-known value"
            self._notes.append(f"{name} {doubt}, because of {error}")
        else:
            self._known[name] = self._known[name] if is_tabled else value

    def finish(self, task: Task, instance: Instance | None, outcome: Record | BaseException) -> None:
        """A failure is not kept, so that it is tried again."""
        if isinstance(outcome, BaseException):
            kind = "" if isinstance(outcome, InputError | ChildProcessError) else f"{type(outcome).__name__}: "
            outcome = {"status": "error", "error": kind + " ".join(str(outcome).split())}
        elif instance:
            self._folder.keep(task, instance, outcome)
        self._add_row(task, outcome)
        if (begun := time.monotonic()) >= self._table_due:
            self.write_tables()
            self._table_due = begun + (time.monotonic() - begun) / _TABLE_SHARE

    def _add_row(self, task: Task, record: Record) -> None:
        known, objective = self._known.get(task.name), record.get("objective")
        self._rows[task.name, task.seed, task.method] = BenchRow(
            instance=task.name,
            method=task.method,
            seed=task.seed,
            best_known=known,
            gap_to_best_known=round(objective / known - 1, 12) if known and objective is not None else None,
            **self._facts[task.name],
            **{key: record[key] for key in (*_FIGURES, "error") if key in record},
        )
        self._progress(len(self._rows), self._runs)

    def write_tables(self) -> Bench:
        keys = ((name, *turn) for name in self._sources for turn in self._turns)
        rows = with_best_bounds((self._rows[key] for key in keys if key in self._rows), self._by_vehicles)
        result = Bench(rows=rows, runs=self._runs, notes=tuple(self._notes))
        if rows:
            self._folder.write(RESULTS, result.to_csv())
            self._folder.write(SUMMARY, f"{result}\n")
        return result
