"""What limits a route in one instance, and so how labels are ordered, what they remember and how tables are cut."""

import copy
import math
from collections.abc import Collection, Sequence

import numpy as np

from routebound.instances.core.bounds import degree_bound, fewest_vehicles
from routebound.instances.core.instance import Instance, Measure
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Flags, Floats
from routebound.kernels.resources import DURATION, RELEASE, SUM, Resources
from routebound.kernels.rule import Rule, costs_depend_on_clock, has_span_labels
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.advice import CLOCK, DEMAND, NOTHING, everything, names_for_verifier, resource_names
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import EXACT, Pass
from routebound.proofs.labelling.parameters import PricingParameters

_STOPS = "number of stops"  # as a load


class PricingSetup:
    """The *main resource* is the clock or the main load, whichever says more about how far along a route is."""

    parameters = PricingParameters()
    ng_sets: Flags  # [j, c]: whether a label remembers c on getting to j

    def __init__(self, instance: Instance, rule: Rule, routes: Sequence[Route]) -> None:
        """For one vehicle type. `routes` are its own in a good plan, if there is one."""
        network = self._network = rule.network
        self.instance = instance
        self._has_spans = has_span_labels(rule)
        is_served = np.asarray(np.isfinite(instance.least_leg_costs).any(axis=0))

        self._loads = _binding_loads(instance, is_served)
        main = self._loads[0] if self._loads else Measure("", np.zeros_like(network.demand), 1.0)
        self.main_load, self.demand, self.capacity = main.name, main.amounts.copy(), float(main.limit)
        self.resources: Resources | None = _beside_main_load(network.resources, self._loads)  # None in a relaxation

        self._closeness = np.minimum(network.least_cost, network.least_cost_into)
        usable = network.least_cost[(network.least_cost > 0) & (network.least_cost < network.forbidden)]
        self.scale = float(np.median(usable)) if len(usable) else 1.0  # of costs: tolerances are shares of it
        # A proof can lose what a tie hides, so it must be small beside a plan even if most legs stand for "no road".
        self.tie = 1e-12 * min(self.scale, max(1.0, degree_bound(instance)))

        self._horizon = self._last_clock(routes)
        self._clock_binds = network.start < self._horizon < math.inf
        if not self._clock_binds:
            self._horizon = network.start + 1.0
        served = [customer for route in routes for customer in route.customers]
        runs_full = self.demand[served].sum() > self.parameters.full_vehicles * len(routes) * self.capacity
        self._by_clock = bool(self._has_windows(instance) and self._clock_binds and not runs_full)
        if routes:
            self.stops_per_route = (len(served) + 1) // len(routes) + 2
        else:
            self.stops_per_route = len(self.demand) // max(1, fewest_vehicles(instance)) + 2

        # A cycle among customers who use up no resource could go on for ever, so they are never forgotten.
        self._takes_time = instance.service > 1e-3 * (np.maximum(self._horizon, network.latest) - network.start)
        self._never_forgotten = is_served & ~self._takes_time & (self.demand < 1e-3 * self.capacity / 4)
        self.reset_ng_sets(self.parameters.ng_size)
        # The load multiplies the labels that nothing dominates. So it is left out until it is seen to matter.
        clock_ends_cycles = self._by_clock and (self._takes_time | ~is_served)[1:].all()
        self.tracks_load = not (clock_ends_cycles and len(self._loads) == 1)
        if instance.fleet_rules:  # such routes could go on for hours without their load, and that pass would be slow
            heaviest = max((self.demand[list(route.customers)].sum() for route in routes), default=math.inf)
            self.tracks_load |= bool(heaviest > self.parameters.loose_load * self.capacity)
        self.has_relaxed_loads = False
        self.is_fleet_tight = False
        self.table_work = self.parameters.table_work
        # For a front: whether the clock adds to the objective that the arc duals stand for.
        self.has_timed_first_objective = False

    def _last_clock(self, routes: Sequence[Route]) -> float:
        network = self._network
        if not costs_depend_on_clock(network):
            return float(network.latest[np.isfinite(network.latest)].max(initial=network.start))
        last_return = max((route.return_time or 0.0 for route in routes), default=math.inf)
        return float(min(network.steady_from, network.latest[0], network.start + 1.5 * (last_return - network.start)))

    def _has_windows(self, instance: Instance) -> bool:
        network = self._network
        if self._has_spans:
            return instance.customers_have_windows
        if network.timed:
            return bool(np.ptp(network.earliest) > 0)
        if instance.vehicle.end is None:
            return bool(np.isfinite(network.latest).any())
        return bool(np.isfinite(network.latest[0]))

    @property
    def typical_route_cost(self) -> float:
        return self.scale * self.stops_per_route

    @property
    def can_overload(self) -> bool:
        return bool(self.demand.sum() > self.capacity)

    @property
    def can_join(self) -> bool:
        """Under traffic, or where a leg has several ways, only spans know backwards what it costs."""
        if (self._network.timed or self._network.most_ways > 1) and not self._has_spans:
            return False
        return self.resources is None or self.resources.has_backward_form

    @property
    def can_raise_clock(self) -> bool:
        """Whether a later clock costs nothing and uses no resource, and dominance never takes it for an earlier one."""
        network, resources = self._network, self._network.resources
        if costs_depend_on_clock(network) or self._has_spans or network.steady_from < np.inf:
            return False
        return not (network.wage or resources.measures_legs or {DURATION, RELEASE} & set(resources.extension))

    def followed(self, left_out: Collection[str]) -> tuple[tuple[str, ...], Floats | None]:
        """For a certificate: what labels follow, with the main resource first; and its padding, if it counts stops."""
        instance = self.instance
        names = names_for_verifier(instance)
        dropped = {
            name
            for each, name in zip(instance.resources, resource_names(instance), strict=True)
            if each.name in left_out
        }
        loads = [load.name for load in self._loads]
        is_demand_followed = DEMAND in loads and (self.tracks_load or left_out or loads[0] != DEMAND)
        if not (is_demand_followed or "pickup" in names):
            dropped.add(DEMAND)
        others = tuple(name for name in everything(instance) if name not in dropped)
        counts_stops = loads == [_STOPS] and not any(each.loads > 1 for each in instance.measures)
        if counts_stops and (self.tracks_load or left_out):
            return (NOTHING, *others), self.demand
        if self._by_clock or not loads:
            return (CLOCK, *others), None
        return (names[self.main_load], *others), None

    def can_carry(self, routes: Columns) -> Flags:
        """By route, whether it keeps the limits of the loads that labels follow."""
        fits = np.ones(len(routes.costs), bool)
        for load in self._loads:
            fits &= routes.sums(load.amounts.copy()) <= load.limit
        return fits

    def without_resources(self) -> "PricingSetup":
        """A relaxation that knows no more than completion bounds do: one load, and unless spans join, no ng-sets."""
        relaxed = copy.copy(self)
        relaxed.resources, relaxed._loads = None, self._loads[:1]
        relaxed.reset_ng_sets(self.ng_size if self._has_spans else 1)
        return relaxed

    def relax_loads(self) -> bool:
        """From now on, labels count stops in the place of the loads, up to the most that fit. That is a relaxation.

        It is for long routes whose costs depend on the clock. Returns False for others, or if it has been done.
        """
        is_suited = self._network.timed and not self._has_spans and self.stops_per_route >= self.parameters.long_route
        if not (is_suited and self._loads) or self.has_relaxed_loads:
            return False
        fitting = (np.sort(load.amounts[1:]).cumsum() <= load.limit * (1 + 1e-12) for load in self._loads)
        most_stops = min(int(fits.sum()) for fits in fitting)
        self.main_load, self.capacity = _STOPS, most_stops + 1e-3
        self.demand = np.append(0.0, np.ones(len(self.demand) - 1))
        self.resources = _beside_main_load(self._network.resources, self._loads[:1])
        self.tracks_load = self.has_relaxed_loads = True
        return True

    def take_over_from(self, other: "PricingSetup") -> None:
        """Adopt what the setup of the same customers under more limits has learnt."""
        self.set_ng_sets(other.ng_sets)
        self.is_fleet_tight = other.is_fleet_tight

    def expect_fleet(self, vehicles: int) -> None:
        self.is_fleet_tight = bool(self.demand.sum() > self.parameters.tight_fleet * vehicles * self.capacity)

    def set_ng_sets(self, ng_sets: Flags) -> None:
        self.ng_sets = ng_sets | self._never_forgotten

    def reset_ng_sets(self, size: int) -> None:
        """Start again from ng-sets of this size: each customer, and those nearest to it."""
        self.ng_size = size
        others = min(size, len(self._closeness) - 1) - 1
        nearest = np.argpartition(self._closeness[:, 1:], others, axis=1)[:, :others] + 1
        self.ng_sets = np.tile(self._never_forgotten, (len(nearest), 1))
        np.put_along_axis(self.ng_sets, nearest, True, axis=1)

    def grow_ng_sets(self, columns: Columns) -> None:
        """Grow the ng-sets so that these routes' cycles cannot recur (Roberti and Mingozzi 2014), up to their limit."""
        for route in columns.routes():
            last_at: dict[int, int] = {}
            for place, customer in enumerate(route):
                between = list(route[last_at.get(customer, place) + 1 : place])
                last_at[customer] = place
                if between and self.ng_sets[between].sum(axis=1).max() < self.parameters.max_ng_size:
                    self.ng_sets[between, customer] = True

    def new_pass(self, level: int, threshold: float) -> Pass:
        return Pass(level, float(threshold), self._by_clock, self._horizon, self.scale, self.tie)

    def backward_pass(self, table: CompletionBounds, share: float) -> tuple[Pass, int, int]:
        """A pass over the last `share` of the main resource, with the first layer and the cells that it covers."""
        pass_ = self.new_pass(EXACT, math.inf)._replace(backward=True)
        layers, _, cells = table.bounds.shape
        if share == 1 or not (self._by_clock or self._loads):
            return pass_, 0, cells
        if self._by_clock:
            first_layer = round((1 - share) * layers)
            return pass_._replace(join_clock=self._network.start + first_layer * table.tick - 1e-9), first_layer, cells
        cells = round(share * cells)
        return pass_._replace(join_capacity=cells * table.unit + 1e-9), 0, cells

    def new_table(self, arc_duals: ArcDuals, memory: float) -> CompletionBounds:
        """Completion bounds that bound nothing yet, on as fine a grid as time and memory allow."""
        nodes, arcs = len(self.demand), max(1, np.isfinite(arc_duals.arcs).sum())
        layers, cells = self._grid(max(1.0, min(self.table_work / arcs, memory / (200 * nodes))))
        if not self.tracks_load:
            unit = 2 * self.capacity  # one cell for all loads
        elif self._loads:
            unit = self.capacity / cells
        else:
            unit = self.capacity
        if not np.any(self.demand % 1):
            unit = math.ceil(unit)
        tick = (self._horizon - self._network.start) / max(1, layers - 1)
        return CompletionBounds(np.full((layers, nodes, int(self.capacity / unit) + 1), -np.inf), tick, float(unit))

    def _grid(self, size: float) -> tuple[int, int]:
        """Layers of the clock and cells of the load, whose product is about `size`. Most go to the main resource."""
        is_refined = self._network.timed and self.table_work > self.parameters.table_work
        if not self._clock_binds:
            layers, cells = 1.0, min(size / 8, 400)
        elif self._has_spans and self._by_clock:  # for spans, backward labels alone fill the table
            layers, cells = min(size, 200), min(size / 200, 8)
        elif self._has_spans:
            layers, cells = min(size, 30), min(size / 30, 50)
        elif self._by_clock and not is_refined:
            layers, cells = min(size, 100), min(size / 100, 8)
        else:
            layers, cells = min(math.sqrt(2 * size), 250), min(math.sqrt(size / 2), 201)
        if self.is_fleet_tight and self.tracks_load and self.capacity < 8 * cells:
            # Duals then grow with the demands, and every unit of capacity that the grid rounds away is worth much.
            layers = min(layers, max(1, 2.5 * layers * cells / self.capacity))
            cells = max(cells, self.capacity + 1)
        return max(1, int(layers)), max(1, int(cells))


