"""An instance as its file gives it, before validation."""

from dataclasses import dataclass, field
from typing import Any

from routebound.instances.errors import InputError
from routebound.instances.formats.schema import FieldError, Place


@dataclass
class Draft:
    """Every reader produces the JSON format, so one set of rules validates them all."""

    kind: str  # what to call the file in a message
    data: dict[str, Any]
    lines: dict[Place, int] = field(default_factory=dict)  # where each part stood in a file that is not JSON

    def locate(self, error: FieldError) -> InputError:
        for length in range(len(error.place), 0, -1):
            if line := self.lines.get(error.place[:length]):
                key = next(step for step in reversed(error.place) if isinstance(step, str))
                return InputError(f"line {line}: {key}: {error.cause}")
        return error
