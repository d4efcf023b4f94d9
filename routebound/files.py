"""The verbs that need no solver: read, write, convert, generate and check."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from routebound.completing import check_loaded, lacks_floor_plans, timed
from routebound.instances.checker import Check, check_plan
from routebound.instances.errors import InputError, require_choice, require_whole
from routebound.instances.formats.instance_files import Schema, name_of, read_instance
from routebound.instances.formats.json_text import format_json
from routebound.instances.formats.plan_files import plan_from_data, read_plan
from routebound.instances.formats.reading import Reading
from routebound.instances.formats.text import FilePath, naming, write_text
from routebound.instances.instance import Instance
from routebound.instances.limits import MAX_CUSTOMERS
from routebound.instances.numbers import ROUNDINGS
from routebound.instances.plan import Plan
from routebound.models.deadline import Deadline
from routebound.problems import PROBLEMS

InstanceLike = Instance | FilePath
TableLike = Any  # a file, a data frame, a list of dictionaries, or rows of cells
PlanLike = Any  # a file, a result, a dictionary with "routes", or a list of lists of customers


def schemas() -> dict[str, Schema]:
    return {key: Schema(each.from_dict, each.from_benchmark, each.tabular.load) for key, each in PROBLEMS.items()}


def read(
    path: TableLike,
    *,
    problem: str | None = None,
    rounding: str | None = None,
    vehicles: int | None = None,
    reloads: str | None = None,
    small_only: bool = False,
    capacity: float | None = None,
    vehicle_cost: float | None = None,
    floor: str | Sequence[float] | None = None,
    settings: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    speed: float | None = None,
    depot: str | None = None,
    distances: TableLike | None = None,
    durations: TableLike | None = None,
    items: TableLike | None = None,
    pallets: TableLike | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read an instance: routebound JSON, a benchmark file, a CSV or Excel table of stops, or `example:NAME`.

    Any table may also be a data frame or a list of dictionaries.

    rounding, vehicles, capacity, vehicle_cost, floor: replace what the file says.
    settings: the same for any key of the JSON format, as in `{"costs.distance": 0.4}`.
    reloads, small_only: restrict an `lfvrptw`.
    encoding: of a file that is not UTF-8 and has no byte-order mark.

    The rest is for tables.
    speed: the distance covered in an hour, since a table's times are minutes.
    depot: its name, unless it is called Depot or comes first.
    distances, durations, items, pallets: further tables. The first two may be a reply of OSRM's table service.
    columns: headers by their roles, as in `{"demand": "Crates"}`.
    units: of the window, the service or the durations, as in `{"window": "s"}`.
    ignore: the headers of columns of the stops that are to be passed over.
    decimal: "point" or "comma", where a number such as 1,200 could mean two things.
    """
    if problem is not None:
        require_choice("problem", problem, PROBLEMS)
    if rounding is not None:
        require_choice("rounding", rounding, ROUNDINGS)
    reading = Reading(
        problem=problem,
        rounding=rounding,
        vehicles=vehicles,
        capacity=capacity,
        vehicle_cost=vehicle_cost,
        floor=floor,
        settings=settings or {},
        encoding=encoding,
        speed=speed,
        depot=depot,
        distances=distances,
        durations=durations,
        items=items,
        pallets=pallets,
        columns=columns or {},
        units=units or {},
        ignore=ignore or (),
        decimal=decimal,
    )
    instance = read_instance(path, schemas(), reading)
    with naming(name_of(path)):
        if reloads is not None or small_only:
            instance = instance.restricted(reloads, small_only)
        if vehicles is not None:
            instance = replace(instance, fleet=replace(instance.fleet, vehicles=int(vehicles)))
            instance.validate()
    return instance


def write(instance: Instance, out: FilePath) -> None:
    """Write an instance as JSON, whole or not at all."""
    if Path(out).suffix.lower() not in ("", ".json"):
        raise InputError(f"{out}: instances are written as JSON; end the name in .json")
    write_text(out, format_json(instance.to_dict()))


def convert(path: TableLike, out: FilePath, **reading: Any) -> Instance:
    """Write any instance file as JSON, and return the instance. The options are those of `read`."""
    instance = read(path, **reading)
    write(instance, out)
    return instance


def generate(
    problem: str,
    *,
    customers: int | None = None,
    seed: int = 0,
    source: InstanceLike | None = None,
    **options: int | None,
) -> Instance:
    """A random instance, or one made from `source` as the problem's paper does. The manual has each one's options."""
    require_choice("problem", problem, PROBLEMS)
    require_whole("seed", seed, 0)
    if customers is not None:
        require_whole("customers", customers, 1, MAX_CUSTOMERS)
    generator = PROBLEMS[problem].generate.load()
    given = {key: v for key, v in {"customers": customers, "source": source, **options}.items() if v is not None}
    offered = inspect.signature(generator).parameters
    if source is not None and "source" not in offered:
        raise InputError(f"{problem} is not generated from a file")
    for key in given:
        require_choice("option", key, offered, f" for {problem}")
    if source is not None:
        given["source"] = as_instance(source)
    return generator(seed, **given)  # type: ignore[no-any-return]


def check(instance: InstanceLike, plan: PlanLike, *, weights: Sequence[float] | None = None) -> Check:
    """Whether a plan is valid, what it costs, and every rule that it breaks.

    `plan` is a JSON or .sol file, a stop list, a result, or a list of routes such as `[[3, 1], [2]]`.
    """
    return check_by(Deadline(), as_instance(instance).weighted(weights), plan)


def check_by(deadline: Deadline, instance: Instance, source: PlanLike) -> Check:
    """`check`, for a caller whose clock is already running."""
    plan = read_plan(source, instance) if isinstance(source, str | os.PathLike) else plan_from_data(source, instance)
    if lacks_floor_plans(instance, plan):
        from routebound.heuristics.jit import while_compiling

        with while_compiling(deadline.paused):
            return check_loaded(instance, plan, PROBLEMS[instance.problem].loader(instance), deadline)
    return check_plan(instance, timed(instance, plan, Deadline()))


def as_instance(source: InstanceLike) -> Instance:
    if isinstance(source, str | os.PathLike):
        return read(source)
    if not isinstance(source, Instance):
        raise InputError(f"expected an instance or a file's name, not a {type(source).__name__}")
    return source


def valid_start(instance: Instance, start: PlanLike, deadline: Deadline | None = None) -> Plan:
    verdict = check_by(deadline or Deadline(), instance, start)
    if not verdict.valid:
        file = f"{start}: " if isinstance(start, str | os.PathLike) else ""
        raise InputError(f"{file}the start is not a valid plan: {verdict.violations[0]}")
    return Plan(verdict.routes)
