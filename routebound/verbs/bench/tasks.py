"""One run of a batch, and the folder in which finished runs are kept."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from routebound.instances.core.checker import UNDECIDED
from routebound.instances.core.instance import Instance
from routebound.instances.schema.records import OpenRecord
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.json_text import format_json
from routebound.instances.text.writing import require_writable, try_writing_in, write_text
from routebound.instances.values.errors import InputError
from routebound.instances.values.parameters import Parameter, require_offered, settings_of
from routebound.models.deadline import Deadline
from routebound.problems.checking import PlanLike
from routebound.problems.table import PROBLEMS
from routebound.run.ledger import Run
from routebound.run.result import Status
from routebound.verbs.check import check

Record = dict[str, Any]  # a result in the JSON format
Method = Mapping[str, Any] | Callable[..., Any]  # options of `solve`, or a function that returns a plan

RESULTS, SUMMARY = "results.csv", "summary.txt"

_Figure = Annotated[float, Field(ge=-1e100, le=1e100)] | None


class _Finished(OpenRecord):
    """What a row takes from a stored record."""

    status: Status
    objective: _Figure = None
    bound: _Figure = None
    model_objective: _Figure = None
    model_bound: _Figure = None
    gap: _Figure = None
    seconds: _Figure = None
    seconds_to_best: _Figure = None
    vehicles: int | None = None
    iterations: int | None = None
    error: None = None


@dataclass(frozen=True)
class Case:
    """An instance, or a user's model of one."""

    instance: Instance
    model: Any = None
    signature: str | None = None  # of the model
    sense: int = 0  # of the model's objective, if that was changed: 1 to minimise and -1 to maximise

    @classmethod
    def of(cls, source: Any) -> "Case":
        if isinstance(source, Instance):
            return cls(source)
        from routebound.models.posing.posed import Posed

        posed = Posed(source, Deadline())
        sense = 0 if posed.changes.objective is None else int(posed.changes.objective.sense)
        signature = f"{posed.matrix.signature().hex()[:16]}{sense:+}"
        return cls(posed.origin.formulation.instance, source, signature, sense)

    @property
    def source(self) -> Any:
        return self.instance if self.model is None else self.model

    @property
    def content(self) -> list[object]:
        return [self.instance.digest, self.instance.weights, *filter(None, [self.signature])]


@dataclass(frozen=True)
class Task:
    name: str
    method: str
    how: Method
    seed: int
    settings: Mapping[str, Any]  # options of `solve`, for the whole batch
    is_for_bound: bool = False  # then it is no row of the batch
    certificate: str | None = None  # the name of the file, if it is to verify one

    def file_name(self, content: object) -> str:
        """It changes with anything that would change the run. `content` stands for the instance."""
        how = getattr(self.how, "__qualname__", "") if callable(self.how) else self.how
        facts = json.dumps([self.name, content, self.method, how, self.settings], sort_keys=True, default=repr)
        label = "-".join(re.sub(r"[^A-Za-z0-9_]+", "-", part)[-50:] for part in (self.name, self.method)).strip("-")
        return f"{label}-seed{self.seed}-{hashlib.sha256(facts.encode()).hexdigest()[:10]}.json"


def options_of(method: str) -> dict[str, Any]:
    """A method's name, or a formulation's."""
    is_formulation = any(method in problem.formulations() for problem in PROBLEMS.values())
    return {"formulation" if is_formulation else "method": method}


def varied(methods: dict[str, Method], vary: Mapping[str, Sequence[float | str]]) -> dict[str, Method]:
    """Each combination is a method of its own, named as in "tabu tenure=1/6 length=14"."""
    if not isinstance(vary, Mapping) or not all(
        isinstance(each, list | tuple | range) and each for each in vary.values()
    ):
        raise InputError(f"vary must be a dictionary of lists, not {vary!r:.40}")
    found, offered = dict[str, Method](), dict[str, Parameter]()
    for name, how in methods.items():
        own = {} if callable(how) or not vary else _parameters_of(how)
        keys, offered = [key for key in vary if key in own], offered | own
        for values in product(*(vary[key] for key in keys)):
            settings_of(own, chosen := dict(zip(keys, values, strict=True)))
            label = " ".join([name, *(f"{key}={value}" for key, value in chosen.items())])
            found[label] = (
                how
                if callable(how) or not chosen
                else {**how, "parameters": {**(how.get("parameters") or {}), **chosen}}
            )
    require_offered({key: values[0] for key, values in vary.items()}, offered, " or ".join(methods))
    return found


