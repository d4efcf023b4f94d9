"""A Lagrangian subproblem that follows one limit of its vehicle type, and relaxes the others with prices.

A route that uses the share s of such a limit pays price x (s - 1). That is never positive for a feasible route, so the
least reduced costs stay valid. Without the prices, a small vehicle could do the work of a large one at its own cost.
"""

from collections.abc import Generator, Sequence

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.lagrangian.departures import ByDeparture
from routebound.proofs.lagrangian.limits import Limit, priced_costs
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.subproblem import FleetSubproblem, SubproblemSolution


class PricedSubproblem:
    """Its prices take subgradient steps along with the multipliers."""

    def __init__(
        self,
        ng_routes: ByDeparture,
        costs: Floats,
        limits: Sequence[Limit],
        first_excesses: Floats,
        parameters: LagrangianParameters,
    ) -> None:
        """`first_excesses` guess by what share of each limit a route would exceed it, if it had no price."""
        self.ng_routes = ng_routes
        self.weights = ng_routes.weights
        self.limits = limits
        self._costs = costs
        self._parameters = parameters
        round_trips = costs[0] + costs[:, 0]
        round_trips = round_trips[np.isfinite(round_trips)]
        # A further vehicle would relieve any limit, so the prices are of the order of the shortest route's cost.
        self._vehicle_cost = (
            max(float(round_trips.min()), 0.1 * float(np.median(round_trips))) if len(round_trips) else 0.0
        )
        self._steps = 0
        self._best_routes = Columns.of([])  # of the last pass
        self._is_by_customer = np.array([len(limit.uses) == 1 for limit in limits], bool)
        self._wanted_prices = np.zeros(len(limits))
        if limits:
            first_price = parameters.first_price * self._vehicle_cost * np.clip(first_excesses.max(), 0, 1)
            self._wanted_prices[first_excesses.argmax()] = first_price
        self.prices = np.zeros(len(limits))  # those in force
        self._update_prices()

    @property
    def ran_out_of_memory(self) -> bool:
        return self.ng_routes.ran_out_of_memory

    def advice(self, instance: Instance) -> Advice:
        return self.ng_routes.advice(
            instance, zip([limit.name for limit in self.limits], self.prices.tolist(), strict=True)
        )

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        # The prices of loads go into the multipliers, since new costs would take new graphs.
        of_loads = priced_costs(np.zeros((1, len(multipliers))), self.limits, self.prices * self._is_by_customer)[0]
        of_loads[0] = -self.prices.sum()
        solution = yield from self.ng_routes.solve(multipliers - of_loads, effort)
        self._best_routes = Columns.of([])
        if solution and self.limits:
            self._best_routes = solution.routes.take(np.argsort(solution.routes.costs)[: self._parameters.spare_routes])
        return solution

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        self.ng_routes.forbid_cycles(routes, stage)

    def take_step(self, routes: Columns, values: Floats, is_settled: bool) -> None:
        """Move the prices by the mean excess of the routes in use.

        The type's best routes count a little too, so that its prices also move while it is not in use.
        """
        if not len(self._best_routes.costs):
            return
        parameters = self._parameters
        spare_values = np.full(len(self._best_routes.costs), parameters.spare_value / len(self._best_routes.costs))
        routes, values = routes.join(self._best_routes), np.append(values, spare_values)
        excesses = np.array([np.average(limit.shares(routes), weights=values) - 1 for limit in self.limits])
        self._steps += 1
        units = np.maximum(self._vehicle_cost, self._wanted_prices)
        moves = parameters.price_step * units * np.clip(excesses, -0.5, 0.5)
        moves /= 1 + self._steps / parameters.price_steps_to_halve
        if not is_settled:  # routes are then too long because the multipliers are too high
            moves = np.minimum(moves, parameters.unsettled_price_damping * moves)
        self._wanted_prices = np.maximum(self._wanted_prices + moves, 0.0)
        self._update_prices()

    def _update_prices(self) -> None:
        """New graphs take long beside a narrow pass, so on large instances the prices of legs change less often."""
        are_legs_due = self._steps % (1 + len(self._costs) // self._parameters.nodes_per_idle_step) == 0
        prices = np.where(self._is_by_customer | are_legs_due, self._wanted_prices, self.prices)
        if (prices != self.prices)[~self._is_by_customer].any():
            self.ng_routes.set_costs(priced_costs(self._costs, self.limits, prices * ~self._is_by_customer))
        self.prices = prices


class PricedFleet(FleetSubproblem):
    """The priced subproblems of all vehicle types as one."""

    def __init__(self, priced: Sequence[PricedSubproblem]) -> None:
        super().__init__(priced)
        self.priced = priced

    def take_step(self, routes: Columns, values: Floats, is_settled: bool) -> None:
        for kind, subproblem in enumerate(self.priced):
            subproblem.take_step(routes.of_kind(kind), values[routes.kinds == kind], is_settled)
