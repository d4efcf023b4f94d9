"""Python's and NumPy's containers as the lists and dictionaries that a JSON file would give."""

from collections.abc import Mapping
from typing import Any

_SCALARS = frozenset({int, float, str, bool, type(None)})


def as_json(value: Any, depth: int = 7) -> Any:
    """A copy, down to a depth. Our own results and instances become their JSON."""
    if hasattr(value, "tolist"):
        holds_objects = depth and getattr(value, "dtype", None) == "O"
        return as_json(value.tolist(), depth) if holds_objects else value.tolist()
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if depth and isinstance(value, list | tuple | range):
        return [entry if type(entry) in _SCALARS else as_json(entry, depth - 1) for entry in value]
    if depth and isinstance(value, Mapping):
        return {key: as_json(entry, depth - 1) for key, entry in value.items()}
    return value
