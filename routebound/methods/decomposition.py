"""The search, and then three kinds of step. Each gets time in proportion to what it has lately gained.

An *exact* step solves a group by the problem's exact method; the size grows and shrinks with what that finishes. A
*wide* step searches a larger group, and feeds the pool. The route model *recombines* the pool, across all groups.
"""

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from routebound.heuristics.groups.cutter import Group
from routebound.instances.core.plan import Plan
from routebound.methods.recombination import SharedPool
from routebound.methods.search import Searcher, search_to_the_end, side_by_side
from routebound.models.deadline import Deadline
from routebound.run.ledger import Run
from routebound.run.options import Options

Method = Callable[[Run, Options], None]

MOST_EXACT = 130  # customers
_FIRST_SIZE, _LEAST_SIZE, _GROWTH = 36, 8, 1.1
_WIDE_SIZE, _WIDE_ROUTES, _MOST_WIDE = 100, 6, 250
_SEARCH_SHARE, _SEARCH_EFFORT = 0.5, 400  # of the time; and iterations, times the customers squared
_TURNS = 8  # the time limit allows for each customer to be in about this many wide groups
_STEP_SECONDS = 0.25, 20.0
_PAUSE = 0.02  # seconds
_MEMORY = 0.85  # how much of a kind's record is left after its next step
_LEAST_APPEAL = 0.15  # next to the best kind's
_STALE_SWEEPS = 3  # turns for every customer, without a gain


@dataclass
class _Record:
    gain: float = 0.0
    recent: float = 1e-9  # seconds
    seconds: float = 0.0


def decompose(run: Run, options: Options, exact: Method) -> None:
    if start := options.given_start(run.instance):
        run.offer(start)
    decomposer = Decomposer(run, options, exact)
    decomposer.search(_SEARCH_SHARE * run.deadline.remaining)
    if run.best:
        decomposer.improve(run.deadline, until_stale=bool(options.iterations))
    elif not run.deadline.passed:  # there is nothing to cut up
        exact(run, options)


class Decomposer:
    def __init__(self, run: Run, options: Options, exact: Method) -> None:
        self._run, self._options, self._exact = run, options, exact
        self._searcher: Searcher | None = None
        customers = len(run.instance.customers)
        self._cutter = run.problem.kernels().cutter(run.instance, options.seed)
        self.pool = SharedPool(run, options.solver)
        self._size, self._taken, self._lock = float(_FIRST_SIZE), np.zeros(customers + 1, bool), threading.Lock()
        seconds = options.time_limit * options.workers * min(0.5, _WIDE_SIZE / max(1, customers)) / _TURNS
        self._seconds = float(np.clip(seconds, *_STEP_SECONDS))
        self._records = {kind: _Record() for kind in ("wide", "exact", "recombine")}
        self._fruitless = 0  # customers in groups since the last gain

    def search(self, seconds: float, effort: int = _SEARCH_EFFORT) -> None:
        run, options = self._run, self._options
        name = options.heuristic(run.instance) or (None if run.best else "search")
        if name:
            self._searcher = self._searcher or Searcher(run, name, options)
            effort *= max(5, len(run.instance.customers)) ** 2
            search_to_the_end(run, name, options, self._searcher, math.inf if options.iterations else seconds, effort)
            self.pool.add(self._searcher.pool)

    def improve(self, deadline: Deadline, until_stale: bool = False) -> None:
        """With no time limit it stops once it is stale, in any case."""
        run, self._fruitless = self._run, 0
        until_stale |= deadline.remaining == math.inf
        if run.best and not run.proved:
            # With `iterations` the run must repeat, which threads that share a plan would not.
            workers = 1 if self._options.iterations else self._options.workers
            with side_by_side(run, deadline, workers, partial(self._work, until_stale=until_stale), wait=True):
                self._work(0, deadline, until_stale)

    def beside(self) -> AbstractContextManager[None]:
        """Keep the workers other than the caller at it, until the caller is done."""
        workers = self._options.workers if self._run.best else 1
        return side_by_side(self._run, self._run.deadline, workers, partial(self._work, until_stale=False), wait=False)

    def _work(self, worker: int, deadline: Deadline, until_stale: bool) -> None:
        run = self._run
        while not (deadline.passed or run.proved):
            if until_stale and self._fruitless >= _STALE_SWEEPS * len(run.instance.customers):
                return
            begun, before, kind = deadline.elapsed, self._cost, self._next_kind(worker)
            if kind == "recombine":
                self.pool.recombine(self._within(deadline), self._offer)
            elif not self._solve_group(kind == "exact", deadline, reports=not worker):
                if not worker:
                    run.report()
                time.sleep(_PAUSE)  # other workers have those customers
                continue
            record, seconds = self._records[kind], 1.0 if self._options.iterations else deadline.elapsed - begun
            record.gain = _MEMORY * record.gain + before - self._cost
            record.recent, record.seconds = _MEMORY * record.recent + seconds, record.seconds + seconds

    @property
    def _cost(self) -> float:
        """A vehicle less counts as a gain even where the cost rises."""
        best = self._run.best
        return best.objective * (best.vehicles if self._run.instance.fewest_vehicles_first else 1) if best else 0.0

    def _next_kind(self, worker: int) -> str:
        rates = {kind: max(0.0, record.gain) / record.recent for kind, record in self._records.items()}
        least = _LEAST_APPEAL * max(rates.values()) or 1.0
        if worker or not self.pool.is_due:  # the run's loader belongs to the first worker
            del rates["recombine"]
        return min(rates, key=lambda kind: self._records[kind].seconds / max(rates[kind], least))

    def _within(self, deadline: Deadline) -> Deadline:
        return deadline if self._options.iterations else deadline.within(self._seconds)

    def _solve_group(self, exactly: bool, deadline: Deadline, reports: bool) -> bool:
        run = self._run
        with self._lock:
            assert run.best
            wide = np.clip(_WIDE_ROUTES * len(run.instance.customers) / run.best.vehicles, _WIDE_SIZE, _MOST_WIDE)
            group = self._cutter.cut(run.best, self._size if exactly else float(wide), self._taken)
            if group is None:
                return False
            self._taken[group.customers], seed = True, int(self._cutter.rng.integers(1 << 32))
        listener = (lambda _: run.report("decompose")) if reports else None
        side = Run(group.instance, self._within(deadline), "decompose", listener)
        options = replace(self._options, start=None, warm_start=True, without=(), workers=1, seed=seed)
        options = replace(options, time_limit=self._seconds, memory=options.memory / self._options.workers)
        try:
            if (start := side.offer(group.start)).valid:
                self._solve(side, group, options, exactly and len(group.customers) <= MOST_EXACT)
                self._put_back(side, group, improved=side.best is not start)
        finally:
            self._taken[group.customers] = False
            self._fruitless += len(group.customers)
            run.count(side.iterations)
        return True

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
