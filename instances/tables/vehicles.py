"""A table of vehicles: which column has which role, as far as that can be told without the stops."""

import re
from collections.abc import Callable, Iterator, Sequence

from routebound.instances.schema.reading import Reading
from routebound.instances.tables.contents import FLAGS, TIMES, WINDOWS, content_of, has_descriptive_header
from routebound.instances.tables.headers import find_header, is_vague, spelling, word_set, words_of
from routebound.instances.tables.table import LIMITS, WINDOW_ROLES, Table
from routebound.instances.text.cells import is_blank
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Row, Sheet, text_of
from routebound.instances.text.units import CURRENCIES, METRES, MINUTES, UNITS
from routebound.instances.values.errors import InputError
from routebound.instances.values.names import tidy

# A shift is read as a window is, and so has its roles.
VEHICLES = {
    "name": "type vehicletype typename typ fahrzeugtyp | name vehicle vehiclename fahrzeug vehicule vehiculo vehicleid "
    "truck van model class plate registration id driver",
    "count": "count vehicles available numberavailable numavailable vehiclesavailable numberofvehicles noofvehicles "
    "numvehicles vehiclecount fleetsize quantity qty anzahl cantidad",
    "capacity": "capacity vehiclecapacity "
    "payload maxload maxweight maxpayload weightlimit loadcapacity weightcapacity capacityweight "
    "kapazitat nutzlast capacite capacidad maxpallets palletcapacity maxboxes maxcrates maxparcels "
    "| weight load kg pallets boxes crates parcels",
    "volume": "volume maxvolume volumelimit volumecapacity capacityvolume volumen m3 cbm",
    "fixed_cost": "fixedcost fixedcosts vehiclecost costperday costday dailycost dayrate dailyrate costperroute "
    "costpertrip costpervehicle fixkosten coutfixe costefijo",
    "distance_cost": "distancecost costperdistance unitdistancecost variablecost kmcost kmrate",
    "time_cost": "timecost costpertime unitdurationcost durationcost hourlycost hourlyrate stundensatz",
    "start": "depot startdepot homedepot startlocation startplace startsat base home origin standort | start from",
    "end": "enddepot endlocation endplace endsat destination | end to finish",
    "returns": "returns return returntodepot returnstodepot roundtrip",
    "open_route": "openroute openroutes oneway",
    "window": "shift shifthours workinghours timewindow window availability schicht arbeitszeit",
    "opens": "shiftstart shiftstarts shiftfrom shiftbegin starttime availablefrom earliest earlieststart opens twearly",
    "closes": "shiftend shiftends shiftto shiftuntil endtime availableuntil availableto until latest latestend closes "
    "twlate",
    "max_duration": "maxduration maximumduration maxtime maxrouteduration maxroutetime durationlimit shiftlength "
    "shiftduration maxshift maxworking",
    "max_distance": "maxdistance maximumdistance maxroutedistance distancelimit range reichweite",
    "max_stops": "maxstops maximumstops maxcustomers maxvisits maxdeliveries maxdrops stoplimit",
    "use_all": "useall mustuse mustbeused",
    "speed": "speed averagespeed avgspeed speedkm speedkmh speedkph speedmph speedm kmh kph mph "
    "geschwindigkeit vitesse velocidad",
    "speed_factor": "speedfactor relativespeed speedmultiplier",
    "max_trips": "maxtrips maximumtrips trips numberoftrips nooftrips tripsperday maxtripsperday tripspervehicle "
    "triplimit",
    "reload_time": "reloadtime reloadingtime reloadduration reload reloading turnaround turnaroundtime",
}
_MONEY = word_set("cost costs rate price kosten cout coste") | CURRENCIES.keys()
_IN_WORDS = {"mile": "mi", "kilometre": "km", "kilometer": "km", "hourly": "h", "stundensatz": "h"}
_IN_A_RATE = _MONEY | UNITS.keys() | _IN_WORDS.keys() | word_set("per pro par por variable running distance time")
UNLIMITED = re.compile(r"any|unlimited|no limit|inf|infinity|∞", re.I)
_OPEN_END = re.compile(r"open|no return|(at )?(the )?last (stop|customer)", re.I)
_ANYWHERE = {
    "start": re.compile(r"anywhere|open|no start|(at )?(the )?first (stop|customer)", re.I),
    "end": re.compile(r"any( depot)?|(the )?(nearest|closest)( depot)?", re.I),
}
_CHOICES = {
    "start": "write 'anywhere' to begin at the first customer, or give each depot a row with its own vehicles",
    "end": "write 'any depot' to end at the best one, or 'open' to end at the last customer",
}

Bases = dict[tuple[int, str], int]  # by the number of a vehicle's row and "start" or "end", the stop


def _headers(sheet: Sheet) -> list[str]:
    header = sheet.rows[find_header(sheet, VEHICLES)[0]].cells if sheet.rows else []
    return [tidy(text_of(cell)) for cell in header if cell != ""]


