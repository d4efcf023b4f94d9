"""The resources of one vehicle type as kernels follow them: how each extends along a leg, dominates, and joins.

A partial route's *usage* has two numbers for each resource, and on both a lower one is the better. With u for what a
leg and the stop at its end use:

    SUM       amount += u. Under traffic, the second number is the amount net of a head start (see `extend_usage`).
    PEAK      second += pickup;  amount = max(amount + delivery, second). The amount is the heaviest load so far, with
              all the deliveries so far on board from the depot.
    DURATION  The amount is the duration from the best departure. The second number holds the last moment to leave the
              stop with no longer a duration (the time-window segments of Vidal, Crainic, Gendreau and Prins 2013).

The load and the clock are no rows here, since every route has them: kernels keep those inline for speed. A route rule's
`extend` knows nothing of resources, so it never overstates a cost.
"""

from typing import NamedTuple, assert_never

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.resources import Extension, Resource, limited_resources
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, Floats2D, Floats3D, Ints
from routebound.kernels.jit import inner

SUM, PEAK, DURATION = range(3)
RELEASE, OPEN = 3, 4  # for release times and shipments. The rule that has them extends them
RESET, COUNTED = 1, 2  # what a reload does to a row, if anything: it starts afresh, or it goes up by 1
AMOUNT, SECOND = range(2)  # the columns of a usage
NO_MATRIX = -1


class Resources(NamedTuple):
    """A row for each resource that can bind."""

    extension: Ints
    limit: Floats  # tolerance included
    initial: Floats2D  # the usage at the depot
    by_stop: Floats2D  # [resource, node]
    picked_up: Floats2D  # [resource, node], for a PEAK
    matrix: Ints  # its place in `by_leg`, or NO_MATRIX
    # Rates on what differs between the ways to drive a leg, or with the clock. Elsewhere they are part of `by_leg`.
    per_length: Floats
    per_driving_time: Floats
    at_reload: Ints
    # The fields below are shared by the rows.
    by_leg: Floats3D  # [matrix, i, j]
    steps: Floats2D  # [i, j]: the drive and the service at j, for a DURATION
    wage: float  # for each unit of waiting, which a DURATION charges
    measures_legs: bool  # whether any rate is not 0
    under_traffic: bool  # whether a driving time is counted that depends on the clock
    start: float
    steady_from: float  # from this clock on, driving times no longer change

    def select(self, rows: Flags | Ints) -> "Resources":
        by_row = self._fields[: self._fields.index("by_leg")]
        chosen = self._replace(**{name: getattr(self, name)[rows] for name in by_row})
        return chosen._replace(
            measures_legs=bool(chosen.per_length.any() or chosen.per_driving_time.any()),
            under_traffic=self.under_traffic and bool(chosen.per_driving_time.any()),
        )

    def with_row(
        self,
        extension: int,
        limit: float,
        by_stop: Floats | float = 0.0,
        picked_up: Floats | float = 0.0,
        matrix: int = NO_MATRIX,
        rates: tuple[float, float] = (0.0, 0.0),
        second: float = 0.0,
        at_reload: int = 0,
    ) -> "Resources":
        """`rates` are per length and per driving time, and `second` is the second number at the depot."""
        nodes = np.zeros(self.by_stop.shape[1])
        return self._replace(
            extension=np.append(self.extension, extension),
            limit=np.append(self.limit, limit),
            initial=np.vstack([self.initial, [0.0, second]]),
            by_stop=np.vstack([self.by_stop, nodes + by_stop]),
            picked_up=np.vstack([self.picked_up, nodes + picked_up]),
            matrix=np.append(self.matrix, matrix),
            per_length=np.append(self.per_length, rates[0]),
            per_driving_time=np.append(self.per_driving_time, rates[1]),
            at_reload=np.append(self.at_reload, at_reload),
            measures_legs=self.measures_legs or any(rates),
        )

    def backwards(self, first_return: float) -> "Resources":
        """For labels that grow from the end of a route. Deliveries and pickups swap places, and time runs backwards.

        It must have a backward form.
        """
        is_peak, initial = (self.extension == PEAK)[:, None], self.initial.copy()
        initial[self.extension == DURATION, SECOND] = first_return
        by_stop = np.where((self.extension == OPEN)[:, None], -self.by_stop, self.by_stop)
        return self._replace(
            initial=initial,
            by_stop=np.where(is_peak, self.picked_up, by_stop),
            picked_up=np.where(is_peak, self.by_stop, self.picked_up),
        )

    @property
    def has_backward_form(self) -> bool:
        """No backward label knows its driving time under traffic, its trip's departure, or a peak beside shipments."""
        return not (self.under_traffic or RELEASE in self.extension or (self.picked_up < 0).any())

    @property
    def shape_routes(self) -> bool:
        """Whether even a heuristic must compare them: a reload or a delivery only costs, and pays off in a resource."""
        return bool(OPEN in self.extension or self.at_reload.any())

    @property
    def are_loads(self) -> Flags:
        """By row, whether it only adds up what the stops use."""
        has_rates = (self.per_length > 0) | (self.per_driving_time > 0)
        are_loads: Flags = (self.extension == SUM) & (self.matrix == NO_MATRIX) & ~has_rates & (self.at_reload == 0)
        return are_loads


