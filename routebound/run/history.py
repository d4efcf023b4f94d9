"""The incumbent and the bound of a run over time."""

import math
from typing import Any

_MAX_MOMENTS = 100


class History:
    """The moments at which the objective, the bound or the number of vehicles changed."""

    def __init__(self) -> None:
        self._moments: list[dict[str, Any]] = []

    def add(self, seconds: float, objective: float | None, bound: float, vehicles: int | None) -> None:
        state = {"objective": objective, "bound": bound if bound < math.inf else None, "vehicles": vehicles}
        is_unchanged = self._moments and all(self._moments[-1][key] == value for key, value in state.items())
        if not is_unchanged:
            self._moments.append({"seconds": round(seconds, 3), **state})
        if len(self._moments) > _MAX_MOMENTS:
            self._drop_briefest()

    def _drop_briefest(self) -> None:
        """Drop the moment whose neighbours are closest in time, but never the first, the last or the first plan.

        What stood before it was still true then, so the history claims no more than it did.
        """
        times = [moment["seconds"] for moment in self._moments]
        first_plan = next((k for k, moment in enumerate(self._moments) if moment["objective"] is not None), 0)
        inner = (k for k in range(1, len(times) - 1) if k != first_plan)
        del self._moments[min(inner, key=lambda k: times[k + 1] - times[k - 1])]

    def drop_bounds(self) -> None:
        """Forget all bounds so far, since one of their sources has been refuted."""
        self._moments = [moment | {"bound": None} for moment in self._moments]

    def moments(self) -> tuple[dict[str, Any], ...]:
        return tuple(self._moments)
