"""The interface of a prover: a method that bounds a run in short steps, so that it can share the time with others."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from routebound.models.deadline import OutOfTimeError
from routebound.models.solvers.lp import LpFailedError, lp_solver
from routebound.proofs.ledger import Ledger, ProverOptions


class Prover(ABC):
    """A subclass gives `_prove`. Once a problem's row lists it, the schedule runs it."""

    def __init__(self, run: Ledger, options: ProverOptions) -> None:
        self._run = run
        self._options = options
        self._steps = self._prove()
        self.finished = False

    @abstractmethod
    def _prove(self) -> Iterator[None]:
        """Do the work, and yield often. The prover can be paused only where it yields."""

    def _publish(self) -> None:  # noqa: B027
        """Tell the run what has been proved so far. This is called after every step."""

    def _conclude(self) -> None:  # noqa: B027
        """Make use of the work so far, when no more will be done and the run goes on."""

    def take_over(self, earlier: "Prover") -> None:  # noqa: B027
        """Before the first step, take what is useful from the prover that this one follows."""

    @property
    def base_weight(self) -> float:
        """Its weight in the schedule while it gains nothing: about 1, or 0 if it has nothing to do."""
        return 0.0 if self.finished else 1.0

    @property
    def has_bound(self) -> bool:
        """Whether it is past its first bound, which is quick and needs no good plan. That ends its opening turn."""
        return True

    @property
    def leads(self) -> bool:
        """Whether it suits the instance so much better than the other provers that they need no opening turn."""
        return False

    def work(self, until: Callable[[], bool]) -> None:
        """Take steps until told to pause, until the run is over, or until nothing is left to do (`finished`)."""
        run = self._run
        with self._finishing_on_failure():
            while not (self.finished or run.proved or until() or run.deadline.passed):
                try:
                    next(self._steps)
                except StopIteration:
                    self.finished = True
                self._publish()

    def work_for(self, steps: int) -> None:
        steps_done = count()
        self.work(until=lambda: next(steps_done) >= steps)

    def conclude(self) -> None:
        """End the prover, whether it has finished or only used up its share of the time."""
        with self._finishing_on_failure():
            self._conclude()
        self.finished = True

    @contextmanager
    def _finishing_on_failure(self) -> Iterator[None]:
        """A failed LP, or a lack of memory or time, ends the prover and not the run. What it has proved still holds."""
        try:
            yield
        except LpFailedError as error:
            self._run.note(f"{lp_solver(self._options.solver)} failed on an LP: {error}")
            self.finished = True
        except MemoryError:
            self._note_memory()
            self.finished = True
        except OutOfTimeError:
            self.finished = True
        finally:
            self._publish()

    def _note_memory(self) -> None:
        if not self._run.proved:
            budget = f"{self._options.memory:g} GB"
            self._run.note(f"the memory budget of {budget} was reached, which may have weakened the bound")
