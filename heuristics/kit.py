"""What every heuristic is made from."""

from typing import Any, NamedTuple


class Kit(NamedTuple):
    instance: Any  # of the heuristic's problem
    rule: Any  # likewise
    loader: Any  # likewise
    seed: int = 0
    solver: str = "highs"  # for any model that it solves
    without: frozenset[str] = frozenset()  # of its `steps`
