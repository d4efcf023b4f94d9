"""The method `decompose`: a search, and then groups of its routes are solved apart, in the manner of POPMUSIC.

Three steps share the time by the schedule's rule. An *exact* step solves a group by the problem's exact method, and
the size of its groups follows what that can finish. A *wide* step searches a larger group, and adds its routes to a
pool. *Recombination* solves the route model over that pool, across all groups.
"""

import math
import threading
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from routebound.heuristics.groups.cutter import Group
from routebound.instances.core.plan import Plan
from routebound.methods.recombination import SharedPool
from routebound.methods.schedule import Schedule, Step
from routebound.methods.search import Searcher, search_to_the_end, side_by_side
from routebound.models.deadline import Deadline
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.run.ledger import Run
from routebound.run.options import Method, Options


@dataclass(frozen=True, kw_only=True)
class DecompositionParameters:
    """The constants of `decompose`. A size is a number of customers, and a share is of the time that is left."""

    search_share: float = 0.5
    """The most that the search has before any group is cut."""
    search_effort: int = 10
    """Its most iterations, in units of `Searcher.fair_effort`."""
    bound_share: float = 0.3
    """The most that dual ascent has after it."""
    first_exact_size: int = 36
    min_exact_size: int = 8
    max_exact_size: int = 130
    """Also the size of instance above which `auto` solves groups."""
    size_growth: float = 1.1
    """The factor by which exact groups grow after a proof, and shrink otherwise."""
    wide_routes: int = 6
    """A wide group has about this many routes, within the next two sizes."""
    min_wide_size: int = 100
    max_wide_size: int = 250
    turns_per_customer: int = 8
    """A step's time allows for each customer to be in about this many wide groups, within the next two limits."""
    min_step_seconds: float = 0.25
    max_step_seconds: float = 20.0
    gain_weight: float = 10.0
    """How much a step's gain counts in the schedule. One group can narrow only a small part of the gap."""
    stale_turns: int = 3
    """Without a clock, the method ends after this many turns for every customer without a better plan."""
    pause_seconds: float = 0.02
    """How long a worker waits when the others hold the customers that it wants."""
    pool_routes_per_node: int = 40
    """The routes that the pool keeps."""
    model_routes_per_node: int = 3
    """The routes that a recombination chooses from."""


PARAMETERS = DecompositionParameters()


def suits_groups(run: Run) -> bool:
    """Whether `auto` should solve groups. A problem with a `decompose` of its own cannot be cut up by this one."""
    is_large = len(run.instance.customers) > PARAMETERS.max_exact_size
    return is_large and not run.has_user_rules and "decompose" not in run.problem.heuristics()


def decompose(run: Run, options: Options, exact: Method) -> None:
    """Search, bound, and then solve groups on all workers. `exact` is the method for a small instance."""
    if start := options.given_start(run.instance):
        run.offer(start)
    decomposer = Decomposer(run, options, exact)
    heuristic = options.heuristic(run.instance)
    if heuristic is None and not run.best:
        heuristic = "search"
    if heuristic:
        searcher = Searcher(run, heuristic, options)
        seconds = math.inf if options.iterations else PARAMETERS.search_share * run.deadline.remaining
        search_to_the_end(run, heuristic, options, searcher, seconds, PARAMETERS.search_effort * searcher.fair_effort)
        decomposer.pool.add(searcher.pool)
    if not run.best:  # there is nothing to cut up
        if not run.deadline.passed:
            exact(run, options)
        return

    def solve_groups(worker: int, deadline: Deadline) -> None:
        while decomposer.may_improve and not (deadline.passed or run.proved):
            decomposer.step(worker, deadline)

    # With `iterations` the run must repeat, which threads that share a plan would not.
    workers = 1 if options.iterations else options.workers
    with side_by_side(run, run.deadline, workers, solve_groups, wait=True):
        if run.problem.has_route_model:
            _bound_by_dual_ascent(run, options)
        solve_groups(0, run.deadline)


def _bound_by_dual_ascent(run: Run, options: Options) -> None:
    prover = BranchPriceProver(run, options)
    turn = run.deadline.part(PARAMETERS.bound_share)
    prover.work(until=lambda: turn.passed or not prover.ascends)


