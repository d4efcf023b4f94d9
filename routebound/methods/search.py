"""Runs a heuristic on behalf of a run, on the calling thread or beside it."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.search.steering import SteeredSearch
from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.run.ledger import Run
from routebound.run.options import Options


@dataclass(frozen=True, kw_only=True)
class SearcherParameters:
    """How long the searches for a start are, and how often plans are checked. A share is of the time that is left."""

    first_plan_effort: int = 100
    """The iterations of a first plan, for each customer."""
    fair_effort: int = 40
    """The iterations after which a plan is seldom far from the best, for each customer squared."""
    brief_share: float = 0.1
    """The most that a first plan, or a brief search, has."""
    first_plan_retry_share: float = 0.6
    """The most that a first plan has in all, if setting up took its brief share."""
    no_plan_growth: int = 3
    """If a brief search finds no plan, one follows that is this many times as long."""
    check_interval: float = 0.1
    """The least seconds between two checks. Early on, better plans come faster than they are worth checking."""
    quiet_factor: float = 40
    """After a check, the heuristic hands over no plan for this many times as long as the check took."""
    quiet_effort: float = 0.02
    """The same with `iterations`: for this many iterations for each customer squared."""
    front_quiet_factor: float = 15
    """The same for the plans of a heuristic's front."""


PARAMETERS = SearcherParameters()


class Searcher:
    """One heuristic with one seed. `iterations`, if given, sets the length of every search, which then repeats."""

    def __init__(
        self,
        run: Run,
        name: str,
        options: Options,
        beside: Deadline | None = None,
        on_front: Callable[[Plan], object] | None = None,
        build: Callable[[Kit], Heuristic] | None = None,
    ) -> None:
        """`beside` is the deadline of a searcher on another thread, which has its own loader and reports no progress.

        `on_front` sees the plans of the heuristic's front, every so often and at the end. `build` makes a
        heuristic in the place of the problem's own of that name.
        """
        self.run = run
        self._name = name
        self._iterations = options.iterations
        self._deadline = beside or run.deadline
        self._reports = beside is None
        self._loader = run.problem.kernels().loader(run.instance) if beside else run.loader
        self._on_front = on_front
        self._shared_front: set[object] = set()  # the plans that `on_front` has seen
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
        build = build or (SteeredSearch if run.arc_rules else run.problem.heuristics()[name])
        self.heuristic: Heuristic = build(kit)

    @property
    def pool(self) -> Columns:
        """Good routes, from a heuristic that keeps any."""
        return self.heuristic.pool()

    @property
    def fair_effort(self) -> int:
        """The iterations after which a plan is seldom far from the best."""
        return PARAMETERS.fair_effort * max(5, len(self.run.instance.customers)) ** 2

    def first_plan(self) -> None:
        """The shortest search for a decent plan. It goes by iterations, which a busy machine cannot take away."""
        run = self.run
        if self._iterations:
            self.search(run.plan)
            return
        iterations = PARAMETERS.first_plan_effort * len(run.instance.customers)
        retry_deadline = self._deadline.part(PARAMETERS.first_plan_retry_share)
        before = run.iterations
        self.search(run.plan, PARAMETERS.brief_share * self._deadline.remaining, iterations)
        if run.iterations - before < iterations / 10 and not run.proved:  # the time went into setting up
            self.search(run.plan, retry_deadline.remaining, iterations)

    def briefly(self) -> None:
        """Search long enough for a good start, and longer if there is no plan by then."""
        run = self.run
        self.first_plan()
        if self._iterations or run.proved:
            return
        self.search(run.plan, PARAMETERS.brief_share * self._deadline.remaining, self.fair_effort)
        if not (run.proved or run.best):
            growth = PARAMETERS.no_plan_growth
            self.search(run.plan, growth * PARAMETERS.brief_share * self._deadline.remaining, growth * self.fair_effort)

    def search(self, start: Plan | None, seconds: float = math.inf, most_iterations: float = math.inf) -> None:
        """Look for better plans, for as long as that is likely to pay or until the run has its proof."""
        run, clock = self.run, self.run.deadline
        iterations = self._iterations or int(min(most_iterations, self.heuristic.ample_iterations(run.instance)))
        budget = Budget(self._deadline.within(seconds), iterations, repeatable=bool(self._iterations))
        self._report()
        unchecked: Plan | None = None
        check_due = front_due = -math.inf
        try:
            for plan in self.heuristic.run(budget, start):
                unchecked = plan or unchecked
                if unchecked and (budget.repeatable or clock.elapsed > check_due):
                    self._offer_and_pause(unchecked, budget)
                    unchecked = None
                    check_due = clock.elapsed + PARAMETERS.check_interval
                if self._on_front and not budget.repeatable and clock.elapsed > front_due:
                    begun = clock.elapsed
                    self._share_front()
                    front_due = begun + PARAMETERS.front_quiet_factor * (clock.elapsed - begun)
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

    def _offer_and_pause(self, plan: Plan, budget: Budget) -> None:
        """Offer a plan, and tell the heuristic to hand over no other for a while, so that checks take little time."""
        begun = self.run.deadline.elapsed
        self._offer(plan)
        if budget.repeatable:
            pause = PARAMETERS.quiet_effort * len(self.run.instance.customers) ** 2
        else:
            pause = PARAMETERS.quiet_factor * (self.run.deadline.elapsed - begun)
        budget.quiet_until = budget.clock + pause

    def _share_front(self) -> None:
        if self._on_front is None:
            return
        for plan in self.heuristic.front():
            routes = tuple((route.customers, route.vehicle_type, route.edges) for route in plan.routes)
            if routes not in self._shared_front:
                self._shared_front.add(routes)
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
    name = options.heuristic(run.instance)
    takes_start_as_it_is = start and options.warm_start is True
    if name and not (takes_start_as_it_is or run.proved):
        searcher = Searcher(run, name, options)
        searcher.briefly()
    return run.best, searcher


@contextmanager
def side_by_side(
    run: Run, deadline: Deadline, workers: int, work: Callable[[int, Deadline], object], wait: bool
) -> Iterator[None]:
    """Run `work` for workers 1 and up, while the caller is worker 0. The kernels and HiGHS release the GIL.

    When the caller is done, the others are stopped; if `wait`, only once they are done or the run is over.
    """
    deadline = deadline.within(math.inf)  # a copy, to be cancelled
    failures: list[BaseException] = []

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
    """A searcher for another thread, with a seed of its own."""
    return Searcher(run, name, replace(options, seed=options.seed + 1_000_003 * worker), deadline)


def searching_beside(run: Run, name: str | None, options: Options) -> AbstractContextManager[None]:
    """Keep the workers other than the caller searching for ever longer, and helping with a proof in between."""
    start, helping_ratio = run.plan, run.problem.schedule.helping_ratio

    def work(worker: int, deadline: Deadline) -> None:
        searcher = searcher_beside(run, name or "search", options, worker, deadline)
        seconds = min(PARAMETERS.brief_share * deadline.remaining, run.problem.schedule.first_search_seconds)
        if options.iterations:
            searcher.search(start)
        while not (options.iterations or deadline.passed or run.proved):
            begun = deadline.elapsed
            searcher.search(run.plan, seconds)
            run.sharing.crew.serve(deadline, helping_ratio * (deadline.elapsed - begun))
            seconds = 2 * seconds if deadline.remaining > 4 * seconds else math.inf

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
