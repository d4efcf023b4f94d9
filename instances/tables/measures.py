"""Amounts that are compared or added up have one unit, across all the tables of an instance.

Nothing is converted, since --capacity and --floor state no unit.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from routebound.instances.tables.advice import Question
from routebound.instances.tables.headers import remarks_in, words_of
from routebound.instances.tables.table import Table
from routebound.instances.text.units import CONTAINERS, CURRENCIES, DIMENSIONS, UNITS

_GOODS = {"length": "size", "width": "size", "weight": "weight", "unitweight": "weight", "volume": "volume"}
# By table and role, the measure. Columns of one measure meet in a sum or a comparison.
_MEASURES = {
    "stops": {"demand": "load", "pickup": "load", "volume": "second load", "prize": "money"},
    "vehicles": {"capacity": "load", "volume": "second load"}
    | dict.fromkeys(("fixed_cost", "distance_cost", "time_cost"), "money"),
    "items": _GOODS,
    "pallets": _GOODS,
}


class _Stated(NamedTuple):
    """What a column says of its unit. `weight` states a dimension, and `kg` a unit as well."""

    table: Table
    role: str
    dimension: str
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.table.header_of(self.role)!r} in {self.table.sheet.name} states {self.unit or self.dimension}"


def unit_clashes(tables: Sequence[Table]) -> Iterator[tuple[Table, Question]]:
    by_measure = defaultdict[str, list[_Stated]](list)
    for table in tables:
        for role, measure in _MEASURES.get(table.holds, {}).items():
            if role in table and role not in table.contested:
                by_measure[measure] += _currencies(table, role) if measure == "money" else _amount(table, role)
        for name, role in table.resource_roles().items():
            # Each on its own, since `boxes (kg)` and `boxes (t)` count the same thing.
            if unit := table.units[role]:
                by_measure[f"unit of {name}"].append(_Stated(table, role, DIMENSIONS.get(unit, unit), unit))
            by_measure[f"currency of {name}"] += _currencies(table, role)
            by_measure[f"amount of {name}"] += _amount(table, role)
    clashes = {}  # by the roles of the two columns
    for stated in by_measure.values():
        for one, other in combinations(stated, 2):
            if one.dimension != other.dimension or (one.unit and other.unit and one.unit != other.unit):
                text = f"{one}, and {other}. Write both in one unit, and name it in both headers."
                clashes[one.table.holds, one.role, other.role] = other.table, Question(text, None)
                break
    yield from clashes.values()


def dimension_of(header: str) -> str | None:
    """What a header says that it measures or counts, such as a weight or pallets."""
    words = [UNITS.get(word, word) for word in words_of(header)]
    return next((known[word] for known in (CONTAINERS, DIMENSIONS) for word in words if word in known), None)


def _amount(table: Table, role: str) -> list[_Stated]:
    header = table.header_of(role)
    words = words_of(header)
    units = [table.units[role], *(UNITS.get(word) for word in words if len(word) > 1)]
    # From the surest sign to the weakest: `payload (pallets)` counts pallets.
    found = [_Stated(table, role, CONTAINERS[word]) for word in words if word in CONTAINERS]
    found += [_Stated(table, role, DIMENSIONS.get(unit, unit), unit) for unit in units if unit]
    found += [_Stated(table, role, DIMENSIONS[word]) for word in words if word in DIMENSIONS and word not in UNITS]
    found += [_Stated(table, role, word.removesuffix("s")) for word in remarks_in(header)]
    return found[:1]


def _currencies(table: Table, role: str) -> list[_Stated]:
    column = table.columns[role]
    signs = re.findall(r"[a-z]+|[^\w\s]", " ".join([table.headers[column], *table.texts_in(column)]).lower())
    currencies = dict.fromkeys(CURRENCIES[sign] for sign in signs if sign in CURRENCIES)
    return [_Stated(table, role, "money", currency) for currency in currencies]
