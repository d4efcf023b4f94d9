"""Routes under one resource alone, with each leg at its least cost. Any route of the instance is among them."""

from collections.abc import Generator

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.kernels.neighbours import least_first
from routebound.models.formulations.columns import Columns
from routebound.proofs.lagrangian.halves import join, remember, trace
from routebound.proofs.lagrangian.levels import Resource
from routebound.proofs.lagrangian.paths import (
    BYTES_A_LABEL,
    DONE,
    KEPT,
    LEVEL,
    MADE,
    MASK,
    NODE,
    PAUSED,
    WORK,
    Memory,
    Pass,
    Paths,
    Way,
    advance,
    new_paths,
)
from routebound.proofs.lagrangian.survey import NARROW, SHARP, WHOLE, WIDE, Survey, likeliest

BYTES_A_PAIR = 64  # of nodes: the arcs in both directions, and what it takes to make them
_SLICE = 3_000_000  # units of work, each a few nanoseconds
_NEAREST, _WIDER = 6, 50  # arcs into and out of each customer, in a narrow and in a wide pass
_AGE = 40  # passes, for which an arc stays among those after a best route has used it
_MEMBERS, _CYCLES = (4, 6, 7, 8), (4, 6, 10, 16)  # by stage: of a memory, and the legs of a cycle that it forbids
_LABELS = 100_000  # of a narrow pass, and twice as many at each later stage. The blur steers towards that
_LEAST_BLUR, _MOST_BLUR = 0.004, 0.4  # of a mean price
_LENT = 0.05  # of all levels, to the customers who use none
_OUTLOOK, _CELLS = 256, 32  # cells of the resource: for pruning a pass by a narrow one, and for ruling out arcs


