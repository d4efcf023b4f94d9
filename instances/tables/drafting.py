"""From a table of stops, the tables beside it and the options to the JSON format."""

from collections.abc import Callable, Mapping

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import OF_FLEET, Reading, Tabular
from routebound.instances.tables.columns import settle_columns
from routebound.instances.tables.doubts import doubts
from routebound.instances.tables.fleets import add_fleet
from routebound.instances.tables.goods import (
    ITEMS,
    ORDERS,
    add_items,
    add_orders,
    add_pallets,
    goods_in,
    items_table,
    pallets_table,
)
from routebound.instances.tables.groups import add_groups
from routebound.instances.tables.headers import TITLES, Vocabulary, find_header, role_of
from routebound.instances.tables.resources import stops_and_vehicles
from routebound.instances.tables.scales import refuse_travel_as_service, settle_units
from routebound.instances.tables.shipments import add_shipments
from routebound.instances.tables.stop_columns import refuse_too_many
from routebound.instances.tables.stops import FOR_FLEETS, FOR_VRPTW, GROUPS, STOPS, Stops
from routebound.instances.tables.table import LIMITS, USES, WINDOW_ROLES, Table
from routebound.instances.tables.travel import Travel, pair_tables
from routebound.instances.tables.vehicles import VEHICLES, holds_vehicles
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Sheet
from routebound.instances.text.workbook import is_same_sheet, open_sheet, several_sheets
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.limits import MAX_CUSTOMERS


def holds_stops(sheet: Sheet, reading: Reading) -> bool:
    roles = find_header(sheet, STOPS, reading.columns)[1]
    has_matrix = reading.distances is not None or reading.durations is not None
    return len(roles - {"kind"}) > 1 or (bool(roles & {"name", "id"}) and has_matrix)


def refuse_too_many_stops(beginning: Sheet, reading: Reading) -> None:
    if len(beginning.rows) > MAX_CUSTOMERS and not role_of(beginning.title) and holds_stops(beginning, reading):
        refuse_too_many(Table(beginning, STOPS, reading.decimal, reading.columns))


def draft_from(sheets: list[Sheet], reading: Reading, problems: Mapping[str, Callable[[], Tabular]]) -> Draft:
    require_roles(reading, {**STOPS, **ITEMS, **ORDERS})
    own, beside = _sort_out(sheets, reading)
    problem = _problem(beside, reading, problems)
    tabular = problems[problem]()
    if "fleet" in beside and not tabular.has_types:
        if reading.fleet is not None:
            raise InputError(f"--fleet: {problem} has no vehicle types; vrptw, tdvrpm and td-bo-vrptw do")
        del beside["fleet"]
    table, vehicles = stops_and_vehicles(own, beside.get("fleet"), reading, tabular)
    if "window" not in tabular.fields:
        _leave_out_windows(table, problem, reading)
    goods = _goods_tables(beside, reading, problem, tabular)
    settle_columns([*filter(None, (table, vehicles)), *goods.values(), *pair_tables(beside, reading)], reading)

    stops = Stops(table, vehicles, reading)
    travel = Travel(stops, beside, reading)
    travel.refuse_contradictions(problem, tabular)
    refuse_travel_as_service(stops, travel.trips)
    settle_units(stops, travel.trips)
    draft = stops.draft("window" in tabular.fields, has_real_travel=bool(travel.trips.unit))
    draft.data["problem"] = problem
    draft.notes += [
        f"{own.source}: the sheet {sheet.title!r} was passed over"
        for sheet in sheets
        if not any(is_same_sheet(sheet, used) for used in (own, *beside.values()))
    ]
    travel.add_to(draft, tabular)
    add_groups(draft, stops)
    add_shipments(draft, stops)
    _add_goods(draft, stops, goods, reading, tabular)
    are_minutes = bool(travel.trips.unit) or stops.times.are_of_day
    add_fleet(draft, stops, are_minutes, travel.distance_unit, travel.speed_factors)
    reading.require_minutes(are_minutes, stops.times.other_unit)
    draft.notes += (f"{own.source}: {doubt}" for doubt in doubts(stops, travel.trips, draft.data))
    if reading.vehicles is not None:
        draft.put("fleet.vehicles", int(reading.vehicles), "--vehicles")
    if tabular.adapt:
        tabular.adapt(draft)
    check_capacity(draft, reading, tabular)
    return draft


def _sort_out(sheets: list[Sheet], reading: Reading) -> tuple[Sheet, dict[str, Sheet]]:
    """The sheet of stops, and by option the tables that go with it."""
    others = [sheet for sheet in sheets if not role_of(sheet.title)]
    candidates = [sheet for sheet in others if holds_stops(sheet, reading)]
    placed = [sheet for sheet in sheets if {"x", "lat"} & find_header(sheet, STOPS, reading.columns)[1]]
    candidates = [sheet for sheet in sheets if sheet.is_chosen] or candidates or placed or others or sheets
    if len(candidates) > 1:
        raise several_sheets(candidates, "could hold the stops")
    beside: dict[str, Sheet] = {}
    for key in TITLES:
        titled = [sheet for sheet in sheets if role_of(sheet.title) == key and sheet is not candidates[0]]
        if key == "fleet" and not (reading.fleet_columns or reading.ignored_in("vehicles")):
            titled = list(filter(holds_vehicles, titled))
        if (given := getattr(reading, key)) is not None:
            beside[key] = open_sheet(given, key, reading.encoding)
        elif len(titled) > 1:
            raise several_sheets(titled, f"could be what --{key} takes")
        elif titled:
            beside[key] = titled[0]
    return candidates[0], beside


