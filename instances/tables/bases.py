"""The stops at which the vehicles of a table start and end."""

import re
from collections.abc import Callable, Sequence

from routebound.instances.tables.vehicles import Vehicles
from routebound.instances.text.cells import is_blank
from routebound.instances.text.files import naming

_NOWHERE = re.compile(r"open|none|null|no|anywhere|any|(at )?(the )?last (stop|customer)|no return", re.I)

Bases = dict[tuple[int, str], int]  # by the number of a vehicle's row and "start" or "end", the stop


def find_bases(vehicles: Vehicles, named: Callable[[str], Sequence[int]], find: Callable[[str], int]) -> Bases:
    """An empty cell has none, and nor has the end of an open route."""
    table, bases = vehicles.table, Bases()
    with naming(table.sheet.source):
        for row, role in ((row, role) for row in table.rows for role in ("start", "end")):
            text = table.text(row, role)
            if not is_blank(text) and (role == "start" or named(text) or not _NOWHERE.fullmatch(text)):
                with table.at(row, role):
                    bases[row.number, role] = find(text)
    return bases