def _parameters_of(how: Mapping[str, Any]) -> dict[str, Parameter]:
    """In any problem."""
    names, found = [how.get(key) for key in ("method", "warm_start", "formulation")], dict[str, Parameter]()
    for problem in PROBLEMS.values():
        kinds: dict[Any, Any] = {**problem.heuristics(), **problem.formulations()}
        found |= {key: own for name in names if name in kinds for key, own in kinds[name].parameters.items()}
    return found


def perform(job: tuple[Task, Case]) -> Record:
    from routebound.verbs.solve import solve

    task, case = job
    if callable(task.how):
        begun = time.monotonic()
        plan = task.how(case.instance, seed=task.seed, time_limit=task.settings["time_limit"])
        return checked(case, task.method, plan, round(time.monotonic() - begun, 3))
    record = solve(case.source, **{**task.settings, "seed": task.seed, **task.how}).to_dict()
    # With this key, other runs on the model may take its bound.
    return record | {"model": case.signature} if case.signature and not task.how.get("accept") else record


def checked(case: Case, method: str, plan: PlanLike, seconds: float | None) -> Record:
    """The record of a plan that is not ours."""
    verdict = check(case.source, plan)
    if not verdict.valid:
        first = verdict.violations[0]
        raise InputError(first.message if first.kind == UNDECIDED else f"its plan is not valid: {first}")
    # The bound and the time to the best plan would be ours, not the method's.
    own = {"status": "feasible", "bound": None, "gap": None, "seconds_to_best": None, "iterations": None}
    own_model = {"model": case.signature} if case.signature else {}
    empty = Run(case.instance, Deadline(), method).result().to_dict()
    return empty | verdict.to_dict() | own | {"reason": None, "seconds": seconds} | own_model


class Folder:
    """With no path, it keeps nothing."""

    def __init__(self, path: FilePath | None) -> None:
        self._path = None if path is None else Path(path)
        if self._path:
            with naming(self._path):
                if self._path.is_file():
                    raise InputError("this is a file; name a folder")
                (self._path / "runs").mkdir(parents=True, exist_ok=True)
            with naming(self._path / "runs"):
                try_writing_in(self._path / "runs")
            for name in (RESULTS, SUMMARY):
                require_writable(self._path / name)

    def records(self) -> Iterator[Record]:
        """Those of all batches so far."""
        files = sorted((self._path / "runs").glob("*.json")) if self._path else []
        return filter(None, map(_record_in, files))

    def finished(self, task: Task, case: Case) -> Record | None:
        """A run whose record is damaged is not finished."""
        if not self._path:
            return None
        file = self._path / "runs" / task.file_name(case.content)
        if not (file.exists() or case.signature) and any(file.parent.glob(f"{file.name.rpartition('-')[0]}-*")):
            # The first folders named an instance by its whole text, and must still resume.
            text = json.dumps([case.instance.to_dict(), case.instance.weights])
            file = file.with_name(task.file_name(hashlib.sha256(text.encode()).hexdigest()))
        record = _record_in(file) or {}
        try:
            _Finished.model_validate(record)
        except ValidationError:
            return None
        return {"digest": case.instance.digest} | record

    def keep(self, task: Task, case: Case, record: Record) -> None:
        self.write(f"runs/{task.file_name(case.content)}", format_json(record))

    def write(self, name: str, text: str) -> None:
        if self._path:
            write_text(self._path / name, text)


def _record_in(file: Path) -> Record | None:
    try:
        record = json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and "status" in record else None
