"""The loading oracle of `2l-tdvrp` as Python sees it, in the instance's own units and numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from routebound.heuristics.loading.bounds import new_shares
from routebound.heuristics.loading.cargo import COUNT, Cargo, new_cargo, units_for
from routebound.heuristics.loading.exact import new_tree
from routebound.heuristics.loading.loader import FITS, LOOK, STUDY, UNKNOWN, Loader
from routebound.heuristics.problems.tdvrp_2l import oracle
from routebound.instances.core.plan import Placement, Plan, Route
from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.values.numbers import GIVE, Floats, Ints
from routebound.kernels import memo
from routebound.kernels.rng import seeded
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_MOST_ENTRIES = 2_000_000  # loads in the memo
_MOST_STORED = 12_000_000  # numbers in their floor plans
_MOST_AT_ONCE = 2000  # items, to try all of an instance's on one floor


class FloorLoader(Loader):
    """The loader for rectangular items on one floor. The order of a route's stops does not matter to it."""

    hold: oracle.FloorHold

    def __init__(self, instance: Tdvrp2l) -> None:
        named = [
            (item, (customer, number))
            for customer, items in enumerate(instance.items)
            for number, item in enumerate(items)
        ]
        named.sort(key=lambda pair: (-pair[0].area, pair[0]))
        self._names = [name for _, name in named]  # each item's customer, and its number there
        self._numbers = {name: number for number, name in enumerate(self._names)}
        given = np.array([item for item, _ in named], float).reshape(-1, 2).T
        sizes, floor, self._units, whole = units_for(given, np.array(instance.floor))
        owners = np.array([customer for customer, _ in self._names], np.int64)
        owned = np.argsort(owners, kind="stable")
        nodes = len(instance.nodes)
        shares = sizes.prod(axis=0) / floor.prod()
        most_items = int(np.sum(np.cumsum(shares[::-1]) <= 1 + 1e-6)) + 1
        loads = 2 ** min(nodes, 30)
        cargo = new_cargo(floor, most_items, whole)
        self.hold = oracle.FloorHold(
            binds=True,
            work=cargo.tally,
            sizes=np.ascontiguousarray(sizes),
            first=owners[owned].searchsorted(np.arange(nodes + 1)),
            owned=owned,
            areas=np.bincount(owners, shares, nodes).astype(float),
            codes=2 * np.random.default_rng(0).integers(-(1 << 62), 1 << 62, nodes),
            memo=memo.new_memo(min(loads, _MOST_ENTRIES), min(2 * loads * (3 * most_items + 1), _MOST_STORED)),
            cargo=cargo,
            tree=new_tree(most_items),
            shares=new_shares(most_items),
            rng=seeded(0),
        )
        self._everything: tuple[Placement, ...] | None = None  # a floor plan for all items at once, if one is found
        if shares.sum() <= 1 and len(shares) <= _MOST_AT_ONCE:
            self._everything = self._floor_plan(instance.customers, LOOK)
            self.hold = self.hold._replace(binds=self._everything is None)

    def judge(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        if not self.binds:
            return np.full(len(columns.costs), FITS)
        verdicts = np.full(len(columns.costs), UNKNOWN)
        route = 0
        while route < len(verdicts) and not deadline.passed:
            if self.is_crowded:
                self.make_room(columns)
            route = oracle.judge(self.hold, columns, effort, route, STUDY, verdicts, np.zeros(0, np.int64))
        return verdicts

    def decide(self, customers: Sequence[int]) -> Iterator[None]:
        """An exact search along each axis, and the packers, take turns. Which is quickest differs widely."""
        route = Columns.of([customers])
        most_items = len(self.hold.cargo.numbers)
        holds = [self.hold._replace(cargo=self._new_cargo(), tree=new_tree(most_items)) for _ in range(2)]
        for turn in count(1):
            if self.judge(route, LOOK, Deadline())[0] != UNKNOWN:
                return
            for axis, hold in enumerate(holds):
                yield
                verdict = oracle.search_exactly(hold, route.stops, axis if turn == 1 else -1, STUDY)
                if verdict != UNKNOWN:
                    oracle.put_down(hold, route.stops, verdict)
                    return
            if oracle.try_packers(self.hold, route.stops, turn, STUDY):
                self.put_down(route.stops, FITS)

    def put_down(self, customers: Ints, verdict: int) -> None:
        """Remember an answer from elsewhere. If the load fits, its floor plan is in the hold's cargo."""
        if self.is_crowded:
            self.make_room(Columns.of([]))
        oracle.put_down(self.hold, customers, verdict)

    def _new_cargo(self) -> Cargo:
        cargo = self.hold.cargo
        return new_cargo(cargo.floor, len(cargo.numbers), cargo.whole)

    def loaded(self, route: Route) -> Route:
        return replace(route, load=self._floor_plan(route.customers, 0))

    def _floor_plan(self, customers: Iterable[int], effort: int) -> tuple[Placement, ...] | None:
        """The placements of these customers' items, in their order; None if `effort` finds none."""
        order = {customer: place for place, customer in enumerate(customers)}
        load = self._everything
        if load is None:
            verdicts, plans = np.zeros((2, 1), np.int64)
            oracle.judge(self.hold, Columns.of([list(order)]), effort, 0, STUDY, verdicts, plans)
            begin = plans[0]
            if not begin:
                return None
            store = self.hold.memo.store
            rows = store[begin : begin + int(store[begin - 1])].reshape(-1, 3)  # its length stands before it
            items, spots = rows[:, 0].astype(int), rows[:, 1:]
            placed = zip(items.tolist(), self._on_floor(items, spots).tolist(), strict=True)
            load = tuple(Placement(*self._names[item], *spot) for item, spot in placed)
        on_board = (placement for placement in load if placement.customer in order)
        return tuple(sorted(on_board, key=lambda placement: (order[placement.customer], placement.item)))

    def _on_floor(self, items: Ints, spots: Floats) -> Floats:
        """The packers' spots, as [item, axis], in the instance's units."""
        if self.hold.cargo.whole:
            return (spots * self._units).round(9)
        # The tolerance at the near walls is used only if that at the far ones is not enough.
        beyond = (spots + self.hold.sizes.T[items] + GIVE > self.hold.cargo.floor).any(axis=0)
        return spots - np.where(beyond, GIVE, 0.0)

    def learn(self, plan: Plan) -> None:
        if not self.binds:
            return
        cargo = self.hold.cargo
        for route in plan.routes:
            if route.load is not None and len(route.load) <= len(cargo.numbers):
                cargo.tally[COUNT] = len(route.load)
                for item, (customer, number, *spot) in enumerate(route.load):
                    cargo.numbers[item] = self._numbers[customer, number]
                    cargo.spots[:, item] = spot / self._units
                self.put_down(np.array(route.customers, np.int64), FITS)

    @property
    def is_crowded(self) -> bool:
        return memo.is_crowded(self.hold.memo)

    def make_room(self, keep: Columns) -> None:
        codes = np.add.reduceat(self.hold.codes[keep.stops], keep.starts[:-1]) if len(keep.costs) else keep.stops
        memo.thin_out(self.hold.memo, codes + 1)
