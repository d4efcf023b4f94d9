"""OpenStreetMap's `maxspeed`, `highway` and access tags. Where OSMnx joins ways it lists their values, in no order."""

import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from statistics import fmean
from typing import Any

KM_A_MILE = 1.609344

_WALK = 7.0
# By zone, the limits for cars in km/h, each with its countries.
_ZONES: dict[str, dict[float, str]] = {
    "urban": {
        30: "be-bru",
        50: "at be-vlg be-wal bg ch cz de dk ee es fi fr gr hr hu it lt lu lv nl no pl pt ro rs se si sk tr ua",
        60: "by ru za",
    },
    "rural": {
        70: "be-bru be-vlg se",
        80: "ch dk fi fr nl no rs",
        90: "be-wal bg by cz ee es gr hr hu it lt lu lv pl pt ro ru si sk tr ua",
        100: "at de za",
    },
    "trunk": {90: "es", 100: "at ch fi nl pt ro rs", 110: "cz gr hr hu it si ua"},
    "motorway": {
        110: "by no ru se",
        70 * KM_A_MILE: "gb uk",
        120: "be ch es fi pt za",
        130: "at cz de dk fr gr hr hu it lu ro rs si sk ua",  # in Germany, it is advice
        140: "bg pl",
    },
    "living_street": {_WALK: "at de", 20: "be bg by ch cz es fr hu pl pt ru sk ua"},
    "bicycle_road": {30: "at de"},
    "nsl_restricted": {30 * KM_A_MILE: "gb uk"},
    "nsl_single": {60 * KM_A_MILE: "gb uk"},
    "nsl_dual": {70 * KM_A_MILE: "gb uk"},
}
_NAMED = {
    f"{land}:{zone}": kph for zone, limits in _ZONES.items() for kph, lands in limits.items() for land in lands.split()
}
_UNITS = {"mph": KM_A_MILE, "knots": 1.852}
_RANKS = "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"
_NOT_FOR_MOTORS = {
    *("steps", "footway", "path", "pedestrian", "cycleway", "bridleway", "corridor", "platform", "via_ferrata"),
    *("elevator", "escalator", "busway", "bus_guideway", "raceway", "escape"),
    *("construction", "proposed", "planned", "abandoned", "disused", "razed", "no"),
}
_ACCESS_KEYS = "goods", "motorcar", "motor_vehicle", "vehicle", "access"  # the most specific one counts
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv"}
_PERMITTED = {"yes", "designated", "permissive", "destination", "delivery", "customers"}


def closed_by(tags: Mapping[str, Any], driven_classes: Collection[str] = ()) -> str | None:
    """The tag that closes an edge to motor vehicles, such as `highway=steps`; None if it is open.

    An edge that joins several ways is closed if any of them is. `driven_classes` do not close an edge.
    """
    classes = _listed(str(tags.get("highway", "")).lower())
    for key in _ACCESS_KEYS:
        if key not in tags or not (ways := _listed(str(tags[key]).lower())):
            continue
        uses = [{use.strip() for use in way.split(";")} for way in ways]
        if barred := [way for way, own in zip(ways, uses, strict=True) if own <= _BARRED]:
            return f"{key}={min(barred)}"
        # On a footway, access=yes speaks of walkers. And of joined ways, a permit may be for only one.
        is_for_motors = key not in ("vehicle", "access")
        if is_for_motors and len(classes) == 1 and all(own & _PERMITTED for own in uses):
            return None
        break
    closed = [name for name in classes if name in _NOT_FOR_MOTORS and name not in driven_classes]
    return f"highway={min(closed)}" if closed else None


@lru_cache(maxsize=4096)
def speed_limit(tag: str) -> tuple[float, tuple[str, ...]]:
    """The mean of a list's values in km/h, each the mean of its lanes, or NaN; and those that cannot be read."""
    means, unread = list[float](), list[str]()
    for value in _listed(tag):
        lanes = [lane for lane in map(str.strip, re.split("[|;]", value)) if lane]
        if limits := [limit for lane in lanes if (limit := _limit(lane))]:
            means.append(fmean(limits))
        unread += (lane for lane in lanes if not _limit(lane))
    return fmean(means) if means else math.nan, tuple(unread)


def _limit(value: str) -> float | None:
    value = value.lower()
    if number := re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?) *(mph|knots|km/?h|kph|)", value):
        return float(number[1].replace(",", ".")) * _UNITS.get(number[2], 1.0)
    if zone := re.fullmatch(r"([a-z-]+):(?:zone:?)?(\d{1,3})", value):
        return int(zone[2]) * (KM_A_MILE if zone[1] in ("gb", "uk", "us") else 1.0)
    return _WALK if value.rpartition(":")[2] == "walk" else _NAMED.get(value)


@lru_cache(maxsize=4096)
def road_class(tag: str) -> str:
    """Of several, the most important."""

    def rank(name: str) -> tuple[int, str]:
        road = name.removesuffix("_link")
        return _RANKS.index(road) if road in _RANKS else len(_RANKS), name

    return min(re.findall(r"\w[\w -]*", tag.lower()), key=rank, default="")


def _listed(tag: str) -> list[str]:
    """GraphML keeps a list as Python prints it."""
    values = re.findall(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""", tag[1:-1]) if tag[:1] in "[({" else [(tag,)]
    return [value for value in map("".join, values) if value not in ("", "None", "nan")]
