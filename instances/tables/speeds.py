"""The column `speed` of a table of vehicles."""

from routebound.instances.tables.headers import words_of
from routebound.instances.tables.table import Table
from routebound.instances.text.files import naming
from routebound.instances.text.units import METRES, MINUTES, UNITS

_IN_ONE_WORD = {"kmh": ("km", "h"), "kph": ("km", "h"), "kmph": ("km", "h"), "mph": ("mi", "h"), "mps": ("m", "s")}


def unit_of_speed(header: str) -> tuple[str | None, str]:
    """Its length, if the header names one, and its time."""
    units = [unit for word in words_of(header) for unit in _IN_ONE_WORD.get(word, [UNITS.get(word, "")])]
    length = next((unit for unit in units if unit in METRES), None)
    return length, next((unit for unit in units if unit in MINUTES), "h")


def own_speeds(table: Table | None, distance_unit: str | None, default: float | None) -> dict[int, float]:
    """By the number of each row, the distance that its vehicles cover in an hour. `default` is that of --speed."""
    if table is None or not table.states("speed"):
        return {}
    length, time = unit_of_speed(table.header_of("speed"))
    scale = 60 / MINUTES[time] * (METRES[length] / METRES[distance_unit] if length and distance_unit in METRES else 1)
    speeds = {}
    with naming(table.sheet.source):
        if table.states("speed_factor"):
            both = f"{table.header_of('speed')!r} and {table.header_of('speed_factor')!r}"
            raise table.fault(table.header, f"{both} both say how fast the vehicles are; delete one")
        for row in table.rows:
            if (own := table.number(row, "speed")) is not None and not 1e-3 <= own * scale <= 1e7:
                cause = f"a speed is the distance covered in an hour, from 0.001 to 1e7; not {own * scale:g}"
                raise table.fault(row, cause, "speed")
            if (speed := default if own is None else own * scale) is None:
                raise table.fault(row, "the cell is empty; fill it in, or give --speed for such vehicles", "speed")
            speeds[row.number] = speed
    return speeds