class Decomposer:
    """Improves a run's best plan one group at a time. Several workers may call `step` at once."""

    def __init__(self, run: Run, options: Options, exact: Method) -> None:
        self._run = run
        self._options = options
        self._exact = exact
        self._cutter = run.problem.kernels().cutter(run.instance, options.seed)
        self.pool = SharedPool(run, options.solver, PARAMETERS.pool_routes_per_node, PARAMETERS.model_routes_per_node)
        self._exact_size = float(PARAMETERS.first_exact_size)
        self._taken = np.zeros(len(run.instance.nodes), bool)  # the customers in the groups that are being solved
        self._lock = threading.Lock()
        self._main_thread = threading.get_ident()  # it reports, and owns the run's loader
        self._fruitless = 0  # customers in groups since the last better plan

        part_in_group = min(0.5, PARAMETERS.min_wide_size / max(1, len(run.instance.customers)))
        seconds = options.time_limit * options.workers * part_in_group / PARAMETERS.turns_per_customer
        self._step_seconds = float(np.clip(seconds, PARAMETERS.min_step_seconds, PARAMETERS.max_step_seconds))
        self._schedule = Schedule(run, counted=bool(options.iterations))
        self._group_steps = [
            Step(partial(self._solve_group, exactly=exactly), lambda: 1.0, PARAMETERS.gain_weight)
            for exactly in (False, True)
        ]
        self._recombination = Step(self._recombine, lambda: 1.0 if self.pool.is_due else 0.0, PARAMETERS.gain_weight)

    @property
    def may_improve(self) -> bool:
        """Whether another step is worth taking: always against the clock, and otherwise until the plan is stale."""
        run = self._run
        if not run.best:
            return False
        is_timed = run.deadline.remaining < math.inf and not self._options.iterations
        return is_timed or self._fruitless < PARAMETERS.stale_turns * len(run.instance.customers)

    def step(self, worker: int = 0, deadline: Deadline | None = None) -> None:
        """Take the step whose turn it is. Only worker 0 recombines."""
        steps = [*self._group_steps, self._recombination] if worker == 0 else self._group_steps
        step = self._schedule.next_of(steps)
        assert step
        self._schedule.give(step, deadline or self._run.deadline)

    def _step_deadline(self, deadline: Deadline) -> Deadline:
        return deadline if self._options.iterations else deadline.within(self._step_seconds)

    def _recombine(self, deadline: Deadline) -> None:
        self.pool.recombine(self._step_deadline(deadline), self._offer)

    def _solve_group(self, deadline: Deadline, exactly: bool) -> None:
        run = self._run
        reports = threading.get_ident() == self._main_thread
        taken = self._take_group(exactly)
        if taken is None:
            if reports:
                run.report()
            time.sleep(PARAMETERS.pause_seconds)
            return
        group, seed = taken
        listener = (lambda _: run.report("decompose")) if reports else None
        side = Run(group.instance, self._step_deadline(deadline), "decompose", listener)
        options = replace(
            self._options.for_side_run(),
            warm_start=True,
            workers=1,
            seed=seed,
            bound_first=False,
            time_limit=self._step_seconds,
            memory=self._options.memory / self._options.workers,
        )
        # With `iterations`, a group has no time limit, so only a small one is solved exactly.
        max_size = PARAMETERS.first_exact_size if options.iterations else PARAMETERS.max_exact_size
        try:
            start = side.offer(group.start)
            if not start.valid:
                return
            if exactly and len(group.customers) <= max_size:
                self._solve_exactly(side, options)
            else:
                self._search(side, group, options)
            self._put_back(side, group, improved=side.best is not start)
        finally:
            self._taken[group.customers] = False
            self._fruitless += len(group.customers)
            run.count(side.iterations)

    def _take_group(self, exactly: bool) -> tuple[Group, int] | None:
        """A group and a seed for solving it; None if other workers hold its customers."""
        run = self._run
        with self._lock:
            assert run.best
            if exactly:
                size = self._exact_size
            else:
                size = PARAMETERS.wide_routes * len(run.instance.customers) / max(1, run.best.vehicles)
                size = float(np.clip(size, PARAMETERS.min_wide_size, PARAMETERS.max_wide_size))
            group = self._cutter.cut(run.best, size, self._taken)
            if group is None:
                return None
            self._taken[group.customers] = True
            return group, int(self._cutter.rng.integers(1 << 32))

    def _solve_exactly(self, side: Run, options: Options) -> None:
        self._exact(side, options)
        self._run.formulation = side.formulation or self._run.formulation
        self._run.solver = side.solver or self._run.solver
        if options.iterations:
            return
        growth = PARAMETERS.size_growth
        size = self._exact_size * growth if side.proved else self._exact_size / growth
        self._exact_size = min(max(size, PARAMETERS.min_exact_size), PARAMETERS.max_exact_size)

    def _search(self, side: Run, group: Group, options: Options) -> None:
        searcher = Searcher(side, "search", options)
        searcher.search(side.plan)
        routes = searcher.pool
        self.pool.add(routes._replace(costs=group.price * routes.costs), group.customers)

    def _put_back(self, side: Run, group: Group, improved: bool) -> None:
        """Put the group's better routes into the run's plan. A group of all customers also gives its bounds."""
        run = self._run
        if improved and side.best:
            with self._lock:
                if run.best and (plan := self._cutter.put_back(run.best, group, side.best.routes)):
                    self._offer(plan)
        if self._cutter.is_whole(group) and side.best and run.best:
            run.take_bounds(side)

    def _offer(self, plan: Plan) -> None:
        """Offer a plan to the run. If two workers have spent the same spare vehicle, the checker rejects the later."""
        if self._run.offer(plan) is self._run.best:
            self._fruitless = 0
