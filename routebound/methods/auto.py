"""The default method: a plan, a first bound, a good plan, and then whatever narrows the gap."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from routebound.methods.decomposition import MOST_EXACT, Decomposer
from routebound.methods.reloading import solve_with_reloads
from routebound.methods.schedule import Schedule, Step
from routebound.methods.search import Searcher, find_start, search_to_the_end, searcher_beside, side_by_side
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.problems.problem import Structure
from routebound.proofs.branch_cut.prover import BranchCutProver
from routebound.proofs.branch_price.prover import TINY, BranchPriceProver
from routebound.proofs.prover import Prover
from routebound.proofs.tsptw_dp.passes import TsptwDpProver
from routebound.run.ledger import Run
from routebound.run.options import Options

# The most that these may take of the time that is left: a first bound, the search that groups are cut from, any other.
_FIRST_BOUND_SHARE, _SEARCH_SHARE, _TURN_SHARE = 0.2, 0.45, 0.2
# Beside a proof's 1.
_SEARCH_STAKE, _GROUPS_STAKE, _PLAN_WORTH = 0.25, 1.0, 3.0
_LEANING = 0.3  # of all those, for a user who has a plan and wants the bound
_EARLY = 0.15  # how much the first search counts where a proof may be waiting for a better plan
_SECONDS_A_PAIR = 1e-6  # of nodes: with less time left, a bound could hardly be set up
_LONGER = 3  # each search, than the one before


def solve_automatically(run: Run, options: Options) -> None:
    name, structure = options.heuristic(run.instance), run.problem.structure
    if start := options.given_start(run.instance):
        run.offer(start)
    if structure is Structure.COUPLED:
        solve_with_reloads(run, options, name or "search", solve_automatically)
        return
    if start and structure is Structure.TOUR:
        run.offer(start.at_its_best())
    if len(run.instance.customers) <= TINY and not run.proved:
        if isinstance(options.warm_start, str):  # these proofs need no start, but this one was asked for by name
            find_start(run, options)
        _prover_for(run, options, None).work(until=lambda: False)
    if not (run.proved or run.deadline.interrupted):
        _Auto(run, options, name).solve()


def _prover_for(run: Run, options: Options, searcher: Searcher | None) -> Prover:
    if run.problem.structure is Structure.ROUTES:
        return BranchPriceProver(run, options, lambda: searcher.pool if searcher else Columns.of([]))
    return TsptwDpProver(run, options, lambda relaxed: Run(relaxed, run.deadline, "routes", lambda _: run.report()))


class _Auto:
    def __init__(self, run: Run, options: Options, name: str | None) -> None:
        self._run, self._options, self._name = run, options, name
        self._searcher = Searcher(run, name, options) if name else None
        self._leaning = _LEANING if options.bound_first else 1.0
        self._searches = bool(name and not options.iterations)  # whether another search may pay
        self._effort = self._searcher.fair_effort if self._searcher else 0
        has_groups = self._searches and len(run.instance.customers) > MOST_EXACT and not run.has_own_rules
        self._decomposer = Decomposer(run, options, solve_automatically) if has_groups else None
        self._schedule = Schedule(run, counted=bool(options.iterations))
        self._search = Step(self._search_once, self._search_stake, _PLAN_WORTH * self._leaning)
        self._others: list[Step] = []

    def solve(self) -> None:
        run, options = self._run, self._options
        if self._searcher and not (options.bound_first and run.best and not options.iterations):
            self._searcher.first_plan()
        if run.proved or run.deadline.passed:
            return
        if self._name and run.deadline.remaining < _SECONDS_A_PAIR * len(run.instance.nodes) ** 2:
            search_to_the_end(run, None if options.iterations else self._name, options, self._searcher)
            return
        arcs, prover = BranchCutProver(run, options), _prover_for(run, options, self._searcher)
        self._others = [self._step_of(arcs), self._step_of(prover)]
        if decomposer := self._decomposer:
            base_weight = _GROUPS_STAKE * self._leaning
            self._others.append(
                Step(lambda _: decomposer.step(), lambda: base_weight * decomposer.has_hope, self._search.worth)
            )
        with self._planning_beside():
            for first, step in zip((arcs, prover), self._others, strict=False):
                if first.base_weight and not arcs.leads:
                    self._first_bound(first, step)
            if self._search.base_weight():
                self._schedule.give(self._search, run.deadline)
                self._search.gain = 0.0  # bettering a hasty plan says nothing about the next search
                self._search.seconds *= 1.0 if self._decomposer else _EARLY
            self._schedule.run([*self._others, self._search])

    def _first_bound(self, prover: Prover, step: Step) -> None:
        deadline = self._run.deadline
        begun, turn = deadline.elapsed, deadline.part(_FIRST_BOUND_SHARE / self._leaning)
        prover.work(until=lambda: prover.has_bound or turn.passed)
        step.seconds = 0.0 if self._options.iterations else deadline.elapsed - begun

    def _step_of(self, prover: Prover) -> Step:
        if self._options.iterations:  # turns by the clock could change the plan
            return Step(lambda _: prover.work_for(20), lambda: prover.base_weight)
        return Step(lambda turn: prover.work(until=lambda: turn.passed), lambda: prover.base_weight)

    def _search_stake(self) -> float:
        """With other workers at it, this one searches only when nothing else is left."""
        is_wanted = self._options.workers == 1 or not any(step.base_weight() for step in self._others)
        return _SEARCH_STAKE * self._leaning * (self._searches and is_wanted) * (1 if self._run.best else 8)

    def _search_once(self, _: Deadline) -> None:
        """An annealing run cannot be cut into slices, so each is longer than the last."""
        run, searcher = self._run, self._searcher
        assert searcher
        if any(step.base_weight() for step in self._others):
            share = self._leaning * (_SEARCH_SHARE if self._decomposer and not self._search.seconds else _TURN_SHARE)
            share /= max(1.0, *(step.base_weight() for step in self._others))  # less beside a proof that leads
            searcher.search(run.plan, share * run.deadline.remaining, self._effort)
            self._searches = self._effort < searcher.heuristic.ample_iterations(run.instance)
            self._effort *= _LONGER
        else:
            searcher.search(run.plan)
            self._searches = False
        if self._decomposer:
            self._decomposer.pool.add(searcher.pool)

    @contextmanager
    def _planning_beside(self) -> Iterator[None]:
        """The workers other than the caller search, again and again for longer, or once before they solve groups."""
        run, options, name = self._run, self._options, self._name

        def work(worker: int, deadline: Deadline) -> None:
            searcher, effort = searcher_beside(run, name or "search", options, worker, deadline), self._effort
            searcher.search(run.plan, math.inf if options.iterations else _SEARCH_SHARE * deadline.remaining, effort)
            while not (options.iterations or deadline.passed or run.proved):
                if self._decomposer and run.best:
                    self._decomposer.step(worker, deadline)
                else:
                    searcher.search(run.plan, math.inf, effort := _LONGER * effort)

        with side_by_side(run, run.deadline, options.workers if name else 1, work, wait=False):
            yield
