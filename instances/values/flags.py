"""Messages are written with the command line's flags. A Python caller reads them as keyword arguments."""

import re
import shlex

_SWITCHES = "ignore-rest", "empty-is-no-road", "use-all", "open-routes", "fewest-vehicles-first", "reduce"
_DICTIONARIES = {"column": "columns", "unit": "units", "set": "settings", "param": "parameters"}
# The other flags, with the values that messages give them.
_VALUES = {
    "rounding": "exact|nearest|truncate|up|dimacs",
    "decimal": "point|comma",
    "struck-rows": "drop|keep",
    "problem": r"[\w-]*(?:vrp|tsp)[\w-]*|mo-vrlptw",
    "depot": "NAME",
    "balance": "load|duration|distance",
    "floor": "LENGTHxWIDTH",
}
_OTHERS = (
    *("speed", "distances", "durations", "items", "pallets", "fleet", "encoding", "first", "departure", "ignore"),
    *("vehicles", "capacity", "vehicle-cost", "max-duration", "max-distance", "max-stops"),
)

_QUOTED = r"""'[^']*'(?:"'"'[^']*')*"""  # as `shlex.quote` writes it
_PAIR = r"[\w.]+=(?:[\w.]*\w)?"
_NAMES = "|".join(sorted((*_SWITCHES, *_DICTIONARIES, *_VALUES, *_OTHERS), key=len, reverse=True))
_VALUE = rf"{_QUOTED}|{_PAIR}|(?:{'|'.join(_VALUES.values())})(?![\w-])"
_FLAG = re.compile(rf"""(?<![\w'"/-])--({_NAMES})(?![\w-])(?: ({_VALUE}))?""")
_RUN_OF_FLAGS = re.compile(rf"{_FLAG.pattern}(?: {_FLAG.pattern})*")


def as_arguments(message: str) -> str:
    """Flags that stand in a row become arguments that can be pasted into a call."""
    return _RUN_OF_FLAGS.sub(lambda run: _arguments(_FLAG.findall(run[0])), message)


def _arguments(flags: list[tuple[str, str]]) -> str:
    values: dict[str, list[str]] = {}
    for flag, value in flags:
        values.setdefault(flag, []).extend(shlex.split(value))
    return ", ".join(_argument(flag, given) for flag, given in values.items())


def _argument(flag: str, values: list[str]) -> str:
    name = _DICTIONARIES.get(flag, flag.replace("-", "_"))
    if flag in _SWITCHES:
        return f"{name}=True"
    if not values:
        return f"{name}="
    if flag in _DICTIONARIES:
        return f"{name}={dict(value.partition('=')[::2] for value in values)!r}"
    return f"{name}={values if flag == 'ignore' else values[0]!r}"
