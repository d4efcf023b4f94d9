"""Constraints (14) to (18) of Alinaghian et al. (2017): items that share a vehicle stand apart on its floor.

The paper's x runs across the floor and its y along it. Item a has its corner at (xw[a], yh[a]); l[a,c] is 1 if it is
wholly to the left of item c, and b[a,c] if it is wholly below.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations, permutations
from typing import Any

import numpy as np
from pyomo.core import Binary, Var

from routebound.instances.core.floors import Rectangle
from routebound.instances.values.numbers import GIVE, TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import leeway, rows
from routebound.models.formulations.formulation import Model, Values, assign, taken

Spots = Mapping[int, tuple[float, float]]  # by item: along the floor, and across it


class Floor:
    def __init__(self, floor: Rectangle, items: Sequence[Rectangle]) -> None:
        give = self._give = GIVE if leeway(np.array([floor, *items])) else 0.0
        self._floor, self._items = floor, [Rectangle(item.length - give, item.width - give) for item in items]

    def declare(
        self, model: Model, vehicles: Iterable[int], aboard: Callable[[int, int], Any], deadline: Deadline
    ) -> None:
        """`aboard(item, vehicle)` is 1 if the vehicle carries the item."""
        (length, width), size, items = self._floor, self._items, range(len(self._items))
        pairs = list(permutations(items, 2))
        xw, yh = model.xw, model.yh = Var(items, bounds=(-self._give, width)), Var(items, bounds=(-self._give, length))
        left, below = model.l, model.b = Var(pairs, domain=Binary), Var(pairs, domain=Binary)

        def apart(index: tuple[int, int, int]) -> Any:
            a, c, k = index
            return left[a, c] + left[c, a] + below[a, c] + below[c, a] + 2 - aboard(a, k) - aboard(c, k) >= 1

        def beside(pair: tuple[int, int]) -> Any:
            return xw[pair[0]] + size[pair[0]].width <= xw[pair[1]] + (width + self._give) * (1 - left[pair])

        def behind(pair: tuple[int, int]) -> Any:
            return yh[pair[0]] + size[pair[0]].length <= yh[pair[1]] + (length + self._give) * (1 - below[pair])

        model.within_width_14 = rows(items, lambda a: xw[a] + size[a].width <= width, deadline)
        model.within_length_15 = rows(items, lambda a: yh[a] + size[a].length <= length, deadline)
        model.apart_16 = rows(((a, c, k) for k in vehicles for a, c in combinations(items, 2)), apart, deadline)
        model.left_17, model.below_18 = rows(pairs, beside, deadline), rows(pairs, behind, deadline)

    def pin(self, model: Model, pins: Model, vehicles: Iterable[int], aboard: Callable[[int, int], Any]) -> None:
        """An item is to the left of another, or below it, only on one floor."""
        for k in vehicles:
            for a, c in model.l:
                for apart in (model.l[a, c], model.b[a, c]):
                    pins.rows.add(apart + aboard(a, k) - aboard(c, k) <= 1)

    def write(self, model: Model, loads: Iterable[Spots]) -> None:
        along: dict[Any, float] = {}
        across: dict[Any, float] = {}
        for spots in loads:
            for axis, values in enumerate((along, across)):
                values |= {item: spot[axis] for item, spot in spots.items()}
                for a, c in permutations(spots, 2):
                    values[a, c] = float(values[a] + self._items[a][axis] <= values[c] + TOLERANCE)
        for variable, values in ((model.yh, along), (model.b, along), (model.xw, across), (model.l, across)):
            assign(variable, values)

    def read(self, values: Values, items: Iterable[int]) -> Spots:
        """Each item is as near the origin as the binaries allow, so that no tolerance plays a part; or as near the
        corner that `values` gives it."""
        spots = {
            a: [values[name].get(a, 0.0) if name in values else -self._give for name in ("yh", "xw")] for a in items
        }
        for axis, name in enumerate(("b", "l")):
            pairs = [(a, c) for a, c in taken(values, name) if a in spots and c in spots]
            for _ in spots:
                for a, c in pairs:
                    spots[c][axis] = max(spots[c][axis], spots[a][axis] + self._items[a][axis])
        return {item: (round(x, 12), round(y, 12)) for item, (x, y) in spots.items()}
