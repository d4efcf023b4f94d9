"""A table of vehicles: which column has which role, as far as that can be told without the stops."""

import re
from collections.abc import Iterator

from routebound.instances.schema.reading import OF_FLEET, Reading
from routebound.instances.tables import advice, topics
from routebound.instances.tables.headers import find_header, spelling
from routebound.instances.tables.table import Table
from routebound.instances.tables.times import WINDOW_ROLES, split_window
from routebound.instances.tables.topics import speaks_of, words_of
from routebound.instances.text.cells import is_blank, is_number
from routebound.instances.text.sheet import Sheet, text_of
from routebound.instances.text.units import METRES, MINUTES
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.names import tidy

# A shift is read as a window is, and so has its roles.
VEHICLES = {
    "name": "type vehicletype typename typ fahrzeugtyp | name vehicle vehiclename fahrzeug vehicule vehiculo vehicleid "
    "truck van model class plate registration id driver",
    "count": "count vehicles available numberavailable numavailable vehiclesavailable numberofvehicles noofvehicles "
    "numvehicles vehiclecount fleetsize quantity qty anzahl cantidad",
    "capacity": "capacity payload maxload maxweight maxpayload weightlimit loadcapacity weightcapacity capacityweight "
    "kapazitat nutzlast capacite capacidad | weight load kg pallets boxes crates parcels",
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
}
_MONEY = topics.word_set("cost costs rate price kosten cout coste eur usd gbp")
_HARMLESS = (topics.OTHER | topics.word_set("plate registration vin driver odometer")) - _MONEY - {"number", "fee"}
_NO_RATE = topics.word_set("speed max range overtime wait waiting fuel consumption l litres liters kwh")
_RULES = topics.word_set("depot start end open return returns shift break skills")
_IN_WORDS = {"mile": "mi", "kilometre": "km", "kilometer": "km", "hourly": "h", "stundensatz": "h"}


def holds_vehicles(sheet: Sheet) -> bool:
    """A list of number plates does not."""
    return bool(find_header(sheet, VEHICLES)[1] - {"name"} or dict(_by_units(sheet)))


def unit_in(header: str) -> str | None:
    """Of length or time, wherever it stands: in `cost/km`, `km cost` and `hourly rate`."""
    words = (_IN_WORDS.get(word, spelling(f"({word})")[1]) for word in words_of(header))
    return next((unit for unit in (spelling(header)[1], *words) if unit in METRES or unit in MINUTES), None)


def _by_units(sheet: Sheet) -> Iterator[tuple[str, str]]:
    """The roles and headers of the columns that only their unit tells apart, as `max km` from `max hours`."""
    headers = [tidy(text_of(cell)) for cell in sheet.rows[find_header(sheet, VEHICLES)[0]].cells] if sheet.rows else []
    capacities = [header for header in headers if spelling(header)[0] in VEHICLES["capacity"].split()]
    for header in headers:
        (word, unit), measure = spelling(header), unit_in(header)
        is_money = speaks_of(header, _MONEY) or re.search("[€$£]", header)
        if measure and is_money and not speaks_of(header, _NO_RATE):
            yield "time_cost" if measure in MINUTES else "distance_cost", header
        elif unit in ("l", "m3") and (word == "max" or (header in capacities and capacities[1:])):
            yield "volume", header
        elif unit and word == "max":
            yield "max_duration" if unit in MINUTES else "max_distance" if unit in METRES else "capacity", header


class Vehicles:
    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        columns, ignore = reading.for_the_fleet
        taken = {tidy(header).casefold() for header in (*columns.values(), *ignore)}
        told = {role: header for role, header in _by_units(sheet) if header.casefold() not in taken}
        self.table = table = Table(sheet, VEHICLES, reading.decimal, told | columns, ignore, prefix=OF_FLEET)
        table.require()
        table.drop_totals(by_name=True)
        self._settle_times(columns)
        for role in (role for role in ("distance_cost", "time_cost") if role in table):
            table.units[role] = unit_in(table.header_of(role))
        self._refuse_unknown()

    def _texts(self, column: int) -> list[str]:
        return [text_of(row.at(column)) for row in self.table.rows if not is_blank(row.at(column))]

    def _settle_times(self, chosen: dict[str, str]) -> None:
        """Start and End may be places or times, and Shift may be a span or a length."""
        table = self.table
        for place, time in (("start", "opens"), ("end", "closes")):
            for column, header in enumerate(table.headers):
                is_vague = spelling(header)[0] in VEHICLES[place].partition("|")[2].split()
                is_free = column in table.undecided or (table.columns.get(place) == column and place not in chosen)
                if is_vague and is_free and any(parse_clock(text) is not None for text in self._texts(column)):
                    if table.columns.get(place) == column:
                        del table.columns[place]
                    if time not in table:
                        table.take(time, column)
        if "window" in table and "window" not in chosen and "max_duration" not in table:
            texts = self._texts(table.columns["window"])
            if texts and all(text[0].isdigit() and len(split_window(text)) == 1 for text in texts):
                table.take("max_duration", table.columns.pop("window"))

    def _refuse_unknown(self) -> None:
        """Nearly every figure about a vehicle limits or prices a plan."""
        table = self.table
        for column, header in table.undecided.items():
            has_figures = any(is_number(text.split()[0].strip("€$£")) or ":" in text for text in self._texts(column))
            is_rule = speaks_of(header, _RULES) and bool(self._texts(column))
            if is_rule or (has_figures and (speaks_of(header, _MONEY) or not _is_harmless(header))):
                roles = ", ".join(role for role in VEHICLES if role not in table)
                options = f"{advice.option('ignore', OF_FLEET + header)} to pass it over"
                options += f", or {advice.column(f'{OF_FLEET}ROLE', header)} with one of {roles}"
                raise table.fault(table.header, f"the column {header!r} is unknown, and may matter; give {options}")

    def states(self, role: str) -> bool:
        return role in self.table and bool(self._texts(self.table.columns[role]))

    @property
    def is_timed(self) -> bool:
        return any(map(self.states, (*WINDOW_ROLES, "max_duration", "time_cost")))


def _is_harmless(header: str) -> bool:
    return speaks_of(header, _HARMLESS) or spelling(header)[0] in VEHICLES["name"].split()
