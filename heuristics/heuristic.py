"""What a heuristic is: what it is made from, how long it may run, and what it returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from routebound.instances.core.plan import Plan
from routebound.instances.values.parameters import Parameter, Settings, settings_of
from routebound.models.deadline import Deadline
from routebound.models.formulations.arc_rules import ArcRules
from routebound.models.formulations.columns import Columns


@dataclass
class Budget:
    deadline: Deadline
    iterations: int
    repeatable: bool = False  # pace by the iterations alone, so that the clock cannot change the plan
    done: int = 0
    whole: "Budget | None" = None  # of which this is a part
    quiet_until: float = -math.inf  # by `clock`

    def __post_init__(self) -> None:
        self._seconds = max(self.deadline.remaining, 1e-9)

    def count(self, iterations: int) -> None:
        self.done += iterations
        if self.whole:
            self.whole.count(iterations)

    def within(self, seconds: float, iterations: int) -> "Budget":
        return Budget(self.deadline.within(seconds), iterations, self.repeatable, whole=self)

    def part(self, share: float) -> "Budget":
        """A share of what is left."""
        seconds = math.inf if self.repeatable else share * self.deadline.remaining
        return self.within(seconds, max(1, int(share * self.left)))

    @property
    def clock(self) -> float:
        return self.done if self.repeatable else self.deadline.elapsed

    @property
    def wants_news(self) -> bool:
        """A large plan takes many slices' time to write out and check, so one that will soon be bettered can wait."""
        return self.whole.wants_news if self.whole else self.clock >= self.quiet_until

    @property
    def left(self) -> int:
        return self.iterations - self.done

    @property
    def spent(self) -> bool:
        return self.left <= 0 or self.deadline.passed or bool(self.whole and self.whole.spent)

    @property
    def share(self) -> float:
        """How much is used up, from 0 to 1."""
        by_clock = 0.0 if self.repeatable else 1 - self.deadline.remaining / self._seconds
        return min(1.0, max(self.done / self.iterations, by_clock))


class Kit(NamedTuple):
    instance: Any  # of the heuristic's problem
    rules: tuple[Any, ...]  # likewise, by kind
    loader: Any  # likewise
    seed: int = 0
    solver: str = "highs"  # for any model that it solves
    without: frozenset[str] = frozenset()  # of its `steps`
    arc_rules: ArcRules | None = None
    parameters: Mapping[str, object] = MappingProxyType({})  # as the user gave them

    @property
    def rule(self) -> Any:
        """Of the only vehicle type."""
        (rule,) = self.rules
        return rule


class Heuristic(ABC):
    seeks_front = False
    takes_fleets: ClassVar[bool] = False  # beyond a plain one
    steps: ClassVar[tuple[str, ...]] = ()  # that a user may switch off
    parameters: ClassVar[Mapping[str, Parameter]] = {}  # and those that a user may set

    @abstractmethod
    def __init__(self, kit: Kit) -> None: ...

    def settings_in(self, kit: Kit) -> Settings:
        return settings_of(self.parameters, kit.parameters)

    @abstractmethod
    def ample_iterations(self, instance: Any) -> int:
        """More would hardly pay."""

    @abstractmethod
    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Yield often: a better plan, or None."""

    def pool(self) -> Columns:
        """Good routes, if it keeps any."""
        return Columns.of([])

    def front(self) -> list[Plan]:
        """Its plans that no other dominates, if there are two objectives."""
        return []
