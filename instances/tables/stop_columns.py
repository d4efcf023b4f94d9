"""Which column of a table of stops has which role."""

from routebound.instances.schema.reading import Reading, Tabular
from routebound.instances.tables.contents import DATES, NUMBERS, TIMES, content_of
from routebound.instances.tables.depots import is_pickup, settle_kinds
from routebound.instances.tables.headers import Vocabulary, is_vague, remarks_in, spelling
from routebound.instances.tables.stops import FOR_FLEETS, FOR_VRPTW, GROUPS, STOPS, axes_of
from routebound.instances.tables.table import DEGREES, USES, WINDOW_ROLES, Table
from routebound.instances.text.sheet import Sheet
from routebound.instances.text.units import MINUTES
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

_WITH_TYPES = "only vrptw, tdvrpm and td-bo-vrptw"


def stops_table(
    sheet: Sheet, reading: Reading, vehicles: Table | None, tabular: Tabular, plain: Vocabulary = STOPS
) -> Table:
    """The table with its roles given out, and no cell read yet."""
    vocabulary = {**plain, **GROUPS, **FOR_FLEETS, **FOR_VRPTW}
    vocabulary |= {role: "" for role in reading.columns if role.startswith(USES)}
    has_volume = "fleet.volume" in reading.settings or (vehicles is not None and vehicles.states("volume"))
    if not tabular.has_types:  # then --column volume is meant for the order lines
        del vocabulary["volume"]
    elif has_volume:  # or else a volume may be the demand
        vocabulary["demand"] = vocabulary["demand"].replace(" volume ", " ")
    table = Table(sheet, vocabulary, reading.decimal, reading.columns, "stops", reading)
    refuse_too_many(table)
    table.require()
    _settle_coordinates(table)
    table.drop_totals("demand", "service", "pickup", "volume", *table.resource_roles().values())
    require_within(len(table.rows) - 1, MAX_CUSTOMERS, "customers")
    if "demand" not in tabular.fields:
        table.leave_out("demand")
    _settle_shipments(table)
    _release_untaken(table, vehicles, tabular)
    if not has_volume:
        table.release("volume", "No vehicle has a limit on it.")
    _release_misfits(table)
    for column, header in table.undecided.items():
        is_delivery = spelling(header)[0] in ("delivery", "deliveries")
        if is_delivery and "pickup" in table and table.is_vacant("demand") and _holds(table, column, NUMBERS):
            table.take("demand", column)
    settle_kinds(table, has_vehicles=vehicles is not None)
    return table


def refuse_too_many(table: Table) -> None:
    if len(table.rows) > MAX_CUSTOMERS + 2:  # the depot, and perhaps a row of totals
        raise table.fault(table.rows[MAX_CUSTOMERS + 1], f"too many customers; the limit is {MAX_CUSTOMERS:,}")


def _settle_coordinates(table: Table) -> None:
    if "lat" in table:
        table.leave_out("x")
        table.leave_out("y")
    for pair in (("x", "y"), DEGREES):
        if any(role in table for role in pair):
            table.require(*pair)
    if len({table.units[role] for role in axes_of(table)} - {None}) > 1:
        raise table.fault(table.header, "the two coordinates are in different units", "y")
    for row in table.rows:
        if all(table.is_merged(row, role) for role in ("name" if "name" in table else "id", *axes_of(table))):
            raise table.fault(row, "this stop is merged with the one above; give each stop one row")


def _settle_shipments(table: Table) -> None:
    """A column whose labels pair no stops holds mere references, such as tracking numbers."""
    if "shipment" in table and "shipment" not in table.chosen:
        labels = [text.casefold() for text in table.texts_in(table.columns["shipment"])]
        if len(set(labels)) == len(labels) and not (labels and any(is_pickup(table, row) for row in table.rows)):
            del table.columns["shipment"]


def _release_untaken(table: Table, vehicles: Table | None, tabular: Tabular) -> None:
    """The roles that this problem, or this fleet, cannot honour."""
    objections = {}
    if "parking" not in tabular.fields:
        objections["parking"] = "Only lfvrptw has parking."
    if vehicles is None:
        objections["vehicle_types"] = "There are no types; --fleet gives a table of them."
    if not tabular.has_types:
        objections |= {role: f"This problem takes no {role}; {_WITH_TYPES} do." for role in FOR_FLEETS}
    for role in (role for role in FOR_VRPTW if role not in tabular.fields):
        objections[role] = f"This problem takes no {role}; only vrptw does."
    for role, objection in objections.items():
        if role in table.chosen and role in table:
            raise InputError(f"--column {role}: {objection}")
        table.release(role, objection)
        if role in table.vocabulary:
            table.chosen.setdefault(role, "")  # so that no hint suggests it


def _holds(table: Table, column: int, content: str) -> bool:
    return content_of(table.texts_in(column)) == content


def _release_misfits(table: Table) -> None:
    """The columns whose header names a role, while their cells or their unit say something else."""
    for role in ("pickup", "volume", "prize"):
        if table.states(role) and not _holds(table, table.columns[role], NUMBERS):
            table.release(role, f"A {role} is an amount.")
    if "closes" in table and "opens" not in table and _holds(table, table.columns["closes"], DATES):
        table.release("closes", "Add a time of day to each date, or give each day a table of its own.")
    if table.states("release") and content_of(table.texts_in(table.columns["release"])) not in (NUMBERS, TIMES):
        table.release("release", "A release is the time at which a stop's goods are ready at the depot.")
    for role in ("demand", "service", "release", *WINDOW_ROLES):
        unit = table.units[role] if role in table else None
        is_time = unit in (*MINUTES, "hhmm", "mm")
        if unit and len(unit) > 1 and is_time == (role == "demand"):
            table.release(role, f"{unit} is no unit for the {role}.")
    if "service" in table:
        header, column = table.header_of("service"), table.columns["service"]
        neighbours = {spelling(other)[0] for other in table.headers[max(0, column - 1) : column + 2]}
        is_beside_distance = bool(neighbours & {"distance", "dist", "km", "entfernung"})
        if remarks_in(header) or (is_beside_distance and is_vague(header, STOPS["service"])):
            table.release("service", "It may not be the time spent at a stop.")
