"""Finishing a proof where the cost of loading depends on the order of the stops.

An enumerated route then stands for its set of customers, at a lower bound over all their orders. Every plan whose sets'
bounds add up to less than the incumbent's cost is examined, cheapest first, and its sets' bounds are raised until it is
too dear or known exactly.

At most one route of a better plan has a reduced cost of half the gap or more. So with few vehicles only the routes
under that are enumerated, which is far easier, and the customers that they leave over are the last set.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.column_generation import Converged
from routebound.proofs.branch_price.enumeration import Enumerator
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.ledger import Ledger
from routebound.proofs.subsets import costs as subset_costs
from routebound.proofs.subsets.partitions import Known, cheap_plans

_SLICE = 20_000  # sets or plans between yields


@dataclass
class _CustomerSet:
    customers: tuple[int, ...]
    loading_bound: float  # the least that loading it costs
    bound: float  # on the whole cost of its best route
    order: tuple[int, ...] | None = None  # the best, once it is known
    is_settled: bool = False  # then its bound cannot be raised


class _Remainder(NamedTuple):
    """The customers that some sets leave over."""

    sets: list[_CustomerSet]  # one, or none if all are served
    uncounted: float  # the part of its loading bound that pricing does not count


class _Enumerated(NamedTuple):
    columns: Columns  # with the costs that pricing counts
    reduced_costs: Floats
    dual_bound: float  # a plan costs at least this plus its routes' reduced costs
    threshold: float  # every route with a lower reduced cost is among the columns


class OrderSearch:
    """It closes a subproblem by examining its cheap partitions of the customers, and the orders within their sets."""

    def __init__(
        self,
        run: Ledger,
        enumerator: Enumerator,
        target: Callable[[], float],
        vehicles: tuple[int, int],
        memory: float,
        parameters: BranchPriceParameters,
    ) -> None:
        self._run = run
        self._enumerator = enumerator
        self._target = target
        self._fewest_vehicles, self._most_vehicles = vehicles
        self._parameters = parameters
        table_bytes = subset_costs.bytes_needed(len(run.instance.customers))
        self._can_tabulate = table_bytes <= min(memory / 2, parameters.largest_subset_table)
        self._driving_costs: Floats | None = None  # by set, where labelling has failed

    def settle(self, subproblem: Subproblem, converged: Converged) -> Generator[None, None, bool]:
        """Raise the subproblem's bound, if its routes can be enumerated. Returns whether they could."""
        run = self._run
        halves_gap = run.best is not None and run.best.vehicles <= self._parameters.most_vehicles_for_half_gap
        gap_share = 0.5 + 1e-9 if halves_gap else 1.0
        enumerated = self._by_labelling(subproblem, converged, gap_share)
        if enumerated is None and self._can_tabulate:
            enumerated = yield from self._by_table(converged, gap_share)
        if enumerated is None:
            return False
        measure = max(run.instance.measures, key=lambda each: each.loads)
        known = Known(
            enumerated.dual_bound,
            enumerated.threshold if halves_gap else math.inf,
            self._most_vehicles,
            run.instance.vehicle_cost,
            measure.amounts / measure.limit,
        )
        columns = enumerated.columns
        loading_bounds, uncounted = yield from self._loading_bounds(columns)
        reduced = np.maximum(enumerated.reduced_costs + uncounted, 0.0)
        useful = enumerated.dual_bound + reduced <= self._target()
        columns = columns._replace(costs=columns.costs + uncounted).take(useful)
        loading_bounds = loading_bounds[useful]
        sets: list[_CustomerSet] = []
        for part in np.array_split(np.arange(len(loading_bounds)), 1 + len(loading_bounds) // _SLICE):
            some = columns.take(part)
            sets += map(_CustomerSet, some.routes(), loading_bounds[part].tolist(), some.costs.tolist())
            yield
        yield from self._examine_all(subproblem, columns, sets, reduced[useful], known)
        return True

    def _by_labelling(self, subproblem: Subproblem, converged: Converged, gap_share: float) -> _Enumerated | None:
        copy = replace(subproblem)  # what is fixed under a part of the gap does not hold for the subproblem
        threshold = gap_share * (self._target() - converged.bound)
        self._enumerator.fix_and_enumerate(copy, converged, threshold, is_last_chance=not self._can_tabulate)
        if copy.enumerated is None:
            return None
        return _Enumerated(
            copy.enumerated, converged.arc_duals.reduced_costs(copy.enumerated), converged.bound, threshold
        )

    def _by_table(self, converged: Converged, gap_share: float) -> Generator[None, None, _Enumerated]:
        """Enumerate from a bound on every set, under the customers' duals and the highest for a vehicle they allow."""
        run, duals = self._run, converged.solution.duals.customers
        fits = [subset_costs.subset_sums(each.amounts) <= each.limit for each in run.instance.measures]
        self._driving_costs = yield from subset_costs.least_costs(run.rules[0], np.logical_and.reduce(fits))
        costs = self._driving_costs + subset_costs.subset_sums(run.loader.counted) + run.loader.counted[0]
        reduced = costs - subset_costs.subset_sums(duals)
        vehicle_dual = float(np.nan_to_num(reduced.min(), posinf=0.0))
        reduced -= vehicle_dual
        dual_bound = float(duals.sum()) + min(vehicle_dual * self._fewest_vehicles, vehicle_dual * self._most_vehicles)
        threshold = gap_share * (self._target() - dual_bound) + 1e-9 * abs(dual_bound)
        sets = np.flatnonzero(reduced <= threshold)
        columns = subset_costs.columns_of(sets, costs[sets], len(duals) - 1)
        return _Enumerated(columns, reduced[sets], dual_bound, threshold)

    def _loading_bounds(self, columns: Columns) -> Generator[None, None, tuple[Floats, Floats]]:
        """For each set: the least that loading it costs, and how much of that pricing does not count."""
        instance, loader = self._run.instance, self._run.loader
        bounds = yield from loader.orders.least_stowage(columns)
        bounds = np.where(columns.keep(instance.grouping, len(instance.nodes)), bounds, np.inf)
        return bounds, np.maximum(bounds - columns.sums(loader.counted), 0.0)

    def _examine_all(
        self, subproblem: Subproblem, columns: Columns, sets: list[_CustomerSet], reduced: Floats, known: Known
    ) -> Iterator[None]:
        """Examine the plans, cheapest first. If they are too many to hold, the raised bounds let the next lot fit."""
        least_examined = math.inf  # the least that a plan can cost which has been examined and not ruled out
        examined_up_to = -math.inf
        while examined_up_to <= (target := self._target()):
            set_bounds = np.array([each.bound for each in sets])
            plans, plan_bounds, limit = yield from cheap_plans(
                columns._replace(costs=set_bounds),
                reduced + set_bounds - columns.costs,
                known,
                np.nextafter(target, math.inf),
            )
            remainders: dict[tuple[int, ...], _Remainder] = {(): _Remainder([], 0.0)}
            for first in range(0, len(plan_bounds), _SLICE):
                some = list(islice(plans, _SLICE))
                left_over = yield from self._remainders(sets, some, remainders)
                for plan, bound, remainder in zip(some, plan_bounds[first:].tolist(), left_over, strict=False):
                    subproblem.bound = max(subproblem.bound, min(bound, least_examined))
                    has_enough_routes = len(remainder.sets) + len(plan) >= self._fewest_vehicles
                    if bound + remainder.uncounted <= self._target() and has_enough_routes:
                        raised = yield from self._examine([*remainder.sets, *(sets[number] for number in plan)])
                        least_examined = min(least_examined, max(raised, bound))
                yield
            subproblem.bound = max(subproblem.bound, min(limit, least_examined))
            if limit <= examined_up_to:
                return
            examined_up_to = limit

    def _remainders(
        self, sets: list[_CustomerSet], plans: list[Ints], cache: dict[tuple[int, ...], _Remainder]
    ) -> Generator[None, None, list[_Remainder]]:
        """For each plan, the customers that its sets leave over."""
        everyone = set(self._run.instance.customers)
        left_over = []
        for plan in plans:
            left_over.append(tuple(sorted(everyone.difference(*(sets[number].customers for number in plan)))))
        new = [customers for customers in dict.fromkeys(left_over) if customers not in cache]
        loading_bounds, uncounted = yield from self._loading_bounds(Columns.of(new))
        for customers, loading, more in zip(new, loading_bounds.tolist(), uncounted.tolist(), strict=True):
            last_set = _CustomerSet(customers, loading, loading + self._driving_bound(customers))
            cache[customers] = _Remainder([last_set], more)
        return [cache[customers] for customers in left_over]

    def _driving_bound(self, customers: tuple[int, ...]) -> float:
        if self._driving_costs is None:
            return 0.0
        return float(self._driving_costs[sum(1 << (customer - 1) for customer in customers)])

    def _examine(self, plan: list[_CustomerSet]) -> Generator[None, None, float]:
        """Raise the bounds of a plan's sets until it is too dear or known exactly. Returns a bound on it."""
        yield
        for each in plan:
            slack = self._target() - sum(other.bound for other in plan)
            if slack < 0:
                return math.inf
            if not each.is_settled:
                cutoff = each.bound + slack + 1e-9 * (1 + abs(self._target()))
                best = yield from self._run.loader.orders.best(each.customers, each.loading_bound, cutoff)
                each.bound = max(each.bound, best.least)
                each.is_settled = best.least < cutoff
                each.order = best.order if best.cost < math.inf else None
                yield
        if all(each.order for each in plan):
            self._run.offer(Plan.of(each.order or () for each in plan))
        return sum(each.bound for each in plan)
