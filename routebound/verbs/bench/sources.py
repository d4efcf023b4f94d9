"""The instances of a batch: their names, and their best-known values."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeGuard

from routebound.instances.core.checker import Check, check_plan, is_cost_of, is_same_cost
from routebound.instances.core.instance import Instance
from routebound.instances.formats.plan_files import read_plan
from routebound.instances.tables.table import Table
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.workbook import open_sheet
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import show
from routebound.models.deadline import Deadline
from routebound.problems.checking import timed
from routebound.problems.reading import InstanceLike, as_instance
from routebound.verbs.bench.tasks import RESULTS, SUMMARY

_TABLE = "best_known.csv"
_NO_INSTANCES = _TABLE, RESULTS, SUMMARY


Source = InstanceLike | Any  # or a model from `build_model`


def is_file(source: Source) -> TypeGuard[FilePath]:
    return isinstance(source, str | os.PathLike)


def is_model(source: Source) -> bool:
    return hasattr(source, "component_objects")


def named(instances: Sequence[Source] | Mapping[str, Source]) -> dict[str, Source]:
    """A file is named by its stem, unless another has the same. A folder stands for the files in it."""
    if isinstance(instances, Mapping):
        return {str(name): source for name, source in instances.items()}
    is_one = is_file(instances) or is_model(instances) or isinstance(instances, Instance)
    sources = list(dict.fromkeys(_files([instances] if is_one else instances)))
    short = list(map(_short_name, sources))
    counts, names = Counter(short), dict[str, Source]()
    for number, (name, source) in enumerate(zip(short, sources, strict=True), start=1):
        long = str(source) if is_file(source) else f"{name} ({number})"
        names[name if counts[name] == 1 else long] = source
    return names


def _short_name(source: Source) -> str:
    if is_model(source):
        from routebound.models.formulations.formulation import Origin

        return Origin.of(source).formulation.instance.name
    return Path(source).stem if is_file(source) else as_instance(source).name


def _files(sources: Sequence[Source]) -> Iterator[Source]:
    for source in sources:
        if not is_file(source):
            yield source if is_model(source) else as_instance(source)
            continue
        with naming(source):
            inside = sorted(Path(source).glob("[!.]*")) if Path(source).is_dir() else None
        files = [str(source)] if inside is None else [str(file) for file in inside if file.is_file()]
        yield from (
            file for file in files if Path(file).suffix.lower() != ".sol" and Path(file).name not in _NO_INSTANCES
        )


def values_in(table: FilePath) -> dict[str, float]:
    """From a CSV file with the columns `name` and `value`."""
    with naming(table):
        values = Table(open_sheet(table, "best_known"), {"name": "name instance", "value": "value"})
        if len(values.columns) < 2:
            raise values.fault(values.header, "expected the columns 'name' and 'value'")
        known = ((values.text(row, "name"), values.number(row, "value")) for row in values.rows)
        return {name: value for name, value in known if value is not None}


def look_up(values: Mapping[str, float], name: str, source: Source) -> float | None:
    """A table may name a file with or without its folders and its extension."""
    if name in values or not is_file(source):
        return values.get(name)
    endings = (f"/{path.as_posix()}" for path in (Path(source).resolve(), Path(source).resolve().with_suffix("")))
    return next((values[key] for ending in endings for key in values if ending.endswith(f"/{key}")), None)


def _file_of(source: Source) -> Path | None:
    return Path(source).resolve() if is_file(source) and not str(source).startswith("example:") else None


def tabled_value(name: str, source: Source) -> float | None:
    """From a table in the file's folder or in the one above."""
    if not (path := _file_of(source)):
        return None
    for table in (folder / _TABLE for folder in path.parents[:2]):
        if table.is_file() and (value := look_up(values_in(table), name, source)) is not None:
            return value
    return None


def published_plan(name: str, source: Source, instance: Instance) -> Check | None:
    """From a solution file of the same name. Its cost may be under another rounding, or scaled, so its routes must
    reproduce it, or else the value in a table: an InputError says why they do not."""
    if not (path := _file_of(source)) or not (path := path.with_suffix(".sol")).is_file():
        return None
    plan = read_plan(path, instance)
    if plan.stated_cost is None:
        return None
    verdict = check_plan(instance, timed(instance, plan, Deadline()))
    is_stated = is_cost_of(plan.stated_cost, verdict.objective, instance.rounding)
    if not (is_stated or is_same_cost(tabled_value(name, source) or math.inf, verdict.objective)):
        costs = f"{show(plan.stated_cost)}, and its routes cost {show(verdict.objective)}"
        raise InputError(f"{path}: it states {costs} with the rounding {instance.rounding}")
    # The layout has no place for floor plans, and working them out would hold up the batch.
    if broken := [violation for violation in verdict.violations if violation.kind != "no_floor_plan"]:
        raise InputError(f"{path}: its plan is not valid: {broken[0]}")
    return verdict
