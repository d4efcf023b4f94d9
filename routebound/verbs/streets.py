"""The verb `from_streets`: a `tdvrpm` instance from a street network."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.formats.instance_files import build
from routebound.instances.schema.reading import Reading
from routebound.instances.streets.drafting import STREET_STOPS, add_roads, place_stops, set_departure, settle_clock
from routebound.instances.streets.network import network_of, read_graph
from routebound.instances.streets.profiles import read_profiles, speeds_on
from routebound.instances.tables.columns import settle_columns
from routebound.instances.tables.drafting import check_capacity, require_roles
from routebound.instances.tables.fleets import add_fleet
from routebound.instances.tables.groups import add_groups
from routebound.instances.tables.resources import stops_and_vehicles
from routebound.instances.tables.stops import Stops
from routebound.instances.text.files import naming
from routebound.instances.text.workbook import open_sheet
from routebound.instances.values.errors import InputError, require_whole
from routebound.problems.reading import TableLike
from routebound.problems.table import PROBLEMS


def from_streets(
    network: Any,
    stops: TableLike | Sequence[Any],
    *,
    profiles: TableLike | Mapping[str, Mapping[str, float | str]] | None = None,
    paths: int = 3,
    departure: str | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    vehicle_cost: float | None = None,
    fleet: TableLike | None = None,
    depot: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    ignore_rest: bool = False,
    struck_rows: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """A `tdvrpm` instance in kilometres and minutes, whose parallel edges are different paths through the streets.

    network: a networkx graph or a GraphML file, as OSMnx makes them.
    stops: a table, a list of dictionaries with a table's columns, or a list of the graph's nodes with the depot first.
    profiles: km/h, or a share such as "60%" of a street's own speed: `{"primary": {"00:00": 50, "07:00": "60%"}}`.
    paths: at most this many for each pair of stops.
    departure: when the vehicles leave, such as "08:30". By default, when the depot opens. With "free", each
        leaves whenever that makes its route shortest.
    The other options are those of `read`.
    """
    require_whole("paths", paths, 1, 10)
    reading = Reading.among(locals())
    require_roles(reading, STREET_STOPS)
    if "durations" in reading.units:
        raise InputError("--unit durations: the travel times come from the streets")
    if isinstance(stops, list | tuple | range):
        stops = [stop if isinstance(stop, Mapping) else {"node": str(stop)} for stop in stops]
    sheet, by_class = open_sheet(stops, "stops", encoding), read_profiles(profiles, decimal, encoding)
    fleet_sheet = None if fleet is None else open_sheet(fleet, "fleet", encoding)
    schema = PROBLEMS["tdvrpm"].schema()
    with naming(sheet.source):
        of_stops, types = stops_and_vehicles(sheet, fleet_sheet, reading, schema.tabular, STREET_STOPS)
        settle_columns([of_stops] if types is None else [of_stops, types], reading)
    is_file = isinstance(network, str | os.PathLike)
    with naming(network if is_file else "the network"):
        streets = network_of(read_graph(network) if is_file else network, by_class.by_class)
        speeds, notes = speeds_on(streets, by_class)
    with naming(sheet.source):
        table = Stops(of_stops, types, reading)
        junctions = place_stops(table, streets)
        settle_clock(table)
        draft = table.draft(has_windows=True)
    with naming(profiles) if isinstance(profiles, str | os.PathLike) else nullcontext():
        leaves = set_departure(draft, table.depots, departure, by_class.periods)
    with naming(sheet.source):
        draft.data |= {"name": Path(network).stem if is_file else "streets", "fleet": {"vehicles": vehicles}}
        draft.notes += notes
        add_groups(draft, table)
        add_fleet(draft, table, are_minutes=True, distance_unit="km", speed_factors={})
        check_capacity(draft, reading, schema.tabular)
        add_roads(draft, streets, junctions, speeds, by_class.periods, leaves, paths)
        return build(draft, schema, reading)
