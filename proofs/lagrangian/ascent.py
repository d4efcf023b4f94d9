"""Subgradient ascent on the multipliers, after Baldacci, Christofides and Mingozzi (2008).

A pass of the Lagrangian subproblem gives routes r with reduced costs rc(r). Each customer i has a weight w[i], and W(r)
is the sum of those on a route. Each customer chooses the route through it with the least rc(r) / W(r), which gives

    its *break-even* multiplier     u[i] + w[i] rc(r) / W(r), under which no route found has a negative reduced cost;
    the *value* of each route       the sum of w[i] / W(r) over the customers who chose it;
    the *coverage* of a customer    the sum of the values of the routes through it.

The subgradient is 1 - coverage. A step moves each multiplier along that, and also towards its break-even value.
Vehicle multipliers move likewise, by the number of routes in use against its limits.

The steps use heuristic passes, so the dual objective of the break-even multipliers only estimates a bound. Each round
ends with exact passes, from which `bound.py` gives the bound itself.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.lagrangian.bound import lagrangian_bound
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.subproblem import EXACT, FINE, NARROW, WIDE, FleetSubproblem

# The passes that end a round. The cheap ones lower the multipliers until an exact one finds little to deduct.
_PROVING_PASSES = FINE, FINE, EXACT, FINE, FINE, EXACT, FINE, EXACT


class _Choices(NamedTuple):
    """What follows from each customer's choice of a route. The last two are laid out as the multipliers are."""

    routes: Columns  # those that were chosen
    values: Floats  # by route
    break_even: Floats
    coverage: Floats  # in the places of the vehicle multipliers, the number of routes in use


