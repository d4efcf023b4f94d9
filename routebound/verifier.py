"""Verifies a certificate: a plan for a vehicle routing instance, and a lower bound on the cost of every plan.

    python verifier.py INSTANCE.json CERTIFICATE.json

This file stands alone. It needs NumPy and Numba, and uses no LP solver. routebound's docs/certificates.md has the
format, and the argument for each step.

Under any duals, a plan costs at least the dual objective plus the reduced costs of its routes. So a bound holds if no
route has a reduced cost that is too low, and labelling shows that. The proof is a tree of such bounds.

A number in a file counts as the decimal that is written there. Labelling works in whole units. What a route pays or
uses is rounded down and its limits are rounded up, so rounding never loses a route or raises its cost.

    1. Reading          2. The problem          3. Relaxations of other problems
    4. Labelling        5. Searches for routes  6. The steps of a proof             7. The verdict
"""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Json = dict[str, Any]
Array = NDArray[Any]
F = TypeVar("F")

FORMAT, VERSION = "routebound certificate", 1
MOST_BYTES = 100_000_000  # of a certificate
MOST_NODES = 2_100  # a pass holds a row for each pair
MOST_LABELS = 20_000_000  # in one pass
MOST_ROUNDS = 20_000  # of one pass. Only routes that can circle for ever need more

ALLOWANCE = Fraction(1, 10**6)  # the problems' rules let a route exceed a limit or a deadline by this much
CAP = 2**53  # the most that one leg pays or uses, in whole units. More is rounded down to this
TOO_LARGE = 2**60  # no label gets this far, so that no sum overflows
INFINITE = 2**61


class RefusalError(Exception):
    """The input cannot be read, or is past a limit. Nothing is then said about the bound."""


class UnprovedError(Exception):
    """The certificate does not show what it claims."""


# 1. Reading


@contextmanager
def reading(place: str) -> Iterator[None]:
    """Any fault inside becomes a refusal that names the place."""
    try:
        yield
    except KeyError as error:
        raise RefusalError(f"{place}: {error.args[0]!r:.40} is missing or unknown") from None
    except (RefusalError, OSError, ValueError, ArithmeticError, RecursionError) as error:
        raise RefusalError(f"{place}: {error}") from None
    except (TypeError, AttributeError, IndexError):
        raise RefusalError(f"{place}: an entry has the wrong type or length") from None


def require(condition: object, cause: str) -> None:
    if not condition:
        raise RefusalError(cause)


def load(path: str | Path, most_bytes: float = math.inf) -> Any:
    with reading(str(path)):
        require(Path(path).is_file(), "there is no such file")
        require(Path(path).stat().st_size <= most_bytes, f"it has more than the limit of {most_bytes:,} bytes")
        return json.loads(Path(path).read_bytes())


def only(record: Json, keys: str) -> Json:
    """A key that is passed over could change the problem."""
    for key in record.keys() - keys.split():
        raise KeyError(key)
    return record


def amount(number: Any, default: Any = None) -> Fraction:
    number = default if number is None else number
    require(type(number) in (int, float) and 0 <= number < 1e100, f"{number!r:.40} is not a number from 0 up")
    return Fraction(repr(number))


def amounts(numbers: Array) -> Array:
    """`amount` for a whole array."""
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.array([amount(number) for number in distinct.tolist()], object)[places]


def signed(number: Any) -> float:
    require(type(number) in (int, float) and abs(number) < 1e100, f"{number!r:.40} is not a number")
    return float(number)


def whole(number: Any, low: int, high: int) -> int:
    require(type(number) is int and low <= number <= high, f"{number!r:.40} is no whole number from {low} to {high}")
    return int(number)


def wholes(numbers: Any, low: int, high: int) -> list[int]:
    return [whole(number, low, high) for number in numbers]