def no_resources(nodes: int) -> Resources:
    rows, numbers = np.zeros(0), np.zeros(0, np.int64)
    return Resources(
        extension=numbers,
        limit=rows,
        initial=np.zeros((0, 2)),
        by_stop=np.zeros((0, nodes)),
        picked_up=np.zeros((0, nodes)),
        matrix=numbers,
        per_length=rows,
        per_driving_time=rows,
        at_reload=numbers,
        by_leg=np.zeros((0, 0, 0)),
        steps=np.zeros((0, 0)),
        wage=0.0,
        measures_legs=False,
        under_traffic=False,
        start=0.0,
        steady_from=np.inf,
    )


def counts_driving_time(instance: Instance) -> bool:
    return any(resource.per_driving_time for resource, _ in limited_resources(instance))


def least_use_by_leg(instance: Instance, resource: Resource, by_length: bool = True, by_time: bool = True) -> Floats:
    """[i, j]: the least that a leg uses of a SUM, without its stop. A leg with no road uses nothing."""
    use = np.zeros((len(instance.nodes),) * 2)
    if resource.legs is not None:
        use += instance.as_driven(resource.legs)
    if by_length and resource.per_distance:
        use += resource.per_distance * np.nan_to_num(instance.leg_lengths, posinf=0.0)
    if by_time and resource.per_driving_time and (trips := instance.least_travel_times) is not None:
        use += resource.per_driving_time * np.nan_to_num(trips, posinf=0.0)
    return use


def resources_for(instance: Instance, *, has_ways: bool = False, has_traffic: bool = False) -> Resources:
    """The sums and peaks of an instance with one vehicle type. The route rule sees to a limit on duration.

    `has_ways` says that a leg can be driven on several edges, and `has_traffic` that its time depends on the clock.
    """
    resources, matrices = no_resources(len(instance.nodes)), list[Floats]()
    for resource, stated_limit in limited_resources(instance):
        limit = stated_limit + TOLERANCE
        if resource.extension is Extension.PEAK:
            assert resource.picked_up is not None
            if resource.by_stop.sum() + resource.picked_up.sum() > limit:
                resources = resources.with_row(PEAK, limit, resource.by_stop, resource.picked_up)
        elif resource.extension is Extension.SUM:
            per_length = resource.per_distance if has_ways else 0.0
            per_time = resource.per_driving_time if has_ways or has_traffic else 0.0
            matrix = NO_MATRIX
            if resource.legs is not None or resource.per_distance > per_length or resource.per_driving_time > per_time:
                matrix = len(matrices)
                matrices.append(least_use_by_leg(instance, resource, not per_length, not per_time))
            if matrix != NO_MATRIX or per_length or per_time or resource.by_stop.sum() > limit:
                resources = resources.with_row(SUM, limit, resource.by_stop, 0.0, matrix, (per_length, per_time))
        elif resource.extension is not Extension.DURATION:
            assert_never(resource.extension)  # a new kind needs a row here, and a case in the functions below
    if matrices:
        resources = resources._replace(by_leg=np.array(matrices))
    return resources._replace(under_traffic=has_traffic and bool(resources.per_driving_time.any()))


def with_duration(resources: Resources, instance: Instance, steps: Floats2D, wage: float) -> Resources:
    """With the duration from the best departure, for travel times that do not depend on the clock."""
    limit, last_departure = instance.vehicle.max_duration + TOLERANCE, instance.hours.last_departure
    return resources.with_row(DURATION, limit, second=-last_departure)._replace(steps=steps, wage=float(wage))


