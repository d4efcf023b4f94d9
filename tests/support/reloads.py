"""Trips, release times, shipments and vehicles that drive differently: random mixes, and every way to drive a route.

It uses nothing of routebound. fleets.py searches the plans.
"""

import copy
import math
import random
from itertools import pairwise, product

from exhaustive import TOLERANCE, span_of

RULES = "trips", "releases", "shipments", "fewest", "speeds", "profiles", "no start", "any end"


def with_new_rules(data, seed, rules=None):
    """A copy of an instance of `random_fleet` with these rules, or with a random mix. Each is added where it can be."""
    rng, data = random.Random(seed + 3), copy.deepcopy(data)
    problem, nodes, fleet = data["problem"], data["nodes"], data["fleet"]
    rules = rng.sample(RULES, rng.choice([1, 2, 2, 3, 5])) if rules is None else rules
    customers = [c for c, node in enumerate(nodes) if c and "depot" not in node]
    owners = fleet.get("types", [fleet])

    def some_owners():
        return rng.sample(owners, rng.randint(1, len(owners)))

    for own in some_owners() if "speeds" in rules else ():
        own["speed_factor"] = rng.choice([0.5, 0.8, 2])
    if "profiles" in rules and problem != "tdvrpm":
        keys = rng.choice([["distances"], ["durations"], ["distances", "durations"]][: 3 if problem == "vrptw" else 1])
        entries = [None, *range(1, 25)]
        matrices = {key: [[rng.choice(entries) if i is not j else 0 for j in nodes] for i in nodes] for key in keys}
        data["profiles"] = {"lanes": matrices}
        for own in some_owners():
            own["profile"] = "lanes"
    for own in some_owners() if "no start" in rules else ():
        own |= {"start": None, "end": rng.choice([0, 0, None])}
    depots = [node for number, node in enumerate(nodes) if number not in customers]
    has_one_best_end = problem != "tdvrpm" or len({str(node.get("window")) for node in depots}) == 1
    has_one_best_end &= problem == "vrptw" or not any("legs" in each for each in data.get("resources", ()))
    for own in some_owners() if "any end" in rules and has_one_best_end else ():
        own["end"] = "any"
    if problem != "vrptw":
        return data
    for own in some_owners() if "trips" in rules else ():
        if own.get("start", 0) is not None:
            own |= {"max_trips": rng.choice([2, 2, 3, None]), "reload_time": rng.choice([0, 0, 4, 15])}
            own["capacity"] = rng.choice([max(node.get("demand", 0) for node in nodes) or 5, 9, 14])
    if "trips" in rules:
        fleet |= {"vehicles": rng.choice([1, 2])} if rng.random() < 0.5 else {}
        for resource in data.get("resources", ()):
            resource["per_trip"] = rng.random() < 0.6
    for customer in customers if "releases" in rules else ():
        nodes[customer]["release"] = rng.choice([0, 0, 5, 14, 30, 45])
    if "shipments" in rules:
        stops, has_depot_goods = rng.sample(customers, len(customers)), rng.random() < 0.5
        pairs = list(zip(stops[::2], stops[1::2], strict=False))[: rng.choice([1, 2, 3])]
        data["shipments"] = [{"pickup": i, "delivery": j, "amount": rng.choice([0, 2, 5, 6.5])} for i, j in pairs]
        for pickup, delivery in pairs:
            nodes[delivery].pop("prize", None)
            if rng.random() < 0.7:  # or else most would have no plan
                nodes[delivery].pop("window", None)
                for stop in (pickup, delivery):
                    nodes[stop].pop("vehicle_types", None)
        for node, key in product(nodes, () if has_depot_goods else ("demand", "pickup")):
            node.pop(key, None)
    if "fewest" in rules and all(node.get("prize") is None for node in nodes):
        data["costs"]["fewest_vehicles_first"] = True
    return data


