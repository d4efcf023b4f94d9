"""What limits a route in one instance, and so how labels are ordered, what they remember and how tables are cut."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from routebound.instances.core.bounds import degree_bound, fewest_vehicles
from routebound.instances.core.instance import Instance, Measure
from routebound.instances.core.plan import Route
from routebound.kernels.rule import Rule, is_reversible, minds_clock
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import EXACT, Pass

_NEIGHBOURS, _MOST_NEIGHBOURS = 8, 20
_TABLE_WORK = 6e7  # arcs times cells


class PricingSetup:
    def __init__(self, instance: Instance, rule: Rule, routes: Sequence[Route]) -> None:
        """For one vehicle type. `routes` are its own in a good plan, if there is one."""
        network = self._network = rule.network
        self._has_spans = is_reversible(rule)
        is_served = np.asarray(np.isfinite(instance.least_leg_costs).any(axis=0))
        # Labels follow the two measures that fill the most vehicles. Loading or gauges see to the others.
        binding = sorted((each for each in instance.measures if each.loads > 1), key=lambda each: -each.loads)
        if instance.fleet_rules:  # no gauge follows the demand; and with no load at all, labels could forget nobody
            binding[1:] = sorted(binding[1:], key=lambda each: each.name != "demand")
            ones = np.append(0.0, is_served[1:])
            binding = binding or [Measure("number of stops", ones, ones.sum() + 1e-3)]
        self._loads_bind, nothing = bool(binding), np.zeros_like(network.demand)
        self.demand, self.capacity = (binding[0].amounts.copy(), float(binding[0].limit)) if binding else (nothing, 1.0)
        self.bulk = binding[1].amounts / binding[1].limit if binding[1:] else nothing
        self._legs = np.minimum(network.least_cost, network.least_cost_into)
        usable = network.least_cost[(network.least_cost > 0) & (network.least_cost < network.forbidden)]
        self.scale = float(np.median(usable)) if len(usable) else 1.0  # of costs: tolerances are shares of it
        # A proof can lose what a tie hides, so it must be small beside a plan even if most legs stand for "no road".
        self.tie = 1e-12 * min(self.scale, max(1.0, degree_bound(instance)))

        deadlines = network.latest[np.isfinite(network.latest)]
        self._horizon = float(deadlines.max(initial=network.start))
        if minds_clock(network):
            last = max((route.return_time or 0.0 for route in routes), default=math.inf)
            self._horizon = min(network.steady_from, network.latest[0], network.start + 1.5 * (last - network.start))
        self._clock_binds = network.start < self._horizon < math.inf
        if not self._clock_binds:
            self._horizon = network.start + 1.0
        # Where vehicles run nearly full, the load says more about how far along a route is.
        served = [customer for route in routes for customer in route.customers]
        full = self.demand[served].sum() > 0.97 * len(routes) * self.capacity
        closes = np.isfinite(network.latest[0]) or (instance.vehicle.end is None and len(deadlines) > 0)
        has_windows = np.ptp(network.earliest) > 0 if network.timed else closes
        if self._has_spans:
            has_windows = instance.customers_have_windows
        self._by_clock = bool(has_windows and self._clock_binds and not full)
        stops, vehicles = (len(served) + 1, len(routes)) if routes else (len(self.demand), fewest_vehicles(instance))
        self.stops_per_route = stops // max(1, vehicles) + 2

        # A cycle among customers who use up no resource could go on for ever, so they are never forgotten.
        timely = instance.service > 1e-3 * (np.maximum(self._horizon, network.latest) - network.start)
        self._timely = timely
        self._never_forgotten = is_served & ~timely & (self.demand < 1e-3 * self.capacity / 4)
        self.reset_ng_sets(_NEIGHBOURS)
        # The load multiplies the labels that nothing dominates. So it is left out until it is seen to matter.
        self.tracks_load = not (
            self._by_clock and (timely | ~is_served)[1:].all() and self._loads_bind and not self.bulk.any()
        )
        self.is_fleet_tight, self.table_work, self.minds_limits = False, _TABLE_WORK, True
        self.has_timed_first_objective = (
            False  # for a front: whether the clock adds to the objective that they stand for
        )

    @property
    def can_join(self) -> bool:
        """Backward labels know neither the bulk nor the gauges, and only spans know costs by the clock."""
        is_gauged = self._network.limits.gauged and self.minds_limits
        return not ((self._network.timed and not self._has_spans) or self.bulk.any() or is_gauged)

    def without_resources(self) -> "PricingSetup":
        """With no more than completion bounds know: one load, no gauges, and unless spans join, no memory."""
        relaxed = copy.copy(self)
        relaxed.bulk, relaxed.minds_limits = 0 * self.bulk, False
        relaxed.reset_ng_sets(self.ng_size if self._has_spans else 1)
        return relaxed

    def expect_fleet(self, vehicles: int) -> None:
        self.is_fleet_tight = bool(self.demand.sum() > 0.985 * vehicles * self.capacity)

    def reset_ng_sets(self, neighbours: int) -> None:
        """Start again from ng-sets of this size."""
        self.ng_size = neighbours
        others = min(neighbours, len(self._legs) - 1) - 1
        nearest = np.argpartition(self._legs[:, 1:], others, axis=1)[:, :others] + 1
        self.ng_sets = np.tile(self._never_forgotten, (len(nearest), 1))
        np.put_along_axis(self.ng_sets, nearest, True, axis=1)

    def grow_ng_sets(self, columns: Columns) -> None:
        """Grow the ng-sets so that these routes' cycles cannot recur, as far as there is room."""
        for route in columns.routes():
            last_at: dict[int, int] = {}
            for place, customer in enumerate(route):
                between, last_at[customer] = list(route[last_at.get(customer, place) + 1 : place]), place
                if between and self.ng_sets[between].sum(axis=1).max() < _MOST_NEIGHBOURS:
                    self.ng_sets[between, customer] = True

    def new_pass(self, level: int, threshold: float) -> Pass:
        return Pass(level, float(threshold), self._by_clock, self._horizon, self.scale, self.tie)

    def backward_pass(self, table: CompletionBounds, share: float) -> tuple[Pass, int, int]:
        """A pass over the last `share` of the main resource, with the first layer and the cells that it covers."""
        how = self.new_pass(EXACT, math.inf)._replace(backward=True)
        layers, _, cells = table.bounds.shape
        if share == 1 or not (self._by_clock or self._loads_bind):
            return how, 0, cells
        if self._by_clock:
            first_layer = round((1 - share) * layers)
            return how._replace(join_clock=self._network.start + first_layer * table.tick - 1e-9), first_layer, cells
        cells = round(share * cells)
        return how._replace(join_room=cells * table.unit + 1e-9), 0, cells

    def new_table(self, arc_duals: ArcDuals, memory: float) -> CompletionBounds:
        """It bounds nothing yet. As fine a grid as time and memory allow, mostly for the resource that matters most."""
        nodes = len(self.demand)
        budget = max(1.0, min(self.table_work / max(1, np.isfinite(arc_duals.arcs).sum()), memory / (200 * nodes)))
        if not self._clock_binds:
            layers, cells = 1.0, min(budget / 8, 400)
        elif self._has_spans:  # backward labels alone fill it
            layers, cells = (
                (min(budget, 200), min(budget / 200, 8)) if self._by_clock else (min(budget, 30), min(budget / 30, 50))
            )
        elif self._by_clock and not (self._network.timed and self.table_work > _TABLE_WORK):
            layers, cells = min(budget, 100), min(budget / 100, 8)
        else:
            layers, cells = min(math.sqrt(2 * budget), 250), min(math.sqrt(budget / 2), 201)
        if self.is_fleet_tight and self.tracks_load and self.capacity < 8 * cells:
            # Prices then grow with the demands, and every unit of room that the grid rounds away is worth much.
            layers, cells = min(layers, max(1, 2.5 * layers * cells / self.capacity)), max(cells, self.capacity + 1)
        layers, cells = max(1, int(layers)), max(1, int(cells)) if self._loads_bind and self.tracks_load else 1
        unit = self.capacity / cells
        unit *= 1 if self.tracks_load else 2  # one cell for all loads
        if not np.any(self.demand % 1):
            unit = math.ceil(unit)
        tick = (self._horizon - self._network.start) / max(1, layers - 1)
        return CompletionBounds(np.full((layers, nodes, int(self.capacity / unit) + 1), -np.inf), tick, float(unit))
