"""What every heuristic is made from."""

from typing import Any, NamedTuple

from routebound.heuristics.rule import Rule


class Kit(NamedTuple):
    instance: Any  # of the heuristic's problem
    rule: Rule
    loader: Any  # likewise
    seed: int = 0
    solver: str = "highs"  # for any model that it solves