def as_driven_by(data, own):
    """The instance with the type's own matrices and speeds, and with a start that is everywhere if it has none."""
    factor, start = own.get("speed_factor", 1), own.get("start", 0)
    if factor == 1 and start is not None and "profile" not in own:
        return data, start
    data = data | data.get("profiles", {}).get(own.get("profile"), {})
    if data["problem"] == "vrptw":
        times = data.get("durations", data["distances"])
        data["durations"] = [[time and time / factor for time in row] for row in times]
    elif data["problem"] == "tdvrpm":
        data["edges"] = [edge | {"speeds": [factor * speed for speed in edge["speeds"]]} for edge in data["edges"]]
    else:
        data["speeds"] = [factor * speed for speed in data["speeds"]]
    if start is not None:
        return data, start
    start = len(data["nodes"])
    data["nodes"] = [*data["nodes"], {}]
    for key in {"distances", "durations"} & data.keys():
        data[key] = [*data[key], [0] * start]
    if "edges" in data:
        free = {"from": start, "length": 0, "speeds": [1] * len(data["periods"])}
        data["edges"] = data["edges"] + [free | {"to": stop} for stop in range(start)]
    declared = data.get("resources", ())
    data["resources"] = [each | {"legs": [*each["legs"], [0] * start]} if "legs" in each else each for each in declared]
    return data, start


def ends_of(data, own):
    """Each is a list of one depot, or of none."""
    end = own.get("end", own.get("start", 0))
    if end == "any":
        return [[number] for number, node in enumerate(data["nodes"]) if not number or node.get("depot") is True]
    return [[] if end is None else [end]]


def splits(own, route):
    """Each way to cut a route into trips."""
    most = own.get("max_trips", 1) or len(route)
    for cuts in product((False, True), repeat=len(route) - 1) if most > 1 else [()]:
        if sum(cuts) < most:
            places = [0, *(place for place, is_cut in enumerate(cuts, start=1) if is_cut), len(route)]
            yield [route[first:end] for first, end in pairwise(places)]


def loads_on(data, trip):
    """What is on board at first and after each stop; None if a shipment's stops are not both there in their order."""
    changes = {stop: data["nodes"][stop].get("pickup", 0) - data["nodes"][stop].get("demand", 0) for stop in trip}
    for shipment in data.get("shipments", ()):
        own = [stop for stop in trip if stop in (shipment["pickup"], shipment["delivery"])]
        if own and own != [shipment["pickup"], shipment["delivery"]]:
            return None
        for stop, sign in zip(own, (1, -1), strict=False):
            changes[stop] += sign * shipment["amount"]
    load = sum(data["nodes"][stop].get("demand", 0) for stop in trip)
    return [load, *(load := load + changes[stop] for stop in trip)]


def timetable(data, own, start, trips, end):
    """The departure and the end of the shortest way to drive these trips of a `vrptw`, or None."""
    nodes, durations = data["nodes"], data.get("durations", data["distances"])
    events = []  # each is the time since the event before, and the window in which it must happen
    place, pause = None, 0
    for trip in trips:
        release = max(nodes[stop].get("release", 0) for stop in trip)
        opens, closes = span_of(nodes[start], "window")
        before = 0 if place is None else pause + durations[place][start] + own.get("reload_time", 0)
        events.append((before, max(opens, release, span_of(own, "shift")[0]), closes))
        place, pause = start, 0
        for stop in trip:
            events.append((pause + durations[place][stop], *span_of(nodes[stop], "window")))
            place, pause = stop, nodes[stop].get("service", 0)
    opens, closes = span_of(nodes[end[0]], "window") if end else (0, math.inf)
    events.append((pause + (durations[place][end[0]] if end else 0), opens, min(closes, span_of(own, "shift")[1])))
    latest = math.inf
    for since, _, closes in reversed(events):
        latest = min(latest, closes) - since
    clock = departure = max(events[0][1], min(latest, max(opens for _, opens, _ in events)))
    for since, opens, closes in events:
        if (clock := max(opens, clock + since)) > closes + TOLERANCE:
            return None
    return departure, clock
