"""An instance as its file gives it, before validation."""

from dataclasses import dataclass, field
from typing import Any

from routebound.instances.core.account import Account, TableAccount
from routebound.instances.schema.records import FieldError, Place
from routebound.instances.values.errors import InputError


@dataclass
class Draft:
    """Every reader produces the JSON format, so one set of rules validates them all."""

    kind: str  # what to call the file in a message
    data: dict[str, Any]
    lines: dict[Place, int | str] = field(default_factory=dict)  # where each part stood: a line, or any other place
    notes: list[str] = field(default_factory=list)  # what was assumed or passed over
    tables: list[TableAccount] = field(default_factory=list)  # those that it was read from
    facts: dict[str, str] = field(default_factory=dict)  # the other fields of their account

    @property
    def account(self) -> Account | None:
        return Account(tables=tuple(self.tables), **self.facts) if self.tables else None

    def put(self, key: str, value: Any, source: str) -> None:
        """Set a key such as `fleet.capacity`, whatever the file says."""
        *steps, last = key.split(".")
        parent = self.data
        for step in steps:
            parent = parent.setdefault(next((own for own in parent if own.strip().lower() == step), step), {})
            if not isinstance(parent, dict):
                raise InputError(f"{source}: {step!r} has no keys to set")
        parent[next((own for own in parent if own.strip().lower() == last), last)] = value
        self.lines[*steps, last] = source

    def locate(self, error: FieldError) -> InputError:
        for length in range(len(error.place), 0, -1):
            if line := self.lines.get(error.place[:length]):
                key = next(step for step in reversed(error.place) if isinstance(step, str))
                place = f"line {line}" if isinstance(line, int) else line
                return InputError(f"{place}: {error.cause}" if place[:2] == "--" else f"{place}: {key}: {error.cause}")
        return error