@inner
def extend_usage(
    resources: Resources,
    before: Floats2D,
    after: Floats2D,
    tail: int,
    head: int,
    measured: tuple[float, float],
    clock: float,
    last_useful: float,
) -> float:
    """Write the usage after the leg from `tail` to `head`. Returns what its waiting costs; infinite over a limit.

    `measured` has the leg's length and driving time, if it `measures_legs`. The next stop can be left from `clock` to
    `last_useful`. `before` and `after` may be the same array.

    Under traffic, a route that is ahead of another may have more driving left. It is back no later, though, so that is
    at most its head start. The second number of a SUM has this taken off, which keeps dominance valid.
    """
    waiting_cost = 0.0
    for row in range(len(resources.limit)):
        amount, second = before[row, AMOUNT], before[row, SECOND]
        if resources.extension[row] == SUM:
            amount += resources.by_stop[row, head]
            if resources.matrix[row] != NO_MATRIX:
                amount += resources.by_leg[resources.matrix[row], tail, head]
            if resources.measures_legs:
                amount += use_as_measured(resources, row, measured)
            if resources.under_traffic:
                elapsed = min(clock, resources.steady_from) - resources.start
                second = amount - resources.per_driving_time[row] * elapsed
        elif resources.extension[row] == PEAK:
            second += resources.picked_up[row, head]
            amount = max(amount + resources.by_stop[row, head], second)
        elif resources.extension[row] != DURATION:
            continue
        else:
            step = resources.steps[tail, head]
            last = last_to_leave(resources, amount, second) + step
            wait = max(0.0, clock - last)
            waiting_cost = resources.wage * wait
            if resources.limit[row] < np.inf:  # or else it would only keep labels from dominating
                amount += step + wait
            second = last_to_leave(resources, amount, max(min(last, last_useful), clock))
        if amount > resources.limit[row]:
            return np.inf
        after[row, AMOUNT], after[row, SECOND] = amount, second
    return waiting_cost


@inner
def use_as_measured(resources: Resources, row: int, measured: tuple[float, float]) -> float:
    length, driving_time = measured
    return float(resources.per_length[row] * length + resources.per_driving_time[row] * driving_time)


@inner
def last_to_leave(resources: Resources, duration: float, second: float) -> float:
    """A DURATION's second number as the last moment to leave the stop, or that moment as its second number.

    Where waiting is paid, a later moment is the better. Where it is only limited, a later departure from the depot is.
    """
    return -second if resources.wage else duration - second


@inner
def uses_no_more(usage: Floats2D, other: Floats2D, rows: int) -> bool:
    """Dominance on the first `rows` resources."""
    is_no_more = True
    for row in range(rows):
        is_no_more &= (usage[row, AMOUNT] <= other[row, AMOUNT]) & (usage[row, SECOND] <= other[row, SECOND])
    return is_no_more


@inner
def cost_to_match(resources: Resources, rival: Floats2D, usage: Floats2D) -> float:
    """What a rival must pay to be as well placed as a route with this usage; infinite if it cannot be.

    Where waiting is paid, a rival whose last moment to leave is earlier can make up for that by waiting.
    """
    cost = 0.0
    for row in range(len(resources.limit)):
        amount = rival[row, AMOUNT]
        if rival[row, SECOND] > usage[row, SECOND]:
            if resources.extension[row] != DURATION or not resources.wage:
                return np.inf
            wait = rival[row, SECOND] - usage[row, SECOND]
            cost = resources.wage * wait
            if resources.limit[row] < np.inf:
                amount += wait
        if amount > usage[row, AMOUNT]:
            return np.inf
    return cost


@inner
def joining_cost(resources: Resources, forward: Floats2D, backward: Floats2D) -> float:
    """What the waiting costs between a route's two parts; infinite if together they break a limit."""
    waiting_cost = 0.0
    for row in range(len(resources.limit)):
        amount, second = forward[row, AMOUNT], forward[row, SECOND]
        later_amount, later_second = backward[row, AMOUNT], backward[row, SECOND]
        if resources.extension[row] == SUM:
            amount += later_amount
        elif resources.extension[row] == PEAK:  # later deliveries are on board before, and earlier pickups after
            amount = max(amount + later_second, later_amount + second)
        elif resources.extension[row] == OPEN:
            if amount != later_amount:
                return np.inf
        else:  # DURATION
            first_to_go_on = -last_to_leave(resources, later_amount, later_second)
            wait = max(0.0, first_to_go_on - last_to_leave(resources, amount, second))
            waiting_cost = resources.wage * wait
            amount += wait + later_amount
        if amount > resources.limit[row]:
            return np.inf
    return waiting_cost
