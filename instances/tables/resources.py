"""Resources in tables: an amount of the stops that has a limit of the same name.

The limit is a column of the vehicles, or an option. The tables are read once to find such columns, and if there are
any, once more with those columns in the roles `uses.NAME` and `limits.NAME`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from routebound.instances.core.resources import RESERVED_NAMES
from routebound.instances.schema.reading import OF_FLEET, Reading, Tabular
from routebound.instances.tables.contents import NUMBERS, content_of, has_descriptive_header
from routebound.instances.tables.headers import Vocabulary, word_set
from routebound.instances.tables.measures import dimension_of
from routebound.instances.tables.stop_columns import stops_table
from routebound.instances.tables.stops import STOPS
from routebound.instances.tables.table import LIMITS, USES, Table
from routebound.instances.tables.vehicles import UNLIMITED, vehicles_table
from routebound.instances.text.sheet import Sheet
from routebound.instances.text.units import CONTAINERS, CURRENCIES, UNITS
from routebound.instances.values.names import tidy

_OF_A_LIMIT = word_set("max maximum limit capacity budget")
_FILLERS = word_set("demand total number no num of in per route vehicle stop qty quantity") | CURRENCIES.keys()
# Numbers under these words are labels or sizes to compare, and their sum means nothing.
_NO_AMOUNTS = word_set(
    "zone region area district priority rank level class category group type skill skills status day date time code id "
    "height width length size temperature temp floor speed access depot trip trips sequence"
)


class _Amount(NamedTuple):
    """A column of numbers that could be a resource's uses, or its limits."""

    header: str
    name: str
    may_be_load: bool  # whether it could be the demand, or the capacity


def stops_and_vehicles(
    sheet: Sheet, fleet: Sheet | None, reading: Reading, tabular: Tabular, vocabulary: Vocabulary = STOPS
) -> tuple[Table, Table | None]:
    """Both tables with their roles given out, and no cell read yet."""

    def read(reading: Reading) -> tuple[Table, Table | None]:
        vehicles = None if fleet is None else vehicles_table(fleet, reading)
        return stops_table(sheet, reading, vehicles, tabular, vocabulary), vehicles

    stops, vehicles = read(reading)
    roles, notes = _resource_roles(stops, vehicles, reading)
    if roles:
        stops, vehicles = read(replace(reading, columns={**roles, **reading.columns}))
        stops.notes += notes
    return stops, vehicles


def _resource_roles(stops: Table, vehicles: Table | None, reading: Reading) -> tuple[dict[str, str], list[str]]:
    """The headers of the resources' columns, by their roles as --column would give them; and notes."""
    uses = _amounts(stops, "demand", reading.columns, reading)
    limits = _amounts(vehicles, "capacity", reading.fleet_columns, reading) if vehicles else {}
    roles, notes = {}, []
    for name in _named_in_options(reading):
        if USES + name not in reading.columns and (amount := uses.pop(_key(name), None)):
            roles[USES + name] = amount.header
        if LIMITS + name not in reading.fleet_columns and (limit := limits.pop(_key(name), None)):
            roles[OF_FLEET + LIMITS + name] = limit.header
    pairs = [
        (uses[key], limits[key]) for key in uses if key in limits and _NO_AMOUNTS.isdisjoint(_words(uses[key].name))
    ]
    for amount, limit in _without_the_load(pairs, stops, set(roles.values()), reading):
        roles |= {USES + amount.name: amount.header, OF_FLEET + LIMITS + amount.name: limit.header}
        is_evident = amount.may_be_load or not _OF_A_LIMIT.isdisjoint(_words(limit.header))
        if not is_evident:
            meaning = f"adds up along a route, to at most the vehicle's {limit.header!r}"
            notes.append(f"{stops.sheet.source}: {amount.header!r} is read as an amount that {meaning}")
    return roles, notes


