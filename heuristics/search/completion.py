"""Inserting the customers that a plan lacks, with the search's own insertion."""

from routebound.heuristics.heuristic import Budget
from routebound.heuristics.search.driver import Search
from routebound.instances.core.plan import Plan
from routebound.models.formulations.columns import Columns

_TRIES = 10  # an iteration also moves a few customers at random, so the best of several is taken
_STRICT = 1e6  # times the usual price of overload
_COLDEST, _HOTTEST = 0.1, 1.0  # in typical legs
_COOLED = 0.6  # the stage of a cooling at which about one route may be overloaded


class Completion(Search):
    def complete(self, partial: Plan, budget: Budget) -> Plan | None:
        """A valid plan near `partial`, whose routes are checked and valid. None if the budget ends first."""
        self._loader.learn(partial)
        nothing = self._record()
        self._construct(budget)  # only for the scales of temperature and penalty
        self._restore(nothing)
        routes, fleet = Columns.of_plan(self._instance, partial), self._instance.max_vehicles
        self._space.penalties[:] *= _STRICT
        for _ in range(_TRIES):
            self._place(routes)
            budget.count(self._anneal(budget, 1, 0.0, fleet))
            if budget.spent:
                break
        self._penalties.calm()
        plan = self._news()
        while plan is None and not budget.spent:  # other customers must make room
            self._slice(budget, _COLDEST + (_HOTTEST - _COLDEST) * budget.share, fleet, _COOLED)
            plan = self._news()
        return plan
