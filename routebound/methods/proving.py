"""Turns the provers that a problem lists into steps of the schedule."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count

from routebound.methods.schedule import Opening, Step
from routebound.models.deadline import Deadline
from routebound.problems.problem import ProverEntry
from routebound.proofs.prover import Prover
from routebound.run.ledger import Run
from routebound.run.options import Options


def chains_of(entries: Sequence[ProverEntry]) -> list[list[ProverEntry]]:
    """The entries in chains: one that `follows` joins the chain of the entry before it."""
    chains: list[list[ProverEntry]] = []
    for entry in entries:
        if entry.follows and chains:
            chains[-1].append(entry)
        else:
            chains.append([entry])
    return chains


class ProverChain:
    """Provers that work one after another, as one step. Each begins when the one before it has ended."""

    def __init__(self, run: Run, options: Options, entries: Sequence[ProverEntry]) -> None:
        self._run = run
        self._options = options
        self._waiting = deque(entries)
        self._prover: Prover | None = None
        self._time_share = 1.0
        self._allowance: Deadline | None = None  # the end of the prover's share, which counts from its first turn
        self._begin_next()

    @property
    def base_weight(self) -> float:
        if self._prover and not self._prover.finished:
            return self._prover.base_weight
        return 1.0 if self._waiting else 0.0

    @property
    def has_bound(self) -> bool:
        return self._prover is None or self._prover.has_bound

    @property
    def leads(self) -> bool:
        return self._prover is not None and self._prover.leads

    def work(self, until: Callable[[], bool]) -> None:
        """Work until told to pause, until the run is over, or until the last prover has ended."""
        run = self._run
        while self._prover and not (run.proved or run.deadline.passed):
            if self._prover.finished:
                if not self._waiting or until():
                    return
                self._begin_next()
            elif not self._work_within_share(self._prover, until):
                return

    def _work_within_share(self, prover: Prover, until: Callable[[], bool]) -> bool:
        """Returns whether the prover has ended, and the run goes on."""
        run = self._run
        allowance = self._allowance or run.deadline.part(self._time_share)
        self._allowance = allowance
        prover.work(until=lambda: allowance.passed or until())
        if run.proved or run.deadline.passed or not (prover.finished or allowance.passed):
            return False
        prover.conclude()
        return True

    def _begin_next(self) -> None:
        """Make the next prover that applies, and drop those before it that do not."""
        run = self._run
        while self._waiting:
            entry = self._waiting.popleft()
            if not entry.takes(run) or (entry.needs_plan and not run.best):
                continue
            prover = entry.build(run, self._options)
            if self._prover:
                prover.take_over(self._prover)
            self._prover = prover
            self._allowance = None
            self._time_share = entry.time_share
            if self._options.bound_first:
                self._time_share = min(entry.time_share, run.problem.schedule.gap_prover_share)
            return


def prover_steps(run: Run, options: Options, first_bound_share: float) -> list[Step]:
    """A step for each chain of the problem's provers. Its opening turn lasts until it has a first bound."""
    chains = [ProverChain(run, options, entries) for entries in chains_of(run.problem.provers())]

    def opening_share() -> float:
        return 0.0 if any(chain.leads for chain in chains) else first_bound_share

    def step_of(chain: ProverChain) -> Step:
        def find_first_bound(turn: Deadline) -> None:
            chain.work(until=lambda: chain.has_bound or turn.passed)

        def work(turn: Deadline) -> None:
            if options.iterations:  # slices by the clock could change the plan
                steps_done = count()
                chain.work(until=lambda: next(steps_done) >= run.problem.schedule.prover_steps_per_slice)
            else:
                chain.work(until=lambda: turn.passed)

        return Step(work, lambda: chain.base_weight, opening=Opening(find_first_bound, opening_share))

    return [step_of(chain) for chain in chains]
