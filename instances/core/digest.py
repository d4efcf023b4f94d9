"""An instance's digest, which tells whether a stored result is about it. What it is computed from must never change."""

import hashlib
import json
from dataclasses import fields, replace
from typing import Any

import numpy as np

from routebound.instances.values.numbers import Floats


def digest_of(instance: Any) -> str:
    """A hash of the instance's JSON, without its name and its stops' details.

    Arrays go in as bytes and are emptied in the JSON, since their text would take seconds to write.
    """
    emptied: dict[str, Any] = {}
    digest = hashlib.sha256()
    for name in sorted(field.name for field in fields(instance)):
        value = getattr(instance, name)
        if isinstance(value, np.ndarray):
            digest.update(_as_bytes(value))
            emptied[name] = value[:0]
        elif hasattr(value, "_make") and all(isinstance(part, np.ndarray) for part in value):  # a NamedTuple of them
            digest.update(b"".join(map(_as_bytes, value)))
            emptied[name] = value._make(part[:0] for part in value)
    resources = list(instance.declared_resources)
    for number, resource in enumerate(resources):
        if resource.legs is not None:
            digest.update(_as_bytes(resource.legs))
            resources[number] = replace(resource, legs=resource.legs[:0])
    data = replace(instance, declared_resources=tuple(resources), **emptied).to_dict()
    del data["name"]
    for node in data["nodes"]:
        node.pop("details", None)
    digest.update(json.dumps(data, sort_keys=True).encode())
    return digest.hexdigest()[:16]


def _as_bytes(array: Floats) -> bytes:
    return (array + 0.0).astype("<f8").tobytes()  # adding 0 turns -0 into 0
