"""The route rule: all that the compiled algorithms know about a problem.

A rule is a NamedTuple with a `network` and whatever else its problem needs. Its module gives the functions
below a body with `implements`. A route starts at node 0 with `network.start` on the clock, is extended stop by
stop, and is closed by extending it to node 0. The clock always reads the time of *leaving* a stop.

Each vehicle type has a rule of its own, in which node 0 stands for its start and its end.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.matrices import transposed
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D, Ints
from routebound.kernels.jit import inner
from routebound.kernels.resources import Resources, extend_usage, no_resources, resources_for
from routebound.kernels.surcharges import Surcharges, no_surcharges

ANY_WAY = -1  # to drive a leg: as quick as the quickest, and as short as the shortest


class Network(NamedTuple):
    """What every rule states in the same way."""

    demand: Floats
    capacity: float  # tolerance included
    start: float
    earliest: Floats  # no route leaves a customer before this
    latest: Floats  # nor after this; the depot's is the last return
    least_cost: Floats2D  # [i, j]: the least that the leg can cost
    least_cost_into: Floats2D  # its transpose, for reading along a row
    timed: bool  # whether a leg's cost depends on the clock; if not, `extend` gives its least cost
    forbidden: float  # a cost, above any plan's, for legs that the search may cross but no plan may keep
    clock_price: float  # the most by which the rest of a route can cost more, for each unit that it starts earlier
    priced_until: float  # no earlier start matters past this clock
    steady_from: float  # from this clock on, the rest of a route is the same whenever it starts
    resources: Resources
    most_ways: int  # to drive one leg, where a slower edge may be shorter, or a vehicle may reload; or else 1
    needs_full_drive: bool  # whether a route may cost more than the sum of `extend` over its legs
    wage: float  # for each unit of the duration, where a vehicle may wait
    # These three are for the spans of kernels/spans.py.
    chooses_departure: bool  # whether the departure is free and the duration counts, under traffic
    last_departure: float
    max_duration: float  # tolerance included
    surcharges: Surcharges  # only in the search
    other_stops: Ints  # by node: a pickup's delivery, and minus a delivery's pickup. Empty without shipments


class Rule(Protocol):
    @property
    def network(self) -> Network: ...


# Its tail, head and way; whether the pass is backward; its length and driving time, where resources need those; and the
# clock after it, with the last that is of use there.
Leg = tuple[int, int, int, bool, tuple[float, float], float, float]
Rules = tuple[Rule, ...]  # by kind
AnyRule = TypeVar("AnyRule", bound=Rule)


def network_of(
    instance: Instance,
    *,
    start: float,
    earliest: Floats,
    latest: Floats | None = None,
    resources: Resources | None = None,
    timed: bool = False,
    forbidden: float = np.inf,
    clock_price: float = 0.0,
    priced_until: float = np.inf,
    steady_from: float = np.inf,
    most_ways: int = 1,
    wage: float = 0.0,
    chooses_departure: bool = False,
    last_departure: float = np.inf,
    max_duration: float = np.inf,
) -> Network:
    """The network of an instance with one vehicle type.

    Without `latest`, only the end of the vehicle's hours is a deadline. A rule must then be `timed` to keep it.
    """
    if resources is None:
        resources = resources_for(instance)
    priced_until = min(priced_until, steady_from)
    if latest is None:
        latest = np.append(instance.hours.last_return + TOLERANCE, np.full(len(earliest) - 1, np.inf))
        if latest[0] < np.inf:
            steady_from = np.inf
    least_cost = np.minimum(instance.least_leg_costs, forbidden)
    least_cost[0, 0] = 0.0
    return Network(
        demand=instance.demand.copy(),  # Numba would compile a second time for read-only arrays
        capacity=float(instance.fleet.route_capacity + TOLERANCE),
        start=float(start),
        earliest=earliest,
        latest=latest,
        least_cost=least_cost,
        least_cost_into=transposed(least_cost),
        timed=timed,
        forbidden=float(forbidden),
        clock_price=float(clock_price),
        priced_until=float(max(start, priced_until)),
        steady_from=float(steady_from),
        resources=resources._replace(start=float(start), steady_from=float(max(start, steady_from))),
        most_ways=most_ways,
        needs_full_drive=bool(len(resources.limit) or most_ways > 1 or chooses_departure),
        wage=float(wage),
        chooses_departure=chooses_departure,
        last_departure=float(last_departure),
        max_duration=float(max_duration + TOLERANCE),
        surcharges=no_surcharges(),
        other_stops=np.zeros(0, np.int64),
    )


def rules_of(instance: Instance, rule_for: Callable[[Any], Any]) -> tuple[Any, ...]:
    """A rule for each vehicle type.

    The search may need to cross a missing road. Whatever the type, that then costs more than any plan.
    """
    rules = tuple(map(rule_for, instance.by_type))
    if (general := next((type(rule) for rule in rules if hasattr(rule, "of")), None)) is not None:
        # Kernels take rules of one class.
        rules = tuple(
            own if isinstance(own, general) else general.of(view)
            for own, view in zip(rules, instance.by_type, strict=True)
        )
    if not instance.fleet_rules or not (instance.lacks_roads or rules[0].network.forbidden < np.inf):
        return rules
    forbidden = 4 * instance.most_cost + 1
    return tuple(_with_costs(rule, rule.network.least_cost, forbidden) for rule in rules)


def with_network(rule: AnyRule, **fields: Any) -> AnyRule:
    """The rule with these fields of its network replaced."""
    changed: AnyRule = rule._replace(network=rule.network._replace(**fields))  # type: ignore[attr-defined]
    return changed


def _with_costs(rule: AnyRule, costs: Floats, forbidden: float) -> AnyRule:
    """With new least costs, and a new cost for the legs that are forbidden."""
    costs = np.where(rule.network.least_cost < rule.network.forbidden, costs, forbidden)
    return with_network(rule, least_cost=costs, least_cost_into=transposed(costs), forbidden=forbidden)


def with_visit_costs(rule: Any, costs: Floats) -> Rule:
    """For a rule that is not `timed`: each customer costs its entry more, and each route the depot's."""
    legs = rule.network.least_cost + np.append(0.0, costs[1:])
    legs[0, 1:] += costs[0]
    changed: Rule = _with_costs(rule, legs, rule.network.forbidden)
    return changed