def _binding_loads(instance: Instance, is_served: Flags) -> list[Measure]:
    """The main load, which fills the most vehicles, and a second. A loader or the rule's resources follow the rest."""
    loads = sorted((each for each in instance.measures if each.loads > 1), key=lambda each: -each.loads)
    if not instance.fleet_rules:
        return loads[:2]
    if not loads:  # with no load at all, labels could forget nobody
        stops = np.append(0.0, is_served[1:])
        return [Measure(_STOPS, stops, stops.sum() + 1e-3)]
    others = sorted(loads[1:], key=lambda each: each.name != "demand")  # the demand is none of the rule's resources
    return loads[:1] + others[:1]


def _beside_main_load(resources: Resources, loads: list[Measure]) -> Resources:
    """The rule's resources without the main load, and with the second. The loads come last."""

    def rows_of(load: Measure) -> Flags:
        is_same: Flags = (resources.by_stop == load.amounts).all(axis=1) & (resources.limit == load.limit)
        return is_same & resources.are_loads

    if loads:
        resources = resources.select(~rows_of(loads[0]))
    if loads[1:] and not rows_of(loads[1]).any():
        resources = resources.with_row(SUM, loads[1].limit, loads[1].amounts)
    return resources.select(np.argsort(resources.are_loads, kind="stable"))
