"""Inserting the customers that a plan lacks, with the search's own insertion."""

from routebound.heuristics.heuristic import Budget
from routebound.heuristics.search.driver import Search
from routebound.instances.core.plan import Plan
from routebound.models.formulations.columns import Columns


class Completion(Search):
    """The search, used only until it has a valid plan that serves everyone."""

    def complete(self, partial: Plan, budget: Budget) -> Plan | None:
        """A valid plan near `partial`, whose routes are checked and valid. None if the budget ends first."""
        parameters = self._parameters.completion
        self._loader.learn(partial)
        no_plan = self._incumbent()
        self._construct(budget)  # only for the scales of temperature and penalty
        self._restore(no_plan)
        routes = Columns.of_plan(self._instance, partial)
        fleet = self._instance.max_vehicles
        self._space.penalties[:] *= parameters.strictness
        for _ in range(parameters.tries):
            self._set_current(routes)
            budget.count(self._anneal(budget, 1, 0.0, fleet))
            if budget.spent:
                break
        self._penalties.cap_at_initial()
        plan = self._new_best()
        while plan is None and not budget.spent:  # other customers must move too
            temperature = parameters.coldest + (parameters.hottest - parameters.coldest) * budget.share
            self._slice(budget, temperature, fleet, self._parameters.cooling.middle)
            plan = self._new_best()
        return plan
