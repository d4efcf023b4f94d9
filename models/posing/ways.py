"""The cheapest way to drive a route that a user's `accept` takes. A *way* is a route with its edges, end and times.

A refusal speaks only for the way that was shown. Edges and depots are few enough to be tried in turn. Timings are not,
so each refusal is traced to the polyhedron of timings that it rules out, and an LP looks for a timing outside all of
those. What cannot be traced, and any refusal that may depend on the floor plan or on where the vehicle reloads, is
left *undecided*: no proof may rest on it.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

from routebound.instances.core.acceptance import Answer
from routebound.instances.core.asking import as_accept_sees, ask_accept
from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.route_choices import replay_best
from routebound.instances.core.route_limits import check_goods
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import GIVE, TOLERANCE, Floats
from routebound.models.deadline import Deadline
from routebound.models.posing.timings import Timings
from routebound.models.posing.tracing import Comparison, Trace, Untraceable
from routebound.models.solvers.lp import LpFailedError

Loaded = Callable[[Route], Route]  # gives a route its floor plan

UNDECIDED = (
    "accept refused a route that it might take at other times, or with other reloads or another floor plan. That could "
    "not be settled, so the bound allows for such routes"
)
_FEW_REGIONS, _MOST_REGIONS = 12, 300  # of timings, for one choice of edges
_MOST_WAYS = 200  # choices of edges, in a short search
_TIMES = frozenset(("departure", "arrivals", "starts", "return_time", "cost"))
_MARGIN = 0.3 * TOLERANCE  # inside a condition, so that rounding does not put a timing on its wrong side


class Finding(NamedTuple):
    """What is known of the cheapest way that `accept` takes. Costs leave out any price of loading."""

    least: float  # it costs at least this much
    presumed: float  # and this much, if what is undecided is in fact refused
    way: Route | None = None  # the cheapest one found


@runtime_checkable
class HasParallelEdges(Protocol):
    """A problem in which a route's stops do not settle its edges."""

    def ways_of(self, route: Route) -> Iterator[tuple[float, Route]]:
        """Every valid choice of edges for a route's stops, the cheapest first, each with its cost."""


@runtime_checkable
class HasLoadingChoices(Protocol):
    """A problem in which the way that a route is loaded settles more than its floor plan."""

    def fields_set_by_loading(self) -> set[str]: ...


def _ways_of(view: Instance, route: Route) -> Iterator[tuple[float, Route]]:
    """The choices of edges and of a last depot for a route of the only vehicle type, the cheapest first.

    Each comes with its cost apart from loading. Its trips are the best ones, unless the route states them.
    """
    if view.vehicle.end == ANY_DEPOT:
        depots = view.depots if route.end is None else [route.end]
        by_end = (_ways_to(view.ending_at(depot), replace(route, end=depot)) for depot in depots)
        yield from heapq.merge(*by_end, key=lambda way: way[0])
    elif isinstance(view, HasParallelEdges):
        yield from view.ways_of(route)
    else:
        yield replay_best(view, replace(route, load=None, mixed=None))[0].cost or 0.0, route


def _ways_to(view: Instance, route: Route) -> Iterator[tuple[float, Route]]:
    """`_ways_of`, for one of several last depots, at which the route may be unable to end."""
    driven, broken = replay_best(view, route)
    return iter(()) if broken or any(check_goods(view, driven)) else _ways_of(view, route)


def _depends_on_loading(view: Instance, route: Route, fields: frozenset[str]) -> bool:
    """Whether another way to load a route could change one of these fields of it."""
    if not route.load:
        return False
    varying = view.fields_set_by_loading() if isinstance(view, HasLoadingChoices) else {"load"}
    return not varying.isdisjoint(fields)


def search_ways(instance: Instance, route: Route, loaded: Loaded = lambda route: route) -> Iterator[Finding]:
    """Ever better findings, for a route that keeps every other rule. In the last, `presumed` is the cost of
    `way`. Edges that the route states are kept."""
    view = instance.by_type[instance.kind_of(route)]
    undecided, known, cheapest = math.inf, math.inf, None
    for cost, way in _ways_of(view, route):
        if cost >= known:
            break
        yield Finding(min(cost, undecided), cost, cheapest)
        timing = _TimingSearch(instance, loaded(way), cost)
        timing.run(_MOST_REGIONS)
        undecided = min(undecided, timing.undecided)
        if timing.known < known:
            known, cheapest = timing.known, timing.cheapest
    yield Finding(min(undecided, known), known, cheapest)


def final_finding(instance: Instance, route: Route, deadline: Deadline) -> Finding:
    """The last of `search_ways`. Raises OutOfTimeError."""
    for finding in search_ways(instance, route):  # noqa: B007
        deadline.check()
    return finding


def accepted_way(instance: Instance, route: Route, deadline: Deadline) -> Route | None:
    """The route with the edges and times of the cheapest way that a short search finds `accept` to take."""
    for tried, finding in enumerate(search_ways(instance, route)):  # noqa: B007
        if tried >= _MOST_WAYS or (tried and deadline.passed):
            break
    return finding.way


def takes_another_timing(instance: Instance, route: Route, loaded: Loaded) -> bool:
    """A quick look, for a heuristic, at a route that `accept` has refused as it is best driven."""
    view = instance.by_type[instance.kind_of(route)]
    if not (isinstance(view, Windowed) and view.may_wait):
        return False
    if view.vehicle.end == ANY_DEPOT:
        route = replace(route, end=replay_best(view, route)[0].end)
    timing = _TimingSearch(instance, loaded(route), 0.0)
    timing.run(_FEW_REGIONS)
    return timing.known < math.inf


