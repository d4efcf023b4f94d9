"""The loading of `mo-vrlptw` as Python sees it, in the instance's own units and names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from routebound.heuristics.loading.cargo import units_for
from routebound.heuristics.loading.loader import FITS, LOOK, NO_FIT, STUDY, UNKNOWN, Loader, Orders
from routebound.heuristics.problems.mo_vrlptw import oracle
from routebound.heuristics.problems.mo_vrlptw.bound import mixing_by_node
from routebound.heuristics.problems.mo_vrlptw.chains import new_chains
from routebound.heuristics.problems.mo_vrlptw.floor import new_floor
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, new_mixer
from routebound.heuristics.problems.mo_vrlptw.orders import PalletOrders
from routebound.heuristics.problems.mo_vrlptw.planner import FloorPlanner
from routebound.instances.core.bounds import longest_route
from routebound.instances.core.plan import Mixed, Pallet, Plan, Route
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.problems.mo_vrlptw.schema import MAX_PALLETS
from routebound.instances.values.numbers import GIVE, TOLERANCE, Floats, Ints
from routebound.kernels import memo
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_MOST_ENTRIES = 500_000  # routes in the memo
_LARGE = 50  # lines or customers, from which the memos have their largest size
_LEAST_MEMO_SHARE = 1 / 128  # the floor's memo then still holds 28 of the largest frontiers
_MOST_TURNS = 200  # of deciding one route


def _memo_share(instance: MoVrlptw) -> float:
    """The share of their largest size that the memos get. Routes and their mixes multiply quickly with the lines."""
    size = max(len(instance.customers), sum(map(len, instance.orders)))
    return min(1.0, max(_LEAST_MEMO_SHARE, (size / _LARGE) ** 3))


class PalletLoader(Loader):
    """The `Loader` of `mo-vrlptw`. A route's stowage is the cost of its mixed orders."""

    hold: oracle.PalletHold
    by_order = True

    def __init__(self, instance: MoVrlptw) -> None:
        self._instance = instance
        truck = instance.truck
        self._products = list(truck.types)
        pallet_types = truck.types.values()
        pallet_sizes = np.array([each.size for each in pallet_types]).T
        sizes, (_, width), units, is_whole = units_for(pallet_sizes, np.array(truck.floor))
        memo_share = _memo_share(instance)
        entries = int(memo_share * _MOST_ENTRIES)
        floor = new_floor(np.ascontiguousarray(sizes.T), width, [not each.frozen for each in pallet_types], memo_share)

        # By the number of frozen pallets. The last entry stands for too many.
        section_lengths = np.array([*(truck.section(pallets) for pallets in range(MAX_PALLETS + 1)), np.inf])
        lengths_behind = (truck.floor.length - section_lengths + GIVE) / units[0]
        if is_whole:
            lengths_behind = np.floor(lengths_behind)
        mixer = new_mixer(
            chains=new_chains(instance, 2 * longest_route(instance)),
            floor=floor,
            frozen=self._products.index(truck.frozen) if truck.frozen else -1,
            areas=np.array([0.0 if each.frozen else each.size.area for each in pallet_types]),
            sections=np.column_stack([section_lengths * truck.floor.width, lengths_behind]),
            usable=float(truck.max_fill * truck.floor.area + TOLERANCE),
        )
        self.hold = oracle.PalletHold(
            binds=True,
            work=floor.work,
            mixer=mixer,
            mix_cost=float(instance.cost_per_mix),
            bulk=np.column_stack([amounts / limit for _, amounts, limit in instance.measures]),
            memo=memo.new_memo(entries, 6 * entries),
        )
        # A cache of one of our own methods would be a reference cycle, and keep the memos until a garbage collection.
        planner = FloorPlanner(instance, mixer, units, 0.0 if is_whole else GIVE)
        self._floor_plan = lru_cache(maxsize=4096)(planner.floor_plan)
        # The floor plans of the last plan that was learnt, by customers and mixed lines.
        self._learnt: dict[tuple[tuple[int, ...], tuple[Mixed, ...]], tuple[Pallet, ...]] = {}

    def _answers(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        """For each route: the least mixes that it needs, the fewest known to load, and where their record is."""
        answers = np.zeros((len(columns.costs), 3), np.int64)
        answers[:, oracle.BEST_MIXES] = NONE
        route = 0
        while route < len(answers) and not deadline.passed:
            if self.is_crowded:
                self.make_room(columns)
            route = oracle.judge(self.hold, columns, effort, route, STUDY, answers)
        return answers

    def judge(self, columns: Columns, effort: int, deadline: Deadline) -> Ints:
        least, most, _ = self._answers(columns, effort, deadline).T
        return np.select([most < NONE, least == NONE], [FITS, NO_FIT], UNKNOWN)

    def stowage(self, columns: Columns, effort: int, deadline: Deadline) -> tuple[Floats, Floats]:
        mixes = self._answers(columns, effort, deadline).T[[oracle.LEAST_MIXES, oracle.BEST_MIXES]]
        is_too_bulky = np.max([columns.sums(shares) for shares in self.hold.bulk.T], axis=0) > 1
        least, most = np.where((mixes == NONE) | is_too_bulky, np.inf, self.hold.mix_cost * mixes)
        return least, most

    def decide(self, customers: Sequence[int]) -> Iterator[None]:
        """Each turn offers a little more effort, so that it is taken up, and skips what earlier ones have ruled out."""
        route = Columns.of([customers])
        for turn in range(_MOST_TURNS):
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
        mixed = tuple(compress(lines, oracle.choice_at(self.hold, begin, len(lines))))
        load = self._learnt.get((route.customers, mixed))
        if not load:
            load, _ = self._floor_plan(route.customers, mixed)
        return replace(route, mixed=mixed, load=load)

    def _lines(self, customers: Sequence[int]) -> list[Mixed]:
        """A route's lines, product after product, as in a record."""
        return [
            Mixed(customer, product)
            for product in self._products
            for customer in customers
            if product in self._instance.orders[customer]
        ]

    def learn(self, plan: Plan) -> None:
        mixer = self.hold.mixer
        self._learnt = {}
        for route in plan.routes:
            lines = self._lines(route.customers)
            mixed = route.mixed or ()
            by_product = [[line in mixed for line in lines if line.product == name] for name in self._products]
            if route.load is None or max(map(len, by_product)) >= mixer.chosen.shape[1]:
                continue
            self._learnt[route.customers, tuple(line for line in lines if line in mixed)] = route.load
            for product, is_mixed in enumerate(by_product):
                mixer.chains.counts[product] = len(is_mixed)
                mixer.chosen[product, : len(is_mixed)] = is_mixed
            oracle.remember_choice(self.hold, np.array(route.customers, np.int64), len(mixed))

    @property
    def is_crowded(self) -> bool:
        return memo.is_crowded(self.hold.memo)

    def make_room(self, keep: Columns) -> None:
        codes = np.zeros(len(keep.costs), np.int64)
        oracle.codes_of(keep, codes)
        memo.thin_out(self.hold.memo, codes)

    @cached_property
    def counted(self) -> Floats:
        return mixing_by_node(self._instance)

    @cached_property
    def orders(self) -> Orders:
        return PalletOrders(self._instance, self.hold)
