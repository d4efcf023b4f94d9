"""Pallets and floor plans by trying everything, straight from an instance's JSON. It uses nothing of routebound."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations


@cache
def filled(weight, volume, lines):
    """How many pallets each of a product's lines opens, item by item; None if a line cannot be mixed."""
    limits, last, opened = [Fraction(limit) + Fraction(1, 10**6) for limit in (weight, volume)], [math.inf] * 2, []
    for count, *amounts, tops_up in lines:
        unit = [Fraction(amount) / count for amount in amounts]
        opened.append(0)
        for item in range(count):
            held = [a + b for a, b in zip(last, unit, strict=True)]
            if not (item or tops_up) or any(a > b for a, b in zip(held, limits, strict=True)):
                if (tops_up and not item) or any(a > b for a, b in zip(unit, limits, strict=True)):
                    return None
                opened[-1] += 1
                held = unit
            last = held
    return opened


def pallets_of(data, route, mixed):
    """(product, the stop that opens it) for each pallet; None if a line cannot be mixed."""
    pallets, lines = [], {}
    for stop, customer in enumerate(route):
        for product, line in data["nodes"][customer].get("orders", {}).items():
            this = line["count"], line["weight"], line["volume"], (customer, product) in mixed
            lines[product], kind = (*lines.get(product, ()), this), data["pallets"][product]
            if (opened := filled(kind["weight"], kind["volume"], lines[product])) is None:
                return None
            pallets += [(product, stop)] * opened[-1]
    return pallets


def loads(data, pallets, by_area=False):
    fleet, kinds = data["fleet"], data["pallets"]
    length, width = fleet["floor"]["length"], fleet["floor"]["width"]
    others = tuple(
        (p, stop, kinds[p]["length"], kinds[p]["width"]) for p, stop in pallets if not kinds[p].get("frozen")
    )
    section = 0
    if frozen := [kinds[product] for product, _ in pallets if kinds[product].get("frozen")]:
        rows = math.ceil(len(frozen) / math.floor(width / frozen[0]["width"] + 1e-7))
        section = rows * frozen[0]["length"] + fleet["bulkhead"] + fleet["handling"]
    if section * width + sum(a * b for *_, a, b in others) > fleet["max_fill"] * length * width + 1e-6:
        return False
    return by_area or stand(others, length - section, width)


@cache
def stand(pallets, length, width):
    """Each pallet at every sum of the others' sides from the door and from the wall."""

    def sums(axis, room):
        found = {0}
        for pallet in pallets:
            found |= {round(total + pallet[axis], 9) for total in found}
        return [total for total in found if total <= room + 1e-7]

    def allowed(p, q):
        """p was filled before q. Each is (product, stop, x, y, end, top)."""
        behind, above = q[4] <= p[2] + 1e-7, q[3] >= p[5] - 1e-7
        if p[1] < q[1] or p[0] == q[0]:
            return q[4] <= p[4] + 1e-7 and (behind or above)
        return behind or above or p[4] <= q[2] + 1e-7 or p[3] >= q[5] - 1e-7

    def place(options):
        return not options or (
            all(options)
            and any(place([[q for q in later if allowed(p, q)] for later in options[1:]]) for p in options[0])
        )

    return place(
        [
            [
                (name, stop, length - u - a, y, length - u, y + b)
                for u in sums(2, length - a)
                for y in sums(3, width - b)
            ]
            for name, stop, a, b in pallets
        ]
    )


def fewest_mixes(data, route, by_area=False):
    lines = [(customer, product) for customer in route for product in data["nodes"][customer].get("orders", {})]
    later = [line for k, line in enumerate(lines) if any(line[1] == product for _, product in lines[:k])]
    for mixes in range(len(later) + 1):
        for mixed in combinations(later, mixes):
            if (pallets := pallets_of(data, route, mixed)) is not None and loads(data, pallets, by_area):
                return mixes
    return math.inf