class _TimingSearch:
    """Among the timings of one way. A *region* is the timings on which the function's first comparisons come out as
    given."""

    def __init__(self, instance: Instance, way: Route, cost: float) -> None:
        """`cost` is that of the best timing."""
        assert instance.accept
        self._instance, self._accept, self._way, self._cost = instance, instance.accept, way, cost
        self._view = instance.view_of(way)
        self.cheapest: Route | None = None  # of the timings that it has taken
        self.known = math.inf  # the cost of that
        self.undecided = math.inf  # the least that a timing can cost of which nothing is known

    def run(self, most_regions: int) -> None:
        view, answer = self._view, ask_accept(self._instance, self._way)
        if answer.is_yes:
            self.known, self.cheapest = self._cost, self._way
            return
        may_reload_elsewhere = view.has_trips and len(self._way.customers) > 1 and bool(answer.details)
        if may_reload_elsewhere or _depends_on_loading(view, self._way, answer.details):
            self._leave_undecided(self._cost)
        if not (isinstance(view, Windowed) and view.may_wait and answer.details & _TIMES):
            return
        self._best = as_accept_sees(self._instance, self._way)
        if self._best.all_trips[1:]:  # its waits at the depot are no part of a timing
            return
        self._timings, self._wage = Timings(view, self._best), view.rates[2]
        regions = self._regions_beside(self._best, [], self._cost)
        for _ in range(most_regions):
            if not regions or self.known <= self._cost:
                return
            region = regions.pop()
            try:
                regions += self._look_into(region)
            except LpFailedError:
                self._leave_undecided(self._cost)
        if regions and self.known > self._cost:
            self._leave_undecided(self._cost)

    def _leave_undecided(self, least: float) -> None:
        self.undecided = min(self.undecided, least)

    def _cost_at(self, timing: Floats) -> float:
        best = Timings.of(self._best)
        return self._cost + self._wage * max(0.0, float(timing[-1] - timing[0] - best[-1] + best[0]))

    def _look_into(self, region: list[Comparison]) -> list[list[Comparison]]:
        """Ask about the region's cheapest timing. Returns the parts of the region that the answer says nothing of."""
        timings, conditions = self._timings, [comparison.condition for comparison in region]
        roomiest = timings.roomiest(conditions)
        if roomiest is None:
            return []
        least = self._cost
        if self._wage and (shortest := timings.shortest(conditions, TOLERANCE, 0.0)) is not None:
            least = self._cost_at(shortest)
        if least >= self.known:
            return []
        # Rounding may put a timing on the region's edge outside it, so there are several tries.
        for lateness, margin in ((0.0, 0.0), (0.0, _MARGIN), (GIVE, _MARGIN), (GIVE, 0.0), (None, None)):
            timing = roomiest if lateness is None or margin is None else timings.shortest(conditions, lateness, margin)
            if timing is None or (asked := self._ask(timing, least)) is None:
                continue
            route, answer = asked
            if answer.is_yes:
                self._leave_undecided(least)  # at most a hair under its cost, by the checker's tolerance
                return []
            with suppress(_OutsideError):
                return self._regions_beside(route, region, least)
        self._leave_undecided(least)
        return []

    def _ask(self, timing: Floats, least: float) -> tuple[Route, Answer] | None:
        """None if the checker does not pass that timing."""
        assert isinstance(self._view, Windowed)
        stated = self._timings.route_at(timing)
        if self._view.drive(stated)[1]:
            return None
        answer, route = ask_accept(self._instance, stated), as_accept_sees(self._instance, stated)
        if answer.is_yes:
            if (cost := self._cost_at(Timings.of(route))) < self.known:
                self.known, self.cheapest = cost, route
        elif _depends_on_loading(self._view, route, answer.details):
            self._leave_undecided(least)
        return route, answer

    def _regions_beside(self, refused: Route, region: list[Comparison], least: float) -> list[list[Comparison]]:
        """The rest of a region, without the timings on which the function does what it did with this route."""
        trace = self._traced(refused)
        comparisons = trace.comparisons
        if [each.outcome for each in comparisons[: len(region)]] != [each.outcome for each in region]:
            raise _OutsideError
        path = region + comparisons[len(region) :]
        if not trace.is_whole:
            self._leave_undecided(least)
            self._try_extremes(path, least)
        return [
            [*path[:place], Comparison(not path[place].outcome, path[place].condition.negated())]
            for place in range(len(region), len(path))
        ]

    def _try_extremes(self, region: list[Comparison], least: float) -> None:
        """For a function that cannot be traced: the shortest timing, the earliest and the latest."""
        timings, conditions = self._timings, [comparison.condition for comparison in region]
        with suppress(LpFailedError):
            for sign in (0.0, 1.0, -1.0):
                timing = timings.extreme(conditions, sign) if sign else timings.shortest(conditions, 0.0, 0.0)
                if timing is not None and (asked := self._ask(timing, least)) and asked[1].is_yes:
                    return

    def _traced(self, route: Route) -> Trace:
        trace = Trace(Timings.of(route))
        times = trace.times()
        fields: dict[str, Any] = {"departure": times[0], "return_time": times[-1]}
        fields |= {"arrivals": tuple(times[1:-1:2]), "starts": tuple(times[2::2])}
        if self._wage:
            duration = times[-1] - times[0]
            fields["cost"] = (duration - duration.value) * self._wage + route.cost
        try:
            with trace.running():
                if self._accept.ask_unrecorded(replace(route, **fields)):
                    trace.is_whole = False  # it tells traced times from real ones
        except (Untraceable, Exception):  # it has answered for these times already, so the fault is the tracing's
            trace.is_whole = False
        return trace


class _OutsideError(Exception):
    """A timing does not lie in the region that it was worked out for."""
