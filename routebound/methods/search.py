"""Runs a heuristic on behalf of a run, on the calling thread or beside it."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from dataclasses import replace

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.search.steering import SteeredSearch
from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.run.ledger import Run
from routebound.run.options import Options

_CHECK_EVERY = 0.1  # seconds: early on, better plans come faster than they are worth checking
_QUIET, _QUIET_EFFORT = 40, 0.02  # after a check: times as long as it took; or iterations, times the customers squared
_BRIEF_SHARE, _LEAST_SHARE = 0.1, 0.6  # of the time that is left, at most
_LEAST_EFFORT, _FAIR_EFFORT = 100, 40  # iterations: times the customers, and times their square


class Searcher:
    """One heuristic with one seed. `iterations`, if given, sets the length of every search, which then repeats."""

    def __init__(
        self,
        run: Run,
        name: str,
        options: Options,
        beside: Deadline | None = None,
        on_front: Callable[[Plan], object] | None = None,
    ) -> None:
        """`beside` is for a searcher on another thread: its own deadline. Such a one reports no progress.

        `on_front` sees the plans of the heuristic's own front, every so often and at the end.
        """
        self._on_front, self._front = on_front, set[tuple[tuple[int, ...], ...]]()
        self.run, self._name, self._iterations = run, name, options.iterations
        self._deadline, self._reports = beside or run.deadline, beside is None
        self._loader = run.problem.kernels().loader(run.instance) if beside else run.loader
        kit = Kit(
            run.instance,
            run.rules,
            self._loader,
            options.seed,
            options.solver,
            options.steps_off,
            run.arc_rules,
            options.parameters,
        )
        self.heuristic: Heuristic = SteeredSearch(kit) if run.arc_rules else run.problem.heuristics()[name](kit)

    @property
    def pool(self) -> Columns:
        """Good routes, from a heuristic that keeps any."""
        return self.heuristic.pool()

    @property
    def fair_effort(self) -> int:
        """The iterations after which a plan is seldom far from the best."""
        return _FAIR_EFFORT * max(5, len(self.run.instance.customers)) ** 2

    def first_plan(self) -> None:
        """The least that makes a decent plan. It goes by iterations, which a busy machine cannot take away."""
        effort, most = _LEAST_EFFORT * len(self.run.instance.customers), self._deadline.part(_LEAST_SHARE)
        if self._iterations:
            self.search(self.run.plan)
            return
        begun = self.run.iterations
        self.search(self.run.plan, _BRIEF_SHARE * self._deadline.remaining, effort)
        if self.run.iterations - begun < effort / 10 and not self.run.proved:  # the time went into setting up
            self.search(self.run.plan, most.remaining, effort)

    def briefly(self) -> None:
        """Long enough for a good start, and longer if there is no plan by then."""
        self.first_plan()
        for scale in () if self._iterations else (1, 3):
            if not (self.run.proved or (scale > 1 and self.run.best)):
                self.search(self.run.plan, scale * _BRIEF_SHARE * self._deadline.remaining, scale * self.fair_effort)

    def search(self, start: Plan | None, seconds: float = math.inf, most_iterations: float = math.inf) -> None:
        """Look for better plans, for as long as that is likely to pay or until the run has its proof."""
        run, customers = self.run, len(self.run.instance.customers)
        iterations = self._iterations or int(min(most_iterations, self.heuristic.ample_iterations(run.instance)))
        budget = Budget(self._deadline.within(seconds), iterations, repeatable=bool(self._iterations))
        self._report()
        unchecked: Plan | None = None
        checked_at = front_due = -math.inf
        try:
            for plan in self.heuristic.run(budget, start):
                unchecked = plan or unchecked
                if unchecked and (budget.repeatable or run.deadline.elapsed > checked_at + _CHECK_EVERY):
                    begun = run.deadline.elapsed
                    self._offer(unchecked)
                    unchecked, checked_at = None, run.deadline.elapsed
                    pause = _QUIET_EFFORT * customers**2 if budget.repeatable else _QUIET * (checked_at - begun)
                    budget.quiet_until = budget.clock + pause
                if self._on_front and not budget.repeatable and run.deadline.elapsed > front_due:
                    begun = run.deadline.elapsed
                    self._share_front()
                    front_due = begun + 15 * (run.deadline.elapsed - begun)
                self._report()
                if run.proved and not run.wants_front:
                    break
        finally:
            if unchecked:
                self._offer(unchecked)
            self._share_front()
            run.count(budget.done)
        if self._iterations and budget.left <= 0:
            run.stopped = "iterations"

    def _share_front(self) -> None:
        for plan in self.heuristic.front() if self._on_front else ():
            if self._on_front and (routes := tuple(route.customers for route in plan.routes)) not in self._front:
                self._front.add(routes)
                self._on_front(plan)

    def _report(self) -> None:
        if self._reports:
            self.run.report(self._name)

    def _offer(self, plan: Plan) -> None:
        if violations := self.run.offer(plan, self._loader).violations:
            self.run.note(f"the checker rejected a plan from {self._name}: {violations[0]}")


def find_start(run: Run, options: Options) -> tuple[Check | None, Searcher | None]:
    """A model's start: the user's plan as it is, unless a heuristic is named too; or else a brief search."""
    searcher = None
    if start := options.given_start(run.instance):
        run.offer(start)
    if (name := options.heuristic(run.instance)) and not (start and options.warm_start is True) and not run.proved:
        searcher = Searcher(run, name, options)
        searcher.briefly()
    return run.best, searcher


@contextmanager
def side_by_side(
    run: Run, deadline: Deadline, workers: int, work: Callable[[int, Deadline], object], wait: bool
) -> Iterator[None]:
    """Run `work` for workers 1 and up, while the caller is worker 0. The kernels and HiGHS release the GIL.

    When the caller is done, they are waited for, or else stopped.
    """
    deadline, failures = deadline.within(math.inf), list[BaseException]()

    def guarded(worker: int) -> None:
        try:
            work(worker, deadline)
        except Exception as failure:
            failures.append(failure)

    # In the caller's context, by which a worker's compiling stops this run's clock and no other.
    threads = [threading.Thread(target=copy_context().run, args=(guarded, k), daemon=True) for k in range(1, workers)]
    for thread in threads:
        thread.start()
    try:
        yield
        while wait and not (deadline.passed or run.proved) and any(thread.is_alive() for thread in threads):
            run.report()
            next(filter(threading.Thread.is_alive, threads), threads[0]).join(0.05)
    finally:
        deadline.cancel()
        for thread in threads:
            thread.join(1.0)
    if failures:
        raise failures[0]


def searcher_beside(run: Run, name: str, options: Options, worker: int, deadline: Deadline) -> Searcher:
    return Searcher(run, name, replace(options, seed=options.seed + 1_000_003 * worker), deadline)


def searching_beside(run: Run, name: str | None, options: Options) -> AbstractContextManager[None]:
    """Keep the workers other than the caller searching, again and again for longer, until the caller is done."""
    start = run.plan

    def work(worker: int, deadline: Deadline) -> None:
        searcher = searcher_beside(run, name or "search", options, worker, deadline)
        searcher.search(start, seconds := math.inf if options.iterations else _BRIEF_SHARE * deadline.remaining)
        while not (options.iterations or deadline.passed or run.proved):
            searcher.search(run.plan, seconds := 2 * seconds if deadline.remaining > 4 * seconds else math.inf)

    return side_by_side(run, run.deadline, options.workers if name else 1, work, wait=False)


def search_to_the_end(
    run: Run,
    name: str | None,
    options: Options,
    searcher: Searcher | None = None,
    seconds: float = math.inf,
    most_iterations: float = math.inf,
) -> None:
    """Every worker searches once, with its own seed."""
    if not name or run.proved:
        return
    start = run.plan

    def work(worker: int, deadline: Deadline) -> None:
        searcher_beside(run, name, options, worker, deadline).search(start, math.inf, most_iterations)

    with side_by_side(run, run.deadline.within(seconds), options.workers, work, wait=True):
        (searcher or Searcher(run, name, options)).search(start, seconds, most_iterations)
