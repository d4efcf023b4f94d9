"""From a table of stops, the tables beside it and the options to the JSON format."""

from collections.abc import Callable, Mapping

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import OF_FLEET, Reading, Tabular
from routebound.instances.tables.columns import Stakes, refuse_left_out
from routebound.instances.tables.doubts import doubts
from routebound.instances.tables.fleets import add_fleet
from routebound.instances.tables.goods import ITEMS, ORDERS, add_items, add_orders, add_pallets, goods_in
from routebound.instances.tables.groups import add_groups
from routebound.instances.tables.headers import Vocabulary, find_header
from routebound.instances.tables.scales import refuse_travel_as_service, settle_units
from routebound.instances.tables.stops import FOR_FLEETS, GROUPS, STOPS, Stops
from routebound.instances.tables.travel import Travel
from routebound.instances.tables.vehicles import VEHICLES, Vehicles, holds_vehicles
from routebound.instances.tables.workbook import TITLES, is_same_sheet, open_sheet, role_of, several_sheets
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Sheet
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.limits import MAX_CUSTOMERS

_PRICED_BY_DISTANCE = "vrptw", "tsptw", "mo-vrlptw"  # so that time counts only against a window


def holds_stops(sheet: Sheet, reading: Reading) -> bool:
    roles = find_header(sheet, STOPS, reading.columns)[1]
    return len(roles - {"kind"}) > 1 or (bool(roles & {"name", "id"}) and bool(reading.distances or reading.durations))


def refuse_too_many_stops(beginning: Sheet, reading: Reading) -> None:
    if len(beginning.rows) > MAX_CUSTOMERS and not role_of(beginning.title) and holds_stops(beginning, reading):
        Stops.table_of(beginning, reading)


def draft_from(sheets: list[Sheet], reading: Reading, problems: Mapping[str, Callable[[], Tabular]]) -> Draft:
    require_roles(reading, {**STOPS, **ITEMS, **ORDERS})
    own, beside = _sort_out(sheets, reading)
    problem = _problem(beside, reading, problems)
    tabular = problems[problem]()
    if "fleet" in beside and not tabular.has_types:
        if reading.fleet is not None:
            raise InputError(f"--fleet: {problem} has no vehicle types; vrptw, tdvrpm and td-bo-vrptw do")
        del beside["fleet"]
    stops = Stops(own, reading, vehicles_in(beside.get("fleet"), reading), tabular.has_types)
    if reading.problem is None and "window" not in tabular.fields and stops.has_windows:
        raise InputError(f"items make this {problem}, which has no windows; give --problem {problem} to pass them over")
    refuse_left_out(stops.table, STOPS, stakes_of(problem, stops, reading, tabular, "items" in beside))
    travel = Travel(stops, beside, reading)
    travel.refuse_contradictions(problem, tabular)
    refuse_travel_as_service(stops, travel.trips, STOPS)
    settle_units(stops, travel.trips, "window" in tabular.fields)
    draft = stops.draft(tabular.fields, has_real_travel=bool(travel.trips.unit))
    draft.data["problem"] = problem
    draft.notes += [
        f"{own.source}: the sheet {sheet.title!r} was passed over"
        for sheet in sheets
        if not any(is_same_sheet(sheet, used) for used in (own, *beside.values()))
    ]
    travel.add_to(draft, tabular)
    add_groups(draft, stops)
    _add_goods(draft, stops, beside, reading, tabular)
    are_minutes = bool(travel.trips.unit) or stops.times.are_of_day
    add_fleet(draft, stops, are_minutes, travel.distance_unit)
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
        titled = [sheet for sheet in titled if key != "fleet" or holds_vehicles(sheet) or any(reading.for_the_fleet)]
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
        of_fleet = [OF_FLEET + each for each in VEHICLES]
        require_choice(
            "column", role, of_fleet if role.startswith(OF_FLEET) else {**vocabulary, **FOR_FLEETS, **GROUPS}
        )


def vehicles_in(sheet: Sheet | None, reading: Reading) -> Vehicles | None:
    if sheet is None:
        if any(reading.for_the_fleet):
            raise InputError(
                f"an option names a column as {OF_FLEET}..., and there are no vehicles; --fleet gives them"
            )
        return None
    with naming(sheet.source):
        return Vehicles(sheet, reading)


def stakes_of(problem: str, stops: Stops, reading: Reading, tabular: Tabular, has_items: bool = False) -> Stakes:
    has_windows = any(stops.times.window(row) for row in stops.rows)
    is_timed = has_windows or problem not in _PRICED_BY_DISTANCE or any("time" in key for key in reading.settings)
    is_timed |= reading.is_timed or bool(stops.vehicles and stops.vehicles.is_timed)
    has_capacity = reading.has_capacity or tabular.has_defaults
    has_capacity |= bool(stops.vehicles and stops.vehicles.states("capacity"))
    has_demands = "demand" in tabular.fields and (not has_items or "demand" in stops.table)
    return Stakes("window" in tabular.fields, is_timed, has_demands and has_capacity, tabular.has_types)


def _add_goods(draft: Draft, stops: Stops, beside: dict[str, Sheet], reading: Reading, tabular: Tabular) -> None:
    problem = draft.data["problem"]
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
            draft.notes.append(f"{problem} has no {key}, so the sheet {beside.pop(key).title!r} was passed over")
    if "pallets" in beside:
        with naming(beside["pallets"].source):
            add_pallets(draft, beside["pallets"], reading.decimal)
    if "items" in beside:
        with naming(beside["items"].source):
            add = add_items if "items" in tabular.fields else add_orders
            add(draft, beside["items"], stops, reading.decimal, reading.columns)
        if reading.floor is None and not any(name.startswith("fleet.floor") for name in reading.settings):
            raise InputError(f"{problem} needs the size of the vehicles' floor: give --floor LENGTHxWIDTH")


def check_capacity(draft: Draft, reading: Reading, tabular: Tabular) -> None:
    """A capacity with nothing to carry means that the column of demands was missed."""
    has_loads = any(node.keys() & {"demand", "pickup", "orders"} for node in draft.data["nodes"])
    has_volumes = any("volume" in node for node in draft.data["nodes"])
    limits = {key for own in draft.data.get("fleet", {}).get("types", ()) for key in own}
    for key, role, is_there in (("capacity", "demand", has_loads), ("volume", "volume", has_volumes)):
        if key in limits and not is_there:
            options = f"name its column with --column {role}=HEADER, or give --column {OF_FLEET}{key}="
            raise InputError(f"the vehicles have a {key}, but no stop has a {role}; {options}")
    if has_volumes and "volume" not in limits and "fleet.volume" not in reading.settings:
        draft.notes.append("without --set fleet.volume=V, or such a column in --fleet, a vehicle carries any volume")
    if reading.capacity is not None and "capacity" in tabular.keys and not has_loads:
        role = "weight" if "items" in tabular.fields else "demand"
        raise InputError(f"--capacity is given, but no stop has a demand; name its column with --column {role}=HEADER")
    if has_loads and not reading.has_capacity and "capacity" not in limits and not tabular.has_defaults:
        draft.notes.append("without --capacity, a vehicle carries any weight")
