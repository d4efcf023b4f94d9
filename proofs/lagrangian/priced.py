"""A Lagrangian subproblem that follows one limit of its vehicle type, and relaxes the others with prices.

A route that uses the share s of such a limit pays price x (s - 1). That is never positive for a feasible route, so the
least reduced costs stay valid. Without the prices, a small vehicle could do the work of a large one at its own cost.
"""

from collections.abc import Generator, Sequence

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.lagrangian.limits import Limit, priced_costs
from routebound.proofs.lagrangian.ng_routes import NgRouteSubproblem
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.subproblem import NARROW, WIDE, SubproblemSolution


class PricedSubproblem:
    """After each heuristic pass, the prices take a subgradient step by what the better routes use."""

    def __init__(
        self,
        ng_routes: NgRouteSubproblem,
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
        # A further vehicle would relieve any limit, so the prices are of the order of its cost.
        self._vehicle_cost = float(np.median(round_trips)) if len(round_trips) else 0.0
        self._steps = 0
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

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        # The prices of loads go into the multipliers, since new costs would take new graphs.
        of_loads = priced_costs(np.zeros((1, len(multipliers))), self.limits, self.prices * self._is_by_customer)[0]
        of_loads[0] = -self.prices.sum()
        solution = yield from self.ng_routes.solve(multipliers - of_loads, effort)
        if solution and effort in (NARROW, WIDE) and self.limits and len(solution.routes.costs):
            self._step(solution.routes)
        return solution

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        self.ng_routes.forbid_cycles(routes, stage)

    def _step(self, routes: Columns) -> None:
        parameters = self._parameters
        better_half = routes.take(np.argsort(routes.costs)[: (len(routes.costs) + 1) // 2])
        excesses = np.array([limit.shares(better_half).mean() - 1 for limit in self.limits])
        self._steps += 1
        size = parameters.price_step * self._vehicle_cost / (1 + self._steps / parameters.price_steps_to_halve)
        self._wanted_prices = np.maximum(self._wanted_prices + size * np.clip(excesses, -0.5, 0.5), 0.0)
        self._update_prices()

    def _update_prices(self) -> None:
        """New graphs take long beside a narrow pass, so on large instances the prices of legs change less often."""
        are_legs_due = self._steps % (1 + len(self._costs) // self._parameters.nodes_per_idle_step) == 0
        prices = np.where(self._is_by_customer | are_legs_due, self._wanted_prices, self.prices)
        if (prices != self.prices)[~self._is_by_customer].any():
            self.ng_routes.set_costs(priced_costs(self._costs, self.limits, prices * ~self._is_by_customer))
        self.prices = prices