def holds_vehicles(sheet: Sheet) -> bool:
    """A mere list of number plates and drivers does not."""
    names = VEHICLES["name"].split()
    return not all(spelling(each)[0] in names or has_descriptive_header(each, "vehicles") for each in _headers(sheet))


def vehicles_table(sheet: Sheet, reading: Reading) -> Table:
    chosen = reading.fleet_columns
    taken = {tidy(header).casefold() for header in (*chosen.values(), *reading.ignored_in("vehicles"))}
    told = {role: header for role, header in _roles_by_unit(sheet) if header.casefold() not in taken}
    vocabulary = VEHICLES | {role: "" for role in chosen if role.startswith(LIMITS)}
    with naming(sheet.source):
        table = Table(sheet, vocabulary, reading.decimal, told | chosen, "vehicles", reading)
        table.require()
        table.drop_totals(by_name=True)
    _settle_times(table)
    if table.states("count") and content_of(table.texts_in(table.columns["count"])) == FLAGS:
        table.release("count", "Delete the rows of the vehicles that are not to be used.")
    _settle_trips(table, reading)
    for role in ("distance_cost", "time_cost"):
        if role in table:
            table.units[role] = _unit_in(table.header_of(role))
    return table


def is_timed(vehicles: Table | None) -> bool:
    """Whether the table limits or prices the time of a route."""
    return vehicles is not None and any(map(vehicles.states, (*WINDOW_ROLES, "max_duration", "time_cost")))


def _unit_in(header: str) -> str | None:
    """The unit of length or time, wherever it stands: in `cost/km`, `km cost` and `hourly rate`."""
    units = (_IN_WORDS.get(word, UNITS.get(word)) for word in words_of(header))
    return next((unit for unit in (spelling(header)[1], *units) if unit in METRES or unit in MINUTES), None)


def _roles_by_unit(sheet: Sheet) -> Iterator[tuple[str, str]]:
    """The roles and headers of the columns that only their unit tells apart, as `max km` from `max hours`."""
    headers = _headers(sheet)
    capacities = [header for header in headers if spelling(header)[0] in VEHICLES["capacity"].split()]
    for header in headers:
        (word, unit), words = spelling(header), set(words_of(header))
        is_money = bool(words & _MONEY or CURRENCIES.keys() & set(header))
        if is_money and words <= _IN_A_RATE and _unit_in(header):
            yield "time_cost" if _unit_in(header) in MINUTES else "distance_cost", header
        elif unit in ("l", "m3") and (word == "max" or (header in capacities and len(capacities) > 1)):
            yield "volume", header
        elif word == "max" and unit in MINUTES:
            yield "max_duration", header
        elif word == "max" and unit in METRES:
            yield "max_distance", header
        elif word == "max" and unit:
            yield "capacity", header


def _settle_times(table: Table) -> None:
    """Start and End may be places or times, and Shift may be a span or a length."""
    for place, time in (("start", "opens"), ("end", "closes")):
        candidates = list(table.undecided)
        if place in table and place not in table.chosen:
            candidates.append(table.columns[place])
        for column in candidates:
            holds_times = content_of(table.texts_in(column)) == TIMES
            if is_vague(table.headers[column], VEHICLES[place]) and holds_times and time not in table:
                if table.columns.get(place) == column:
                    del table.columns[place]
                table.take(time, column)
    if table.states("window") and "window" not in table.chosen and "max_duration" not in table:
        texts = table.texts_in(table.columns["window"])
        if all(text[0].isdigit() and content_of([text]) != WINDOWS for text in texts):
            table.take("max_duration", table.columns.pop("window"))


def _settle_trips(table: Table, reading: Reading) -> None:
    if not (table.states("max_trips") or "fleet.max_trips" in reading.settings):
        table.release("reload_time", "No vehicle may reload.")
    elif "fixed_cost" in table and "trip" in words_of(table.header_of("fixed_cost")):
        table.release("fixed_cost", "A fixed cost is paid once for a vehicle, however many trips it makes.")


def is_anywhere(table: Table, row: Row, role: str) -> bool:
    return bool(_ANYWHERE[role].fullmatch(table.text(row, role)))


def find_bases(table: Table, named: Callable[[str], Sequence[int]], find: Callable[[str], int]) -> Bases:
    """The stops at which the vehicles start and end. An empty cell has none, nor has `open`, nor `anywhere`."""
    bases = Bases()
    for row in table.rows:
        for role in ("start", "end"):
            text = table.text(row, role)
            is_free = is_anywhere(table, row, role) or (role == "end" and _OPEN_END.fullmatch(text))
            if is_blank(text) or (is_free and not named(text)):
                continue
            with naming(table.sheet.source), table.at(row, role):
                if any(words.fullmatch(text) for words in _ANYWHERE.values()) and not named(text):
                    raise InputError(f"{text!r}: {_CHOICES[role]}")
                bases[row.number, role] = find(text)
    return bases
