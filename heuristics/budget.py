"""How long a heuristic may run."""

import math
from dataclasses import dataclass

from routebound.models.deadline import Deadline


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
        return self.left <= 0 or self.deadline.passed

    @property
    def share(self) -> float:
        """How much is used up, from 0 to 1."""
        by_clock = 0.0 if self.repeatable else 1 - self.deadline.remaining / self._seconds
        return min(1.0, max(self.done / self.iterations, by_clock))
