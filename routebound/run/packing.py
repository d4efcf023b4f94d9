"""Plain data as a list of JSON entries and one block of bytes, in which an object that is shared stays shared.

An entry holds numbers, texts, booleans and null as they are, and refers to an earlier entry as [its place]. Only the
listed classes are made on reading, so a file can run no code.
"""

import dataclasses
import math
from collections.abc import Mapping
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

_LEFT_OUT = {"basis", "windows", "derivation"}  # fields with a default, which only the run that made them could read
_SEQUENCES = {"tuple": tuple, "list": list}


class Packed(NamedTuple):
    entries: list[dict[str, Any]]  # the last one is the whole
    blocks: list[bytes]  # the arrays' items, one after another


def pack(whole: object, classes: Mapping[str, type]) -> Packed:
    """`classes` gives each data class, named tuple and enumeration its name in the file."""
    names = {kind: name for name, kind in classes.items()}
    packed = Packed([], [])
    places: dict[int, tuple[int, object]] = {}  # by id. It keeps the object too, so that no id is used again

    def refer(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if id(value) not in places:
            packed.entries.append(entry_of(value))
            places[id(value)] = len(packed.entries) - 1, value
        return [places[id(value)][0]]

    def entry_of(value: Any) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            packed.blocks.append(value.tobytes())
            return {"array": value.dtype.str, "shape": value.shape}
        if type(value) in _SEQUENCES.values():
            return {type(value).__name__: [refer(each) for each in value]}
        if isinstance(value, dict):
            return {"dict": [[refer(key), refer(each)] for key, each in value.items()]}
        name = names[type(value)]
        if isinstance(value, Enum):
            return {"class": name, "member": value.name}
        fields = value._fields if hasattr(value, "_fields") else [each.name for each in dataclasses.fields(value)]
        return {"class": name, "fields": {key: refer(getattr(value, key)) for key in fields if key not in _LEFT_OUT}}

    refer(whole)
    return packed


def unpack(entries: list[dict[str, Any]], block: bytes, classes: Mapping[str, Any]) -> Any:
    """Entries that `pack` has not written raise a LookupError, a TypeError or a ValueError."""
    made: list[Any] = []
    offset = 0

    def look_up(reference: Any) -> Any:
        return made[reference[0]] if isinstance(reference, list) else reference

    for entry in entries:
        value: Any
        if "array" in entry:
            items = np.frombuffer(block, entry["array"], math.prod(entry["shape"]), offset)
            value = items.reshape(entry["shape"]).astype(items.dtype.newbyteorder("="))
            offset += items.nbytes
        elif "dict" in entry:
            value = {look_up(key): look_up(each) for key, each in entry["dict"]}
        elif "member" in entry:
            value = classes[entry["class"]][entry["member"]]
        elif "class" in entry:
            value = classes[entry["class"]](**{key: look_up(each) for key, each in dict(entry["fields"]).items()})
        else:
            ((name, references),) = dict(entry).items()
            value = _SEQUENCES[name](map(look_up, references))
        made.append(value)
    return made[-1]
