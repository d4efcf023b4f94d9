"""Customers who share a route, and customers who may not."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from routebound.instances.core.plan import Violation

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
        party_of: dict[int, set[int]] = {}
        for members in self.together:
            party = set(members).union(*(party_of.get(member, ()) for member in members))
            party_of |= dict.fromkeys(party, party)
        return tuple(sorted(tuple(sorted(party)) for member, party in party_of.items() if member == min(party)))

    @cached_property
    def _lists_of(self) -> dict[int, list[tuple[str, tuple[int, ...]]]]:
        lists = defaultdict(list)
        for kind, own in (("together", self.together), ("apart", self.apart)):
            for members in own:
                for member in members:
                    lists[member].append((kind, members))
        return dict(lists)

    def check(self, customers: Sequence[int], label: Callable[[int], str]) -> Iterator[Violation]:
        """What one route breaks."""
        served = set(customers)
        for kind, members in dict.fromkeys(each for stop in customers for each in self._lists_of.get(stop, ())):
            first, *others = (member for member in members if member in served)
            if kind == "apart" and others:
                yield Violation(kind, f"{label(first)} and {label(others[0])} may not share a route", None, others[0])
            if kind == "together" and (absent := [member for member in members if member not in served]):
                yield Violation(kind, f"{label(first)} must share its route with {label(absent[0])}", None, first)

    def part(self, kept: Sequence[int]) -> "Grouping":
        """Node k of the part is `kept[k]`."""
        new = {node: number for number, node in enumerate(kept)}

        def inside(lists: Lists) -> Lists:
            renumbered = (tuple(new[member] for member in members if member in new) for members in lists)
            return tuple(members for members in renumbered if members[1:])

        return Grouping(inside(self.parties), inside(self.apart))

    def to_dict(self) -> dict[str, list[list[int]]]:
        return {key: list(map(list, own)) for key, own in (("together", self.together), ("apart", self.apart)) if own}
