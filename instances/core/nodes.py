"""A node of an instance: a customer or a depot."""

import math
from dataclasses import dataclass
from typing import Any

from routebound.instances.core.fleet import VehicleType
from routebound.instances.values.numbers import plain


@dataclass(frozen=True)
class Node:
    name: str | None = None
    x: float | None = None
    y: float | None = None
    demand: float = 0.0
    service: float = 0.0
    window: tuple[float, float] = (0.0, math.inf)
    id: str | None = None  # the user's own, beside the name
    depot: bool = False  # beside node 0
    pickup: float = 0.0
    volume: float = 0.0
    prize: float | None = None  # None: it must be served
    vehicle_types: tuple[str, ...] | None = None
    details: tuple[tuple[str, str], ...] = ()  # pairs of header and text. They describe the stop, and change no plan
    uses: tuple[tuple[str, float], ...] = ()  # pairs of a declared resource and an amount
    release: float = 0.0  # when its goods are ready at the depot

    def admits(self, vehicle: VehicleType) -> bool:
        return self.vehicle_types is None or vehicle.name in self.vehicle_types

    def to_dict(self) -> dict[str, Any]:
        node: dict[str, Any] = {key: text for key, text in (("name", self.name), ("id", self.id)) if text is not None}
        numbers = {"x": self.x, "y": self.y, "demand": self.demand or None, "service": self.service or None}
        numbers |= {"pickup": self.pickup or None, "volume": self.volume or None, "prize": self.prize}
        numbers["release"] = self.release or None
        node |= {key: plain(value) for key, value in numbers.items() if value is not None}
        if self.window != Node.window:
            node["window"] = [plain(time) if time < math.inf else None for time in self.window]
        node |= {"vehicle_types": list(self.vehicle_types)} if self.vehicle_types else {}
        if self.uses:
            node["uses"] = {name: plain(amount) for name, amount in self.uses}
        if self.depot:
            node["depot"] = True
        if self.details:
            node["details"] = dict(self.details)
        return node
