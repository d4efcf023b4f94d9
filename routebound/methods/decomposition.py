"""The search, and then three kinds of step. Each gets time in proportion to what it has lately gained.

An *exact* step solves a group by the problem's exact method; the size grows and shrinks with what that finishes. A
*wide* step searches a larger group, and feeds the pool. The route model *recombines* the pool, across all groups.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from routebound.heuristics.groups.cutter import Group
from routebound.instances.core.plan import Plan
from routebound.methods.recombination import SharedPool
from routebound.methods.schedule import Schedule, Step
from routebound.methods.search import Searcher, search_to_the_end, side_by_side
from routebound.models.deadline import Deadline
from routebound.problems.problem import Structure
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.run.ledger import Run
from routebound.run.options import Options

Method = Callable[[Run, Options], None]

MOST_EXACT = 130  # customers
_FIRST_SIZE, _LEAST_SIZE, _GROWTH = 36, 8, 1.1
_WIDE_SIZE, _WIDE_ROUTES, _MOST_WIDE = 100, 6, 250
_SEARCH_SHARE, _BOUND_SHARE = 0.5, 0.3  # of the time that is left, at most
_SEARCH_EFFORT = 10  # times a fair one
_TURNS = 8  # the time limit allows for each customer to be in about this many wide groups
_STEP_SECONDS = 0.25, 20.0
_PAUSE = 0.02  # seconds
_WORTH = 10.0  # of a gain, to the schedule: a group can narrow only a small part of the gap
_STALE_SWEEPS = 3  # turns for every customer, without a gain


def decompose(run: Run, options: Options, exact: Method) -> None:
    if start := options.given_start(run.instance):
        run.offer(start)
    decomposer = Decomposer(run, options, exact)
    if name := options.heuristic(run.instance) or (None if run.best else "search"):
        searcher = Searcher(run, name, options)
        seconds = math.inf if options.iterations else _SEARCH_SHARE * run.deadline.remaining
        search_to_the_end(run, name, options, searcher, seconds, _SEARCH_EFFORT * searcher.fair_effort)
        decomposer.pool.add(searcher.pool)
    if not run.best:
        if not run.deadline.passed:  # there is nothing to cut up
            exact(run, options)
        return

    def work(worker: int, deadline: Deadline) -> None:
        if not worker and run.problem.structure is Structure.ROUTES:
            prover, turn = BranchPriceProver(run, options), deadline.part(_BOUND_SHARE)
            prover.work(until=lambda: turn.passed or not prover.ascends)
        while decomposer.has_hope and not (deadline.passed or run.proved):
            decomposer.step(worker, deadline)

    # With `iterations` the run must repeat, which threads that share a plan would not.
    with side_by_side(run, run.deadline, 1 if options.iterations else options.workers, work, wait=True):
        work(0, run.deadline)


class Decomposer:
    def __init__(self, run: Run, options: Options, exact: Method) -> None:
        self._run, self._options, self._exact = run, options, exact
        customers = len(run.instance.customers)
        self._cutter = run.problem.kernels().cutter(run.instance, options.seed)
        self.pool = SharedPool(run, options.solver)
        self._size, self._taken, self._lock = (
            float(_FIRST_SIZE),
            np.zeros(len(run.instance.nodes), bool),
            threading.Lock(),
        )
        seconds = options.time_limit * options.workers * min(0.5, _WIDE_SIZE / max(1, customers)) / _TURNS
        self._seconds = float(np.clip(seconds, *_STEP_SECONDS))
        self._schedule = Schedule(run, counted=bool(options.iterations))
        self._fruitless = 0  # customers in groups since the last gain
        self._kinds = [
            Step(partial(self._solve_group, False), lambda: 1.0, _WORTH),
            Step(partial(self._solve_group, True), lambda: 1.0, _WORTH),
            Step(lambda turn: self.pool.recombine(self._within(turn), self._offer), lambda: self.pool.is_due, _WORTH),
        ]
        self._first = threading.get_ident()  # the thread that reports, and owns the run's loader

    @property
    def has_hope(self) -> bool:
        """Against the clock it goes on to the end. Otherwise it stops once it is stale."""
        run, is_timed = self._run, self._run.deadline.remaining < math.inf and not self._options.iterations
        return bool(run.best) and (is_timed or self._fruitless < _STALE_SWEEPS * len(run.instance.customers))

    def step(self, worker: int = 0, deadline: Deadline | None = None) -> None:
        kind = self._schedule.next_of(self._kinds[: 2 if worker else 3])
        assert kind
        self._schedule.give(kind, deadline or self._run.deadline)

    def _within(self, deadline: Deadline) -> Deadline:
        return deadline if self._options.iterations else deadline.within(self._seconds)

    def _solve_group(self, exactly: bool, deadline: Deadline) -> None:
        run, reports = self._run, threading.get_ident() == self._first
        with self._lock:
            assert run.best
            wide = np.clip(
                _WIDE_ROUTES * len(run.instance.customers) / max(1, run.best.vehicles), _WIDE_SIZE, _MOST_WIDE
            )
            group = self._cutter.cut(run.best, self._size if exactly else float(wide), self._taken)
            if group:
                self._taken[group.customers], seed = True, int(self._cutter.rng.integers(1 << 32))
        if group is None:  # other workers have those customers
            if reports:
                run.report()
            time.sleep(_PAUSE)
            return
        listener = (lambda _: run.report("decompose")) if reports else None
        side = Run(group.instance, self._within(deadline), "decompose", listener)
        options = replace(
            self._options,
            start=None,
            warm_start=True,
            without=(),
            parameters={},
            workers=1,
            seed=seed,
            bound_first=False,
        )
        options = replace(options, time_limit=self._seconds, memory=options.memory / self._options.workers)
        try:
            if (start := side.offer(group.start)).valid:
                self._solve(side, group, options, exactly and len(group.customers) <= MOST_EXACT)
                self._put_back(side, group, improved=side.best is not start)
        finally:
            self._taken[group.customers] = False
            self._fruitless += len(group.customers)
            run.count(side.iterations)

    def _solve(self, side: Run, group: Group, options: Options, exactly: bool) -> None:
        if exactly and not (options.iterations and len(group.customers) > _FIRST_SIZE):
            self._exact(side, options)
            self._run.formulation, self._run.solver = side.formulation or self._run.formulation, options.solver
            if not options.iterations:
                size = self._size * _GROWTH if side.proved else self._size / _GROWTH
                self._size = min(max(size, _LEAST_SIZE), MOST_EXACT)
        else:
            searcher = Searcher(side, "search", options)
            searcher.search(side.plan)
            self.pool.add((pool := searcher.pool)._replace(costs=group.price * pool.costs), group.customers)

    def _put_back(self, side: Run, group: Group, improved: bool) -> None:
        run = self._run
        if improved and side.best:
            with self._lock:
                if run.best and (plan := self._cutter.put_back(run.best, group, side.best.routes)):
                    self._offer(plan)
        if self._cutter.is_whole(group) and side.best and run.best:
            run.take_bounds(side)

    def _offer(self, plan: Plan) -> None:
        """Two workers may have spent the same spare vehicle or time. The checker then rejects the later plan."""
        if self._run.offer(plan) is self._run.best:
            self._fruitless = 0
