"""The schedule, which decides what works next.

Each step first has its opening turn, if it has one. After that, the next slice of time goes to the step that has had
the least time for its weight. That weight is the step's base weight times its progress bonus,

    min(1 + bonus_slope x gain weight x horizon x recent gain / recent seconds, max_bonus),

where the gain of a slice is ln(gap before / gap after). The constants are those of `ScheduleParameters`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from routebound.models.deadline import Deadline
from routebound.run.ledger import Run


@dataclass(frozen=True)
class Opening:
    """A step's first turn, which comes before the slices. What it gains is no guide to later gains, and is ignored."""

    work: Callable[[Deadline], object]
    share: Callable[[], float]  # of the time that is left; with 0 the turn is skipped
    charge: float = 1.0  # the part of its time that counts as time that the step has had
    damps_bonus: bool = False  # whether its time also counts among the step's recent seconds


@dataclass(eq=False)
class Step:
    """Something that the schedule can give time to, and the record of what it has done with it."""

    work: Callable[[Deadline], object]  # may overrun the slice, by what it cannot break off
    base_weight: Callable[[], float]  # its weight while it gains nothing; 0 if it has nothing to do
    gain_weight: float = 1.0  # how much its gains count
    opening: Opening | None = None
    opening_seconds: float | None = None  # that are left of its opening turn, once that has begun
    seconds: float = 0.0  # that it has had
    recent_gain: float = 0.0
    recent_seconds: float = 1e-9


class _Standing(NamedTuple):
    """How far a run has come. `vehicles` is None without a plan, and 0 unless the fewest vehicles come first."""

    vehicles: int | None
    gap: float


class Schedule:
    """Shares one run's time among steps."""

    def __init__(self, run: Run, counted: bool = False) -> None:
        """If `counted`, every slice counts as one second, so that the clock cannot change their order."""
        self._run = run
        self._counted = counted
        self._parameters = run.problem.schedule
        if counted:
            self._horizon = float(self._parameters.slices_per_horizon)
        else:
            self._horizon = min(run.deadline.remaining, self._parameters.max_horizon)

    def run(self, steps: Sequence[Step], until: Callable[[], bool] = lambda: False) -> None:
        """Run the steps until there is a proof, the time is up, or none has anything to do."""
        self.open(steps, self._run.deadline)
        self.give_slices(steps, until)

    def open(self, steps: Sequence[Step], end: Deadline) -> None:
        """Give the opening turns. If `end` cuts one short, the next call goes on from there."""
        for step in steps:
            self._open(step, end)
            if step.opening:
                return

    def give_slices(self, steps: Sequence[Step], until: Callable[[], bool]) -> None:
        run, parameters = self._run, self._parameters
        while not (run.proved or run.deadline.passed or until()):
            following = self.next_of(steps)
            if following is None:
                return
            spent = sum(step.seconds for step in steps)
            seconds = min(self._horizon / parameters.slices_per_horizon, parameters.slice_growth * spent)
            self.give(following, run.deadline.within(max(seconds, parameters.min_slice_seconds)))

    def next_of(self, steps: Sequence[Step]) -> Step | None:
        """The step that has had the least time for its weight, or None if none has anything to do."""
        weights = {step: step.base_weight() * self._progress_bonus(step) for step in steps}
        ready = [step for step in steps if weights[step]]
        shortest = self._parameters.min_slice_seconds
        return min(ready, key=lambda step: (step.seconds + shortest) / weights[step], default=None)

    def give(self, step: Step, turn: Deadline) -> None:
        """Let the step work for one slice, and record its time and its gain."""
        begun = turn.elapsed
        before = self._standing()
        step.work(turn)
        seconds = 1.0 if self._counted else turn.elapsed - begun
        decay = self._parameters.progress_decay
        step.recent_gain = decay * step.recent_gain + _gain(before, self._standing())
        step.recent_seconds = decay * step.recent_seconds + seconds
        step.seconds += seconds

    def _open(self, step: Step, end: Deadline) -> None:
        opening, deadline = step.opening, self._run.deadline
        step.opening = None
        if opening is None or self._run.proved or not step.base_weight():
            return
        if step.opening_seconds is None:
            if not (share := opening.share()):
                return
            step.opening_seconds = share * deadline.remaining
        begun = deadline.elapsed
        turn = deadline.within(step.opening_seconds)
        opening.work(turn.within(end.remaining))
        seconds = deadline.elapsed - begun
        step.opening_seconds -= seconds
        if end.passed and not turn.passed:
            step.opening = opening
        if self._counted:
            return
        step.seconds += opening.charge * seconds
        if opening.damps_bonus:
            step.recent_seconds += seconds

    def _progress_bonus(self, step: Step) -> float:
        parameters = self._parameters
        bonus = 1 + parameters.bonus_slope * step.gain_weight * self._horizon * step.recent_gain / step.recent_seconds
        return min(bonus, parameters.max_bonus)

    def _standing(self) -> _Standing:
        run, best = self._run, self._run.best
        if best is None:
            return _Standing(None, 1.0)
        vehicles = best.vehicles if run.instance.fewest_vehicles_first else 0
        return _Standing(vehicles, max(best.objective - run.bound, 1e-300))


def _gain(before: _Standing, after: _Standing) -> float:
    """The logarithm of the factor by which the gap fell. A first plan, or a vehicle less, counts as halving it."""
    if before.vehicles != after.vehicles:
        return math.log(2.0)
    return math.log(max(before.gap / after.gap, 1.0))
