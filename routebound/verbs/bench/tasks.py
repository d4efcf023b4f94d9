"""One run of a batch, and the folder in which finished runs are kept."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.json_text import format_json
from routebound.instances.text.writing import require_writable, try_writing_in, write_text
from routebound.instances.values.errors import InputError
from routebound.instances.values.parameters import Parameter, require_offered, settings_of
from routebound.models.deadline import Deadline
from routebound.problems.checking import check
from routebound.problems.table import PROBLEMS
from routebound.run.ledger import Run

Record = dict[str, Any]  # a result in the JSON format
Method = Mapping[str, Any] | Callable[..., Any]  # options of `solve`, or a function that returns a plan

RESULTS, SUMMARY = "results.csv", "summary.txt"


@dataclass(frozen=True)
class Task:
    name: str
    method: str
    how: Method
    seed: int
    settings: Mapping[str, Any]  # options of `solve`, for the whole batch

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


def perform(job: tuple[Task, Instance]) -> Record:
    from routebound.verbs.solve import solve

    task, instance = job
    if not callable(task.how):
        return solve(instance, **{**task.settings, "seed": task.seed, **task.how}).to_dict()
    run = Run(instance, Deadline(), task.method)
    plan = task.how(instance, seed=task.seed, time_limit=task.settings["time_limit"])
    verdict = check(instance, plan)
    if not verdict.valid:
        raise InputError(f"its plan is not valid: {verdict.violations[0]}")
    # The bound and the time to the best plan would be ours, not the method's.
    own = {"status": "feasible", "bound": None, "gap": None, "seconds_to_best": None, "iterations": None}
    return run.result().to_dict() | verdict.to_dict() | own | {"reason": None}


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

    def finished(self, task: Task, instance: Instance) -> Record | None:
        if not self._path:
            return None
        file = self._path / "runs" / task.file_name([instance.digest, instance.weights])
        if not file.exists() and any(file.parent.glob(f"{file.name.rpartition('-')[0]}-*")):
            # The first folders named an instance by its whole text, and must still resume.
            text = json.dumps([instance.to_dict(), instance.weights])
            file = file.with_name(task.file_name(hashlib.sha256(text.encode()).hexdigest()))
        try:
            record = json.loads(file.read_bytes())
        except (OSError, ValueError):
            return None
        return record if isinstance(record, dict) and "status" in record else None

    def keep(self, task: Task, instance: Instance, record: Record) -> None:
        self.write(f"runs/{task.file_name([instance.digest, instance.weights])}", format_json(record))

    def write(self, name: str, text: str) -> None:
        if self._path:
            write_text(self._path / name, text)
