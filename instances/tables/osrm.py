"""The reply of OSRM's table service, as a matrix in the order of the table of stops."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from routebound.instances.text.sheet import Row, Sheet, cell_of
from routebound.instances.values.errors import InputError

_UNITS = {"distances": "m", "durations": "s"}


def sheet_of_reply(source: str, reply: Any, key: str) -> Sheet:
    """`key` is the option that it was given for."""
    if key not in _UNITS:
        raise InputError("this is JSON, and a table is needed: a CSV file or a workbook")
    if not isinstance(reply, Mapping) or not ({"code", "sources"} & reply.keys()) or "routes" in reply:
        raise InputError("this is JSON, but no reply of OSRM's table service; give that, a CSV file or a workbook")
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM replied {str(reply['code'])[:40]!r}, and no matrix: {str(reply.get('message'))[:200]}")
    if key not in reply:
        raise InputError(f"this reply of OSRM has no {key}; ask its table service with annotations=distance,duration")
    rows = reply[key]
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{key}: expected a list of rows, each a list of numbers")
    origins, targets = (_points(reply.get(end)) for end in ("sources", "destinations"))
    if any(len(row) != len(rows) for row in rows) or (origins and targets and origins != targets):
        raise InputError("the reply's sources are not its destinations; ask OSRM for all pairs, by naming neither")
    cells = (["null" if value is None else cell_of(value) for value in row] for row in rows)
    sheet = Sheet(source, [Row(k, row) for k, row in enumerate(cells, start=1)], unit=_UNITS[key], points=origins)
    if reply.get("fallback_speed_cells"):
        return replace(sheet, notes=(f"{source}: OSRM found no road for some pairs, and took the straight line",))
    return sheet


def _points(waypoints: Any) -> tuple[tuple[float, float], ...]:
    """Longitude and latitude, if each has them."""
    listed = waypoints if isinstance(waypoints, list) else []
    found: list[Any] = [each.get("location") if isinstance(each, Mapping) else None for each in listed]
    are_pairs = all(isinstance(at, list) and len(at) == 2 for at in found)
    if not are_pairs or not all(
        isinstance(value, Real) and -360 <= float(str(value)) <= 360 for at in found for value in at
    ):
        return ()
    return tuple((at[0], at[1]) for at in found)