def _problem(beside: dict[str, Sheet], reading: Reading, problems: Mapping[str, Callable[[], Tabular]]) -> str:
    """Unless it is named, it is `vrptw`, or the one that loads the goods given."""
    if reading.problem is not None:
        return reading.problem
    if "items" not in beside:
        return "vrptw"
    goods = goods_in(beside["items"], reading.columns)
    return next(key for key, tabular in problems.items() if goods in tabular().fields)


def require_roles(reading: Reading, vocabulary: Vocabulary) -> None:
    for role in reading.columns:
        if role.startswith((USES, OF_FLEET + LIMITS)):  # any name may follow
            continue
        of_fleet = [OF_FLEET + each for each in VEHICLES]
        require_choice(
            "column",
            role,
            of_fleet if role.startswith(OF_FLEET) else {**vocabulary, **FOR_FLEETS, **FOR_VRPTW, **GROUPS},
        )


def _leave_out_windows(table: Table, problem: str, reading: Reading) -> None:
    """Only a user who names a problem without windows has said that they do not count."""
    if reading.problem is None and any(map(table.states, WINDOW_ROLES)):
        raise InputError(f"items make this {problem}, which has no windows; give --problem {problem} to pass them over")
    for role in WINDOW_ROLES:
        table.leave_out(role)


def _goods_tables(beside: dict[str, Sheet], reading: Reading, problem: str, tabular: Tabular) -> dict[str, Table]:
    """The tables of pallets and of items, as far as the problem takes them. It removes the others from `beside`."""
    for key, fields in (("pallets", {"orders"}), ("items", {"items", "orders"})):
        is_set = any(name.startswith(key) for name in reading.settings)
        if key not in beside and fields & tabular.fields and not is_set:
            if reading.problem is None:
                table = f"sheet {beside['items'].title!r}" if beside["items"].title else "table of items"
                cause = f"the {table} has no length and width, so it holds the order lines of {problem}"
                raise InputError(f"{cause}, which needs a table of {key}: give --{key}, or --problem vrptw")
            raise InputError(f"{problem} needs a table of {key}: give --{key}")
        if key in beside and not fields & tabular.fields:
            if getattr(reading, key) is not None:
                raise InputError(f"--{key}: {problem} has no {key}")
            del beside[key]
    tables = {}
    if "pallets" in beside:
        tables["pallets"] = pallets_table(beside["pallets"], reading)
    if "items" in beside:
        tables["items"] = items_table(beside["items"], reading, ITEMS if "items" in tabular.fields else ORDERS)
    return tables


def _add_goods(draft: Draft, stops: Stops, goods: dict[str, Table], reading: Reading, tabular: Tabular) -> None:
    if "pallets" in goods:
        with naming(goods["pallets"].sheet.source):
            add_pallets(draft, goods["pallets"])
    if "items" in goods:
        with naming(goods["items"].sheet.source):
            add = add_items if "items" in tabular.fields else add_orders
            add(draft, goods["items"], stops)
        if reading.floor is None and not any(name.startswith("fleet.floor") for name in reading.settings):
            raise InputError(
                f"{draft.data['problem']} needs the size of the vehicles' floor: give --floor LENGTHxWIDTH"
            )


def check_capacity(draft: Draft, reading: Reading, tabular: Tabular) -> None:
    """A capacity with nothing to carry means that the column of demands was missed."""
    has_loads = any(node.keys() & {"demand", "pickup", "orders"} for node in draft.data["nodes"])
    has_loads |= any(shipment["amount"] for shipment in draft.data.get("shipments", ()))
    has_volumes = any("volume" in node for node in draft.data["nodes"])
    limits = {key for own in draft.data.get("fleet", {}).get("types", ()) for key in own}
    for key, role, is_there in (("capacity", "demand", has_loads), ("volume", "volume", has_volumes)):
        if key in limits and not is_there:
            options = f"name its column with --column {role}=HEADER, or give --column {OF_FLEET}{key}="
            raise InputError(f"the vehicles have a {key}, but no stop has a {role}; {options}")
    if has_volumes and "volume" not in limits and "fleet.volume" not in reading.settings:
        draft.notes.append("without --set fleet.volume=V, or such a column in --fleet, a vehicle carries any volume")
    limited = {name for own in draft.data.get("fleet", {}).get("types", ()) for name in own.get("limits", ())}
    for name in (resource["name"] for resource in draft.data.get("resources", ())):
        if name not in limited and not reading.settings.keys() & {"fleet.limits", f"fleet.limits.{name}"}:
            draft.notes.append(f"no vehicle has a limit on {name}")
    if reading.capacity is not None and "capacity" in tabular.keys and not has_loads:
        role = "weight" if "items" in tabular.fields else "demand"
        raise InputError(f"--capacity is given, but no stop has a demand; name its column with --column {role}=HEADER")
    if has_loads and not reading.has_capacity and "capacity" not in limits and not tabular.has_defaults:
        draft.notes.append("without --capacity, a vehicle carries any weight")