def with_surcharges(rule: Any, surcharges: Surcharges) -> Rule:
    """The rule with what a user's own rules add to a route's cost."""
    changed: Rule = with_network(rule, needs_full_drive=True, surcharges=surcharges)
    return changed


def without_resources(rule: AnyRule) -> AnyRule:
    """A relaxation of the rule that knows only the load and the clock, and drives each leg in `ANY_WAY`."""
    return with_network(rule, resources=no_resources(len(rule.network.demand)), most_ways=1)


def optimistic(rule: Rule) -> Rule:
    """A rule with the same clocks and no higher costs, for completion bounds. A rule may offer one with a lower
    `clock_price`, since a grid over the clock loses that much at every step."""
    return rule.optimistic() if hasattr(rule, "optimistic") else rule


def has_trip_rule(rules: Rules) -> bool:
    """Whether they are the rules for trips, release times, shipments or a choice of ends."""
    return hasattr(rules[0], "may_reload")


def has_span_labels(rule: Rule) -> bool:
    """Whether the rule's labels are spans, which it can also extend backwards."""
    return getattr(rule, "waits", False)


def costs_depend_on_clock(network: Network) -> bool:
    """Whether a route may cost far more than its legs' least costs, by the hour at which it drives them."""
    return network.timed or network.chooses_departure


def least_steps(rule: Rule) -> Floats2D | None:
    """[i, j]: the least by which the clock goes on, from leaving i to leaving j. A rule with deadlines may offer it."""
    return rule.least_steps() if hasattr(rule, "least_steps") else None


@inner
def elapsed_time_credit(rule: Rule, clock: float) -> float:
    """Of two partial routes at one stop, the earlier is the better only if it is cheaper net of this.

    "Earlier and cheaper" is not enough where travel depends on time: what is left may be quicker later.
    """
    network = rule.network
    if not 0 < network.clock_price < np.inf:
        return 0.0
    return network.clock_price * (min(clock, network.priced_until) - network.start)


@inner
def earliest_comparable(rule: Rule, clock: float) -> float:
    """A partial route that is earlier than this cannot dominate. That matters if `clock_price` is infinite."""
    if rule.network.clock_price == np.inf:
        return min(clock, rule.network.priced_until)
    return -np.inf


@inner
def extend(rule: Rule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    """The cost of going on to `stop` and serving it (infinite if that is too late), and the clock after."""
    raise NotImplementedError


@inner
def ways(rule: Rule, origin: int, stop: int) -> int:
    """How many ways there are to drive a leg. `extend` takes `ANY_WAY`."""
    return 1


@inner
def extend_by(rule: Rule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    """`extend`, on one of the ways."""
    return extend(rule, origin, stop, clock)


@inner
def use_resources(rule: Rule, before: Floats2D, after: Floats2D, leg: Leg) -> tuple[float, float]:
    """Write the usage after a leg, as `extend_usage` does. Returns its cost, and the clock, which a rule may delay."""
    tail, head, _, _, measured, clock, last_useful = leg
    return extend_usage(rule.network.resources, before, after, tail, head, measured, clock, last_useful), clock


@inner
def measure_leg(rule: Rule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    """A leg's length and its driving time, for a rule whose resources depend on the way or on the clock."""
    return 0.0, 0.0


@inner
def best_drive(rule: Rule, customers: Ints, scratch: Floats2D) -> float:
    """A route's cost, for a rule with a choice of ways or departures. The best departure goes to `scratch[0, 0]`."""
    return np.inf


@inner
def cost_underway(rule: Rule, origin: int, stop: int, clock: float) -> float:
    """For a rule with spans: what a leg costs at this clock, apart from waiting."""
    return np.inf


@inner
def latest_departure(rule: Rule, origin: int, stop: int, latest: float) -> float:
    """The last moment to leave `origin` so as to serve `stop` in time and leave it by `latest`."""
    raise NotImplementedError
