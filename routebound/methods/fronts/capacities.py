"""Where the second objective is the heaviest load: the first is minimised under a capacity that falls step by step."""

import math
from dataclasses import replace

from routebound.instances.core.bounds import capacity_below, least_peak
from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE, show
from routebound.methods.auto import solve_automatically
from routebound.methods.fronts.archive import Archive
from routebound.methods.search import Searcher
from routebound.models.deadline import Deadline
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.run.ledger import Run
from routebound.run.options import Options

_SOURCE = "the steps on the capacity"
_UNSEARCHED = 12  # customers: their steps are quicker than a search over all capacities
_PROVABLE = 40  # customers, for a whole front
_SEARCH_SHARE, _STEPS_SHARE = 0.25, 0.65  # of the time that is left
_BRIEF_EFFORT = 300  # iterations, times the customers squared


def step_capacity(archive: Archive, options: Options, whole_front: bool, search_too: bool) -> None:
    """Search, step, and search again if that proved too little. Plans go to the archive, and bounds to its run."""
    run = archive.run
    customers, name = len(run.instance.customers), options.heuristic(run.instance)
    searcher = archive.searcher(name or "search", options, whole_front)
    provable = customers <= _PROVABLE or not (whole_front and search_too)
    if name and provable and (customers > _UNSEARCHED or isinstance(options.warm_start, str)):
        seconds = math.inf if options.iterations else _SEARCH_SHARE * run.deadline.remaining
        archive.search(searcher, seconds, _BRIEF_EFFORT * customers**2)
    if provable:
        share = _STEPS_SHARE if search_too and name and customers > _UNSEARCHED else 1.0
        steps = _Steps(archive, options, run.deadline.part(share), search_too)
        steps.trace() if whole_front else steps.minimise()
    if (search_too and (name or whole_front)) and not (archive.complete or run.proved or run.deadline.passed):
        archive.search(searcher)


class _Steps:
    def __init__(self, archive: Archive, options: Options, deadline: Deadline, search_too: bool) -> None:
        self._archive, self._instance, self._deadline = archive, archive.run.instance, deadline
        self._options = replace(options, start=None, warm_start=bool(options.warm_start))
        self._least, self._search_too = least_peak(self._instance), search_too

    def trace(self) -> None:
        """A point is proved by the step after it, which shows that no lighter plan is as quick."""
        archive, capacity, last = self._archive, self._instance.fleet.capacity, None
        while self._is_possible(capacity):
            if not self._solve(capacity).proved:
                return
            if (point := self._best(capacity)) is None:
                break
            if last is not None and any(plan is last for plan in archive.plans):
                archive.prove(last)
                if point.objectives[1] > (wanted := archive.step_below(last.objectives[1])):
                    capacity, last = min(wanted, capacity_below(self._instance, point.objectives[1])), None
                    continue
            capacity, last = capacity_below(self._instance, point.objectives[1]), point
        archive.prove_all([last] if last else [])

    def minimise(self) -> None:
        """Bound the weighted sum. `above` holds for the plans that are too heavy for the capacity."""
        run, (per_time, per_load) = self._archive.run, self._instance.weights
        capacity, above, least_time = self._instance.fleet.capacity, math.inf, 0.0
        while True:
            if run.best:  # a plan this heavy is no better, even at the least time
                too_heavy = (run.best.objective - per_time * least_time) / per_load
                if (lower := capacity_below(self._instance, too_heavy)) < capacity:
                    capacity, above = lower, min(above, run.best.objective)
            if not self._is_possible(capacity):
                break
            run.raise_bound(_SOURCE, min(above, per_time * least_time + per_load * self._least))
            if run.proved:
                return
            step = self._solve(capacity)
            if step.status == "infeasible":
                run.reason = run.reason or step.reason
                break
            least_time = max(least_time, step.bound)
            run.raise_bound(_SOURCE, min(above, per_time * least_time + per_load * self._least))
            if (point := self._best(capacity)) is None or (per_time and not step.proved):
                return
            above = min(above, per_time * least_time + per_load * point.objectives[1])
            capacity = capacity_below(self._instance, point.objectives[1])
        if above == math.inf:
            run.reason = run.reason or f"some vehicle has to carry at least {show(self._least)}"
        run.raise_bound(_SOURCE, above)

    def _is_possible(self, capacity: float) -> bool:
        return capacity + TOLERANCE >= self._least * (1 - 1e-14)

    def _best(self, capacity: float) -> Check | None:
        return self._archive.best((1, 0), (math.inf, capacity + TOLERANCE))

    def _solve(self, capacity: float) -> Run:
        archive, options = self._archive, self._options
        step = archive.side_run(self._instance.with_capacity(capacity), self._deadline, f"capacity {capacity:.6g}")
        if options.warm_start and (start := self._best(capacity)):
            step.offer(Plan(start.routes))
        if self._search_too:
            solve_automatically(step, options)
        elif not step.proved:
            if options.warm_start:
                Searcher(step, "search", options).briefly()
            BranchPriceProver(step, options).work(until=lambda: False)
        archive.run.formulation, archive.run.solver = "routes", options.solver
        for note in step.notes:
            archive.run.note(note)
        return step
