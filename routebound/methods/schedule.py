"""Who has the next slice of time: every step has a share, which grows with how fast it has lately narrowed the gap."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from routebound.models.deadline import Deadline
from routebound.run.ledger import Run

_MEMORY = 0.7  # how much of a step's record is left after its next slice
_EAGERNESS, _MOST_APPEAL = 4.0, 6.0  # for narrowing the gap by a factor of e within the time limit; and at most
_SLICES, _SHORTEST, _HORIZON = 40, 0.05, 400.0  # in a time limit; seconds; the longest limit that counts


@dataclass(eq=False)
class Step:
    work: Callable[[Deadline], object]  # it may overrun the slice, by what it cannot break off
    base_weight: Callable[[], float]  # its share while it gains nothing; 0 if it has nothing to do
    worth: float = 1.0  # of what it gains
    seconds: float = 0.0
    gain: float = 0.0
    recent: float = 1e-9  # the seconds that the gain took


class Schedule:
    def __init__(self, run: Run, counted: bool = False) -> None:
        """If `counted`, all slices are taken to last as long, so that the clock cannot change their order."""
        self._run, self._counted = run, counted
        self._horizon = _SLICES if counted else min(run.deadline.remaining, _HORIZON)

    def run(self, steps: Sequence[Step], until: Callable[[], bool] = lambda: False) -> None:
        """Until there is a proof, the time is up, or no step has anything to do."""
        run = self._run
        while not (run.proved or run.deadline.passed or until()) and (step := self.next_of(steps)):
            seconds = min(self._horizon / _SLICES, sum(each.seconds for each in steps) / 4)
            self.give(step, run.deadline.within(max(seconds, _SHORTEST)))

    def next_of(self, steps: Sequence[Step]) -> Step | None:
        """The one that is furthest behind its share."""
        shares = {step: step.base_weight() * self._appeal(step) for step in steps}
        return min(filter(shares.get, steps), key=lambda step: (step.seconds + _SHORTEST) / shares[step], default=None)

    def give(self, step: Step, turn: Deadline) -> None:
        begun, before = turn.elapsed, self._standing()
        step.work(turn)
        seconds, after = 1.0 if self._counted else turn.elapsed - begun, self._standing()
        # A first plan, or one with fewer vehicles, counts as much as halving the gap.
        gain = math.log(max(before[1] / after[1], 1.0) if before[0] == after[0] else 2.0)
        step.gain, step.recent = _MEMORY * step.gain + gain, _MEMORY * step.recent + seconds
        step.seconds += seconds

    def _appeal(self, step: Step) -> float:
        return min(1 + _EAGERNESS * step.worth * self._horizon * step.gain / step.recent, _MOST_APPEAL)

    def _standing(self) -> tuple[int | None, float]:
        """The vehicles, where they come first, and the gap."""
        run, best = self._run, self._run.best
        if best is None:
            return None, 1.0
        return best.vehicles * run.instance.fewest_vehicles_first, max(best.objective - run.bound, 1e-300)
