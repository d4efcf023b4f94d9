"""The mixes of vehicles that a subproblem allows, and how the tree splits them."""

from collections.abc import Iterator
from typing import NamedTuple

from routebound.instances.core.instance import Instance

Mix = tuple[int, ...]  # by kind, a number of vehicles


class Mixes(NamedTuple):
    """The mixes of vehicles between two limits."""

    fewest: Mix
    most: Mix

    @classmethod
    def of(cls, instance: Instance) -> "Mixes":
        views = instance.by_type
        return cls(tuple(view.min_vehicles for view in views), tuple(view.max_vehicles for view in views))

    @property
    def is_single(self) -> bool:
        return self.fewest == self.most

    def within(self, kind: int, fewest: int, most: int) -> "Mixes":
        """Those with so many vehicles of one kind."""
        low, high = list(self.fewest), list(self.most)
        low[kind], high[kind] = fewest, most
        return Mixes(tuple(low), tuple(high))

    def split(self, kind: int, below: int) -> tuple["Mixes", "Mixes"]:
        """Those with up to `below` vehicles of one kind, and those with more."""
        return self.within(kind, self.fewest[kind], below), self.within(kind, below + 1, self.most[kind])

    def around(self, mix: Mix) -> Iterator["Mixes"]:
        """Ranges that together hold each of the mixes once, but for the given one."""
        rest = self
        for kind in sorted(range(len(mix)), key=lambda kind: -mix[kind]):
            if rest.fewest[kind] < mix[kind]:
                yield rest.split(kind, mix[kind] - 1)[0]
            if mix[kind] < rest.most[kind]:
                yield rest.split(kind, mix[kind])[1]
            rest = rest.within(kind, mix[kind], mix[kind])
