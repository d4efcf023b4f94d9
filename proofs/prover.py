"""A proof that works in turns, so that others can have some of the time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import count

from routebound.models.deadline import OutOfTimeError
from routebound.models.solvers.lp import LpFailedError
from routebound.proofs.ledger import Ledger, ProverOptions


class Prover(ABC):
    def __init__(self, run: Ledger, means: ProverOptions) -> None:
        self._run, self._means = run, means
        self._steps, self.finished = self._prove(), False

    @abstractmethod
    def _prove(self) -> Iterator[None]:
        """Yields often."""

    def _publish(self) -> None:  # noqa: B027
        """Tell the run what has been proved so far."""

    @property
    def base_weight(self) -> float:
        """How much of the time it deserves while it gains nothing: about 1, or 0 if it has nothing to do."""
        return float(not self.finished)

    @property
    def has_bound(self) -> bool:
        """Whether it is past the first bound, which is quick and needs no good plan."""
        return True

    def work(self, until: Callable[[], bool]) -> None:
        """Go on until told to pause, or until `finished`: then there is a proof, or nothing more to be done."""
        run = self._run
        try:
            while not (self.finished or run.proved or until() or run.deadline.passed):
                self.finished = next(self._steps, False) is not None
                self._publish()
        except LpFailedError as error:
            run.note(f"{self._means.solver} failed on an LP: {error}")
            self.finished = True
        except MemoryError:
            self._note_memory()
            self.finished = True
        except OutOfTimeError:
            self.finished = True
        finally:
            self._publish()

    def work_for(self, steps: int) -> None:
        done = count()
        self.work(until=lambda: next(done) >= steps)

    def _note_memory(self) -> None:
        if not self._run.proved:
            budget = f"{self._means.memory:g} GB"
            self._run.note(f"the memory budget of {budget} was reached, which may have weakened the bound")
