"""Completion bounds from backward passes over ng-paths, with which true pricing can finish on long routes.

A pass follows the clock or the main load. Every other limit gets a price p >= 0, and a leg that uses the share s of it
costs p s more. A route that has used the share a so far can use at most 1 - a on its way home. So

    the reduced cost of the rest of a route  >=  the least priced cost of any path home  -  sum of p (1 - a).

That holds at any prices. The best ones maximise the least priced cost of a whole route, and Kelley's cutting-plane
method finds them from the routes of earlier passes.

Waiting costs something where there is a wage, or a price on the duration. Paths then pay for it as `PaidTime` says.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.kernels.resources import DURATION, NO_MATRIX, SUM
from routebound.kernels.rule import Rule, least_steps
from routebound.models.deadline import Deadline, finish
from routebound.models.formulations.columns import Columns
from routebound.models.solvers.lp import solve_once
from routebound.proofs.labelling.advice import CLOCK, WAITING, Advice, names_for_verifier
from routebound.proofs.labelling.advice import DURATION as DURATION_NAME
from routebound.proofs.labelling.bounded import RelaxedBounds
from routebound.proofs.labelling.completion import no_completion_bounds
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.suffixes import AXIS, Suffixes
from routebound.proofs.lagrangian.labels import LEVEL, MASK, NODE, PARENT, SETTLED, Labels
from routebound.proofs.lagrangian.levels import Levels
from routebound.proofs.lagrangian.limits import Limit, priced_costs
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.paths import NgPaths, PaidTime
from routebound.proofs.lagrangian.subproblem import split_arc_duals
from routebound.proofs.lagrangian.waiting import waiting_times

_UNPRICED = Limit(np.zeros((1, 1)), np.inf)
_LARGE = 1e6  # a bound for the variables of Kelley's LP


class _Pass(NamedTuple):
    prices: Floats
    least: float  # no route has a lower reduced cost
    wage: float  # for a level of waiting
    # Its suffixes, as in `Suffixes`, and in no order.
    nodes: Ints
    costs: Floats
    last_levels: Ints
    masks: Ints


class _Known(NamedTuple):
    """Routes from earlier passes."""

    routes: Columns  # their costs are without duals, prices and waiting
    waits: Floats

    def take(self, chosen: Flags | Ints) -> "_Known":
        return _Known(self.routes.take(chosen), self.waits[chosen])


class RelaxedCompletion:
    """For one vehicle type whose costs do not depend on the clock. `resource` is its clock or its main load."""

    def __init__(
        self, rule: Rule, resource: Levels, memory: float, deadline: Deadline, parameters: LagrangianParameters
    ) -> None:
        self._rule = rule
        self._resource = resource
        self._deadline = deadline
        self._parameters = parameters
        network = rule.network
        self._costs = np.where(network.least_cost < network.forbidden, network.least_cost, np.inf)
        np.fill_diagonal(self._costs, np.inf)
        self.paths = NgPaths(self._costs, resource, memory, parameters)
        self._follows_load = self.paths.is_by_customer
        self._known = _Known(Columns.of([]), np.zeros(0))
        self._duration: int | None = None
        self._best_prices = np.zeros(1)  # of the last bounds
        self.timing: tuple[str, ...] = ()  # for a certificate, as in `ByDeparture`

    def bounds(self, arc_duals: Floats, setup: PricingSetup, is_thorough: bool) -> RelaxedBounds | None:
        work_before = self.paths.work
        limits = [self._axis_limit(setup), *_resource_limits(setup)]
        assert setup.resources
        # The place of the duration among the limits, if the labels follow it and the passes can see its waiting.
        durations = np.flatnonzero(setup.resources.extension == DURATION)
        self._duration = 1 + int(durations[0]) if len(durations) and not self._follows_load else None
        self._known = self._known.take(self.paths.admits(self._known.routes))
        passes = self._seek_prices(arc_duals, limits, setup, is_thorough)
        if not passes:
            return None
        best = max(passes, key=lambda each: each.least)
        chosen, self._best_prices = [best], best.prices
        if best.least < 0 and is_thorough:
            # A label that has used little of the axis is best bounded at a low price, and one that has used much at a
            # high one.
            for price in self._other_axis_prices(best.prices[AXIS], limits[AXIS], setup):
                if other := self._make_pass(arc_duals, limits, np.append(price, best.prices[1:])):
                    chosen.append(other)
        table = no_completion_bounds(len(arc_duals))._replace(suffixes=self._suffixes(chosen, limits))
        return RelaxedBounds(table, max(each.least for each in chosen), self.paths.work - work_before)

    @property
    def ng_sets(self) -> Flags:
        return self.paths.ng_sets.bits.astype(bool)

    def amended(self, advice: Advice, setup: PricingSetup) -> Advice:
        """The verifier's backward pass has prices on the axis and the duration, and follows the further resources."""
        names = names_for_verifier(setup.instance)
        axis = CLOCK if self._follows_load else names.get(setup.main_load)
        if self.paths.lent.any() or advice.padding is not None or axis is None:
            return advice
        main = names[self._resource.name]
        further = (name for name in advice.backward if name not in (axis, WAITING, DURATION_NAME))
        backward = (main, *further, *(() if self._follows_load else self.timing))
        prices = [(axis, float(self._best_prices[AXIS]))]
        if self._duration is not None and self._duration < len(self._best_prices):
            prices.append((DURATION_NAME, float(self._best_prices[self._duration])))
        return advice._replace(forward=(main, *advice.forward), backward=backward, prices=tuple(prices))

    def forbid_cycles(self, routes: Columns) -> None:
        self.paths.forbid_cycles(routes, len(self._parameters.ng_sizes))

    def _axis_limit(self, setup: PricingSetup) -> Limit:
        if not self._follows_load:
            return Limit(setup.demand[None], setup.capacity) if setup.tracks_load else _UNPRICED
        network, steps = self._rule.network, least_steps(self._rule)
        day = float(network.latest[0] - network.start)
        return Limit(steps, day) if steps is not None and 0 < day < np.inf else _UNPRICED

    # The prices.

    def _seek_prices(
        self, arc_duals: Floats, limits: list[Limit], setup: PricingSetup, is_thorough: bool
    ) -> list[_Pass]:
        """Make passes until no prices can be much better than the best, or that shows no negative reduced cost."""
        passes: list[_Pass] = []
        accuracy = setup.scale * (
            self._parameters.price_accuracy if is_thorough else self._parameters.rough_price_accuracy
        )
        # No route gains more than all the multipliers together, so no price need be far above that.
        highest_price = max(setup.typical_route_cost, float(np.abs(split_arc_duals(arc_duals)[0]).sum()))
        for _ in range(self._parameters.most_price_passes):
            prices, ceiling = self._best_known_prices(arc_duals, limits, highest_price)
            if (done := self._make_pass(arc_duals, limits, prices)) is None:
                break
            passes.append(done)
            if max(each.least for each in passes) >= min(0.0, ceiling) - accuracy:
                break
        return passes

    def _best_known_prices(self, arc_duals: Floats, limits: list[Limit], highest: float) -> tuple[Floats, float]:
        """The prices that maximise the least priced cost of the known routes, and that cost."""
        prices = np.zeros(len(limits))
        priced = [place for place, limit in enumerate(limits) if limit.most < np.inf]
        if not priced:
            return prices, -np.inf
        routes, waits = self._known.take(self._known.routes.along(arc_duals) < np.inf)
        reduced = routes.costs + routes.along(arc_duals) + self._rule.network.resources.wage * waits
        shares = {place: limits[place].shares(routes) for place in priced}
        if self._duration in shares:
            shares[self._duration] += waits / limits[self._duration].most
        # The variables are the least cost and the prices, in units of `highest`. On a tie, lower prices are taken.
        block = np.column_stack([np.ones(len(reduced)), *(1 - each for each in shares.values())])
        costs = np.append(-1.0, np.full(len(priced), 1e-3))
        lower, upper = np.append(-_LARGE, np.zeros(len(priced))), np.append(_LARGE, np.ones(len(priced)))
        sides = np.clip(reduced / highest, -_LARGE / 2, _LARGE / 2)
        solution = solve_once(
            costs, lower, upper, np.clip(block, -1e3, 1).round(6), np.full(len(sides), -np.inf), sides
        )
        if solution is None:
            return prices, -np.inf
        prices[priced] = np.maximum(solution[1:], 0.0) * highest
        return prices, float(solution[0]) * highest

    def _other_axis_prices(self, price: float, limit: Limit, setup: PricingSetup) -> list[float]:
        if price:
            return [factor * price for factor in self._parameters.axis_price_factors]
        return [self._parameters.spare_axis_price * setup.typical_route_cost] if limit.most < np.inf else []

    # A pass.

    def _make_pass(self, arc_duals: Floats, limits: list[Limit], prices: Floats) -> _Pass | None:
        paths, resources = self.paths, self._rule.network.resources
        multipliers, rest = split_arc_duals(priced_costs(arc_duals, limits, prices))
        time = PaidTime()
        if self._duration is not None and (
            wage := resources.wage + prices[self._duration] / limits[self._duration].most
        ):
            time = paths.paid_time(wage, resources.steps, self._parameters.returns)
        costs, rate = self._costs + rest - time.refunds, time.rate
        graph = paths.backward.graph(np.isfinite(costs).T, costs.T)
        labels = finish(paths.label(graph, paths.pass_setup(multipliers), time.returns), self._deadline)
        if labels is None:
            return None
        settled = labels.settled[: labels.tally[SETTLED]]
        settled = settled[labels.fields[settled, NODE] > 0]
        nodes = labels.fields[settled, NODE]
        last_levels = paths.join_limits[nodes] - labels.fields[settled, LEVEL]  # at which a path may leave its node
        from_last_level = labels.reduced_costs[settled] + multipliers[nodes] - rate * last_levels

        first_uses = paths.forward.uses[0, nodes]
        whole = from_last_level + costs[0, nodes] - multipliers[nodes] + rate * first_uses
        whole[first_uses > last_levels] = np.inf
        self._remember_best_routes(labels, settled, whole)
        least = float(whole.min(initial=np.inf) - prices.sum())
        return _Pass(prices, least, rate, nodes, from_last_level, last_levels, labels.fields[settled, MASK])

    def _remember_best_routes(self, labels: Labels, settled: Ints, costs: Floats) -> None:
        """The cheapest few routes with different first customers, from the labels at those and their `costs`."""
        nodes = labels.fields[settled, NODE]
        least = np.full(len(self._costs), np.inf)
        np.minimum.at(least, nodes, costs)
        places = np.flatnonzero((costs == least[nodes]) & (costs < np.inf))
        places = places[np.argsort(costs[places])[: self._parameters.routes_per_pass]]
        routes = Columns.of([_path_of(labels, label) for label in settled[places].tolist()])
        routes = routes._replace(costs=routes.along(self._costs))
        waits = waiting_times(self._rule.network, routes) * (self._duration is not None)
        known = _Known(routes.join(self._known.routes), np.append(waits, self._known.waits))
        _, firsts = np.unique(known.routes.codes(), return_index=True)
        self._known = known.take(np.sort(firsts)[: self._parameters.routes_for_prices])

    # The lists.

    def _suffixes(self, passes: list[_Pass], limits: list[Limit]) -> Suffixes:
        nodes, steps = len(self._costs), self._parameters.suffix_steps
        levels_per_step = self.paths.top_level // steps + 1
        # Each list and node has a block of its own.
        blocks = np.concatenate([number * nodes + each.nodes for number, each in enumerate(passes)])
        costs = np.concatenate([each.costs for each in passes])
        order = np.argsort(costs)
        order = order[np.argsort(blocks[order].astype(np.min_scalar_type(len(passes) * nodes)), kind="stable")]
        last_levels = np.concatenate([each.last_levels for each in passes])[order]
        masks = np.concatenate([each.masks for each in passes])[order].astype(np.int64)

        ends = np.cumsum(np.bincount(blocks, minlength=len(passes) * nodes))
        firsts = np.repeat(ends, steps)
        places = blocks[order] * steps + np.minimum(last_levels // levels_per_step, steps - 1)
        np.minimum.at(firsts, places, np.arange(len(order)))
        from_each_step_on = np.minimum.accumulate(firsts.reshape(-1, nodes, steps)[:, :, ::-1], axis=2)[:, :, ::-1]
        return Suffixes(
            firsts=from_each_step_on.copy(),
            ends=ends.reshape(-1, nodes),
            costs=costs[order],
            last_levels=last_levels,
            masks=masks,
            members=self.paths.ng_sets.members.copy(),
            prices=np.array([each.prices for each in passes]) / [limit.most for limit in limits],
            wages=np.array([each.wage for each in passes]),
            follow_load=self._follows_load,
            level=self._resource.unit,
            levels_per_step=levels_per_step,
        )


def _resource_limits(setup: PricingSetup) -> list[Limit]:
    """A limit for each of the labels' resources. The uses of a duration leave out the waiting."""
    resources = setup.resources
    assert resources
    limits = []
    for row, (extension, most) in enumerate(zip(resources.extension, resources.limit.tolist(), strict=True)):
        uses = resources.by_stop[row][None]
        if extension == DURATION:
            uses = resources.steps
        elif resources.matrix[row] != NO_MATRIX:
            uses = uses + resources.by_leg[resources.matrix[row]]
        limits.append(Limit(uses, most) if extension in (SUM, DURATION) else _UNPRICED)
    return limits


def _path_of(labels: Labels, label: int) -> list[int]:
    """The customers of a backward label, in the order in which they are served."""
    customers = []
    while customer := int(labels.fields[label, NODE]):
        customers.append(customer)
        label = labels.fields[label, PARENT]
    return customers
