"""Finishing a proof where the cost of loading depends on the order of the stops.

A listed route then stands for its set of customers, at a lower bound over all their orders. Every plan whose sets'
bounds add up to less than the best one is looked at, cheapest first, and its sets' bounds are raised until it is out.

At most one route of a better plan has a reduced cost of half the gap or more. So with few vehicles only the routes
under that are listed, which is far easier, and the customers that they leave over are the last set.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.generation import Converged
from routebound.proofs.branch_price.listing import Lister
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.ledger import Ledger
from routebound.proofs.subsets import costs as subset_costs
from routebound.proofs.subsets.partitions import Known, cheap_plans

_FEW_VEHICLES = 4
_SLICE = 20_000  # sets or plans
_LARGEST_TABLE = 2e9  # bytes, for 22 customers


@dataclass
class _Set:
    customers: tuple[int, ...]
    stowage: float  # the least that loading it costs
    least: float
    order: tuple[int, ...] | None = None  # the best, once it is known
    is_settled: bool = False  # then its bound cannot be raised


_Rest = tuple[list[_Set], float]  # the set that a plan leaves unserved, if any, and its excess


class _Listing(NamedTuple):
    columns: Columns  # with the costs that pricing counts
    reduced: Floats
    base: float
    reach: float


class Reordering:
    def __init__(
        self, run: Ledger, lister: Lister, target: Callable[[], float], vehicles: tuple[int, int], memory: float
    ) -> None:
        self._run, self._lister, self._target, self._vehicles = run, lister, target, vehicles
        self._tabulates = subset_costs.bytes_needed(len(run.instance.customers)) <= min(memory / 2, _LARGEST_TABLE)
        self._driving: Floats | None = None  # by set, where labelling has failed

    def settle(self, subproblem: Subproblem, converged: Converged) -> Generator[None, None, bool]:
        """Raise the subproblem's bound, if its routes can be listed. Returns whether they could."""
        run = self._run
        halved = bool(run.best and run.best.vehicles <= _FEW_VEHICLES)
        share = 0.5 + 1e-9 if halved else 1.0
        listing = self._by_labelling(subproblem, converged, share)
        if listing is None and self._tabulates:
            listing = yield from self._by_table(converged, share)
        if listing is None:
            return False
        listed, reduced, base, reach = listing
        _, amounts, limit = max(run.instance.measures, key=lambda measure: measure.loads)
        known = Known(
            base, reach if halved else math.inf, self._vehicles[1], run.instance.vehicle_cost, amounts / limit
        )
        stowage, excess = yield from self._bound_sets(listed)
        reduced = np.maximum(reduced + excess, 0.0)
        useful = base + reduced <= self._target()
        listed, stowage = listed._replace(costs=listed.costs + excess).take(useful), stowage[useful]
        sets: list[_Set] = []
        for part in np.array_split(np.arange(len(stowage)), 1 + len(stowage) // _SLICE):
            sets += map(_Set, listed.take(part).routes(), stowage[part].tolist(), listed.costs[part].tolist())
            yield
        yield from self._look_at_all(subproblem, listed, sets, reduced[useful], known)
        return True

    def _by_labelling(self, subproblem: Subproblem, converged: Converged, share: float) -> _Listing | None:
        probe, reach = replace(subproblem), share * (self._target() - converged.bound)
        self._lister.narrow(probe, converged, reach, try_hard=not self._tabulates)
        listed = probe.listed
        return listed and _Listing(listed, converged.arc_duals.reduced_costs(listed), converged.bound, reach)

    def _by_table(self, converged: Converged, share: float) -> Generator[None, None, _Listing]:
        """From a bound on every set. It takes the customers' prices, and the highest for a vehicle that they allow."""
        run, prices = self._run, converged.relaxed.duals.customers
        fitting = [subset_costs.subset_sums(amounts) <= limit for _, amounts, limit in run.instance.measures]
        self._driving = yield from subset_costs.least_costs(run.rules[0], np.logical_and.reduce(fitting))
        costs = self._driving + subset_costs.subset_sums(run.loader.counted) + run.loader.counted[0]
        reduced = costs - subset_costs.subset_sums(prices)
        vehicle = float(np.nan_to_num(reduced.min(), posinf=0.0))
        base = float(prices.sum()) + min(vehicle * vehicles for vehicles in self._vehicles)
        reach = share * (self._target() - base) + 1e-9 * abs(base)
        sets = np.flatnonzero(reduced - vehicle <= reach)
        return _Listing(
            subset_costs.columns_of(sets, costs[sets], len(prices) - 1), reduced[sets] - vehicle, base, reach
        )

    def _bound_sets(self, columns: Columns) -> Generator[None, None, tuple[Floats, Floats]]:
        """The least that loading costs, and how much of that pricing does not count."""
        stowage = yield from self._run.loader.orders.least_stowage(columns)
        stowage = np.where(columns.keep(self._run.instance.grouping, len(self._run.instance.nodes)), stowage, np.inf)
        return stowage, np.maximum(stowage - columns.sums(self._run.loader.counted), 0.0)

    def _look_at_all(
        self, subproblem: Subproblem, listed: Columns, sets: list[_Set], reduced: Floats, known: Known
    ) -> Generator[None, None, None]:
        """If the plans are too many to hold, the cheaper ones come first, and the raised bounds leave room for more."""
        doubt, done = math.inf, -math.inf  # the least that an undecided plan can cost; all under `done` are seen
        while done <= (target := self._target()):
            least = np.array([each.least for each in sets])
            columns, limit = listed._replace(costs=least), np.nextafter(target, math.inf)
            plans, bounds, limit = yield from cheap_plans(columns, reduced + least - listed.costs, known, limit)
            rests: dict[tuple[int, ...], _Rest] = {(): ([], 0.0)}
            for first in range(0, len(bounds), _SLICE):
                some = list(islice(plans, _SLICE))
                last_sets = yield from self._left_over(sets, some, rests)
                for plan, bound, (last, excess) in zip(some, bounds[first:].tolist(), last_sets, strict=False):
                    subproblem.bound = max(subproblem.bound, min(bound, doubt))
                    if bound + excess <= self._target() and len(last) + len(plan) >= self._vehicles[0]:
                        looked = yield from self._look_at([*last, *(sets[route] for route in plan)])
                        doubt = min(doubt, max(looked, bound))
                yield
            subproblem.bound = max(subproblem.bound, min(limit, doubt))
            if limit <= done:
                return
            done = limit

    def _left_over(
        self, sets: list[_Set], plans: list[Ints], known: dict[tuple[int, ...], _Rest]
    ) -> Generator[None, None, list[_Rest]]:
        everyone = set(self._run.instance.customers)
        rests = [tuple(sorted(everyone.difference(*(sets[route].customers for route in plan)))) for plan in plans]
        new = [rest for rest in dict.fromkeys(rests) if rest not in known]
        stowage, excess = yield from self._bound_sets(Columns.of(new))
        for rest, loading, more in zip(new, stowage.tolist(), excess.tolist(), strict=True):
            known[rest] = [_Set(rest, loading, loading + self._least_driving(rest))], more
        return [known[rest] for rest in rests]

    def _least_driving(self, customers: tuple[int, ...]) -> float:
        return 0.0 if self._driving is None else float(self._driving[sum(1 << c - 1 for c in customers)])

    def _look_at(self, plan: list[_Set]) -> Generator[None, None, float]:
        """Raise its sets' bounds until the plan is too dear or known exactly. Returns a bound on it."""
        yield
        for each in plan:
            if (slack := self._target() - sum(other.least for other in plan)) < 0:
                return math.inf
            if not each.is_settled:
                cutoff = each.least + slack + 1e-9 * (1 + abs(self._target()))
                best = yield from self._run.loader.orders.best(each.customers, each.stowage, cutoff)
                each.least, each.is_settled = max(each.least, best.least), best.least < cutoff
                each.order = best.order if best.cost < math.inf else None
                yield
        if all(each.order for each in plan):
            self._run.offer(Plan.of(each.order or () for each in plan))
        return sum(each.least for each in plan)