def round_down(values: Any, factor: Fraction) -> Array:
    """Fractions times a factor, in whole units."""
    above, below = factor.as_integer_ratio()
    return np.array([min(each.numerator * above // (each.denominator * below), CAP) for each in values], np.int64)


def round_limit(limit: Fraction | None, factor: Fraction) -> int:
    """A limit with its allowance, in whole units."""
    units = INFINITE if limit is None else math.ceil((limit + ALLOWANCE) * factor)
    return max(units, -1) if units < CAP else INFINITE


def units_for(largest: Fraction) -> Fraction:
    """Whole units in 1, such that `largest` stays well under CAP. A power of ten keeps short decimals exact."""
    return Fraction(10) ** (14 - math.floor(math.log10(largest))) if largest > 0 else Fraction(10**14)


# 2. The problem

ROUNDINGS: dict[str, Callable[[Array], Array]] = {
    "exact": lambda lengths: lengths,
    "nearest": lambda lengths: np.floor(lengths + 0.5),
    "truncate": lambda lengths: np.floor(lengths + 1e-9),
    "up": lambda lengths: np.ceil(lengths - 1e-9) + 0.0,
    "dimacs": lambda lengths: np.floor(lengths * 10 + 1e-9) / 10,
}
COMMON_KEYS = "problem version name rounding clock coordinates nodes fleet resources "
OWN_KEYS = {
    "vrptw": "costs distances durations speed",
    "tdvrpm": "edges periods start_time time_cost departure streets credit",
}
NODE_KEYS = "name id details x y depot demand pickup volume uses service window prize vehicle_types"
TYPE_KEYS = "vehicles capacity volume fixed_cost distance_cost time_cost start end shift use_all "
TYPE_KEYS += "max_duration max_distance max_stops limits "


def square(rows: Any, size: int) -> Array:
    """A matrix, with NaN for null."""
    matrix = np.array(rows, float)
    require(matrix.shape == (size, size), "a matrix has the wrong size")
    return matrix


def distances_of(data: Json) -> Array:
    """The instance format defines these in floating point, followed by the instance's rounding."""
    if data.get("distances") is not None:
        lengths = square(data["distances"], len(data["nodes"]))
    else:
        x, y = (np.array([signed(node[key]) for node in data["nodes"]]) for key in "xy")
        lengths = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
        if {"plane": False, "degrees": True}[data.get("coordinates", "plane")]:
            across, up = (np.sin(np.radians(np.abs(angles[:, None] - angles)) / 2) ** 2 for angles in (x, y))
            chords = np.sqrt(up + np.cos(np.radians(y))[:, None] * np.cos(np.radians(y)) * across)
            lengths = (2 * 6371.0088 * np.arcsin(np.minimum(chords, 1.0))).round(9)
    return ROUNDINGS[data.get("rounding", "exact")](lengths)


def span_of(times: Any) -> tuple[Fraction, Fraction | None]:
    """A window or a shift. None is no end."""
    opens, closes = times or (0, None)
    return amount(opens, 0), None if closes is None else amount(closes)


def least(*limits: Fraction | None) -> Fraction | None:
    return min((limit for limit in limits if limit is not None), default=None)


class Resource(NamedTuple):
    """An amount that adds up along a route."""

    by_stop: list[Fraction]
    per_distance: Fraction = Fraction(0)
    per_driving_time: Fraction = Fraction(0)
    by_leg: Array | None = None


class VehicleType:
    def __init__(self, own: Json, problem: "Problem") -> None:
        """A key of the fleet holds unless the type states it too."""
        data, nodes, fleet = problem.data, problem.nodes, problem.fleet
        stated = {key: value for key, value in fleet.items() if key != "vehicles"} | own
        costs = only(data.get("costs", {}), "distance vehicle")
        is_vrptw = data["problem"] == "vrptw"
        self.fixed_cost = amount(stated.get("fixed_cost"), costs.get("vehicle", 0) if is_vrptw else problem.fixed_cost)
        self.distance_cost = amount(stated.get("distance_cost"), costs.get("distance", 1) if is_vrptw else 0)
        self.time_cost = amount(stated.get("time_cost"), 0 if is_vrptw else data.get("time_cost", 1))

        counts = [whole(count, 0, 10**9) for count in (own.get("vehicles"), fleet.get("vehicles")) if count is not None]
        self.most = min([*counts, len(problem.customers)])
        self.fewest = counts[0] if stated.get("use_all") else 0
        self.name = name = own.get("name")
        self.serves = [j for j in problem.customers if name in (nodes[j].get("vehicle_types") or [name])]

        named = {"demand": "capacity", "pickup": "capacity", "volume": "volume", "duration": "max_duration"}
        named |= {"distance": "max_distance", "stops": "max_stops"}
        limits = {name: stated.get(key) for name, key in named.items()}
        if "limits" not in own or own["limits"] is not None:
            declared = (fleet.get("limits") or {}) | own.get("limits", {})
            limits |= {f"resources.{name}": limit for name, limit in declared.items()}
        self.limits = {name: amount(limit) for name, limit in limits.items() if limit is not None}

        require(stated.get("start", 0) is not None, "there is no certificate for routes with a 'start' of null")
        require(stated.get("end") != "any", "there is no certificate for routes with an 'end' of 'any'")
        self.start = stated.get("start", 0)
        self.end = stated.get("end", self.start)  # None for an open route
        require({self.start, self.end} <= {None, *problem.depots}, "a route must start and end at a depot")
        shift, leaving = span_of(stated.get("shift")), problem.windows[self.start]
        returning = span_of(None) if self.end is None else problem.windows[self.end]
        self.first_departure = max(amount(data.get("start_time"), 0), leaving[0], shift[0])
        self.last_departure = leaving[1]
        if not self.most or (leaving[1] is not None and self.first_departure > leaving[1] + ALLOWANCE):
            self.serves = []
        self.return_window = returning[0], least(returning[1], shift[1])


class Problem:
    """A `vrptw` or a `tdvrpm`, in exact fractions. An *edge* is one road from a node to another."""

    def __init__(self, data: Json) -> None:
        self.data = only(data, COMMON_KEYS + OWN_KEYS[data["problem"]])
        require(data.get("version", 1) == 1, "its version is not 1")
        self.nodes = nodes = [only(node, NODE_KEYS) for node in data["nodes"]]
        require(0 < len(nodes) <= MOST_NODES, f"a certificate is for at most {MOST_NODES:,} nodes")
        self.customers = [j for j, node in enumerate(nodes) if j and not node.get("depot")]
        self.depots = set(range(len(nodes))) - set(self.customers)
        self.prizes = {j: amount(nodes[j]["prize"]) for j in self.customers if nodes[j].get("prize") is not None}
        self.windows = [span_of(node.get("window")) for node in nodes]
        self.service = self.by_stop([node.get("service") for node in nodes])
        self.read_edges()
        departure = data.get("departure", "fixed") if data["problem"] == "tdvrpm" else "free"
        self.has_fixed_departure = {"fixed": True, "free": False}[departure]

        loads = {key: [node.get(key) for node in nodes] for key in ("demand", "pickup", "volume")}
        self.resources = {key: Resource(self.by_stop(by_node)) for key, by_node in loads.items()}
        self.resources["stops"] = Resource(self.by_stop([1] * len(nodes)))
        self.resources["distance"] = Resource(self.by_stop([0] * len(nodes)), per_distance=Fraction(1))
        for each in data.get("resources") or []:
            only(each, "name per_distance per_driving_time legs per_trip")
            self.resources[f"resources.{each['name']}"] = Resource(
                self.by_stop([(node.get("uses") or {}).get(each["name"]) for node in nodes]),
                amount(each.get("per_distance"), 0),
                amount(each.get("per_driving_time"), 0),
                None if each.get("legs") is None else amounts(square(each["legs"], len(nodes))[self.tails, self.heads]),
            )

        self.fleet = fleet = only(data.get("fleet", {}), TYPE_KEYS + "types")
        records = [only(own, TYPE_KEYS + "name") for own in fleet.get("types") or [{}]]
        self.fixed_cost = fleet.get("fixed_cost") or 0
        has_fixed_cost = any(record.get("fixed_cost") is not None for record in (fleet, *records))
        self.fewest_vehicles_first = data["problem"] == "tdvrpm" and not has_fixed_cost
        self.types = [VehicleType(own, self) for own in records]
        self.most_routes = min(sum(own.most for own in self.types), len(self.customers), fleet.get("vehicles") or 10**9)
        self.fewest_routes = max(sum(own.fewest for own in self.types), self.routes_needed(self.customers))

    def by_stop(self, by_node: list[Any]) -> list[Fraction]:
        return [amount(0 if j in self.depots else value, 0) for j, value in enumerate(by_node)]

    def read_edges(self) -> None:
        """An edge's travel time is its entry in `trips` over its speed. A `vrptw` has one period, and one speed."""
        data, size = self.data, len(self.nodes)
        rounded = ROUNDINGS[data.get("rounding", "exact")]
        if data["problem"] == "vrptw":
            lengths = distances_of(data)
            trips = lengths if data.get("durations") is None else rounded(square(data["durations"], size))
            self.tails, self.heads = np.nonzero(~np.isnan(lengths + trips) & ~np.eye(size, dtype=bool))
            self.given_lengths, self.trips = lengths[self.tails, self.heads], trips[self.tails, self.heads]
            self.periods, self.speeds = [Fraction(0)], np.full((len(self.trips), 1), float(data.get("speed") or 1))
        else:
            edges = [only(edge, "from to length speeds streets") for edge in data["edges"]]
            self.tails = np.array([whole(edge["from"], 0, size - 1) for edge in edges], int)
            self.heads = np.array([whole(edge["to"], 0, size - 1) for edge in edges], int)
            self.given_lengths = self.trips = rounded(np.array([edge["length"] for edge in edges], float))
            self.periods = [amount(begins) for begins in data["periods"]]
            self.speeds = np.array([edge["speeds"] for edge in edges], float).reshape(len(edges), len(self.periods))
        require(all(a < b for a, b in pairwise(self.periods)), "the periods do not rise")
        require((self.speeds > 0).all(), "a speed is not positive")
        self.has_traffic = bool((self.speeds != self.speeds[:, :1]).any())
        self.slowest = amount(1.001 * (self.trips / self.speeds.min(axis=1)).max(initial=0).item())  # or more

    @cached_property
    def lengths(self) -> Array:
        return amounts(self.given_lengths)

    @cached_property
    def times(self) -> Array:
        """At each edge's top speed."""
        trips = self.lengths if np.array_equal(self.trips, self.given_lengths) else amounts(self.trips)
        return trips if (self.speeds == 1).all() else trips / amounts(self.speeds.max(axis=1))

    def routes_needed(self, customers: list[int]) -> int:
        """The side of a rounded capacity cut: how many routes it takes to serve those of these who must be served."""
        required = [j for j in customers if j not in self.prizes]
        needed = min(1, len(required))
        for name, resource in self.resources.items():
            if all(name in own.limits for own in self.types):
                room = max(own.limits[name] for own in self.types) + ALLOWANCE
                needed = max(needed, math.ceil(sum(resource.by_stop[j] for j in required) / room))
        return needed

    def cost_step(self) -> Fraction:
        """A number that divides the cost of every plan, or 0."""
        if any(own.time_cost for own in self.types):
            return Fraction(0)
        rates = {own.distance_cost for own in self.types}
        of_legs = (rate * amount(float(length)) for length in np.unique(self.given_lengths) for rate in rates)
        step = 0  # in thousandths
        for cost in chain(self.prizes.values(), (own.fixed_cost for own in self.types), of_legs):
            if (1000 * cost).denominator > 1:
                return Fraction(0)
            step = math.gcd(step, int(1000 * cost))
        return Fraction(step, 1000)

    def most_cost(self) -> Fraction:
        """If there is a plan, one costs no more: each customer has at most a vehicle, two legs and a wait."""
        longest = amount(self.given_lengths.max(initial=0).item())
        last_opening = max(opens for opens, _ in self.windows)
        time = 2 * self.slowest + max(self.service) + last_opening
        each = max(own.fixed_cost + 2 * own.distance_cost * longest + own.time_cost * time for own in self.types)
        return sum(self.prizes.values(), len(self.customers) * each)

    def cost_of_plan(self, routes: list[Json]) -> Fraction:
        """Raises UnprovedError if the plan breaks a rule."""
        by_name = {own.name: kind for kind, own in enumerate(self.types)}
        kinds = [by_name[route["vehicle_type"]] if self.types[1:] else 0 for route in routes]
        served = [j for route in routes for j in wholes(route["customers"], 1, len(self.nodes) - 1)]
        absent = set(self.customers) - set(served)
        if len(set(served)) < len(served) or absent - set(self.prizes):
            raise UnprovedError("the plan does not serve each customer once")
        counts_hold = all(own.fewest <= kinds.count(kind) <= own.most for kind, own in enumerate(self.types))
        if not counts_hold or len(routes) > self.most_routes:
            raise UnprovedError("the plan does not keep to the numbers of vehicles")
        costs = [self.cost_of_route(self.types[kind], route) for kind, route in zip(kinds, routes, strict=True)]
        if None in costs:
            raise UnprovedError(f"route {costs.index(None) + 1} of the plan breaks a rule")
        return sum((cost for cost in costs if cost), Fraction(0)) + sum(self.prizes[j] for j in absent)

    def cost_of_route(self, own: VehicleType, route: Json) -> Fraction | None:
        """None if it breaks a rule."""
        customers = route["customers"]
        legs = list(pairwise([own.start, *customers, *([] if own.end is None else [own.end])]))
        edges = []
        for place, (tail, head) in enumerate(legs):
            roads = np.flatnonzero((self.tails == tail) & (self.heads == head)).tolist()
            edges += [road for road in roads if self.data["problem"] == "vrptw" or road == route["edges"][place]]
        if not customers or set(customers) - set(own.serves) or len(edges) != len(legs):
            return None

        # `clock` follows the first departure. The route may leave later by `leeway`, which saves as much waiting.
        clock, waited, leeway = own.first_departure, Fraction(0), None
        if own.last_departure is not None:
            leeway = own.last_departure - clock
        is_late = False
        windows = [*(self.windows[j] for j in customers), own.return_window]
        for tail, edge, (opens, closes) in zip([own.start, *customers], [*edges, None], windows, strict=False):
            clock += self.service[tail]
            clock = clock if edge is None else self.arrival(edge, clock)
            waited, clock = waited + max(0, opens - clock), max(clock, opens)
            if closes is not None:
                is_late |= clock > closes + ALLOWANCE
                leeway = least(leeway, waited + max(0, closes - clock))
        saved = 0 if self.has_fixed_departure else max(0, least(leeway, waited) or 0)
        duration = clock - own.first_departure - saved

        length, driving_time = sum(self.lengths[edges]), sum(self.times[edges])
        used = {"duration": duration}
        for name, each in self.resources.items():
            used[name] = sum(each.by_stop[j] for j in customers) + each.per_distance * length
            used[name] += each.per_driving_time * driving_time + (0 if each.by_leg is None else sum(each.by_leg[edges]))
        on_board = used["demand"]
        for j in customers:
            on_board += self.resources["pickup"].by_stop[j] - self.resources["demand"].by_stop[j]
            used["demand"] = max(used["demand"], on_board)
        if is_late or any(used[name] > limit + ALLOWANCE for name, limit in own.limits.items()):
            return None
        return Fraction(own.fixed_cost + own.distance_cost * length + own.time_cost * duration)

    def arrival(self, edge: int, clock: Fraction) -> Fraction:
        """A vehicle changes speed the moment that a period ends."""
        rest, speeds = amount(self.trips[edge].item()), amounts(self.speeds[edge])
        for ends, speed in zip(self.periods[1:], speeds, strict=False):
            if clock + rest / speed <= ends:
                return Fraction(clock + rest / speed)
            rest, clock = rest - max(0, ends - clock) * speed, max(clock, ends)
        return Fraction(clock + rest / speeds[-1])


# 3. Relaxations of other problems


class Relaxation(NamedTuple):
    """Each plan of the instance is a plan of `data`, and costs no more there."""

    data: Json
    dropped: list[str]  # what it leaves out. If nothing, it is the instance itself


def without(record: Json, keys: str) -> Json:
    return {key: value for key, value in record.items() if key not in keys.split()}


def relax(data: Json) -> Relaxation:
    """Of two objectives, it keeps the first. The second is never negative."""
    problem, nodes, fleet, costs = data["problem"], data["nodes"], data.get("fleet", {}), data.get("costs", {})
    dropped = [f"the groups in '{key}'" for key in ("together", "apart") if data.get(key)]
    data = without(data, "together apart")
    if problem == "tdvrpm":
        has_traffic = any(len(set(edge["speeds"])) > 1 for edge in data["edges"])
        resources = data.get("resources") or []
        if has_traffic and data.get("departure", "fixed") != "fixed":
            dropped.append("the traffic, since the departure is free")
            edges = [edge | {"speeds": [max(edge["speeds"])]} for edge in data["edges"]]
            data |= {"periods": data["periods"][:1], "edges": edges}
        elif has_traffic and any(each.get("per_driving_time") for each in resources):
            dropped.append("what resources use for the driving time")
            data["resources"] = [without(each, "per_driving_time") for each in resources]
    elif problem == "tsptw":
        only(costs, "distance time")
        data |= {"problem": "vrptw", "fleet": {"vehicles": 1, "time_cost": costs.get("time", 0)}}
        data["costs"] = without(costs, "time")
    elif problem == "td-bo-vrptw":
        dropped.append("the traffic and the costs of waiting and lateness")
        data = without(data, "periods speeds") | {"problem": "vrptw", "speed": max(data["speeds"])}
        data["costs"] = {"distance": 0.5, "vehicle": 50} | without(costs, "early late")
        data["nodes"] = [without(node, "window") for node in nodes]
    elif problem == "2l-tdvrp":
        dropped.append("the floor, the traffic, the heaviest load, and all limits but the capacity")
        factor = min((data.get("traffic") or {"factors": [1]})["factors"])
        times = distances_of(data) if factor == 1 else np.nextafter(distances_of(data) * factor * (1 - 1e-15), 0)
        for arc in data.get("arcs", []):
            times[arc["from"], arc["to"]] = min(arc["durations"])
        data = without(data, "traffic arcs resources rounding") | {"problem": "vrptw"}
        data["distances"] = np.where(np.isnan(times), np.array(None), times).tolist()
        data["fleet"] = {"use_all": True} | without(fleet, "floor max_duration max_distance max_stops limits")
        data["nodes"] = [without(node, "items uses") for node in nodes]
    elif problem == "mo-vrlptw":
        dropped.append("the pallets, the floor, and the cost of mixed orders")
        data = without(data, "pallets") | {"problem": "vrptw", "costs": without(costs, "mixed_order")}
        data["fleet"] = without(fleet, "floor bulkhead handling max_fill")
        data["nodes"] = [
            without(node, "orders") | {"demand": total_of(node, "weight"), "volume": total_of(node, "volume")}
            for node in nodes
        ]
    else:
        require(problem == "vrptw", f"there is no certificate for {problem!s:.40}")
    return Relaxation(data, dropped)


def total_of(node: Json, key: str) -> float:
    """Of a customer's order lines, rounded down."""
    total = sum(amount(line.get(key), 0) for line in node.get("orders", {}).values())
    return float(total) if amount(float(total)) <= total else math.nextafter(total, 0)


# 4. Labelling
#
# A *label* stands for a path from the start of a route, or in a backward pass, to its end. It is a row of whole
# numbers. An edge is a row too, with what it adds to each column from REDUCED on. A backward pass runs the same code
# on a mirrored graph, in which time is negated.
#
# A label also has *counters*. A visit adds the customer's numerator to a counter. When that reaches its denominator,
# the path pays its penalty. An edge outside its memory clears it. There are counters for three purposes:
# - Each rank-1 cut has one, whose penalty is its dual.
# - Each customer has one, with an infinite penalty for a second visit. Its memory is the nodes whose ng-sets have it.
# - Counter 0 notes that the path has used an arc which the step removes. Each such arc takes the step's gap off the
#   reduced cost, and each after the first pays it back as a penalty.

PREVIOUS = TAIL = 0  # the label that was kept before it among its rivals
CHEAPEST = HEAD = 1  # the least reduced cost among it and those before it
FIRST = IS_REMOVED = 2  # its counters that are not 0 stand in `counters[FIRST:END]`, as 8 x counter + value
END = 3
REDUCED = 4
LATEST = 5  # its clock, if it sets out as late as it can. Later windows make it wait only from then on
COST = 6
PRICED = 7  # what its uses of priced resources cost, less what their limits would
KEY = 8  # a hash of its customers. The lowest 16 bits count them exactly
CLOCK, DURATION, DEMAND, PICKUP = 9, 10, 11, 12  # further resources come after these
NODE, PARENT, EDGE, NEXT = -1, -2, -3, -4  # NEXT is the label that was kept after it at its node
SPEED_UNITS = 2**40  # in an edge's top speed


class Graph(NamedTuple):
    edges: Array
    followed: Array  # the columns whose limits hold and that dominance compares. The first is the *main resource*
    limits: Array  # by column. The clock's is 0, which is the limit on a forward and a backward clock together
    opens: Array
    closes: Array
    sink: int
    is_paid: int  # 1 if a unit of duration costs a unit, or else 0
    waits: bool  # whether the duration includes waiting and traffic
    last_opening: int  # no path waits after this
    has_pickups: bool
    service: Array
    periods: Array  # when each ends. It is empty without traffic
    speeds: Array  # [edge, period]


class Counters(NamedTuple):
    denominators: Array
    penalties: Array
    memory: Array  # [node, counter]. An edge is in the memory if both its ends are
    edge_memory: Array  # [i, j, cut]: further edges. It may be empty
    first_cut: int
    first: Array  # a visit to j adds to the counters numerators[first[j]:first[j + 1]]
    numerators: Array  # each is 8 x counter + numerator
    values: Array  # by counter, of the path in hand
    active: Array  # the counters of that path that may not be 0. Its entry 0 is their number


class Partners(NamedTuple):
    """The labels of a pass in the other direction. One of them dominates the rest of each route of interest."""

    labels: Array  # sorted by node, and then by the main resource
    counters: Array
    first: Array  # by node
    mains: Array  # by label
    shared: Array  # the columns that both passes follow
    waits: bool  # in both passes
    until: int  # the pass went as far as this much of the main resource


class Pass(NamedTuple):
    threshold: int  # routes of this reduced cost or more are of no interest
    until: int  # labels with more of the main resource are dropped
    is_listing: bool  # then a label's rivals are only the other orders of its customers
    cursors: Array  # by edge: the last label that has been extended along it
    last: Array  # by node: the last label kept there. The first rows of the labels are empty, one for each node
    rivals: Array  # the last label of each group of rivals
    blank: Array  # by node: the cheapest label that came there with no counter. It dominates whatever others hold


def kernel(function: F) -> F:
    """None of these allocates, so they can do without Numba's reference counts, which would take most of the time."""
    return cast(F, numba.njit(nogil=True, forceinline=True, _nrt=False)(function))


@kernel
def scaled(number: int, above: int, below: int) -> int:
    """number x above / below, rounded down. It goes 20 bits at a time, since the product would overflow."""
    quotient = rest = 0
    for shift in (40, 20, 0):
        rest = (rest << 20) + ((number >> shift) & 0xFFFFF) * above
        quotient, rest = (quotient << 20) + rest // below, rest % below
    return quotient


@kernel
def delay_by_traffic(graph: Graph, edge: int, departure: int, least_time: int) -> int:
    """How much longer the edge takes than at its top speed. `rest` is the time that is left to drive at that speed."""
    clock, rest = departure, least_time
    period = int(np.searchsorted(graph.periods, clock, side="right"))
    while True:
        speed, ends = graph.speeds[edge, period], graph.periods[period]
        arrival = clock + scaled(rest, SPEED_UNITS, speed)
        if arrival <= ends:
            return max(0, arrival - departure - least_time)
        rest = max(0, rest - scaled(ends - clock, speed, SPEED_UNITS) - 1)
        clock, period = ends, period + 1


@kernel
def extend(graph: Graph, label: Array, edge: int, new: Array) -> bool:
    """Drive an edge, as far as costs and resources go. Returns whether that keeps the limits."""
    uses = graph.edges[edge]
    head = uses[HEAD]
    for column in range(REDUCED, len(uses)):
        new[column] = label[column] + uses[column]
    if graph.waits:
        delay = 0
        if len(graph.periods):
            service = graph.service[uses[TAIL]]
            delay = delay_by_traffic(graph, edge, label[CLOCK] + service, uses[DURATION] - service)
        arrival = label[LATEST] + uses[DURATION] + delay
        wait = max(0, graph.opens[head] - arrival)
        new[LATEST] = min(arrival + wait, graph.closes[head], graph.last_opening)
        new[CLOCK] += delay
        new[DURATION] += delay + wait
        new[COST] += graph.is_paid * (delay + wait)
        new[REDUCED] += graph.is_paid * (delay + wait)
    new[CLOCK] = max(new[CLOCK], graph.opens[head])
    if graph.has_pickups:  # the demand's column is the heaviest load so far
        new[DEMAND] = max(new[DEMAND], new[PICKUP])
    for column in graph.followed:
        if new[column] > (graph.closes[head] if column == CLOCK else graph.limits[column]):
            return False
    return True


@kernel
def carry_counters(counters: Counters, held: Array, tail: int, head: int) -> None:
    """Take in hand those of a label's counters that remember this edge."""
    for counter in counters.active[1 : counters.active[0] + 1]:
        counters.values[counter] = 0
    count = 0
    for entry in held:
        counter = entry >> 3
        remembers = counters.memory[tail, counter] and counters.memory[head, counter]
        if not remembers and len(counters.edge_memory) and counter >= counters.first_cut:
            remembers = counters.edge_memory[tail, head, counter - counters.first_cut]
        if remembers:
            count += 1
            counters.active[count], counters.values[counter] = counter, entry & 7
    counters.active[0] = count


@kernel
def add_to_counter(counters: Counters, counter: int, numerator: int) -> int:
    """Returns the penalty that falls due."""
    if not counters.values[counter]:
        counters.active[0] += 1
        counters.active[counters.active[0]] = counter
    counters.values[counter] += numerator
    if counters.values[counter] < counters.denominators[counter]:
        return 0
    counters.values[counter] -= counters.denominators[counter] if counter else 1
    return int(counters.penalties[counter])


@kernel
def visit(counters: Counters, node: int) -> int:
    """Returns the penalties that fall due."""
    paid = 0
    for entry in counters.numerators[counters.first[node] : counters.first[node + 1]]:
        paid += add_to_counter(counters, entry >> 3, entry & 7)
    return paid


@kernel
def store_counters(counters: Counters, store: Array, end: int) -> int:
    """Write those in hand from `end` on. Returns the new end."""
    for counter in counters.active[1 : counters.active[0] + 1]:
        if counters.values[counter]:
            store[end] = 8 * counter + counters.values[counter]
            end += 1
    return end


@kernel
def lead_of(graph: Graph, rival: Array, label: Array, column: int) -> int:
    """By how much the rival is sure to end cheaper in a column, but for counters. It is negative if that is not sure.

    A rival whose LATEST is earlier may have to wait longer by the difference, and by no more.
    """
    wait = max(0, label[LATEST] - rival[LATEST])
    for resource in graph.followed:
        if rival[resource] + (wait if resource == DURATION else 0) > label[resource]:
            return -1
    return int(label[column] - rival[column] - graph.is_paid * wait)


@kernel
def comes_first(labels: Array, rival: Array, label: Array) -> bool:
    """Of two paths with as many stops: whether the rival has the lower edge where they part."""
    while rival[PARENT] != label[PARENT]:
        rival, label = labels[rival[PARENT]], labels[label[PARENT]]
    return bool(rival[EDGE] < label[EDGE])


@kernel
def dominates(graph: Graph, counters: Counters, rival: Array, held: Array, label: Array) -> bool:
    """Whether the rival, which holds these counters, does no worse than the path in hand, however that goes on."""
    lead = lead_of(graph, rival, label, REDUCED)
    if lead < 0:
        return False
    for entry in held:
        if entry & 7 > counters.values[entry >> 3]:  # it may pay once more
            lead -= counters.penalties[entry >> 3]
            if lead < 0:
                return False
    return True


@kernel
def is_dominated(graph: Graph, counters: Counters, pass_: Pass, labels: Array, store: Array, new: Array) -> bool:
    number = new[PREVIOUS]
    while labels[number, CHEAPEST] <= new[REDUCED]:
        rival = labels[number]
        if rival[REDUCED] <= new[REDUCED] and dominates(graph, counters, rival, store[rival[FIRST] : rival[END]], new):
            if not pass_.is_listing:
                return True
            # It has no customer that the path lacks. With as many, it is another order of the same.
            if rival[NODE] == new[NODE] and rival[KEY] == new[KEY]:
                lead = lead_of(graph, rival, new, COST)
                if lead > 0 or (lead == 0 and comes_first(labels, rival, new)):
                    return True
        number = rival[PREVIOUS]
    return False


@kernel
def has_partner(graph: Graph, counters: Counters, partners: Partners, new: Array, threshold: int) -> bool:
    """Whether the path in hand may be part of a route under the threshold. Its last visit is not yet counted.

    Two paths that meet at a node make a route if their resources add up to no more than the limits.
    """
    main = graph.followed[0]
    room = graph.limits[main] - new[main]
    if room > partners.until:  # the other pass has not come this far
        return True
    slack, first = threshold - new[REDUCED] - new[PRICED], partners.first[new[NODE]]
    number = first + np.searchsorted(partners.mains[first : partners.first[new[NODE] + 1]], room, side="right") - 1
    while number >= first and partners.labels[number, CHEAPEST] < slack:
        other = partners.labels[number]
        number -= 1
        wait = max(0, -other[LATEST] - new[LATEST]) if partners.waits else 0
        cost = other[REDUCED] + graph.is_paid * wait
        if cost >= slack:
            continue
        for column in partners.shared:
            if new[column] + other[column] + (wait if column == DURATION else 0) > graph.limits[column]:
                cost = INFINITE
        for entry in partners.counters[other[FIRST] : other[END]]:
            if cost >= slack:
                break
            if (entry & 7) + counters.values[entry >> 3] >= counters.denominators[entry >> 3]:
                cost += counters.penalties[entry >> 3]
        if cost < slack:
            return True
    return False


@kernel
def gather(graph: Graph, pass_: Pass, labels: Array, up_to: int, new: Array, found: Array) -> tuple[int, int]:
    """Note the extensions that have up to so much of the main resource, in rows of (node, reduced cost, label, edge).

    Returns their number, and how much of the main resource the next that waits has.
    """
    main, count, waiting = graph.followed[0], 0, INFINITE
    for edge in range(len(graph.edges)):
        head = graph.edges[edge, HEAD]
        blank = labels[pass_.blank[head]]
        while True:
            number = labels[pass_.cursors[edge], NEXT]
            if not number:
                break
            reaches = labels[number, main] + graph.edges[edge, main]
            if main == CLOCK:
                reaches = max(reaches, graph.opens[head])
            if (reaches > up_to and reaches <= pass_.until) or count == len(found):
                waiting = min(waiting, reaches)
                break
            pass_.cursors[edge] = number
            if reaches > pass_.until or not extend(graph, labels[number], edge, new):
                continue
            if blank[REDUCED] > new[REDUCED] or lead_of(graph, blank, new, REDUCED) < 0:
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = head, new[REDUCED], number, edge
                count += 1
    return count, waiting


@kernel
def settle(
    graph: Graph,
    counters: Counters,
    partners: Partners,
    pass_: Pass,
    labels: Array,
    store: Array,
    made: int,
    found: Array,
) -> tuple[int, int]:
    """Keep those extensions that are promising and not dominated, until the space runs out.

    Returns how many it has dealt with, and the new number of labels.
    """
    for done in range(len(found)):
        end = labels[made - 1, END]
        if made == len(labels) or end + len(counters.values) > len(store):
            return done, made
        node, parent, edge, new = found[done, 0], labels[found[done, 2]], found[done, 3], labels[made]
        extend(graph, parent, edge, new)
        new[NODE], new[PARENT], new[EDGE], new[NEXT] = node, found[done, 2], edge, 0
        carry_counters(counters, store[parent[FIRST] : parent[END]], parent[NODE], node)
        if graph.edges[edge, IS_REMOVED]:
            new[REDUCED] += add_to_counter(counters, 0, 1)
        is_blank = counters.active[0] == 0 and not pass_.is_listing
        if counters.values[node]:  # it remembers this customer
            continue
        if node == graph.sink:
            if new[REDUCED] >= pass_.threshold:
                continue
        elif not has_partner(graph, counters, partners, new, pass_.threshold):
            continue
        new[REDUCED] += visit(counters, node)
        group = (new[KEY] // 65536 + 7919 * node) % len(pass_.rivals) if pass_.is_listing else node
        new[PREVIOUS] = pass_.rivals[group]
        if is_dominated(graph, counters, pass_, labels, store, new):
            continue
        if max(abs(new[REDUCED]), new[COST], new[PRICED], new[CLOCK], new[DURATION]) > TOO_LARGE:
            raise OverflowError("a route's sums are too large")
        new[FIRST], new[END] = end, store_counters(counters, store, end)
        new[CHEAPEST] = min(new[REDUCED], labels[new[PREVIOUS], CHEAPEST])
        labels[pass_.last[node], NEXT] = pass_.last[node] = pass_.rivals[group] = made
        if is_blank and new[REDUCED] < labels[pass_.blank[node], REDUCED]:
            pass_.blank[node] = made
        made += 1
    return len(found), made


@kernel
def add_penalties(counters: Counters, routes: Array, store: Array, reduced_costs: Array) -> None:
    """For listed routes, each of which is a row of customers followed by zeros."""
    for route in range(len(routes)):
        tail, end = 0, 0
        for head in routes[route]:
            if head:
                carry_counters(counters, store[:end], tail, head)
                reduced_costs[route] += visit(counters, head)
                tail, end = head, store_counters(counters, store, 0)


class Labels(NamedTuple):
    """What a pass has kept."""

    graph: Graph
    labels: Array
    store: Array
    until: int

    def as_partners(self, graph: Graph) -> Partners:
        """For a pass over `graph`, in the other direction."""
        nodes, main = len(graph.opens), graph.followed[0]
        labels = self.labels[nodes:]
        labels = labels[np.lexsort((labels[:, main], labels[:, NODE]))]
        first = labels[:, NODE].searchsorted(np.arange(nodes + 1))
        for begin, end in pairwise(first.tolist()):
            labels[begin:end, CHEAPEST] = np.minimum.accumulate(labels[begin:end, REDUCED])
        shared, waits = np.intersect1d(graph.followed, self.graph.followed), graph.waits and self.graph.waits
        return Partners(labels, self.store, first, labels[:, main].copy(), shared, waits, self.until)

    def ends(self) -> Array:
        """The labels that are whole routes."""
        nodes = len(self.graph.opens)
        return nodes + np.flatnonzero(self.labels[nodes:, NODE] == self.graph.sink)

    def edges_of(self, ends: Array) -> Array:
        """[route, leg], filled up with -1."""
        places = self.labels[ends, KEY] % 65536
        edges, routes = np.full((len(ends), places.max(initial=0) + 1), -1), np.arange(len(ends))
        while len(routes):
            edges[routes, places] = self.labels[ends, EDGE]
            routes, ends, places = routes[places > 0], self.labels[ends[places > 0], PARENT], places[places > 0] - 1
        return edges


def cheapest_first(found: Array) -> Array:
    """By node, and then roughly by reduced cost. One key sorts much faster than two."""
    excess = found[:, 1] - found[:, 1].min(initial=INFINITE)
    shift = max(0, int(excess.max(initial=0)).bit_length() - 47)
    return found.take(np.argsort((found[:, 0] << 47) + (excess >> shift)), axis=0)


def run_pass(
    graph: Graph,
    counters: Counters,
    earlier: Labels | None,
    threshold: int,
    *,
    priced: int = 0,
    until: int = INFINITE,
    is_listing: bool = False,
) -> Labels:
    """One pass. Each kept label is extended along every edge, so the order of the work affects only its speed.

    It goes in rounds, by the main resource. Unless it is listing, it ends at the first route under the threshold.
    """
    nodes, main = len(graph.opens), graph.followed[0]
    source = nodes - 1 - graph.sink
    labels, store = np.zeros((nodes + 4096, graph.edges.shape[1] + 4), np.int64), np.zeros(1 << 16, np.int32)
    labels[:nodes, [REDUCED, CHEAPEST]] = INFINITE
    labels[source, NEXT], made = nodes, nodes + 1
    labels[nodes, [NODE, CLOCK, PRICED]] = source, graph.opens[source], -priced
    labels[nodes, LATEST] = min(graph.closes[source], graph.last_opening) if graph.waits else 0
    nothing = Labels(graph, labels[:nodes], store, -2 * INFINITE)
    partners = (earlier or nothing).as_partners(graph)
    rivals = np.zeros(2**22 - 3 if is_listing else nodes, np.int64)
    pass_ = Pass(threshold, until, is_listing, graph.edges[:, TAIL].copy(), np.arange(nodes), rivals, np.arange(nodes))

    uses = graph.edges[:, main]
    finite = np.abs(np.append(graph.closes, graph.opens)) if main == CLOCK else graph.limits[[main]]
    typical = int(np.median(np.append(0, finite[(finite > 0) & (finite < TOO_LARGE)])))
    width = max(uses[uses > 0].min(initial=CAP), typical // 150)  # of a round
    found, new = np.empty((2_000_000, 4), np.int64), labels[0].copy()
    up_to = int(labels[nodes, main])
    for _ in range(MOST_ROUNDS):
        count, waiting = gather(graph, pass_, labels, up_to, new, found)
        batch, made_before = cheapest_first(found[:count]), made
        while len(batch):
            done, made = settle(graph, counters, partners, pass_, labels, store, made, batch)
            batch = batch[done:]
            if len(batch) and made == len(labels):
                require(made < MOST_LABELS, f"it takes more than the limit of {MOST_LABELS:,} labels")
                labels = np.concatenate([labels, np.empty_like(labels[: MOST_LABELS - made])])
            elif len(batch):
                require(len(store) < 25 * MOST_LABELS, "its labels hold too many counters")
                store = np.concatenate([store, np.empty_like(store)])
        is_over = made == made_before and waiting == INFINITE
        if is_over or (pass_.last[graph.sink] >= nodes and not is_listing):
            return Labels(graph, labels[:made], store, until)
        if count < len(found):
            newest = labels[made_before:made, main].min(initial=waiting)
            up_to = max(up_to, int(newest + width))
    raise RefusalError("its routes can circle without end")


# 5. Searches for routes


class Search(NamedTuple):
    """A certificate's advice on how to label one vehicle type's routes. No advice can lose a route."""

    ng_sets: list[list[int]]  # by node
    forward: list[str]  # what each direction follows. The first in `forward` is the main resource of both
    backward: list[str]
    share: float  # of the main resource, that the backward pass covers
    prices: dict[str, float]  # in the backward pass, for using all of a resource's limit
    padding: list[Fraction]  # by node. A visit uses this much more of the main resource, whose limit grows by the sum


class Network:
    """One vehicle type's edges, in whole units. Node 0 is its start, and a further last node is its end."""

    tails: Array
    heads: Array

    def __init__(self, problem: Problem, own: VehicleType, units: Fraction) -> None:
        """`units` is the number of whole units in a cost of 1."""
        self.problem, self.own, self.sink = problem, own, len(problem.nodes)
        self.choose_edges()
        steps, longest, ticks = self.round_times(units)
        self.costs = self.by_edge(problem.lengths, own.distance_cost * units)
        self.costs[self.tails == 0] += round_down([own.fixed_cost], units)
        if own.time_cost:
            self.costs += steps

        # By name: what each edge uses, the limit, and the number of whole units in 1.
        self.resources = {"clock": (steps, 0, ticks), "duration": (steps, longest, ticks)}
        self.resources["nothing"] = 0 * steps, 0, Fraction(1)
        for name, each in problem.resources.items():
            is_used = any(each.by_stop) or each.per_distance or each.per_driving_time or each.by_leg is not None
            if name in own.limits and is_used:
                factor = units_for(own.limits[name] + ALLOWANCE)
                uses = round_down([*each.by_stop, 0], factor)[self.heads]
                uses += self.by_edge(problem.lengths, each.per_distance * factor)
                uses += self.by_edge(problem.times, each.per_driving_time * factor)
                uses += 0 if each.by_leg is None else self.by_edge(each.by_leg, factor)
                self.resources[name] = uses, round_limit(own.limits[name], factor), factor
        names = dict.fromkeys(["clock", "duration", "demand", "pickup", *self.resources])
        self.columns = {name: CLOCK + place for place, name in enumerate(names)}

    def choose_edges(self) -> None:
        """They are sorted by tail and head. An open route ends on a further edge, which costs and uses nothing."""
        problem, own, sink = self.problem, self.own, self.sink
        as_tail, as_head = np.full((2, sink), -1)
        as_tail[own.serves] = as_head[own.serves] = own.serves
        as_tail[own.start] = 0
        if own.end is not None:
            as_head[own.end] = sink
        tails, heads = as_tail[problem.tails], as_head[problem.heads]
        self.roads = np.flatnonzero((tails >= 0) & (heads >= 0) & (tails != heads) & ((tails > 0) | (heads < sink)))
        self.endings = np.array(own.serves if own.end is None else [], int)
        tails = np.append(tails[self.roads], self.endings)
        heads = np.append(heads[self.roads], np.full(len(self.endings), sink))
        self.order = np.lexsort((heads, tails))
        self.tails, self.heads = tails[self.order], heads[self.order]

    def round_times(self, units: Fraction) -> tuple[Array, int, Fraction]:
        """Returns each edge's least time with the service before it, the longest duration, and the ticks in 1.

        The clock counts *ticks* from the first departure. Where time is paid for, a tick costs one whole unit.
        """
        problem, own, origin = self.problem, self.own, self.own.first_departure
        windows = [(origin, own.last_departure), *problem.windows[1:], own.return_window]
        horizon = max(time for window in windows for time in window if time is not None) - origin
        horizon = max(horizon, own.limits.get("duration", horizon)) or problem.slowest + max(problem.service)
        ticks = own.time_cost * units or units_for(horizon)
        self.opens = round_down((max(0, opens - origin) for opens, _ in windows), ticks)
        self.closes = np.array([round_limit(end if end is None else end - origin, ticks) for _, end in windows])
        if problem.has_fixed_departure:
            self.closes[0] = min(self.closes[0], 0)
        self.service = round_down([0, *problem.service[1:], 0], ticks)
        driving = self.by_edge(problem.times, ticks)

        self.periods, self.speeds = np.zeros(0, np.int64), np.zeros((len(driving), 0), np.int64)
        if problem.has_traffic:
            # Rounding the end of a period may cost a vehicle less than one tick. So each edge is that much shorter.
            driving = np.maximum(driving - len(problem.periods), 0)
            ends = [math.floor((time - origin) * ticks) for time in problem.periods[1:]]
            self.periods = np.array([*(max(0, min(end, 2 * INFINITE)) for end in ends), 2 * INFINITE])
            top_speeds = amounts(problem.speeds.max(axis=1))
            shares = (amounts(in_period) / top_speeds for in_period in problem.speeds.T)
            speeds = np.array([self.by_edge(share, Fraction(SPEED_UNITS)) for share in shares]).T
            # Rounded up, and so that no edge takes much more than CAP.
            self.speeds = np.clip(speeds + 1, driving[:, None] // (CAP // SPEED_UNITS), SPEED_UNITS)

        # A later departure than the last opening gains nothing. So a longest duration is a deadline too.
        longest, last_opening = round_limit(own.limits.get("duration"), ticks), int(self.opens.max()) + 1
        self.closes[-1] = min(self.closes[-1], longest + (0 if problem.has_fixed_departure else last_opening))
        self.last_deadline = int(self.closes[self.closes < INFINITE].max(initial=0))
        if self.last_deadline and not problem.has_traffic:
            # After the last deadline or opening, a route enters each node without one at most once. That ends cycles.
            entering = np.zeros(self.sink + 1, np.int64)
            np.maximum.at(entering, self.heads, driving + self.service[self.heads])
            latest = max(self.last_deadline, last_opening) + int(self.service.max())
            latest += sum(entering[self.closes == INFINITE].tolist())
            self.closes = np.minimum(self.closes, latest if latest < CAP else INFINITE)
        return self.service[self.tails] + driving, longest, ticks

    def by_edge(self, by_road: Array, factor: Fraction) -> Array:
        values = round_down(by_road[self.roads], factor) if factor else np.zeros(len(self.roads), np.int64)
        return np.append(values, 0 * self.endings)[self.order]

    def priced(self, prices: dict[str, int]) -> Array:
        """By edge. A route that keeps a limit pays no more than its price."""
        total = np.zeros(len(self.tails), np.int64)
        for name, price in prices.items():
            uses, limit, _ = self.resources.get(name, (0, INFINITE, 0))
            limit = int(self.closes[self.sink]) if name == "clock" else limit
            if 0 < limit < INFINITE:
                total += (np.minimum(uses, limit).astype(object) * price // limit).astype(np.int64)
        return total

    def graph(self, search: Search, names: list[str], edges: Array, chosen: Array, is_backward: bool) -> Graph:
        """The `chosen` edges, following the named resources. `edges` has the columns up to KEY."""
        main = search.forward[0] if search.forward[0] in self.resources else "nothing"
        table = np.zeros((len(edges), CLOCK + len(self.columns)), np.int64)
        table[:, :CLOCK] = edges
        limits = np.full(table.shape[1], INFINITE)
        for name, (uses, limit, _) in self.resources.items():
            table[:, self.columns[name]], limits[self.columns[name]] = uses, limit
        opens, closes = self.opens, self.closes

        padding = round_down([*search.padding, 0], self.resources[main][2])
        require(sum(padding.tolist()) < CAP, "its padding is too large")
        table[:, self.columns[main]] += padding[self.heads]
        if main == "clock":
            closes = np.append(closes[0], np.minimum(closes[1:] + padding.sum(), INFINITE))
        else:
            limits[self.columns[main]] = min(limits[self.columns[main]] + padding.sum(), INFINITE)

        # Following less is a relaxation. What cannot matter is left out, and so is what depends on a padded resource.
        padded = main if padding.any() else None
        has_traffic = len(self.periods) > 0 and not is_backward and padded not in ("clock", "duration")
        duration_counts = self.own.time_cost > 0 or limits[DURATION] < INFINITE
        waits = "waiting" in names and padded != "duration" and (has_traffic or (duration_counts and opens.any()))
        names = [name for name in names if name in self.resources and limits[self.columns[name]] < INFINITE]
        if (closes[1:] == INFINITE).all():
            names = [name for name in names if name != "clock"]
        followed = np.array([self.columns[name] for name in dict.fromkeys([main, *names, *["clock"] * bool(waits)])])
        has_pickups = DEMAND in followed and PICKUP in followed and not is_backward and padded != "pickup"

        table, speeds, last_opening = table[chosen], self.speeds[chosen], INFINITE if has_traffic else opens.max()
        if is_backward:
            table[:, [TAIL, HEAD]] = table[:, [HEAD, TAIL]]
            table = table[np.argsort(table[:, TAIL], kind="stable")]
            opens, closes, last_opening = -closes, -opens, 0
        return Graph(
            edges=table,
            followed=followed,
            limits=limits,
            opens=opens,
            closes=closes,
            sink=0 if is_backward else self.sink,
            is_paid=1 if self.own.time_cost else 0,
            waits=bool(waits),
            last_opening=int(last_opening),
            has_pickups=has_pickups,
            service=self.service,
            periods=self.periods if has_traffic else self.periods[:0],
            speeds=speeds,
        )


class Subset(NamedTuple):
    """A rank-1 cut with limited memory."""

    numerators: dict[int, int]  # by customer
    denominator: int
    memory: list[int]
    edge_memory: list[list[int]]


def counters_for(
    nodes: int, ng_sets: list[list[int]] | None, penalties: list[tuple[Subset, int]], gap: int
) -> Counters:
    """For so many nodes, of which the last is the sink. Without ng-sets, no customer is ever forgotten."""
    count = nodes + len(penalties)
    memory = np.zeros((nodes, count), bool)
    memory[:, : nodes if ng_sets is None else 1] = True
    for node, members in enumerate(ng_sets or []):
        memory[node, [node, *members]] = True
    has_edges = any(cut.edge_memory for cut, _ in penalties)
    require(nodes * (nodes if has_edges else 1) * count < 2 * 10**9, "it has too many cuts")
    edge_memory = np.zeros((nodes * has_edges, nodes, len(penalties)), bool)
    by_node = [[8 * node + 1] if 0 < node < nodes - 1 else [] for node in range(nodes)]
    for place, (cut, _) in enumerate(penalties):
        memory[cut.memory, nodes + place] = True
        for i, j in cut.edge_memory:
            edge_memory[i, j, place] = edge_memory[j, i, place] = True
        for customer, numerator in cut.numerators.items():
            by_node[customer].append(8 * (nodes + place) + numerator)
    return Counters(
        denominators=np.array([2] * nodes + [cut.denominator for cut, _ in penalties]),
        penalties=np.array([gap] + [INFINITE] * (nodes - 1) + [penalty for _, penalty in penalties]),
        memory=memory,
        edge_memory=edge_memory,
        first_cut=nodes,
        first=np.cumsum([0, *map(len, by_node)]),
        numerators=np.array([entry for entries in by_node for entry in entries], np.int64),
        values=np.zeros(count, np.int64),
        active=np.zeros(count + 1, np.int64),
    )


class Listed(NamedTuple):
    """Routes of one vehicle type."""

    routes: Array  # [route, place], filled up with 0
    costs: Array


class Pricing:
    """The routes of one vehicle type under one step's duals."""

    def __init__(self, network: Network, terms: Array, allowed: Array, penalties: list[tuple[Subset, int]]) -> None:
        """`terms[i, j]` is what the duals add to a leg. There and in `allowed`, node 0 is both ends of a route."""
        self.network, self.terms, self.allowed, self.penalties = network, terms, allowed, penalties
        self.legs = network.tails, network.heads % network.sink

    def edges(self) -> Array:
        network = self.network
        keys = 1 + 65536 * np.random.default_rng(0).integers(2**30, size=network.sink + 1)
        keys[network.sink] = 0
        edges = np.zeros((len(network.tails), CLOCK), np.int64)
        edges[:, TAIL], edges[:, HEAD], edges[:, KEY] = network.tails, network.heads, keys[network.heads]
        edges[:, COST], edges[:, REDUCED] = network.costs, network.costs + self.terms[self.legs]
        return edges

    def both_ways(
        self, search: Search, prices: dict[str, int], edges: Array, counters: Counters, threshold: int, to_sink: bool
    ) -> Labels:
        """A backward pass over a share of the main resource, and then a forward pass that it prunes."""
        network, chosen = self.network, self.allowed[self.legs]
        priced, backward_edges = network.priced(prices), edges.copy()
        backward_edges[:, REDUCED] += priced
        graph = network.graph(search, search.backward, backward_edges, chosen & (network.tails > 0), True)
        main, until = graph.followed[0], INFINITE
        if search.share < 1 and main == CLOCK:
            until = int((search.share - 1) * network.last_deadline)
        elif search.share < 1 and graph.limits[main] < INFINITE:
            until = int(search.share * graph.limits[main])
        backward = run_pass(graph, counters, None, threshold, until=until)

        edges = edges.copy()
        edges[:, PRICED] = priced
        chosen = chosen & (to_sink | (network.heads < network.sink))
        graph = network.graph(search, [*search.forward, *prices], edges, chosen, False)
        return run_pass(graph, counters, backward, threshold, priced=sum(prices.values()))

    def route_under(self, threshold: int, search: Search, prices: dict[str, int], removed: Array, gap: int) -> Any:
        """A route whose reduced cost is under the threshold, or None. One that has a removed arc counts `gap` less."""
        edges = self.edges()
        edges[:, IS_REMOVED] = removed[self.legs]
        edges[:, REDUCED] -= gap * edges[:, IS_REMOVED]
        counters = counters_for(self.network.sink + 1, search.ng_sets, self.penalties, gap)
        done = self.both_ways(search, prices, edges, counters, threshold, to_sink=True)
        ends = done.ends()[:1]
        return done.graph.edges[done.edges_of(ends)[0, :-1], HEAD].tolist() if len(ends) else None

    def list_routes(self, gap: int, search: Search, prices: dict[str, int]) -> tuple[Listed, int]:
        """For each set of customers, the first of the cheapest routes under the gap; and the least reduced cost.

        Three passes find the ends of such routes. The fourth follows every rule, and forgets no customer.
        """
        network, edges, chosen = self.network, self.edges(), self.allowed[self.legs]
        require(search.forward[0] == "nothing" or not any(search.padding), "a list of routes takes no padding")
        counters = counters_for(network.sink + 1, search.ng_sets, self.penalties, 0)
        forward = self.both_ways(search, prices, edges, counters, gap, to_sink=False)
        graph = network.graph(search, search.forward, edges, chosen & (network.tails > 0), True)
        backward = run_pass(graph, counters, forward, gap)
        graph = network.graph(search, ["waiting", *network.resources], edges, chosen, False)
        done = run_pass(graph, counters_for(network.sink + 1, None, self.penalties, 0), backward, gap, is_listing=True)

        ends = done.ends()
        driven, costs = done.edges_of(ends), done.labels[ends, COST]
        order = np.lexsort((*driven.T[::-1], costs))
        routes = np.append(graph.edges[:, HEAD] % network.sink, 0)[driven[order]].astype(np.int16)
        _, firsts = np.unique(np.sort(routes, axis=1), axis=0, return_index=True)
        return Listed(routes[firsts], costs[order][firsts]), int(done.labels[ends, REDUCED].min(initial=0))

    def inspect(self, listed: Listed) -> Array:
        """The reduced costs of listed routes. They are infinite for those with an arc that is not allowed."""
        legs = np.roll(listed.routes, 1, axis=1), listed.routes  # each row ends with 0
        require(int(np.abs(self.terms).max()) * legs[0].shape[1] < TOO_LARGE, "a route's sums are too large")
        is_filling = (legs[0] == 0) & (legs[1] == 0)
        reduced_costs = listed.costs + np.where(is_filling, 0, self.terms[legs]).sum(axis=1)
        counters = counters_for(self.network.sink + 1, [], self.penalties, 0)
        add_penalties(counters, listed.routes, np.zeros(len(counters.values), np.int32), reduced_costs)
        return np.where((self.allowed[legs] | is_filling).all(axis=1), reduced_costs, INFINITE)


# 6. The steps of a proof


class Row(NamedTuple):
    """A quantity that is a whole number in every plan, with the limits that follow from the instance."""

    low: float
    high: float
    kinds: list[int]  # the vehicle types whose routes count
    blocks: list[tuple[Array, Array]]  # it counts the legs from any of the first nodes to any of the second
    subset: Subset | None = None


class Step(NamedTuple):
    name: str
    row: int = 0  # a branch's
    at_most: int = 0
    customer_duals: Any = None
    row_duals: Any = None
    gap: float = 0.0
    kept: Any = None  # by vehicle type, the arcs that stay, as bytes
    searches: Any = None  # by vehicle type


class Part(NamedTuple):
    """The plans that are left in one branch of the tree."""

    sides: dict[int, tuple[float, float]]  # by row, what the branches have said
    allowed: Array  # [type, i, j]
    listed: list[Listed] | None = None


class Proof:
    """Shows that no plan with a number of routes in a range costs less than a goal."""

    def __init__(self, problem: Problem, proof: Json, routes: tuple[int, int]) -> None:
        self.problem, self.routes, self.nodes = problem, routes, len(problem.nodes)
        self.all_kinds = list(range(len(problem.types)))
        self.rows, self.steps = list[Row](), list[Step]()
        self.ng_sets = [[wholes(members, 1, self.nodes - 1) for members in each] for each in proof["ng_sets"]]
        require(all(len(each) == self.nodes for each in self.ng_sets), "its ng-sets are for another number of nodes")
        for number, row in enumerate(proof["rows"]):
            with reading(f"row {number}"):
                self.rows.append(self.read_row(row))
        open_parts = 1
        for number, step in enumerate(proof["steps"]):
            with reading(f"step {number}"):
                require(open_parts, "the tree has ended before it")
                self.steps.append(self.read_step(step))
                open_parts += {"branch": 1, "bound": -1}.get(step["step"], 0)
        if open_parts:
            raise UnprovedError("a part of its tree has no bound")

    def read_row(self, row: Json) -> Row:
        problem, last = self.problem, self.nodes - 1
        kinds = sorted(set(wholes(row.get("types", self.all_kinds), 0, len(self.all_kinds) - 1)))
        if row["row"] == "vehicles":
            types = [problem.types[kind] for kind in kinds]
            low, high = sum(own.fewest for own in types), min(sum(own.most for own in types), self.routes[1])
            low = max(low, self.routes[0]) if kinds == self.all_kinds else low
            return Row(low, high, kinds, [(np.array([0]), np.arange(1, self.nodes))])
        if row["row"] == "entries":
            inside = sorted(set(wholes(row["customers"], 1, last)) - problem.depots)
            low = problem.routes_needed(inside) if kinds == self.all_kinds else 0
            return Row(low, len(inside), kinds, [(np.delete(np.arange(self.nodes), inside), np.array(inside, int))])
        if row["row"] == "legs":
            legs = {(whole(i, 0, last), whole(j, 0, last)) for i, j in row["legs"]}
            return Row(0, len(legs), kinds, [(np.array([i]), np.array([j])) for i, j in legs])
        require(row["row"] == "rank-1", f"there is no sort of row called {row['row']!r:.40}")
        denominator = whole(row["denominator"], 2, 8)
        members, numerators = wholes(row["customers"], 1, last), wholes(row["numerators"], 1, denominator - 1)
        by_customer = dict(zip(members, numerators, strict=True))
        edges = [[whole(i, 1, last), whole(j, 1, last)] for i, j in row["edge_memory"]]
        subset = Subset(by_customer, denominator, wholes(row["memory"], 1, last), edges)
        return Row(-math.inf, sum(by_customer.values()) // denominator, self.all_kinds, [], subset)

    def read_step(self, step: Json) -> Step:
        if step["step"] == "branch":
            row = whole(step["row"], 0, len(self.rows) - 1)
            require(self.rows[row].subset is None, "there is no branch on a cut")
            return Step("branch", row, whole(step["at_most"], 0, 10**9))
        require(step["step"] in ("bound", "arcs", "routes"), f"there is no step called {step['step']!r:.40}")
        customer_duals = [signed(dual) for dual in step["customers"]]
        require(len(customer_duals) == self.nodes, f"it has {len(customer_duals)} duals for {self.nodes} nodes")
        row_duals = [(whole(row, 0, len(self.rows) - 1), signed(dual)) for row, dual in step["rows"]]
        require(all(dual <= 0 for row, dual in row_duals if self.rows[row].subset), "a cut's dual is positive")
        gap = 0.0 if step["step"] == "bound" else float(amount(step["gap"]))
        kept = [bytes.fromhex(each) for each in step["kept"]] if step["step"] == "arcs" else None
        sizes = [(self.nodes**2 + 7) // 8] * len(self.all_kinds)
        require(kept is None or [len(bits) for bits in kept] == sizes, "its arcs are for another instance")
        searches = [self.read_search(each) for each in step.get("searches", [])]
        return Step(step["step"], 0, 0, customer_duals, row_duals, gap, kept, searches)

    def read_search(self, search: Json) -> Search:
        padding = [amount(each) for each in search.get("padding", [0] * self.nodes)]
        require(len(padding) == self.nodes and search["forward"], "a search is incomplete")
        ng_sets = self.ng_sets[whole(search["ng_sets"], 0, len(self.ng_sets) - 1)]
        forward, backward = ([str(name) for name in search[key]] for key in ("forward", "backward"))
        prices = {name: float(amount(price)) for name, price in search.get("prices", {}).items()}
        require(not (any(padding) and forward[0] in prices), "a padded resource takes no price")
        return Search(ng_sets, forward, backward, float(amount(search["share"])), prices, padding)

    def check(self, bound: Fraction, is_strict: bool) -> None:
        """Raises UnprovedError unless each plan costs at least `bound`, or if it `is_strict`, more."""
        problem = self.problem
        sizes = [
            sum(map(abs, (*step.customer_duals, *(dual for _, dual in step.row_duals))))
            + sum(price for search in step.searches for price in search.prices.values())
            for step in self.steps
            if step.name != "branch"
        ]
        last_time = max(time for window in problem.windows for time in window if time is not None)
        wages = max(own.time_cost * (last_time - own.first_departure) for own in problem.types)
        self.units = units_for(max(bound, wages, Fraction(max(sizes)) / 16))
        self.goal = math.floor(bound * self.units) + 1 if is_strict else math.ceil(bound * self.units)
        self.networks = [Network(problem, own, self.units) for own in problem.types]

        parts = [Part({}, np.ones((len(self.networks), self.nodes, self.nodes), bool))]
        for number, step in enumerate(self.steps):
            part = parts.pop()
            if step.name == "branch":  # the steps of the lower side come first
                parts += self.narrowed(part, step.row, step.at_most + 1, math.inf)
                parts += self.narrowed(part, step.row, -math.inf, step.at_most)
                continue
            with reading(f"step {number}"):
                part = self.take_step(number, step, part)
            parts += [part] if step.name != "bound" else []

    def sides(self, part: Part, row: int) -> tuple[float, float]:
        return part.sides.get(row, self.rows[row][:2])

    def narrowed(self, part: Part, row: int, low: float, high: float) -> list[Part]:
        sides, allowed = self.sides(part, row), part.allowed
        if high == 0:
            allowed = allowed.copy()
            for tails, heads in self.rows[row].blocks:
                allowed[np.ix_(np.array(self.rows[row].kinds, int), tails, heads)] = False
        return [Part(part.sides | {row: (max(low, sides[0]), min(high, sides[1]))}, allowed, part.listed)]

    def in_units(self, number: float) -> int:
        """Any duals give a valid bound, so it does not matter which way they are rounded, as long as signs stay."""
        return int(Fraction(number) * self.units)

    def take_step(self, number: int, step: Step, part: Part) -> Part:
        """Show that the plans which this step takes away cost at least the goal. Returns those that are left.

        In a bound those are all plans. Otherwise they are the plans that have a route of reduced cost `gap` or more.
        """
        problem, gap = self.problem, min(self.in_units(step.gap), CAP)
        customer_duals = [self.in_units(dual) for dual in step.customer_duals]
        row_duals = [(row, self.in_units(dual)) for row, dual in step.row_duals]
        prizes = {j: math.floor(prize * self.units) for j, prize in problem.prizes.items()}
        objective = sum(min(customer_duals[j], prizes.get(j, INFINITE)) for j in problem.customers)
        objective += sum(dual * int(self.sides(part, row)[dual < 0]) for row, dual in row_duals if dual)
        if objective + gap < self.goal:
            raise UnprovedError(f"step {number}: its duals give only {float((objective + gap) / self.units)}")
        # All the routes of a plan together may use up what the duals have to spare.
        threshold = -min((objective + gap - self.goal) // max(1, self.routes[1]), CAP)
        penalties = [(cut, -dual) for row, dual in row_duals if (cut := self.rows[row].subset)]

        allowed, lists = part.allowed.copy(), []
        require(part.listed or len(step.searches) == len(self.networks), "it needs a search for each vehicle type")
        require(not (part.listed and step.kept), "arcs cannot go once the routes are listed")
        for kind, network in enumerate(self.networks):
            terms = -np.tile(np.array([0, *customer_duals[1:]]), (self.nodes, 1))
            for row, dual in row_duals:
                for tails, heads in self.rows[row].blocks if kind in self.rows[row].kinds else []:
                    terms[np.ix_(tails, heads)] -= dual
            pricing, fault = Pricing(network, terms, part.allowed[kind], penalties), None
            if part.listed:
                reduced_costs = pricing.inspect(part.listed[kind])
                lists.append(Listed(*(each[reduced_costs < gap] for each in part.listed[kind])))
                lowest = int(reduced_costs.min(initial=0))
            else:
                search, lowest = step.searches[kind], 0
                prices = {name: self.in_units(price) for name, price in search.prices.items()}
                if step.name == "routes":
                    listed, lowest = pricing.list_routes(gap, search, prices)
                    lists.append(listed)
                else:
                    if step.kept:
                        kept = np.unpackbits(np.frombuffer(step.kept[kind], np.uint8), count=self.nodes**2)
                        allowed[kind] &= kept.reshape(self.nodes, self.nodes) == 1
                    fault = pricing.route_under(threshold, search, prices, ~allowed[kind], gap)
            if fault or lowest < threshold:
                route = f"the route {fault}" if fault else "a listed route"
                raise UnprovedError(f"step {number}: {route} of vehicle type {kind} has too low a reduced cost")
        return Part(part.sides, allowed, lists or None)


# 7. The verdict


class Verdict(NamedTuple):
    """Unless it is `valid`, it confirms nothing."""

    valid: bool
    bound: float | None = None  # no plan costs less. Where the fewest vehicles come first: no plan with `vehicles`
    optimal: bool = False
    infeasible: bool = False
    objective: float | None = None  # the plan's cost, unless the bound is that of a relaxation
    vehicles: int | None = None
    vehicles_bound: int | None = None  # no plan has fewer
    relaxed: tuple[str, ...] = ()  # the rules that the bound does without
    weights: tuple[float, float] | None = None  # of the two objectives, if there are two
    reason: str | None = None  # why it is not valid


def is_optimal(cost: Fraction, bound: Fraction) -> bool:
    """Costs may be irrational, so optimal means within a millionth, and never more than 0.001 or the 13th digit."""
    return cost - bound <= max(min(cost / 10**6, Fraction(1, 1000)), cost / 10**13)


def verify(instance: Json, certificate: Json) -> Verdict:
    """Raises RefusalError if either cannot be read."""
    with reading("the certificate"):
        require(isinstance(certificate, dict) and certificate.get("format") == FORMAT, "this is no certificate")
        require(certificate["version"] == VERSION, f"its version is not {VERSION}")
    with reading("the instance"):
        relaxation = relax(instance)
        problem = Problem(relaxation.data)
    try:
        with reading("the certificate"):
            verdict = check_claims(problem, relaxation, certificate)
            if instance["problem"] not in ("td-bo-vrptw", "2l-tdvrp"):
                return verdict
            first, second = map(amount, certificate["weights"])
            bound = verdict.bound and float(first * amount(verdict.bound))
            return verdict._replace(bound=bound, weights=(float(first), float(second)))
    except UnprovedError as error:
        return Verdict(False, reason=str(error))
    except MemoryError:
        raise RefusalError("the certificate takes more memory than there is") from None


def check_claims(problem: Problem, relaxation: Relaxation, certificate: Json) -> Verdict:
    fewest, most, relaxed = problem.fewest_routes, problem.most_routes, tuple(relaxation.dropped)

    def rule_out(key: str, routes: tuple[int, int], bound: Fraction, is_strict: bool) -> None:
        if routes[0] <= routes[1] and (bound > 0 or (is_strict and bound == 0)):  # no cost is negative
            if certificate[key] is None:
                raise UnprovedError(f"it has no '{key}'")
            with reading(key):
                Proof(problem, certificate[key], routes).check(bound, is_strict)

    if certificate["bound"] == "infeasible":
        rule_out("proof", (fewest, most), problem.most_cost(), is_strict=True)
        return Verdict(True, infeasible=True, relaxed=relaxed)

    bound, plan, vehicles = amount(certificate["bound"]), certificate["routes"], None
    cost = None if plan is None or relaxed else problem.cost_of_plan(plan)
    routes = fewest, most
    if problem.fewest_vehicles_first and certificate.get("vehicles") is not None:
        vehicles = whole(certificate["vehicles"], 0, most)
        routes = vehicles, vehicles
    if step := problem.cost_step():
        bound = math.ceil(bound / step) * step
    rule_out("proof", routes, bound - step, is_strict=step > 0)
    if vehicles is not None and certificate.get("fewer_vehicles") is not None:
        rule_out("fewer_vehicles", (fewest, vehicles - 1), problem.most_cost(), is_strict=True)
        fewest = max(fewest, vehicles)

    if cost is not None and cost < bound and vehicles in (None, len(plan)):
        raise UnprovedError("its own plan costs less than its bound")
    has_fewest = not problem.fewest_vehicles_first or (plan is not None and len(plan) == fewest == vehicles)
    optimal = cost is not None and has_fewest and is_optimal(cost, bound)
    objective = None if cost is None else float(cost)
    return Verdict(True, float(bound), optimal, False, objective, vehicles, fewest, relaxed)


def main(arguments: list[str]) -> int:
    """Prints the verdict. The exit code is 0 if it is valid, 1 if not, and 2 after a refusal."""
    try:
        require(len(arguments) == 2, "usage: python verifier.py INSTANCE.json CERTIFICATE.json")
        certificate = load(arguments[1], MOST_BYTES)
        verdict = verify(load(arguments[0]), certificate)
    except RefusalError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    print(json.dumps(verdict._asdict()))
    return 0 if verdict.valid else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
