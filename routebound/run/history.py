"""The incumbent and the bound of a run over time."""

import math
from typing import Any

_MOST = 100  # moments


class History:
    def __init__(self) -> None:
        self._moments: list[dict[str, Any]] = []

    def add(self, seconds: float, objective: float | None, bound: float, vehicles: int | None) -> None:
        state = {"objective": objective, "bound": bound if bound < math.inf else None, "vehicles": vehicles}
        if not (self._moments and state.items() <= self._moments[-1].items()):
            self._moments.append({"seconds": round(seconds, 3), **state})
        if len(self._moments) > _MOST:
            # The one that lasted least goes. What stood before it was true then too, so no moment claims too much.
            times = [moment["seconds"] for moment in self._moments]
            first_plan = next((k for k, moment in enumerate(self._moments) if moment["objective"] is not None), 0)
            inner = (k for k in range(1, len(times) - 1) if k != first_plan)
            del self._moments[min(inner, key=lambda k: times[k + 1] - times[k - 1])]

    def drop_bounds(self) -> None:
        """One of their sources has been refuted."""
        self._moments = [moment | {"bound": None} for moment in self._moments]

    def moments(self) -> tuple[dict[str, Any], ...]:
        return tuple(self._moments)