def _without_the_load(
    pairs: list[tuple[_Amount, _Amount]], stops: Table, taken: set[str], reading: Reading
) -> list[tuple[_Amount, _Amount]]:
    """Where no other column could be the demand, one pair stays the demand and the capacity: a weight, or the first."""
    if "demand" in reading.columns:
        return pairs
    if "demand" in stops.contested and "pickup" in stops and not dimension_of(stops.header_of("pickup")):
        return [pair for pair in pairs if not pair[0].may_be_load]  # the user must say which load is picked up
    taken = taken | {amount.header for amount, _ in pairs}
    if any(
        stops.could_be(column, "demand") and header not in taken for column, header in _open(stops, "demand", reading)
    ):
        return pairs
    loads = [pair for pair in pairs if pair[0].may_be_load and pair[1].may_be_load]
    load = min(loads, key=lambda pair: dimension_of(pair[0].header) != "weight", default=None)
    return [pair for pair in pairs if pair is not load]


def _named_in_options(reading: Reading) -> list[str]:
    """The resources that --set limits or declares, and those of which --column names one side."""
    names = [role.removeprefix(USES) for role in reading.columns if role.startswith(USES)]
    names += [role.removeprefix(LIMITS) for role in reading.fleet_columns if role.startswith(LIMITS)]
    for key, value in reading.settings.items():
        key = key.strip()
        if key.startswith(OF_FLEET + LIMITS):
            names.append(key.removeprefix(OF_FLEET + LIMITS))
        elif key == "fleet.limits" and isinstance(value, Mapping):
            names += map(str, value)
        elif key == "resources" and isinstance(value, list | tuple):
            names += [str(entry["name"]) for entry in value if isinstance(entry, Mapping) and "name" in entry]
    return [name for name in dict.fromkeys(names) if name not in RESERVED_NAMES]


def _open(table: Table, load: str, reading: Reading) -> list[tuple[int, str]]:
    """The columns that are not ignored, and have no role unless it is that of the `load`."""
    ignored = {tidy(header).casefold() for header in reading.ignored_in(table.holds)}
    with_roles = {column for role, column in table.columns.items() if role != load}
    headers = ((column, header) for column, header in enumerate(table.headers) if column not in with_roles)
    return [(column, header) for column, header in headers if header and header.casefold() not in ignored]


def _amounts(table: Table, load: str, chosen: Mapping[str, str], reading: Reading) -> dict[str, _Amount]:
    """By the key of their names. Of two columns with one name neither counts, so that both are asked about."""
    found: dict[str, list[_Amount]] = {}
    for column, header in _open(table, load, reading):
        texts = table.texts_in(column)
        numbers = [text for text in texts if not UNLIMITED.fullmatch(text)]
        is_chosen = load in chosen and table.columns.get(load) == column
        if is_chosen or has_descriptive_header(header, table.holds) or (numbers and content_of(numbers) != NUMBERS):
            continue
        name = _name_in(header)
        is_bare = header == f"column {column + 1}" or header.startswith("Unnamed: ")
        if name and name not in RESERVED_NAMES and not is_bare:
            found.setdefault(_key(name), []).append(_Amount(header, name, table.could_be(column, load)))
    return {key: amounts[0] for key, amounts in found.items() if len(amounts) == 1}


def _words(text: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[^\W_]+", parted)


def _name_in(header: str) -> str:
    """What a header counts: `pallets` for `Max pallets`, `Pallets (total)` and `Capacity (pallets)`."""
    outside, _, inside = header.replace("[", "(").partition("(")
    for part in (outside, inside):
        words = [word for word in _words(part) if word not in _OF_A_LIMIT | _FILLERS and word not in UNITS]
        if words:
            return " ".join(words)
    return ""


def _key(name: str) -> str:
    """The same for all spellings of a name, such as `Pallet`, `paletten` and `maxpallets`."""
    letters = "".join(CONTAINERS.get(word, word) for word in _words(_name_in(name)))
    return letters.removeprefix("max").removesuffix("s")
