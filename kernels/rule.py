"""The route rule: all that the compiled algorithms know about a problem.

A rule is a NamedTuple with a `network` and whatever else its problem needs. Its module gives the functions
below a body with `implements`. A route starts at node 0 with `network.start` on the clock, is extended stop by
stop, and is closed by extending it to node 0. The clock always reads the time of *leaving* a stop.

Each vehicle type has a rule of its own, in which node 0 stands for its start and its end.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.matrices import transposed
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D, Ints
from routebound.kernels.jit import inner
from routebound.kernels.limits import Limits, least_length, limits_of
from routebound.kernels.surcharges import Surcharges, no_surcharges


class Network(NamedTuple):
    """What every rule states in the same way."""

    demand: Floats
    capacity: float  # tolerance included
    start: float
    earliest: Floats  # no route leaves a customer before this
    latest: Floats  # nor after this; the depot's is the last return
    least_cost: Floats2D  # [i, j]: the least that the leg can cost
    least_cost_into: Floats2D  # its transpose, for reading along a row
    timed: bool  # whether a leg's cost depends on the clock; if not, `extend` gives its floor
    forbidden: float  # a cost, above any plan's, for legs that the search may cross but no plan may keep
    clock_price: float  # the most by which the rest of a route can cost more, for each unit that it starts earlier
    priced_until: float  # no earlier start matters past this clock
    steady_from: float  # from this clock on, the rest of a route is the same whenever it starts
    wage: float  # for each unit of a route's duration that `extend` leaves out
    has_spans: bool
    needs_full_drive: bool
    limits: Limits
    surcharges: Surcharges  # only in the search


class Rule(Protocol):
    @property
    def network(self) -> Network: ...


Rules = tuple[Rule, ...]  # by kind


def rules_of(instance: Instance, rule_for: Callable[[Any], Any]) -> tuple[Any, ...]:
    """The search may need to cross a missing road. Whatever the type, that then costs more than any plan."""
    rules = tuple(map(rule_for, instance.by_type))
    if not instance.fleet_rules or not (instance.lacks_roads or rules[0].network.forbidden < np.inf):
        return rules
    forbidden = 4 * instance.most_cost + 1
    floors = (
        np.where(rule.network.least_cost < rule.network.forbidden, rule.network.least_cost, forbidden) for rule in rules
    )
    return tuple(_with_floor(rule, floor, forbidden) for rule, floor in zip(rules, floors, strict=True))


def _with_floor(rule: Any, floor: Floats, forbidden: float) -> Any:
    return rule._replace(
        network=rule.network._replace(least_cost=floor, least_cost_into=transposed(floor), forbidden=forbidden)
    )


def optimistic(rule: Rule) -> Rule:
    """A rule with the same clocks and no higher costs, for completion bounds. A rule may offer one with a lower
    `clock_price`, since a grid over the clock loses that much at every step."""
    return rule.optimistic() if hasattr(rule, "optimistic") else rule


def is_reversible(rule: Rule) -> bool:
    """Whether its routes are priced by spans, in both directions."""
    return getattr(rule, "waits", False)


def minds_clock(network: Network) -> bool:
    """Whether a route may cost far more than its legs' floors, by the hour at which it drives them."""
    return network.timed or network.has_spans


def least_steps(rule: Rule) -> Floats2D | None:
    """[i, j]: the least by which the clock goes on, from leaving i to leaving j. A rule with deadlines may offer it."""
    return rule.least_steps() if hasattr(rule, "least_steps") else None


def with_visit_costs(rule: Any, costs: Floats) -> Rule:
    """For a rule whose legs cost their floor: each customer costs more, and a route the depot's entry."""
    legs = rule.network.least_cost + np.append(0.0, costs[1:])
    legs[0, 1:] += costs[0]
    floor, forbidden = rule.network.least_cost, rule.network.forbidden
    return _with_floor(rule, np.where(floor < forbidden, legs, forbidden), forbidden)  # type: ignore[no-any-return]


def with_surcharges(rule: Any, surcharges: Surcharges) -> Rule:
    """They count where a whole route is driven, as limits do."""
    return rule._replace(network=rule.network._replace(needs_full_drive=True, surcharges=surcharges))  # type: ignore[no-any-return]


def network_of(
    instance: Instance,
    *,
    start: float,
    earliest: Floats,
    latest: Floats | None = None,
    limits: Limits | None = None,
    timed: bool = False,
    forbidden: float = np.inf,
    clock_price: float = 0.0,
    priced_until: float = np.inf,
    steady_from: float = np.inf,
) -> Network:
    """Without `latest`, only the end of the vehicle's hours is a deadline. A rule must then be `timed` to keep it."""
    limits = limits or limits_of(instance)
    priced_until = min(priced_until, steady_from)
    if latest is None:
        latest = np.append(instance.hours.last_return + TOLERANCE, np.full(len(earliest) - 1, np.inf))
        steady_from = steady_from if latest[0] == np.inf else np.inf
    floor = np.minimum(instance.least_leg_costs, forbidden)
    floor[0, 0] = 0.0
    return Network(
        demand=instance.demand.copy(),  # Numba would compile a second time for read-only arrays
        capacity=float(instance.fleet.capacity + TOLERANCE),
        start=float(start),
        earliest=earliest,
        latest=latest,
        least_cost=floor,
        least_cost_into=transposed(floor),
        timed=timed,
        forbidden=float(forbidden),
        clock_price=float(clock_price),
        priced_until=float(max(start, priced_until)),
        steady_from=float(steady_from),
        wage=limits.wage,
        has_spans=limits.spans,
        needs_full_drive=limits.bind,
        limits=limits,
        surcharges=no_surcharges(),
    )


@inner
def credit(rule: Rule, clock: float) -> float:
    """Of two partial routes at one stop, the earlier is the better only if it is cheaper net of this.

    "Earlier and cheaper" is not enough where travel depends on time: what is left may be quicker later.
    """
    network = rule.network
    if not 0 < network.clock_price < np.inf:
        return 0.0
    return network.clock_price * (min(clock, network.priced_until) - network.start)


@inner
def earliest_rival(rule: Rule, clock: float) -> float:
    """A partial route that is earlier than this cannot be compared. That matters if `clock_price` is infinite."""
    return min(clock, rule.network.priced_until) if rule.network.clock_price == np.inf else -np.inf


@inner
def extend(rule: Rule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    """The cost of going on to `stop` and serving it (infinite if that breaks a limit), and the clock after."""
    raise NotImplementedError


@inner
def ways(rule: Rule, origin: int, stop: int) -> int:
    """How many there are to drive a leg. `extend` is as quick as the quickest, and as short as the shortest."""
    return 1


@inner
def extend_by(rule: Rule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float, float]:
    """`extend` on one of the ways, and its length if that matters."""
    cost, clock = extend(rule, origin, stop, clock)
    return cost, clock, least_length(rule.network.limits, origin, stop)


@inner
def best_drive(rule: Rule, customers: Ints, room: Floats2D) -> float:
    """A route's cost, for a rule that leaves a choice of ways or of departures. The best goes to `room[0, 0]`."""
    return np.inf


@inner
def cost_underway(rule: Rule, origin: int, stop: int, clock: float) -> float:
    """For a rule with spans: what a leg costs at this clock, apart from waiting."""
    return np.inf


@inner
def latest_departure(rule: Rule, origin: int, stop: int, latest: float) -> float:
    """The last moment to leave `origin` so as to serve `stop` in time and leave it by `latest`."""
    raise NotImplementedError
