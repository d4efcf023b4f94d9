"""The loading of `mo-vrlptw` as Python sees it, in the instance's own units and names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from routebound.heuristics.loading.cargo import units_for
from routebound.heuristics.loading.loader import FITS, LOOK, NO_FIT, STUDY, UNKNOWN, Loader, Orders
from routebound.heuristics.problems.mo_vrlptw import oracle
from routebound.heuristics.problems.mo_vrlptw.bound import mixing_by_node
from routebound.heuristics.problems.mo_vrlptw.chains import new_chains
from routebound.heuristics.problems.mo_vrlptw.floor import lay_out, new_floor
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, new_mixer
from routebound.heuristics.problems.mo_vrlptw.orders import PalletOrders
from routebound.instances.core.bounds import longest_route
from routebound.instances.core.plan import Mixed, Pallet, Plan, Route
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.problems.mo_vrlptw.schema import MAX_PALLETS
from routebound.instances.values.numbers import GIVE, TOLERANCE, Floats, Ints
from routebound.kernels import memo
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_ENTRIES = 500_000
_TURNS = 200  # of deciding one route


class PalletLoader(Loader):
    hold: oracle.PalletHold
    by_order = True

    def __init__(self, instance: MoVrlptw) -> None:
        self._instance, truck = instance, instance.truck
        self._products, kinds = list(truck.types), truck.types.values()
        sizes, (_, width), self._units, whole = units_for(
            np.array([kind.size for kind in kinds]).T, np.array(truck.floor)
        )
        self._give = 0.0 if whole else GIVE
        floor = new_floor(np.ascontiguousarray(sizes.T), width, [not kind.frozen for kind in kinds])
        sections = np.array([*(truck.section(pallets) for pallets in range(MAX_PALLETS + 1)), np.inf])
        behind = (truck.floor.length - sections + GIVE) / self._units[0]
        mixer = new_mixer(
            new_chains(instance, 2 * longest_route(instance)),
            floor,
            self._products.index(truck.frozen) if truck.frozen else -1,
            np.array([0.0 if kind.frozen else kind.size.area for kind in kinds]),
            np.column_stack([sections * truck.floor.width, np.floor(behind) if whole else behind]),
            float(truck.max_fill * truck.floor.area + TOLERANCE),
        )
        bulk = np.column_stack([amounts / limit for _, amounts, limit in instance.measures])
        remembered = memo.new_memo(_ENTRIES, 6 * _ENTRIES)
        self.hold = oracle.PalletHold(True, floor.work, mixer, float(instance.cost_per_mix), bulk, remembered)
        self._floor_plan = lru_cache(maxsize=4096)(self._lay_out)
        self._learnt: dict[tuple[tuple[int, ...], tuple[Mixed, ...]], tuple[Pallet, ...]] = {}

    def _answers(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        answers, route = np.tile([0, NONE, 0], (len(columns.costs), 1)), 0
        while route < len(answers) and not deadline.passed:
            if self.is_crowded:
                self.make_room(columns)
            route = oracle.judge(self.hold, columns, effort, route, STUDY, answers)
        return answers

    def judge(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        least, most, _ = self._answers(columns, effort, deadline).T
        return np.where(most < NONE, FITS, np.where(least == NONE, NO_FIT, UNKNOWN))

    def stowage(self, columns: Columns, effort: int, deadline: Deadline) -> tuple[Floats, Floats]:
        mixes = self._answers(columns, effort, deadline)[:, :2].T
        bulky = np.max([columns.sums(shares) for shares in self.hold.bulk.T], axis=0) > 1
        least, most = np.where((mixes == NONE) | bulky, np.inf, self.hold.price * mixes)
        return least, most

    def decide(self, customers: Sequence[int]) -> Iterator[None]:
        """Each turn skips what the earlier ones have ruled out."""
        route = Columns.of([customers])
        for turn in range(_TURNS):
            yield
            least, most, _ = self._answers(route, STUDY + turn, Deadline())[0]
            if least >= most:
                return

    def work_out(self, route: Route, deadline: Deadline) -> tuple[Route, int]:
        if route.mixed is None:
            for _ in self.decide(route.customers):
                if deadline.passed:
                    break
            return self.loaded(route), int(self.judge(Columns.of([route.customers]), 0, Deadline())[0])
        load, verdict = self._floor_plan(route.customers, route.mixed)
        return replace(route, load=load), verdict

    def loaded(self, route: Route) -> Route:
        _, most, begin = self._answers(Columns.of([route.customers]), LOOK, Deadline())[0]
        if most == NONE:
            return route
        lines = self._lines(route.customers)
        mixed = tuple(
            line for line, is_ in zip(lines, oracle.choice_at(self.hold, begin, len(lines)), strict=True) if is_
        )
        load = self._learnt.get((route.customers, mixed)) or self._floor_plan(route.customers, mixed)[0]
        return replace(route, mixed=mixed, load=load)

    def _lines(self, customers: Sequence[int]) -> list[Mixed]:
        return [
            Mixed(c, product) for product in self._products for c in customers if product in self._instance.orders[c]
        ]

    def _lay_out(self, customers: tuple[int, ...], mixed: tuple[Mixed, ...]) -> tuple[tuple[Pallet, ...] | None, int]:
        """The checker adds the frozen rows and the contents."""
        truck, pallets = self._instance.truck, self._instance.pallets_of(customers, set(mixed))[0]
        others = [pallet for pallet in pallets if pallet.product != truck.frozen]
        if any(truck._replace(max_fill=1.0).check_fill(pallets)):
            return None, NO_FIT
        groups, spots = np.zeros((len(customers), len(self._products)), np.int64), np.zeros((len(others), 3))
        for pallet in others:
            groups[pallet.stop, self._products.index(pallet.product)] += 1
        length, exact = lay_out(self.hold.mixer.floor, groups, spots)
        if length > self.hold.mixer.sections[len(pallets) - len(others), 1]:
            return None, NO_FIT if exact else UNKNOWN
        # They stand as far forward as they can, against the bulkhead or the front wall.
        door, load = truck.section_for(pallets) + length * self._units[0], []
        numbers = dict.fromkeys(self._products, 0)
        for product, u, y in spots[::-1].tolist():
            name = self._products[int(product)]
            x = door - (u + self.hold.mixer.floor.sizes[int(product), 0]) * self._units[0]
            spot = (round(float(value - self._give), 12 if self._give else 9) for value in (x, y * self._units[1]))
            load.append(Pallet(name, numbers[name], *spot))  # type: ignore[arg-type]
            numbers[name] += 1
        return tuple(load), FITS

    def learn(self, plan: Plan) -> None:
        mixer, self._learnt = self.hold.mixer, {}
        for route in plan.routes:
            lines, stated = self._lines(route.customers), route.mixed or ()
            by_product = [[line in stated for line in lines if line.product == name] for name in self._products]
            if route.load is not None and max(map(len, by_product)) < mixer.chosen.shape[1]:
                self._learnt[route.customers, tuple(line for line in lines if line in stated)] = route.load
                for product, flags in enumerate(by_product):
                    mixer.chains.counts[product], mixer.chosen[product, : len(flags)] = len(flags), flags
                oracle.put_down(self.hold, np.array(route.customers, np.int64), len(stated))

    @property
    def is_crowded(self) -> bool:
        return memo.is_crowded(self.hold.memo)

    def make_room(self, keep: Columns) -> None:
        oracle.codes_of(keep, codes := np.zeros(len(keep.costs), np.int64))
        memo.thin_out(self.hold.memo, codes)

    @cached_property
    def counted(self) -> Floats:
        return mixing_by_node(self._instance)

    @cached_property
    def orders(self) -> Orders:
        return PalletOrders(self._instance, self.hold)