class SubgradientAscent:
    """Seeks the multipliers with the highest Lagrangian bound, in rounds. `bound` is valid at any moment.

    There is a multiplier for the fleet, one for each customer, and one for each vehicle type, as in `Quotas`.
    """

    def __init__(
        self,
        subproblem: FleetSubproblem,
        multipliers: Floats,
        leg_costs: Floats,
        quotas: Quotas,
        route_count: int,
        parameters: LagrangianParameters,
    ) -> None:
        """`leg_costs` has a typical leg's cost for each node. A good plan has about `route_count` routes."""
        self.subproblem = subproblem
        self._quotas = quotas
        self._parameters = parameters
        type_count = len(quotas.most_of)
        # The places of the vehicle multipliers, and the limits on the numbers that they stand for.
        self._vehicles = np.append(0, np.arange(quotas.nodes, len(multipliers)))
        self._fewest = np.append(quotas.fewest, quotas.fewest_of)
        self._most = np.append(quotas.most, quotas.most_of)
        # An optional customer's multiplier gains nothing beyond the cost of skipping it.
        self._upper_limits = np.append(quotas.skip_costs, np.full(type_count, np.inf))

        mean_leg = leg_costs[1:].mean()
        vehicle_leg = parameters.vehicle_leg * abs(quotas.dual_objective(multipliers)) / max(1, route_count)
        self._step_units = quotas.with_type_duals(leg_costs + mean_leg) / 2
        self._step_units[self._vehicles] = max(mean_leg, vehicle_leg)
        if type_count == 1:  # the fleet's multiplier serves
            self._step_units[quotas.nodes :] = 0.0

        self.bound = -math.inf
        self.multipliers = np.minimum(multipliers, self._upper_limits)  # those of `bound`, once there is one
        self.least_reduced_costs = np.zeros(quotas.nodes)  # under those
        self.rounds = 0
        self.recent_routes: list[Columns] = []  # of the last few passes, the newest first
        self._last_bound = -math.inf  # of the last pass, if it was exact
        self.stepped_to = self.multipliers  # where the last steps have led
        self._has_taken_steps = False  # those of this round

    def run_round(self) -> Iterator[None]:
        """Take a round's steps, unless that is done, and then prove a bound near where they led. Yields often."""
        if not self._has_taken_steps:
            yield from self.take_steps()
        self._has_taken_steps = False
        self.rounds += 1
        yield from self._prove_bound(self.stepped_to)

    def take_steps(
        self, rival: float = -math.inf, step_count: int | None = None, first_size: float | None = None
    ) -> Generator[None, None, float]:
        """Take a round's subgradient steps, with heuristic passes. Returns an estimate of the bound to come.

        By default, each round has more and smaller steps than the one before. They end early if they cannot reach the
        estimate of a `rival`.
        """
        parameters = self._parameters
        multipliers = self.multipliers
        step_count = step_count or int(parameters.steps * parameters.steps_growth**self.rounds)
        first_size = first_size or parameters.first_step_size * parameters.step_decay_per_round**self.rounds
        longest_pull = np.maximum(self._step_units, 0.1 * np.abs(multipliers[1 : self._quotas.nodes]).mean())
        best_estimate, best_multipliers = -math.inf, multipliers
        direction = np.zeros(len(multipliers))
        for step in range(step_count):
            is_wide = step % parameters.wide_every == parameters.wide_every // 2
            choices = yield from self._make_pass(multipliers, WIDE if is_wide else NARROW)
            if choices is None:
                break
            estimate = self._quotas.dual_objective(choices.break_even)
            is_far_behind = self._quotas.dual_objective(multipliers) < (1 - parameters.hopeless_share) * rival
            if is_far_behind and 2 * step >= step_count:
                break
            if step < parameters.ng_growth_share * step_count:
                self.subproblem.forbid_cycles(choices.routes, self.rounds)
            elif estimate > best_estimate:
                best_estimate, best_multipliers = estimate, choices.break_even

            self.subproblem.take_step(choices.routes, choices.values, self._is_settled(multipliers, choices))
            subgradient = self._subgradient(multipliers, choices.coverage)
            direction = parameters.momentum * direction + (1 - parameters.momentum) * subgradient
            size = first_size * parameters.step_decay_in_round ** (step / step_count)
            pull = np.clip(choices.break_even - multipliers, -longest_pull, longest_pull)
            moves = parameters.break_even_pull * pull + size * self._step_units * direction
            self._adjust_for_vehicles(moves, multipliers, choices)
            multipliers = np.minimum(multipliers + moves, self._upper_limits)
        self.stepped_to, self._has_taken_steps = best_multipliers, True
        return best_estimate

    def _subgradient(self, multipliers: Floats, coverage: Floats) -> Floats:
        """By how much the routes in use fall short of each relaxed constraint."""
        vehicle_multipliers = multipliers[self._vehicles]
        # A positive multiplier stands for the lower limit on a number of vehicles, and a negative one for the upper.
        vehicles_wanted = np.clip(coverage[self._vehicles], self._fewest, self._most)
        vehicles_wanted = np.where(vehicle_multipliers > 0, self._fewest, vehicles_wanted)
        vehicles_wanted = np.where(vehicle_multipliers < 0, self._most, vehicles_wanted)
        wanted = np.ones(len(multipliers))
        wanted[self._vehicles] = vehicles_wanted
        subgradient: Floats = np.clip(wanted - coverage, -2, 1)
        return subgradient

    def _is_settled(self, multipliers: Floats, choices: _Choices) -> bool:
        """While reduced costs are far below 0, the number and the length of the routes in use say little."""
        objective = self._quotas.dual_objective(multipliers)
        estimate = self._quotas.dual_objective(choices.break_even)
        return estimate > objective - self._parameters.settled_share * abs(objective)

    def _adjust_for_vehicles(self, moves: Floats, multipliers: Floats, choices: _Choices) -> None:
        """Restrain the `moves` of the vehicle multipliers, and offset them among the customers' moves."""
        quotas, vehicles = self._quotas, self._vehicles
        vehicle_moves = moves[vehicles]
        if not self._is_settled(multipliers, choices):
            vehicle_moves *= self._parameters.unsettled_damping
        # Where a number of vehicles has a range, the objective has a kink at 0. A step stops there.
        before = multipliers[vehicles]
        crosses_kink = (self._fewest < self._most) & (before * (before + vehicle_moves) < 0)
        moves[vehicles] = np.where(crosses_kink, -before, vehicle_moves)
        # The customers take over what the vehicle multipliers give up, or those would undo their own steps.
        weights = self.subproblem.weights[1:]
        moves[1 : quotas.nodes] -= (moves[vehicles] * choices.coverage[vehicles]).sum() * weights / weights.sum()

    def _prove_bound(self, multipliers: Floats) -> Iterator[None]:
        """Lower the multipliers, pass by pass, until an exact pass gives a bound near their objective."""
        parameters = self._parameters
        for effort in _PROVING_PASSES:
            choices = yield from self._make_pass(multipliers, effort)
            if choices is None:  # lower multipliers prune more labels
                retreat = parameters.retreat * np.abs(multipliers)
                retreat[self._vehicles] = 0.0
                multipliers = multipliers - retreat
                continue
            near_enough = self._quotas.dual_objective(multipliers) - parameters.closing_gap * abs(self._last_bound)
            if self._last_bound >= near_enough > -math.inf:
                return
            multipliers = multipliers - parameters.overshoot * np.maximum(multipliers - choices.break_even, 0)

    def _make_pass(self, multipliers: Floats, effort: int) -> Generator[None, None, _Choices | None]:
        """Solve the subproblem, and keep the bound if it gives a better one. None if the pass could not finish."""
        self._last_bound = -math.inf
        solution = yield from self.subproblem.solve(multipliers, effort)
        if solution is None:
            return None
        if solution.least_reduced_costs is not None:
            self._last_bound = lagrangian_bound(multipliers, solution.least_reduced_costs, self._quotas)
            if self._last_bound > self.bound:
                self.bound = self._last_bound
                self.multipliers, self.least_reduced_costs = multipliers, solution.least_reduced_costs
        choices = _choose_routes(solution.routes, multipliers, self.subproblem.weights, self._quotas.skip_costs)
        self.recent_routes = [choices.routes, *self.recent_routes][: self._parameters.kept_passes]
        return choices


