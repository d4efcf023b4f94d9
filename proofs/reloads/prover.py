"""The LP over all routes of each case. The case with the least bound has the turn, and once solved is split."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import MixedFleet
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.generation import Generation
from routebound.proofs.branch_price.master import Master, Snapshot
from routebound.proofs.branch_price.rows import fleet_rows
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.vetting import Vetting
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.labelling.graph import Pass
from routebound.proofs.labelling.labeller import Labelled
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.spans.pricer import SpanPricer
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.prover import Prover
from routebound.proofs.reloads.cases import Case, all_cases

MOST_CUSTOMERS = 300
_SOURCE = "the route model, with free meetings"
_LEEWAY, _ACCURACY = 0.05, 1e-3  # of a leg, for a part's prices at first; and of an LP's value


class _Restocked(PricingSetup):
    """The load starts afresh at each reload, so only the clock says how far along a route is, or ends a cycle."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)  # type: ignore[arg-type]
        self._by_clock, self.tracks_load = self._clock_binds, True
        self._never_forgotten = ~self._timely
        self.reset_ng_sets(self.ng_size)

    def backward_pass(self, table: CompletionBounds, share: float) -> tuple[Pass, int, int]:
        return super().backward_pass(table, share if self._by_clock else 1.0)


class _Pricer(SpanPricer):
    def _best(self, done: Labelled, most: int | None) -> Columns:
        """A route's stops do not say where it reloads, so it costs what its label does."""
        return done.best(most)


class _Solved(NamedTuple):
    """What the parts of a case begin with."""

    columns: Columns
    prices: Floats
    trips: Floats  # of the small vehicles


class ReloadProver(Prover):
    """It needs a plan, to know what a bound is worth."""

    def __init__(self, run: Ledger, means: ProverOptions, ledger_for: Callable[[MixedFleet], Ledger]) -> None:
        super().__init__(run, means)
        assert isinstance(run.instance, Lfvrptw)
        self._instance, self._ledger_for = run.instance, ledger_for
        self._cases: dict[Case, tuple[Subproblem, Iterator[None]]] = {}  # every plan is of one of these
        for case in all_cases(self._instance):
            self._add(case, -math.inf, None)

    def _add(self, case: Case, bound: float, whole: _Solved | None) -> None:
        root = Subproblem(Snapshot((), Columns.of([])), np.zeros(0, bool), bound)
        self._cases[case] = root, self._solve(case, root, whole)

    def _bound(self, case: Case) -> float:
        return self._cases[case][0].bound + case.overhead(self._instance)

    def _publish(self) -> None:
        if self._run.best:
            least = min(map(self._bound, self._cases))
            self._run.raise_bound(_SOURCE, min(least, target_below(self._instance, self._run.best.objective)))

    def _prove(self) -> Iterator[None]:
        while next(self._cases[min(self._cases, key=self._bound)][1], True) is None:
            self._run.report("routes")
            yield

    def _solve(self, case: Case, root: Subproblem, whole: _Solved | None) -> Iterator[None]:
        run, means = self._run, self._means
        assert run.best
        relaxed, rules = case.relaxed(self._instance)
        memory, pass_seconds = means.memory * 1e9, max(1.0, 0.02 * means.time_limit)
        pricer = FleetPricer(relaxed, rules, None, memory, run.deadline, pass_seconds, _Pricer, _Restocked)
        quotas, target = Quotas.of(relaxed, 0, relaxed.max_vehicles), run.best.objective - case.overhead(self._instance)
        root.snapshot = Snapshot(tuple(fleet_rows(quotas)), Columns.of([]))
        root.allowed = np.array([np.isfinite(rule.network.least_cost) for rule in rules])
        master = Master(quotas, means.solver, 1.2 * run.best.objective + pricer.scale, root.snapshot, run.deadline)
        if whole:
            known = len(whole.prices)
            is_longer = (rules[0].trips[:known, :known] > whole.trips).sum(axis=2)
            master.add_columns(whole.columns.take(whole.columns.along(is_longer) == 0))
            box_width = np.where(np.arange(quotas.nodes) < known, _LEEWAY * pricer.scale, run.best.objective)
            master.set_boxstep(np.pad(whole.prices, (0, quotas.nodes - known)), box_width)
        generation = Generation(pricer, Vetting(self._ledger_for(relaxed), False), quotas, lambda: target, _ACCURACY)
        while not (converged := (yield from generation.solve(master, root))):
            if root.bound > target or pricer.ran_out_of_memory:
                break
            pricer.allow_longer_passes()  # one was out of reach, as it often is under early prices
        if converged and case.undecided:
            for part in case.split():
                self._add(part, root.bound, _Solved(master.columns, converged.relaxed.duals.customers, rules[0].trips))
            del self._cases[case]
        yield  # the proof ends only if this case still has the least bound
