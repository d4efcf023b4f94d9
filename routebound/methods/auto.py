"""The default method. After a first plan, the schedule runs the problem's provers, the groups and the search."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from routebound.instances.values.numbers import gap_between
from routebound.methods.decomposition import Decomposer, suits_groups
from routebound.methods.equivalent import solve_equivalent
from routebound.methods.proving import ProverChain, chains_of, prover_steps
from routebound.methods.schedule import Opening, Schedule, Step
from routebound.methods.search import Searcher, find_start, search_to_the_end, searcher_beside, side_by_side
from routebound.models.deadline import Deadline
from routebound.run.ledger import Run
from routebound.run.options import Options


def solve_automatically(run: Run, options: Options) -> None:
    """Work on the run until it has a proof, its time is up, or nothing is left to try."""
    problem = run.problem
    heuristic = options.heuristic(run.instance)
    if start := options.given_start(run.instance):
        run.offer(start)
        if problem.retimes_start:
            run.offer(start.at_its_best())
    if run.proved:
        return
    if equivalent := problem.equivalent(run.instance):
        solve_equivalent(run, equivalent, options, solve_automatically)
        return
    rests_on_search = problem.schedule.first_search_share or all(entry.needs_plan for entry in problem.provers())
    if heuristic is None and rests_on_search:
        run.note("only the search finds plans here, so it ran despite no warm start; a formulation needs none")
        heuristic = "search"
    if not any(entry.takes(run) for entry in problem.provers()):
        search_to_the_end(run, heuristic or "search", options)
        return
    if len(run.instance.customers) <= problem.schedule.tiny_customers:
        _solve_tiny(run, options)
    if not (run.proved or run.deadline.interrupted):
        _Auto(run, options, heuristic).solve()


def _solve_tiny(run: Run, options: Options) -> None:
    """Give all the time to a prover that settles tiny instances faster than a search could start."""
    for entries in chains_of(run.problem.provers()):
        if entries[0].solves_tiny:
            if isinstance(options.warm_start, str):  # it needs no start, but this one was asked for by name
                find_start(run, options)
            ProverChain(run, options, entries).work(until=lambda: False)
            return


class _Auto:
    """The steps of one run. `heuristic` names the one that searches, and is None if the user wants none."""

    def __init__(self, run: Run, options: Options, heuristic: str | None) -> None:
        self._run = run
        self._options = options
        self._heuristic = heuristic
        self._parameters = run.problem.schedule
        self._planning_factor = self._parameters.gap_planning_factor if options.bound_first else 1.0
        self._searcher = Searcher(run, heuristic, options) if heuristic else None
        self._search_may_pay = bool(heuristic) and not options.iterations
        self._search_iterations = self._searcher.fair_effort if self._searcher else 0  # of the next search
        self._decomposer: Decomposer | None = None
        if self._search_may_pay and suits_groups(run):
            self._decomposer = Decomposer(run, options, solve_automatically)
        self._schedule = Schedule(run, counted=bool(options.iterations))
        self._other_steps: list[Step] = []  # all but the search
        self._has_opened_search = False

    def solve(self) -> None:
        run, options, parameters = self._run, self._options, self._parameters
        self._find_first_plan()
        if run.proved or run.deadline.passed:
            return
        setup_seconds = parameters.setup_seconds_per_pair * len(run.instance.nodes) ** 2
        if self._heuristic and run.deadline.remaining < setup_seconds:
            if not options.iterations:
                search_to_the_end(run, self._heuristic, options, self._searcher)
            return
        if searcher := self._searcher:
            run.route_pool = lambda: searcher.pool
        provers = self._other_steps or self._prover_steps()
        self._other_steps = list(provers)
        if self._decomposer:
            self._other_steps.append(self._groups_step(self._decomposer))
        with self._other_workers():
            self._narrow_a_wide_gap(provers)
            self._schedule.run([*self._other_steps, self._search_step()])

    def _narrow_a_wide_gap(self, provers: list[Step]) -> None:
        """While the gap is wide, the first seconds go in short turns, whatever the time limit.

        The searches that follow are long, and the bound stands still during each.
        """
        run, searcher, parameters = self._run, self._searcher, self._parameters
        early = run.deadline.within(parameters.early_seconds - run.deadline.elapsed)
        if not (searcher and self._search_may_pay) or run.deadline.remaining < 2 * parameters.early_seconds:
            return

        def search(_: Deadline) -> None:
            searcher.search(run.plan, parameters.early_search_seconds, searcher.fair_effort)

        def gap() -> float:
            """0 without a plan, since the long searches are then the likeliest to find one."""
            return (gap_between(run.best.objective, run.bound) if run.best else None) or 0.0

        def is_over() -> bool:
            return early.passed or gap() < parameters.wide_gap or not any(step.base_weight() for step in provers)

        def has_rough_bound() -> bool:
            return run.deadline.elapsed > parameters.early_opening_seconds and gap() < parameters.rough_gap

        while any(step.opening for step in provers) and not (early.passed or has_rough_bound()):
            self._schedule.open(provers, run.deadline.within(parameters.min_slice_seconds))
        step = Step(search, lambda: parameters.early_search_weight * self._planning_factor)
        if run.fleet_may_fall and not is_over():  # a plan with fewer vehicles would make the provers start again
            self._schedule.give(step, early)
        self._schedule.give_slices([*provers, step], is_over)

    def _find_first_plan(self) -> None:
        run, options, share = self._run, self._options, self._parameters.first_search_share
        takes_users_plan = options.bound_first and run.best and not options.iterations
        if self._searcher is None or takes_users_plan:
            return
        if share is None:
            self._searcher.first_plan()
        else:  # the first bounds do not wait for a long search
            self._other_steps = self._prover_steps()
            self._schedule.run(self._other_steps, until=lambda: True)
            search_to_the_end(run, self._heuristic, options, self._searcher, share * run.deadline.remaining)

    def _prover_steps(self) -> list[Step]:
        return prover_steps(self._run, self._options, self._parameters.first_bound_share / self._planning_factor)

    @property
    def _plan_gain_weight(self) -> float:
        return self._parameters.plan_gain_weight * self._planning_factor

    def _groups_step(self, decomposer: Decomposer) -> Step:
        def base_weight() -> float:
            return self._parameters.groups_weight * self._planning_factor if decomposer.may_improve else 0.0

        return Step(lambda _: decomposer.step(), base_weight, self._plan_gain_weight)

    def _search_step(self) -> Step:
        """The search ignores the length of its slices: annealing needs to know from the start how long it has."""
        charge = 1.0 if self._decomposer else self._parameters.opening_search_charge
        opening = Opening(self._search_once, self._search_share, charge, damps_bonus=True)

        def work(_: Deadline) -> None:
            self._search_once(self._run.deadline.part(self._search_share()))

        return Step(work, self._search_weight, self._plan_gain_weight, opening)

    @property
    def _heaviest_other_weight(self) -> float:
        return max((step.base_weight() for step in self._other_steps), default=0.0)

    def _search_weight(self) -> float:
        parameters = self._parameters
        if not self._search_may_pay:
            return 0.0
        if not self._heaviest_other_weight:
            return 1.0
        if self._options.workers > 1:  # the other workers are searching
            return 0.0
        weight = parameters.search_weight * self._planning_factor
        return weight if self._run.best else weight * parameters.no_plan_factor

    def _search_share(self) -> float:
        """The share of the next search: all the time if nothing else wants any, and less beside a heavy prover."""
        other_weight = self._heaviest_other_weight
        if not other_weight:
            return 1.0
        share = self._parameters.search_share
        if self._decomposer and not self._has_opened_search:
            share = self._parameters.search_share_before_groups
        return self._planning_factor * share / max(1.0, other_weight)

    @property
    def _longest_search(self) -> float:
        """In seconds, whatever the time limit, where a proof may be waiting for its turn."""
        run, parameters = self._run, self._parameters
        if self._decomposer or not run.best:
            return math.inf
        return max(parameters.first_search_seconds, parameters.search_to_elapsed * run.deadline.elapsed)

    def _search_once(self, turn: Deadline) -> None:
        run, searcher = self._run, self._searcher
        assert searcher
        self._has_opened_search = True
        if self._heaviest_other_weight:
            searcher.search(run.plan, min(turn.remaining, self._longest_search), self._search_iterations)
            self._search_may_pay = self._search_iterations < searcher.heuristic.ample_iterations(run.instance)
            self._search_iterations *= self._parameters.search_growth
        else:
            searcher.search(run.plan)
            self._search_may_pay = False
        if self._decomposer:
            self._decomposer.pool.add(searcher.pool)

    @property
    def _is_proof_in_reach(self) -> bool:
        run = self._run
        if not (self._decomposer and run.best):
            return True
        return run.best.objective - run.bound <= self._parameters.helping_gap * abs(run.best.objective)

    @contextmanager
    def _other_workers(self) -> Iterator[None]:
        """Meanwhile, each worker but the caller searches for ever longer or solves groups, and helps with the proof."""
        run, options, parameters = self._run, self._options, self._parameters

        def work(worker: int, deadline: Deadline) -> None:
            searcher = searcher_beside(run, self._heuristic or "search", options, worker, deadline)
            iterations = self._search_iterations
            if options.iterations:
                searcher.search(run.plan)
                return
            if self._decomposer:
                searcher.search(run.plan, parameters.search_share_before_groups * deadline.remaining, iterations)
            while not (deadline.passed or run.proved):
                begun = deadline.elapsed
                if self._decomposer and run.best:
                    self._decomposer.step(worker, deadline)
                else:
                    searcher.search(run.plan, self._longest_search, iterations)
                    iterations *= parameters.search_growth
                if self._is_proof_in_reach:
                    run.sharing.crew.serve(deadline, parameters.helping_ratio * (deadline.elapsed - begun))

        # With `iterations`, each worker searches once, and a first search on all workers was that.
        have_searched = options.iterations and parameters.first_search_share is not None
        workers = options.workers if self._heuristic and not have_searched else 1
        with side_by_side(run, run.deadline, workers, work, wait=False):
            yield