def _choose_routes(routes: Columns, multipliers: Floats, weights: Floats, skip_costs: Floats) -> _Choices:
    """Let each customer choose its route, as at the top of this module. The routes' `costs` are reduced costs."""
    nodes = len(weights)
    route_of_stop = np.repeat(np.arange(len(routes.costs)), routes.sizes)
    route_weights = routes.sums(weights) - weights[0]
    rate_of_stop = (routes.costs / route_weights)[route_of_stop]
    least_rate = np.full(nodes, np.inf)
    np.minimum.at(least_rate, routes.stops, rate_of_stop)
    is_least = rate_of_stop == least_rate[routes.stops]
    chosen_route = np.full(nodes, -1)
    chosen_route[routes.stops[is_least]] = route_of_stop[is_least]

    break_even = np.minimum(multipliers[:nodes] + least_rate * weights, skip_costs)
    is_served = break_even < skip_costs
    # The vehicles keep their multipliers, and so does a customer who must be served and is on no route.
    break_even = np.where(break_even < np.inf, break_even, multipliers[:nodes])
    break_even = np.append(break_even, multipliers[nodes:])

    route_values = np.bincount(chosen_route[is_served], weights[is_served], len(route_weights)) / route_weights
    coverage = np.bincount(routes.stops, route_values[route_of_stop], nodes).astype(float)
    coverage[0] = route_values.sum()
    vehicles_by_kind = np.bincount(routes.kinds, route_values, len(multipliers) - nodes)
    is_used = route_values > 0
    return _Choices(routes.take(is_used), route_values[is_used], break_even, np.append(coverage, vehicles_by_kind))