class Relaxation:
    def __init__(self, costs: Floats, resource: Resource, plan: Columns, memory: float) -> None:
        """`costs[i, j]` is infinite where there is no leg, as from i to i. `memory` is in bytes."""
        nodes, (uses, opens, closes, self.weights) = len(costs), resource
        self._costs, self._possible = costs, np.isfinite(costs)
        # A leg that uses nothing could be driven for ever. So it takes a few levels, and there are as many more.
        free = (self._possible[1:] & (uses[-(nodes - 1) :] == 0)).any(axis=0) & (np.arange(nodes) > 0)
        lent = free * max(1, int(_LENT * closes[0] / max(1, free.sum())))
        uses, closes = np.maximum(uses, lent), closes + lent.sum()
        self._top = int(closes[0])
        self._ahead = self._back = np.broadcast_to(uses, costs.shape), opens, closes
        self._is_symmetric = len(uses) == 1 and np.array_equal(costs, costs.T)  # then one direction serves as both
        if len(uses) == 1:  # a load adds up in either direction, and both halves count the customer where they meet
            self._spans = self._top + uses[0]
        else:
            self._back, self._spans = (uses.T, self._top - closes, self._top - opens), np.full(nodes, self._top)
        self._room, self._most_labels = 1 << 16, int((memory - BYTES_A_PAIR * nodes**2) / BYTES_A_LABEL / 4)
        self.ran_out_of_memory = False
        self._passes, self._stage, self._blur = _AGE, 0, _MOST_BLUR / 2
        self._used_at = np.zeros(costs.shape, np.int32)  # by a best route, in which pass
        self._used_at[plan.legs()] = np.iinfo(np.int32).max
        self._ways: dict[int, list[Way]] = {}  # by look
        self._last: tuple[Floats, list[Paths]] | None = None  # a whole pass
        members = np.zeros((nodes, _MEMBERS[-1]), np.int64)
        self._memory = Memory(np.zeros(nodes, np.int64), members, np.zeros(costs.shape, np.int16))
        # To begin with, no route goes back and forth between near neighbours.
        trips = (costs + costs.T)[1:, 1:]
        near = least_first(trips, 2)
        pairs = np.column_stack([near.ravel(), np.arange(nodes - 1).repeat(near.shape[1])])
        self.tighten(Columns.of((pairs[np.isfinite(trips[tuple(pairs.T)])] + 1)[:, [0, 1, 0]].tolist()), 0)
        legs = costs[1:, 1:][likeliest(costs, np.zeros(nodes), _NEAREST)[1:, 1:] & self._possible[1:, 1:]]
        self._margin = float(np.median(legs)) if len(legs) else 0.0

    @property
    def remembered(self) -> Flags:
        return self._memory.bits.astype(bool)

    def tighten(self, routes: Columns, stage: int) -> None:
        stage = self._stage = min(stage, len(_MEMBERS) - 1)
        seen = np.zeros(len(self._costs), np.int64)
        remember(self._memory, routes.starts, routes.stops, _CYCLES[stage], _MEMBERS[stage], seen)

    def survey(self, prices: Floats, look: int) -> Generator[None, None, Survey | None]:
        sides, self._last = [], None
        blur = self._blur * float(np.abs(prices[1:]).mean()) * (self._blur > _LEAST_BLUR)
        how = Pass(prices, 0.0 if look in (SHARP, WHOLE) else blur, self._margin, np.full((1, len(prices)), np.inf), 32)
        for side, way in enumerate(self._ways_for(NARROW, prices)):
            paths = yield from self._label(way, how if look == SHARP else how._replace(blur=blur))
            if paths and look in (WIDE, WHOLE):
                paths = yield from self._label(self._ways_for(look, prices)[side], self._looking_ahead(how, paths))
            if paths is None:
                return None
            sides.append(paths)
        routes, self._passes = self._join(sides[0], sides[-1], prices), self._passes + 1
        np.maximum.at(self._used_at, routes.legs(), self._passes)
        if look == NARROW:
            excess = sum(int(paths.tally[KEPT]) for paths in sides) / (_LABELS << self._stage)
            self._blur = float(np.clip(self._blur * np.clip(excess, 0.6, 1.5), _LEAST_BLUR, _MOST_BLUR))
        elif look != SHARP:  # it has found new arcs
            del self._ways[NARROW]
        if look != WHOLE:
            return Survey(routes)
        self._ways.pop(WIDE, None)
        self._last, ends = (prices, sides), self._by_cell(sides[0], 1, self._top - self._ahead[0][:, 0])[:, 0]
        return Survey(routes, ends + self._costs[:, 0] - prices[0])

    def fix_arcs_by_reduced_cost(self, gap: float) -> Generator[None, None, Flags]:
        """After a whole pass: those on which a route's reduced cost can be `gap` or less."""
        assert self._last
        (prices, sides), nodes = self._last, np.arange(len(self._costs))
        ahead, back = (np.minimum.accumulate(self._by_cell(sides[k], _CELLS, self._spans), axis=1) for k in (0, -1))
        ahead[0], back[0], least = 0.0, 0.0, np.full(self._costs.shape, np.inf)
        (uses, opens, closes), size = self._ahead, self._top // _CELLS + 1
        for cell in range(_CELLS):
            yield
            levels = np.maximum(cell * size + uses, opens)
            rest = back[nodes, np.clip((self._spans - levels) // size, 0, _CELLS - 1)]
            np.minimum(least, np.where(levels <= closes, ahead[:, [cell]] + rest, np.inf), out=least)
        useful: Flags = least + self._costs - prices[0] <= gap
        return useful

    def _by_cell(self, paths: Paths, cells: int, most: Ints) -> Floats:
        """[node, cell]: the least value of a label there, of those whose level is at most the node's `most`."""
        kept, least = paths.kept[: paths.tally[KEPT]], np.full(len(self._costs) * cells, np.inf)
        kept = kept[paths.links[kept, LEVEL] <= most[paths.links[kept, NODE]]]
        places = paths.links[kept, NODE] * cells + paths.links[kept, LEVEL] // (self._top // cells + 1)
        np.minimum.at(least, places, paths.values[kept])
        return least.reshape(-1, cells)

    def _looking_ahead(self, how: Pass, paths: Paths) -> Pass:
        """Ceilings know only the levels passed so far. A narrow pass at the same prices knows the rest."""
        shift, kept = (self._top // _OUTLOOK).bit_length(), paths.kept[: paths.tally[KEPT]]
        kept, outlook = kept[paths.links[kept, MASK] == 0], np.full(((self._top >> shift) + 2, len(how.prices)), np.inf)
        cells = -(-paths.links[kept, LEVEL] >> shift)
        np.minimum.at(outlook.ravel(), cells * len(how.prices) + paths.links[kept, NODE], paths.values[kept])
        return how._replace(outlook=np.minimum.accumulate(outlook), shift=shift)

    def _ways_for(self, look: int, prices: Floats) -> list[Way]:
        if look not in self._ways:
            arcs = self._possible
            if look != WHOLE:
                chosen = likeliest(self._costs, prices, _WIDER if look == WIDE else _NEAREST)
                chosen |= self._used_at > self._passes - _AGE
                arcs = arcs & (chosen | chosen.T if self._is_symmetric else chosen)
            sides = (arcs, self._costs, *self._ahead), (arcs.T, self._costs.T, *self._back)
            self._ways[look] = [_way(*side) for side in sides[: 2 - self._is_symmetric]]
        return self._ways[look]

    def _label(self, way: Way, how: Pass) -> Generator[None, None, Paths | None]:
        while (room := min(self._room, self._most_labels)) > len(how.prices):
            paths, status = new_paths(room, self._top, self._memory), PAUSED
            while status == PAUSED:
                yield
                status = advance(way, self._memory, how, paths, int(paths.tally[WORK]) + _SLICE)
            if status == DONE:
                self._room = max(self._room, 3 * int(paths.tally[MADE]))
                return paths
            if room == self._most_labels:
                break
            self._room = 8 * room
        self.ran_out_of_memory = True
        return None

    def _join(self, ahead: Paths, back: Paths, prices: Floats) -> Columns:
        least, halves = np.full(len(prices), np.inf), np.zeros((len(prices), 2), np.int64)
        join(ahead, back, self._memory, self._spans, least, halves)
        halves, costs = halves[least < np.inf], (least + prices - prices[0])[least < np.inf]
        trace(ahead, back, halves, starts := np.zeros(len(halves) + 1, np.int64), np.zeros(0, np.int64))
        trace(ahead, back, halves, starts, stops := np.zeros(starts[-1], np.int64))
        return Columns.plain(starts, stops, costs)


def _way(arcs: Flags, costs: Floats, uses: Ints, opens: Ints, closes: Ints) -> Way:
    onward = arcs & (np.arange(len(arcs)) > 0)
    first = np.append(0, onward.sum(axis=1).cumsum())
    heads = np.broadcast_to(np.arange(len(arcs), dtype=np.int32), arcs.shape)[onward]
    least_use = np.min(uses, axis=0, where=onward, initial=closes[0])
    return Way(first, heads, uses[onward].astype(np.int32), costs[onward], opens, closes, least_use)
