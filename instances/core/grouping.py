"""Customers who share a route, and customers who may not.

The lists may be many, long and overlapping. So they are read once, into parties and rivals, and all else goes by those.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from routebound.instances.core.plan import Violation
from routebound.instances.values.numbers import Flags2D

Lists = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Grouping:
    """A route serves all of a list in `together` or none of it, and at most one of a list in `apart`."""

    together: Lists = ()
    apart: Lists = ()

    def __bool__(self) -> bool:
        return bool(self.together or self.apart)

    @cached_property
    def parties(self) -> Lists:
        """`together`, with the lists that overlap joined."""
        party_of: dict[int, list[int]] = {}
        for first, *others in self.together:
            party = party_of.setdefault(first, [first])
            for member in others:
                own = party_of.setdefault(member, [member])
                if own is not party:
                    smaller, party = sorted((own, party), key=len)
                    party += smaller
                    party_of |= dict.fromkeys(smaller, party)
        return tuple(sorted(tuple(sorted(party)) for member, party in party_of.items() if member == party[0]))

    @cached_property
    def party_of(self) -> dict[int, tuple[int, ...]]:
        return {member: party for party in self.parties for member in party}

    @cached_property
    def _rival_bits(self) -> dict[int, int]:
        """For each customer in a list of `apart`, the others in its lists."""
        listed_with = defaultdict[int, int](int)
        for members in self.apart:
            bits = _as_bits(members)
            for member in members:
                listed_with[member] |= bits
        return {member: bits & ~(1 << member) for member, bits in listed_with.items()}

    def rivals(self, nodes: int) -> Flags2D:
        """[i, j]: whether the two may not share a route."""
        matrix = np.zeros((nodes, nodes), bool)
        for member, bits in self._rival_bits.items():
            packed = np.frombuffer(bits.to_bytes(nodes // 8 + 1, "little"), np.uint8)
            matrix[member] = np.unpackbits(packed, count=nodes, bitorder="little")
        return matrix

    def check(self, customers: Sequence[int], label: Callable[[int], str]) -> Iterator[Violation]:
        """What one route breaks: each party that it splits, and each customer who meets a rival of a lower number."""
        if not self:
            return
        served, parties_seen = set(customers), set[int]()
        served_bits = _as_bits(served)
        for stop in dict.fromkeys(map(int, customers)):
            party = self.party_of.get(stop)
            if party and party[0] not in parties_seen:
                parties_seen.add(party[0])
                if not served.issuperset(party):
                    absent = next(member for member in party if member not in served)
                    yield Violation("together", f"{label(stop)} must share its route with {label(absent)}", None, stop)
            if lower_rivals := self._rival_bits.get(stop, 0) & served_bits & ((1 << stop) - 1):
                rival = lower_rivals.bit_length() - 1
                yield Violation("apart", f"{label(rival)} and {label(stop)} may not share a route", None, stop)

    def part(self, kept: Sequence[int]) -> "Grouping":
        """Node k of the part is `kept[k]`."""
        new = {node: number for number, node in enumerate(kept)}

        def inside(lists: Lists) -> Lists:
            renumbered = (tuple(new[member] for member in members if member in new) for members in lists)
            return tuple(dict.fromkeys(members for members in renumbered if len(members) > 1))

        return Grouping(inside(self.parties), inside(self.apart))

    def to_dict(self) -> dict[str, list[list[int]]]:
        return {key: list(map(list, own)) for key, own in (("together", self.together), ("apart", self.apart)) if own}


def _as_bits(customers: Iterable[int]) -> int:
    """A set as one number, with a bit for each customer."""
    bits = 0
    for customer in customers:
        bits |= 1 << int(customer)
    return bits
