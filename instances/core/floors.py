"""Rectangles on a vehicle's floor, and the checker's geometry. x runs along the length and y across."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from routebound.instances.core.plan import Violation
from routebound.instances.values.numbers import TOLERANCE, plain, show


class Rectangle(NamedTuple):
    length: float
    width: float

    def __str__(self) -> str:
        return f"{show(self.length)} x {show(self.width)}"

    @property
    def area(self) -> float:
        return self.length * self.width

    def holds(self, other: "Rectangle") -> bool:
        return other.length <= self.length + TOLERANCE and other.width <= self.width + TOLERANCE

    def to_dict(self) -> dict[str, Any]:
        return {"length": plain(self.length), "width": plain(self.width)}


class Standing(NamedTuple):
    """Something on the floor, with its corner nearest the origin at (x, y)."""

    label: str
    customer: int | None
    x: float
    y: float
    size: Rectangle

    @property
    def end(self) -> float:
        return self.x + self.size.length

    @property
    def top(self) -> float:
        return self.y + self.size.width


class FloorPlan(NamedTuple):
    floor: Rectangle
    things: Sequence[tuple[Standing, str | None, tuple[int, ...]]]  # each with its product and its customers
    section: float = 0.0  # the length that a frozen compartment takes
    has_door: bool = False  # whether the order of unloading matters


def check_floor(floor: Rectangle, things: Sequence[Standing]) -> Iterator[Violation]:
    things = sorted(things, key=lambda thing: thing.x)
    for place, one in enumerate(things):
        if (out := max(-one.x, -one.y, one.end - floor.length, one.top - floor.width)) > TOLERANCE:
            message = f"{one.label} sticks out {show(out)} beyond the floor of {floor}"
            yield Violation("off_floor", message, customer=one.customer, amount=out)
        for other in things[place + 1 :]:
            if other.x >= one.end:
                break
            depth = min(one.end - other.x, other.end - one.x, one.top - other.y, other.top - one.y)
            if depth > TOLERANCE:
                message = f"{one.label} and {other.label} overlap by {show(depth)}"
                yield Violation("overlap", message, customer=one.customer, amount=depth)
                break  # one for each, or a heap of items would drown the report
