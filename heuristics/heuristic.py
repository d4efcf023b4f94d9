"""What a heuristic is: what it is made from, how long it may run, and what it returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from routebound.heuristics.parameters import SearchParameters
from routebound.instances.core.plan import Plan
from routebound.instances.values.parameters import Parameter, Settings, settings_of
from routebound.models.deadline import Deadline
from routebound.models.formulations.arc_rules import ArcRules
from routebound.models.formulations.columns import Columns


@dataclass
class Budget:
    """The time and the iterations that a heuristic may use. It is spent when either is."""

    deadline: Deadline
    iterations: int
    repeatable: bool = False  # pace by the iterations alone, so that the clock cannot change the plan
    done: int = 0
    whole: "Budget | None" = None  # the budget of which this is a part
    quiet_until: float = -math.inf  # until `clock` reads this, the caller can do without new plans

    def __post_init__(self) -> None:
        self._seconds = max(self.deadline.remaining, 1e-9)

    def count(self, iterations: int) -> None:
        self.done += iterations
        if self.whole:
            self.whole.count(iterations)

    def within(self, seconds: float, iterations: int) -> "Budget":
        """A part of this budget with these limits. Its iterations count here too."""
        return Budget(self.deadline.within(seconds), iterations, self.repeatable, whole=self)

    def part(self, share: float) -> "Budget":
        """A part of this budget with a share of what is left."""
        seconds = math.inf if self.repeatable else share * self.deadline.remaining
        return self.within(seconds, max(1, int(share * self.left)))

    @property
    def clock(self) -> float:
        """The iterations done if the run must be repeatable, and else the seconds."""
        return self.done if self.repeatable else self.deadline.elapsed

    @property
    def wants_plans(self) -> bool:
        """Whether the caller wants a better plan now. A large one is slow to check, and may soon be bettered."""
        return self.whole.wants_plans if self.whole else self.clock >= self.quiet_until

    @property
    def left(self) -> int:
        return self.iterations - self.done

    @property
    def spent(self) -> bool:
        return self.left <= 0 or self.deadline.passed or bool(self.whole and self.whole.spent)

    @property
    def share(self) -> float:
        """The share of the budget that is used up, from 0 to 1."""
        by_clock = 0.0 if self.repeatable else 1 - self.deadline.remaining / self._seconds
        return min(1.0, max(self.done / self.iterations, by_clock))


class Kit(NamedTuple):
    """All that a heuristic is made from. The instance, the rules and the loader are of its problem's classes."""

    instance: Any
    rules: tuple[Any, ...]  # by kind
    loader: Any
    seed: int = 0
    solver: str = "highs"  # for any model that it solves
    without: frozenset[str] = frozenset()  # those of its `steps` that are switched off
    arc_rules: ArcRules | None = None  # a user's constraints on arcs
    parameters: Mapping[str, object] = MappingProxyType({})  # those of `--param`, as the user gave them
    search_parameters: SearchParameters = SearchParameters()

    @property
    def rule(self) -> Any:
        """The route rule of the only vehicle type."""
        (rule,) = self.rules
        return rule


class Heuristic(ABC):
    """A way of finding plans, which runs in short steps so that its caller sees the clock and Ctrl-C."""

    seeks_front = False  # whether it keeps plans for a Pareto front
    takes_fleets: ClassVar[bool] = False  # whether it handles more than a plain fleet
    steps: ClassVar[tuple[str, ...]] = ()  # the parts that a user may switch off
    parameters: ClassVar[Mapping[str, Parameter]] = {}  # the parameters that a user may set

    @abstractmethod
    def __init__(self, kit: Kit) -> None: ...

    def settings_in(self, kit: Kit) -> Settings:
        """The values of its `parameters`: the user's, or else the defaults."""
        return settings_of(self.parameters, kit.parameters)

    @abstractmethod
    def ample_iterations(self, instance: Any) -> int:
        """A number of iterations past which more rarely help."""

    @abstractmethod
    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Search until the budget is spent, and yield often: a better plan, or None."""

    def pool(self) -> Columns:
        """Good routes that it has met, if it keeps any."""
        return Columns.of([])

    def front(self) -> list[Plan]:
        """Its plans that no other dominates, if there are two objectives."""
        return []
