"""A bound for `lfvrptw`: plans with and without a transfer, each by the LP over all routes of a relaxation."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from routebound.heuristics.problems.lfvrptw.relaxed_rule import rule_for
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import MixedFleet, mixed_fleet
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.ledger import Ledger, Means, target_below
from routebound.proofs.pricing.completion import Completion
from routebound.proofs.pricing.fleet import FleetPricer
from routebound.proofs.pricing.graph import Pass
from routebound.proofs.pricing.labeller import Labelled
from routebound.proofs.pricing.resources import Resources
from routebound.proofs.pricing.spans.pricer import SpanPricer
from routebound.proofs.routes.generation import Generation
from routebound.proofs.routes.master import Master, Snapshot
from routebound.proofs.routes.rows import fleet_rows
from routebound.proofs.routes.subproblem import Subproblem
from routebound.proofs.routes.vetting import Vetting
from routebound.proofs.stepwise import Stepwise

MOST_CUSTOMERS = 300
_SOURCE, _MEMORY_ROUNDS = "the route model, with free meetings", 4


class _Restocked(Resources):
    """The load starts afresh at each reload, so only the clock says how far along a route is, or ends a cycle."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)  # type: ignore[arg-type]
        self._by_clock, self.minds_load = self._clock_binds, True
        self._never_forgotten = ~self._timely
        self.remember_nearest(self.neighbours)

    def backward_pass(self, table: Completion, share: float) -> tuple[Pass, int, int]:
        return super().backward_pass(table, share if self._by_clock else 1.0)


class _Pricer(SpanPricer):
    def _best(self, done: Labelled, most: int | None) -> Columns:
        """A route's stops do not say where it reloads, so it costs what its label does."""
        return done.best(most)


class ReloadProver(Stepwise):
    """It needs a plan, to know what a bound is worth."""

    def __init__(self, run: Ledger, means: Means, ledger_for: Callable[[MixedFleet], Ledger]) -> None:
        super().__init__(run, means)
        assert isinstance(run.instance, Lfvrptw)
        self._instance, self._ledger_for = run.instance, ledger_for
        self._roots: dict[bool, Subproblem] = {}  # by whether there are transfers

    @property
    def _cases(self) -> list[bool]:
        return [True, False] if self._instance.has_transfers else [False]

    def _bound(self, has_transfers: bool) -> float:
        """With a transfer, the first large vehicle is paid for whether it serves anyone or not."""
        root = self._roots.get(has_transfers)
        return root.bound + has_transfers * self._instance.large.fixed_cost if root else -math.inf

    def _publish(self) -> None:
        if self._run.best:
            least = min(map(self._bound, self._cases))
            self._run.raise_bound(_SOURCE, min(least, target_below(self._instance, self._run.best.objective)))

    def _prove(self) -> Iterator[None]:
        """The case with the lower bound has the turn."""
        steps = {case: self._relax(case) for case in self._cases}
        finished = set[bool]()
        while (case := min(steps, key=self._bound)) not in finished:
            if next(steps[case], True):
                finished.add(case)
            self._run.report("routes")
            yield

    def _relax(self, has_transfers: bool) -> Generator[None, None, None]:
        run, instance, means = self._run, self._instance, self._means
        assert run.best
        classes = {name: kind for name, kind in instance.classes.items() if kind.vehicles != 0}
        if has_transfers:
            large = classes.pop("large")
            classes["first"] = large._replace(fixed_cost=0.0, vehicles=1)
            classes |= (
                {"large": large._replace(vehicles=large.vehicles and large.vehicles - 1)} if large.vehicles != 1 else {}
            )
        relaxed = mixed_fleet(instance, classes)
        views, day_ends = relaxed.by_type, instance.day_ends(0)
        rules = tuple(rule_for(instance, view, has_transfers, day_ends) for view in views)
        memory, pass_seconds = means.memory * 1e9, max(1.0, 0.05 * means.time_limit)
        pricer = FleetPricer(relaxed, rules, None, memory, run.deadline, pass_seconds, _Pricer, _Restocked)
        quotas, fixed = Quotas.of(relaxed, 0, relaxed.max_vehicles), has_transfers * instance.large.fixed_cost

        def target() -> float:
            assert run.best
            return run.best.objective - fixed

        allowed = np.array([np.isfinite(rule.network.floor) for rule in rules])
        root = self._roots[has_transfers] = Subproblem(Snapshot(tuple(fleet_rows(quotas)), Columns.of([])), allowed)
        master = Master(quotas, means.solver, 1.2 * run.best.objective + pricer.scale, root.snapshot, run.deadline)
        generation = Generation(pricer, Vetting(self._ledger_for(relaxed), False), quotas, target)
        for _ in range(_MEMORY_ROUNDS):
            converged = yield from generation.solve(master, root)
            if not converged or converged.relaxed.support.elementary.all():
                return
            for kind, resources in enumerate(pricer.resources):
                resources.forbid_cycles(converged.relaxed.support.of_kind(kind))
            master.close_columns(~master.columns.elementary)
