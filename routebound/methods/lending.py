"""Lending parts of a run's trees to its other workers, and to a Dask cluster.

A *borrower* is a run and a prover of its own on the same instance. It is kept from one part to the next.
"""

import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.methods.cluster import Cluster, RemoteCall
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.solvers.lp import LpFailedError
from routebound.proofs.sharing import Loan, LoanFailedError, TreePart
from routebound.proofs.tree_prover import TreeProver
from routebound.run.ledger import Run
from routebound.run.options import Options


@dataclass(frozen=True, kw_only=True)
class LendingParameters:
    """A borrower returns what is left of a part when a subproblem ends after so many seconds."""

    local_seconds: float = 0.4
    remote_seconds: float = 2.0
    return_seconds: float = 0.5
    """A borrower stops so long before the run does, so that its bounds still count."""


PARAMETERS = LendingParameters()


@dataclass(frozen=True, kw_only=True)
class _Task:
    token: str  # of the lending run
    release: str
    instance: Instance
    options: Options
    prover: type[TreeProver]
    plan: Plan | None
    part: TreePart[Any]
    seconds: float
    seconds_left: float


class _Borrowers(threading.local):
    """Those of one thread, for the run that it served last."""

    token = ""
    by_prover: dict[type, tuple[Run, TreeProver]]

    @contextmanager
    def borrower(self, task: _Task, deadline: Deadline) -> Iterator[tuple[Run, TreeProver]]:
        """One that fails or runs out of time is not kept, since it may have stopped in the middle of a step."""
        if self.token != task.token:
            self.token, self.by_prover = task.token, {}
        try:
            is_known = task.prover in self.by_prover
            run, prover = self.by_prover.pop(task.prover) if is_known else _new_borrower(task, deadline)
            _offer(run, task.plan)
            yield run, prover
        except (LpFailedError, MemoryError, OutOfTimeError) as error:
            raise LoanFailedError from error
        if not run.deadline.passed:
            self.by_prover[task.prover] = run, prover


_BORROWERS = _Borrowers()


def _new_borrower(task: _Task, deadline: Deadline) -> tuple[Run, TreeProver]:
    run = Run(task.instance, deadline.within(task.seconds_left), "routes")
    _offer(run, task.plan)  # first, since a prover sets itself up by the plan
    return run, task.prover(run, task.options)


def _offer(run: Run, plan: Plan | None) -> None:
    if plan and plan != run.plan:
        run.offer(plan)


def _explore_locally(lender: Run, task: _Task, deadline: Deadline) -> TreePart[Any]:
    with _BORROWERS.borrower(task, deadline) as (run, prover):
        try:
            return prover.explore_part(task.part, task.seconds)
        finally:
            if run.plan and run.plan != lender.plan:
                lender.offer(run.plan, run.loader)


def _explore_remotely(task: _Task) -> tuple[TreePart[Any], Plan | None]:
    if task.release != version("routebound"):
        raise ValueError(f"it has routebound {version('routebound')}, and not {task.release}")
    with _BORROWERS.borrower(task, Deadline()) as (run, prover):
        return prover.explore_part(task.part, task.seconds), run.plan


@dataclass(eq=False)
class _RemoteLoan:
    lender: Run
    call: RemoteCall

    def done(self) -> bool:
        return self.call.done()

    def result(self) -> TreePart[Any]:
        try:
            part, plan = self.call.result()
        except LoanFailedError:
            raise
        except Exception as error:  # whatever happens on a cluster, the proof goes on here
            self.lender.note(f"a subproblem came back unsolved from the cluster: {error!r:.120}")
            raise LoanFailedError from error
        _offer(self.lender, plan)
        left: TreePart[Any] = part
        return left


class _Lender:
    def __init__(self, options: Options, cluster: Cluster | None) -> None:
        self._options = replace(options.for_side_run(), workers=1)
        self._local_options = replace(self._options, memory=options.memory / options.workers)
        self._cluster = cluster
        self._token, self._release = uuid.uuid4().hex, version("routebound")

    def __call__(self, run: Run, prover: type, part: TreePart[Any]) -> Loan | None:
        seconds_left = run.deadline.remaining - PARAMETERS.return_seconds
        if seconds_left < PARAMETERS.return_seconds:
            return None
        task = _Task(
            token=self._token,
            release=self._release,
            instance=run.instance,
            options=self._local_options,
            prover=prover,
            plan=run.plan,
            part=part,
            seconds=PARAMETERS.local_seconds,
            seconds_left=seconds_left,
        )
        if loan := run.sharing.crew.offer(partial(_explore_locally, run, task)):
            return loan
        task = replace(task, options=self._options, seconds=PARAMETERS.remote_seconds)
        call = self._cluster and self._cluster.offer(_explore_remotely, task)
        return _RemoteLoan(run, call) if call else None


@contextmanager
def lending(run: Run, options: Options, scheduler: str | None) -> Iterator[None]:
    """Meanwhile, the run's trees lend their parts to whoever is idle."""
    with ExitStack() as stack:
        cluster = stack.enter_context(Cluster(scheduler)) if scheduler else None
        if cluster or options.workers > 1:
            run.sharing.lender = _Lender(options, cluster)
        yield
        if cluster and cluster.is_lost:
            run.note(f"the scheduler at {scheduler} was lost, so the run went on without it")
