"""Matching the stops of an older plan with those of an instance that has changed since."""

from collections.abc import Sequence

FIRST_GONE = 10**10  # far beyond any number that a plan's reader could take for a depot


class ChangedStops:
    """A plan's reader that is given one of these refuses no stop for its name. It records here what it found."""

    def __init__(self) -> None:
        self.are_named = False  # whether the plan tells its stops by more than their numbers
        self.gone: dict[int, str] = {}  # the names that the instance lacks, by the numbers that stand in for them
        self._taken: set[int] = set()

    def match(self, name: str, candidates: Sequence[int], likeliest: int | None = None) -> int:
        """The node for one stop of the plan, among the candidates that have its name.

        Stops of one name each get a node of their own. A stop for which none is left is gone.
        """
        self.are_named = True
        free = [node for node in candidates if node not in self._taken]
        if not free:
            number = FIRST_GONE + len(self.gone)
            self.gone[number] = name
            return number
        node = next((node for node in free if node == likeliest), free[0])
        self._taken.add(node)
        return node
