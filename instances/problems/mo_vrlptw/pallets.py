"""How order lines go onto pallets."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from routebound.instances.core.floors import Rectangle
from routebound.instances.core.plan import Mixed, Share
from routebound.instances.values.numbers import TOLERANCE


class Line(NamedTuple):
    """Equal, indivisible items of one product, with their total weight and volume."""

    items: int
    weight: float
    volume: float


class PalletType(NamedTuple):
    size: Rectangle
    weight: float
    volume: float
    frozen: bool = False

    def takes(self, line: Line, weight: float = 0.0, volume: float = 0.0) -> int:
        """How many of a line's items go onto a pallet that holds this much already."""
        rooms = (self.weight - weight, line.weight), (self.volume - volume, line.volume)
        fitting = ((room + TOLERANCE) * line.items / needed for room, needed in rooms if needed)
        return max(0, math.floor(min((line.items, *fitting))))

    def needed_for(self, line: Line) -> int:
        """Pallets for a line that starts on an empty one."""
        return -(-line.items // max(1, self.takes(line)))


@dataclass
class Filled:
    product: str
    number: int
    stop: int  # its first customer's place on the route
    contents: list[Share] = field(default_factory=list)
    weight: float = 0.0
    volume: float = 0.0

    def __str__(self) -> str:
        return f"{self.product} pallet {self.number}"

    def add(self, customer: int, line: Line, items: int) -> None:
        self.contents.append(Share(customer, items))
        self.weight += items * line.weight / line.items
        self.volume += items * line.volume / line.items


def fill_pallets(
    types: Mapping[str, PalletType], stops: Iterable[tuple[int, Mapping[str, Line]]], mixed: Collection[Mixed]
) -> tuple[list[Filled], list[Mixed]]:
    """The pallets of a route, stop by stop, and those of the `mixed` lines that can be."""
    pallets: list[Filled] = []
    last: dict[str, Filled] = {}
    topped_up = []
    for stop, (customer, order) in enumerate(stops):
        for product, line in order.items():
            kind, left, open_ = types[product], line.items, last.get(product)
            if not kind.takes(line):  # the checker names it
                continue
            if open_ and (customer, product) in mixed and (items := kind.takes(line, open_.weight, open_.volume)):
                open_.add(customer, line, items)
                topped_up.append(Mixed(customer, product))
                left -= items
            while left:
                last[product] = Filled(product, last[product].number + 1 if product in last else 0, stop)
                last[product].add(customer, line, items := min(left, kind.takes(line)))
                pallets.append(last[product])
                left -= items
    return pallets, topped_up
