"""A weighted sum with the heaviest load: the first objective is minimised under a capacity that falls step by step."""

import math
from dataclasses import replace

from routebound.instances.core.balance import HeaviestLoad
from routebound.instances.core.bounds import capacity_below, least_peak
from routebound.instances.core.checker import Check
from routebound.instances.core.peak import with_capacity
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE, show
from routebound.methods.auto import solve_automatically
from routebound.methods.fronts import parameters
from routebound.methods.fronts.archive import Archive
from routebound.methods.search import Searcher
from routebound.models.deadline import Deadline
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.run.ledger import Run
from routebound.run.options import Options

_SOURCE = "the steps on the capacity"


def step_capacity(run: Run, start: Plan | None, options: Options, search_too: bool) -> None:
    """Search, step, and search again if that proved too little."""
    archive, settings = Archive.serving(run, HeaviestLoad(run.instance), start), parameters.PARAMETERS
    customers = len(run.instance.customers)
    name = options.heuristic(run.instance)
    searcher = archive.searcher(name or "search", options, whole_front=False)
    is_small = customers <= settings.unsearched_customers
    if name and (not is_small or isinstance(options.warm_start, str)):
        seconds = math.inf if options.iterations else settings.capacity_search_share * run.deadline.remaining
        archive.search(searcher, seconds, settings.limit_search_effort * customers**2)
    share = settings.capacity_steps_share if search_too and name and not is_small else 1.0
    _Steps(archive, options, run.deadline.part(share), search_too).minimise()
    if search_too and name and not (run.proved or run.deadline.passed):
        archive.search(searcher)


class _Steps:
    """The epsilon-constraint method, in which each step is the same problem with a smaller capacity."""

    def __init__(self, archive: Archive, options: Options, deadline: Deadline, search_too: bool) -> None:
        self._archive = archive
        self._instance = archive.run.instance
        self._deadline = deadline
        self._options = replace(options, start=None, warm_start=bool(options.warm_start))
        self._search_too = search_too
        self._least_peak = least_peak(self._instance)

    def minimise(self) -> None:
        """Minimise and bound the weighted sum of the time and the heaviest load."""
        run = self._archive.run
        time_weight, load_weight = self._instance.weights
        capacity = self._instance.fleet.capacity
        heavier_bound = math.inf  # on the plans that are too heavy for the capacity
        least_time = 0.0  # of the other plans

        def raise_bound() -> None:
            run.raise_bound(_SOURCE, min(heavier_bound, time_weight * least_time + load_weight * self._least_peak))

        while True:
            if run.best:  # a plan this heavy is no better, even at the least time
                too_heavy = (run.best.objective - time_weight * least_time) / load_weight
                lower = capacity_below(self._instance, too_heavy)
                if lower < capacity:
                    capacity = lower
                    heavier_bound = min(heavier_bound, run.best.objective)
            if not self._is_possible(capacity):
                break
            raise_bound()
            if run.proved:
                return
            step = self._solve(capacity)
            if step.status == "infeasible":
                run.reason = run.reason or step.reason
                break
            least_time = max(least_time, step.bound)
            raise_bound()
            point = self._best(capacity)
            if point is None or (time_weight and not step.proved):
                return
            peak = point.objectives[1]
            heavier_bound = min(heavier_bound, time_weight * least_time + load_weight * peak)
            capacity = capacity_below(self._instance, peak)
        if heavier_bound == math.inf:
            run.reason = run.reason or f"some vehicle has to carry at least {show(self._least_peak)}"
        run.raise_bound(_SOURCE, heavier_bound)

    def _is_possible(self, capacity: float) -> bool:
        return capacity + TOLERANCE >= self._least_peak * (1 - 1e-14)

    def _best(self, capacity: float) -> Check | None:
        """The quickest known plan within the capacity."""
        return self._archive.best((1, 0), (math.inf, capacity + TOLERANCE))

    def _solve(self, capacity: float) -> Run:
        """Minimise the time under this capacity, in a run of its own."""
        archive, options = self._archive, self._options
        step = archive.side_run(with_capacity(self._instance, capacity), self._deadline, f"capacity {capacity:.6g}")
        if options.warm_start and (start := self._best(capacity)):
            step.offer(Plan(start.routes))
        if self._search_too:
            solve_automatically(step, options)
        elif not step.proved:
            if options.warm_start:
                Searcher(step, "search", options).briefly()
            BranchPriceProver(step, options).work(until=lambda: False)
        archive.run.formulation = "routes"
        archive.run.solver = step.solver or archive.run.solver
        for note in step.notes:
            archive.run.note(note)
        return step
