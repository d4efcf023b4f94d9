"""Reading an instance of any problem."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from routebound.instances.core.constructors import Constructors
from routebound.instances.core.instance import Instance as Instance
from routebound.instances.core.variants import restricted
from routebound.instances.formats.instance_files import name_of, read_instance
from routebound.instances.schema.reading import Reading
from routebound.instances.text.files import FilePath, naming
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.numbers import ROUNDINGS
from routebound.problems.table import PROBLEMS

InstanceLike = Instance | FilePath | Mapping[str, Any]
TableLike = Any  # a file, a data frame, a list of dictionaries, or rows of cells


def read(
    path: TableLike,
    *,
    problem: str | None = None,
    rounding: str | None = None,
    first: int | None = None,
    vehicles: int | None = None,
    reloads: str | None = None,
    small_only: bool = False,
    capacity: float | None = None,
    vehicle_cost: float | None = None,
    floor: str | Sequence[float] | None = None,
    max_duration: float | str | None = None,
    max_distance: float | None = None,
    max_stops: int | None = None,
    use_all: bool = False,
    open_routes: bool = False,
    fewest_vehicles_first: bool = False,
    settings: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    speed: float | None = None,
    depot: str | None = None,
    distances: TableLike | None = None,
    durations: TableLike | None = None,
    items: TableLike | None = None,
    pallets: TableLike | None = None,
    fleet: TableLike | None = None,
    empty_is_no_road: bool = False,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    ignore_rest: bool = False,
    struck_rows: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read an instance: routebound JSON, a benchmark file, a CSV or Excel table of stops, or `example:NAME`.

    JSON may also be a dictionary, and any table a data frame or a list of dictionaries.

    first: keep only so many customers, as Solomon's sets of 25 and 50 do. A shipment goes with its pickup.
    rounding, vehicles, capacity, vehicle_cost, floor: replace what the file says.
    max_duration, max_distance, max_stops: the same, for each route. The first may have a unit, as in "8h".
    use_all, open_routes: every vehicle serves a customer, and no vehicle returns.
    fewest_vehicles_first: a plan with fewer vehicles is better, whatever it costs.
    settings: the same for any key of the JSON format, as in `{"costs.distance": 0.4}`.
    reloads, small_only: restrict an `lfvrptw`.
    encoding: of a file that is not UTF-8 and has no byte-order mark.

    The rest is for tables.
    speed: the distance covered in an hour, since a table's times are minutes.
    depot: its name, unless it is called Depot or comes first.
    distances, durations, items, pallets: further tables. The first two may be a reply of OSRM's table service.
    fleet: a table of vehicles, with a row for each type.
    empty_is_no_road: what a matrix leaves out cannot be driven.
    columns: headers by their roles, as in `{"demand": "Crates", "fleet.capacity": "Holds"}`.
    units: of the window, the service or the durations, as in `{"window": "s"}`.
    ignore: the headers of columns that are to be passed over. Those of the other tables begin with "fleet.",
        "items.", "pallets.", "distances." or "durations.".
    ignore_rest: pass over every column that has no role and is no description, instead of refusing it.
    struck_rows: "drop" or "keep", for the rows of a workbook that are struck through.
    decimal: "point" or "comma", where a number such as 1,200 could mean two things.
    """
    if problem is not None:
        require_choice("problem", problem, PROBLEMS)
    if rounding is not None:
        require_choice("rounding", rounding, ROUNDINGS)
    reading = Reading.among(locals())
    instance = read_instance(path, {key: each.schema for key, each in PROBLEMS.items()}, reading)
    with naming(name_of(path)):
        if first is not None:
            instance = instance.first(first)
        if reloads is not None or small_only:
            instance = restricted(instance, reloads, small_only)
        if vehicles is not None:
            instance = replace(instance, fleet=replace(instance.fleet, vehicles=int(vehicles)))
            instance.validate()
    return instance


Constructors._from_json = read


def as_instance(source: InstanceLike) -> Instance:
    if isinstance(source, str | os.PathLike | Mapping):
        return read(source)
    if not isinstance(source, Instance):
        raise InputError(f"expected an instance or a file's name, not a {type(source).__name__}")
    return source
