"""Runs a heuristic on behalf of a run."""

import math

from routebound.heuristics.budget import Budget
from routebound.heuristics.jit import while_compiling
from routebound.instances.checker import Check
from routebound.instances.plan import Plan
from routebound.options import Options
from routebound.problems import PROBLEMS
from routebound.run import Run

_CHECK_EVERY = 0.1  # seconds: early on, better plans come faster than they are worth checking
_BRIEF_SHARE = 0.1  # of the time limit
_BRIEF_EFFORT = 40  # iterations, times the customers squared


class Searcher:
    """One heuristic with one seed. `iterations`, if given, sets the length of every search, which then repeats."""

    def __init__(self, run: Run, name: str, options: Options) -> None:
        problem = PROBLEMS[run.instance.problem]
        self._run, self._name, self._iterations = run, name, options.iterations
        self._heuristic = problem.heuristics[name](run.instance, problem.rule(run.instance), options.seed)

    def briefly(self) -> None:
        """Long enough for a good start."""
        effort = _BRIEF_EFFORT * max(5, len(self._run.instance.customers)) ** 2
        self.search(math.inf if self._iterations else _BRIEF_SHARE * self._run.deadline.remaining, effort)

    def search(self, seconds: float = math.inf, most_iterations: float = math.inf) -> None:
        """Improve on the run's best plan, for as long as that is likely to pay or until it is proved."""
        run = self._run
        iterations = self._iterations or int(min(most_iterations, self._heuristic.ample_iterations(run.instance)))
        budget = Budget(run.deadline.within(seconds), iterations, repeatable=bool(self._iterations))
        run.report(self._name)
        unchecked: Plan | None = None
        checked_at = -math.inf
        try:
            with while_compiling(run.compiling):
                for plan in self._heuristic.run(budget, run.plan):
                    unchecked = plan or unchecked
                    if unchecked and (budget.repeatable or run.deadline.elapsed > checked_at + _CHECK_EVERY):
                        self._offer(unchecked)
                        unchecked, checked_at = None, run.deadline.elapsed
                    run.report()
                    if run.proved:
                        break
        finally:
            if unchecked:
                self._offer(unchecked)
        if self._iterations and budget.left <= 0:
            run.stopped = "iterations"

    def _offer(self, plan: Plan) -> None:
        if violations := self._run.offer(plan).violations:
            self._run.note(f"the checker rejected a plan from {self._name}: {violations[0]}")


def find_start(run: Run, options: Options) -> Check | None:
    """A model's start: the user's plan as it is, unless a heuristic is named too; or else a brief search."""
    if start := options.given_start(run.instance):
        run.offer(start)
    if (name := options.heuristic(run.instance)) and not (start and options.warm_start is True) and not run.proved:
        Searcher(run, name, options).briefly()
    return run.best
