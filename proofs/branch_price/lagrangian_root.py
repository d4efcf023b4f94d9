"""The way to the root's LP: dual ascent gives a first bound, rules out arcs, and says where the LP's duals lie."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import reduce
from itertools import chain

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import minds_clock
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.rows import ArcRow, Duals, Row
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.lagrangian.driving import feasible
from routebound.proofs.lagrangian.levels import Resource, resources_of
from routebound.proofs.lagrangian.prices import Ascent
from routebound.proofs.lagrangian.relaxation import BYTES_A_PAIR, Relaxation
from routebound.proofs.lagrangian.survey import WHOLE, FleetSurveyor
from routebound.proofs.lagrangian.timed import TimedSurveyor
from routebound.proofs.ledger import Ledger

_SLOW, _MOST_ROUNDS = 0.004, 6  # a round that adds less than this share to the bound is the last
_LEEWAY = 0.1  # of a leg


def _typical_legs(costs: Floats) -> Floats:
    nearest = np.minimum(costs, costs.T)[:, 1:]
    nearest = np.partition(nearest, min(3, len(nearest) - 1) - 1, axis=1)[:, :3]
    usable = np.isfinite(nearest)
    legs: Floats = np.where(usable, nearest, 0.0).sum(axis=1) / np.maximum(usable.sum(axis=1), 1)
    return np.minimum(legs, float(10 * np.median(legs[1:]) or np.inf))


class LagrangianRoot:
    def __init__(
        self, run: Ledger, pricer: FleetPricer, root: Subproblem, quotas: Quotas, target: Callable[[], float]
    ) -> None:
        self._run, self._pricer, self._root, self._quotas, self._target = run, pricer, root, quotas, target
        self.has_gain_in_store = False  # it is well into work that shows in the bound only at its end
        self._useless = 0.5 * run.bound  # as when routes circle among customers who use nothing
        self._costs = np.where(root.allowed, [each.rule.network.least_cost for each in pricer.by_kind], np.inf)
        self._legs_of = np.array([_typical_legs(costs) for costs in self._costs])
        self._legs = self._legs_of.sum(axis=0) / np.maximum(np.count_nonzero(self._legs_of, axis=0), 1)
        is_plain = run.instance.required[1:].all() and not run.instance.is_mixed
        self._routes = quotas.fewest if is_plain or not run.best else run.best.vehicles

    def ascend(self, briefly: bool) -> Iterator[None]:
        """Raises the root's bound. Unless `briefly`, the root also gets a centre and routes to start from."""
        pricer, root = self._pricer, self._root
        room = int(pricer.memory / (1.1 * BYTES_A_PAIR * self._costs.size))  # for so many relaxations of each type
        choices = self._choices()
        pricer.ran_out_of_memory |= room < len(choices)
        if not room:
            return
        ascent, relaxations = yield from self._tightest(choices[:room])
        yield from self._rounds(ascent, 1)
        if briefly:
            return
        if is_timed := any(minds_clock(each.rule.network) for each in pricer.by_kind):
            ascent, self.has_gain_in_store = self._timed(ascent), True
            yield from self._rounds(ascent, 1)
            self.has_gain_in_store = False
        yield from self._rounds(ascent, _MOST_ROUNDS)
        if ascent.bound < self._useless or root.bound > self._target():
            return
        if not is_timed:
            yield from self._rule_out_arcs(ascent, relaxations)
            for setup, relaxation in zip(pricer.setups, relaxations, strict=True):
                setup.ng_sets |= relaxation.remembered
        self._hand_over(ascent)

    def _rounds(self, ascent: Ascent, most: int) -> Iterator[None]:
        root, gain = self._root, math.inf
        while ascent.rounds < most and root.bound <= self._target() and gain >= _SLOW * abs(ascent.bound):
            before = ascent.bound
            for _ in chain(ascent.round(), [None]):
                root.bound = max(root.bound, ascent.bound)
                yield
            self._pricer.ran_out_of_memory |= ascent.surveyor.ran_out_of_memory
            gain = ascent.bound - before
            if not gain > 0 or (ascent.rounds > 1 and ascent.bound < self._useless):
                return

    def _choices(self) -> list[list[Resource]]:
        """Of a resource for each type. One that lacks the others' takes its own first."""
        views, pricers = self._run.instance.by_type, self._pricer.by_kind
        each = [resources_of(view, pricer.rule) for view, pricer in zip(views, pricers, strict=True)]
        names = dict.fromkeys(name for own in each for name in own)
        return [[own.get(name) or next(iter(own.values())) for own in each] for name in names]

    def _first_prices(self) -> Floats:
        """Most of a short leg, and a share of a full vehicle's trip there and back, in the type that asks least."""
        run, offers, vehicle = self._run, [], 0.0
        for view, costs, legs in zip(run.instance.by_type, self._costs, self._legs_of, strict=True):
            _, amounts, limit = max(view.measures, key=lambda measure: measure.loads)
            trips = costs[0] + costs[:, 0]
            known = trips[np.isfinite(trips)]
            trips = np.minimum(trips, 3 * np.median(known) if len(known) else 0.0)
            # What every trip costs is a price on vehicles, if plans use about the fewest.
            if run.best and run.best.vehicles <= 1.1 * self._quotas.fewest + 1 and len(self._costs) == 1:
                vehicle = trips[1:].min()
            offer = 0.7 * legs + (trips - vehicle) * amounts / limit
            offers.append(np.where(np.isfinite(costs).any(axis=0), offer, np.inf))
        return self._quotas.with_type_duals(np.append(vehicle, np.nan_to_num(np.min(offers, axis=0)[1:], posinf=0.0)))

    def _tightest(self, choices: list[list[Resource]]) -> Generator[None, None, tuple[Ascent, list[Relaxation]]]:
        """Of the resources, those under which the first round climbs highest."""
        prices, plan, tried = self._first_prices(), Columns.of_plan(self._run.instance, self._run.plan), []
        memory = self._pricer.memory / len(choices) / len(self._costs)
        for resources in choices:
            own = [Relaxation(costs, each, plan, memory) for costs, each in zip(self._costs, resources, strict=True)]
            ascent = Ascent(FleetSurveyor(own), prices, self._legs, self._quotas, self._routes)
            tried.append(((yield from ascent.climb()), ascent, own))
        return max(tried, key=lambda each: each[0])[1:]

    def _timed(self, ascent: Ascent) -> Ascent:
        """The prices first rise, evenly, by as much as the plan's cost exceeds the least costs of its legs."""
        run, quotas, value = self._run, self._quotas, ascent.value(ascent.prices)
        plan, customers = (
            Columns.of_plan(run.instance, run.plan),
            quotas.with_type_duals(np.append(0.0, np.ones(quotas.nodes - 1))),
        )
        cost, least = plan.costs.sum(), plan.along(self._costs).sum()
        beyond = max(0.0, min(0.95 * cost, value * cost / least) - value) / customers.sum() if least > 0 else 0.0
        routes, weights = reduce(Columns.join, ascent.routes, plan), ascent.surveyor.weights
        own = [
            TimedSurveyor(pricer, self._root.allowed[kind], weights, routes.of_kind(kind))
            for kind, pricer in enumerate(self._pricer.by_kind)
        ]
        prices = ascent.prices + beyond * customers
        return Ascent(FleetSurveyor(own), prices, self._legs + beyond / 2, quotas, self._routes)

    def _rule_out_arcs(self, ascent: Ascent, relaxations: list[Relaxation]) -> Iterator[None]:
        """A plan with a route of reduced cost r costs at least r more than the prices and the other routes' gains."""
        prices, gap = ascent.prices, self._target() - ascent.bound
        if gap > ascent.bound / max(1, self._routes):  # a whole route could be wasted
            return
        if (survey := (yield from ascent.surveyor.survey(prices, WHOLE))) and survey.least is not None:
            gains = np.minimum(np.sort(survey.least[1:])[: self._quotas.most], 0.0).sum()
            gap = self._target() - ascent.value(prices) - gains + 1e-9 * np.abs(prices).sum()
            allowed = self._root.allowed.copy()
            for kind, relaxation in enumerate(relaxations):
                allowed[kind] &= yield from relaxation.fix_arcs_by_reduced_cost(gap)
            self._root.allowed = allowed

    def _hand_over(self, ascent: Ascent) -> None:
        root, pricer, prices, nodes = self._root, self._pricer, ascent.prices, self._quotas.nodes
        routes = reduce(Columns.join, ascent.routes).distinct()
        routes = routes.take(routes.sizes < nodes)
        own = (feasible(each.rule, each.setup, routes.of_kind(kind)) for kind, each in enumerate(pricer.by_kind))
        root.snapshot = root.snapshot._replace(columns=Columns.by_kind(own))
        rows: list[Row] = [row for row in root.snapshot.rows if isinstance(row, ArcRow)]
        fewest, most, fees = rows[::2], rows[1::2], [prices[0], *prices[nodes:]]
        fleet = {lower if fee > 0 else upper: float(fee) for lower, upper, fee in zip(fewest, most, fees, strict=False)}
        root.stability_centre = Duals(np.append(0.0, prices[1:nodes]), fleet)
        root.box_width = _LEEWAY * (self._legs + self._legs.mean()) / 2 + 1e-4 * pricer.scale
