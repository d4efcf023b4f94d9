"""A matrix as OSRM's table service or openrouteservice replies with it, in the order of the table of stops."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from routebound.instances.text.sheet import Row, Sheet, cell_of
from routebound.instances.text.units import METRES, UNITS
from routebound.instances.values.errors import InputError

_USUAL_UNITS = {"distances": "m", "durations": "s"}


def sheet_of_reply(source: str, reply: Any, key: str) -> Sheet:
    """`key` is the option that it was given for: "distances" or "durations"."""
    if key not in _USUAL_UNITS:
        raise InputError("this is JSON, and a table is needed: a CSV file or a workbook")
    _require_matrix(reply, key)
    rows, query = reply[key], _part(_part(reply, "metadata"), "query")
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{key}: expected a list of rows, each a list of numbers")
    origins, targets = (_points(reply.get(end)) for end in ("sources", "destinations"))
    are_other_points = origins and targets and origins != targets
    are_other_places = _asked_for(query, "sources", len(rows)) != _asked_for(query, "destinations", len(rows))
    if any(len(row) != len(rows) for row in rows) or are_other_points or are_other_places:
        raise InputError("the reply's sources are not its destinations; ask for all pairs, by naming neither")
    cells = (["null" if value is None else cell_of(value) for value in row] for row in rows)
    notes = []
    if reply.get("fallback_speed_cells"):
        notes.append(f"{source}: OSRM found no road for some pairs, and took the straight line")
    numbered = [Row(number, row) for number, row in enumerate(cells, start=1)]
    return Sheet(source, numbered, notes=tuple(notes), unit=_unit(reply, query, key), points=origins)


def _require_matrix(reply: Any, key: str) -> None:
    is_reply = isinstance(reply, Mapping) and reply.keys() & {"code", "error", *_USUAL_UNITS}
    if not is_reply or reply.keys() & {"routes", "nodes"}:
        raise InputError(
            "this is JSON, but no reply of OSRM's table service or of openrouteservice's matrix; give one of those, "
            "a CSV file or a workbook"
        )
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM replied {str(reply['code'])[:40]!r}, and no matrix: {str(reply.get('message'))[:200]}")
    if error := reply.get("error"):
        message = _part(reply, "error").get("message", error)
        raise InputError(f"the service replied with an error, and no matrix: {str(message)[:200]!r}")
    if key not in reply and "code" in reply:
        raise InputError(f"this reply of OSRM has no {key}; ask its table service with annotations=distance,duration")
    if key not in reply:
        raise InputError(f'this reply has no {key}; ask openrouteservice with "metrics": ["distance", "duration"]')


def _part(parent: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    part = parent.get(key)
    return part if isinstance(part, Mapping) else {}


def _asked_for(query: Mapping[str, Any], end: str, size: int) -> list[str]:
    """The places in the request's list of locations that stand for the rows, or for the columns."""
    places = query.get(end)
    if not isinstance(places, list) or places == ["all"]:
        places = list(range(size))
    return [str(place) for place in places]


def _unit(reply: Mapping[str, Any], query: Mapping[str, Any], key: str) -> str | None:
    """The unit of the matrix; None if nothing shows that it comes from either service."""
    stated = query.get("units") or reply.get("units")
    if key == "distances" and stated:  # it never concerns the durations
        unit = UNITS.get(str(stated).lower())
        if unit not in METRES:
            raise InputError(f"the reply's units are {str(stated)[:40]!r}; expected one of {', '.join(METRES)}")
        return unit
    return _USUAL_UNITS[key] if reply.keys() & {"code", "sources", "metadata"} else None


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
