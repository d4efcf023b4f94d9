"""Column generation for each case of `lfvrptw`. The case with the least bound is solved, and then split."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import MixedFleet
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.column_generation import ColumnGeneration
from routebound.proofs.branch_price.master import Master, Snapshot
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.rows import UserVariables
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.verification import RouteVerifier
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.labelling.graph import Pass
from routebound.proofs.labelling.labeller import Labelled
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.span_pricer import SpanPricer
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.prover import Prover
from routebound.proofs.reloads.cases import Case, all_cases

MOST_CUSTOMERS = 300
_SOURCE = "the route model, with free meetings"


@dataclass(frozen=True, kw_only=True)
class ReloadParameters:
    """The tuning of this bound. No value affects whether it is valid."""

    regions: int = 5  # into which the places are divided. Each doubles the cases
    box_width: float = 0.05  # in legs: how far a part's duals may go from its parent's at first
    column_generation: BranchPriceParameters = field(
        default_factory=lambda: BranchPriceParameters(lp_accuracy=1e-3, pass_share=0.02)
    )


class _Restocked(PricingSetup):
    """The load starts afresh at each reload, so only the clock says how far along a route is, or ends a cycle."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)  # type: ignore[arg-type]
        self._by_clock, self.tracks_load = self._clock_binds, True
        self._never_forgotten = ~self._takes_time
        self.reset_ng_sets(self.ng_size)

    def backward_pass(self, table: CompletionBounds, share: float) -> tuple[Pass, int, int]:
        return super().backward_pass(table, share if self._by_clock else 1.0)


class _Pricer(SpanPricer):
    def _best(self, done: Labelled, most: int | None) -> Columns:
        """A route's stops do not say where it reloads, so it costs what its label does."""
        return done.best(most, self.setup.parameters.routes_per_node)


class _Parent(NamedTuple):
    """What a solved case hands on to its parts."""

    columns: Columns
    duals: Floats  # by node
    trips: Floats  # of the small vehicles


class _OpenCase(NamedTuple):
    root: Subproblem  # its bound is without the overhead. The rest is filled in when the work begins
    steps: Iterator[None]  # of that work


class ReloadProver(Prover):
    """A bound for `lfvrptw`: the least over its cases. It needs an incumbent, to know what a bound is worth."""

    parameters = ReloadParameters()

    def __init__(self, run: Ledger, options: ProverOptions, ledger_for: Callable[[MixedFleet], Ledger]) -> None:
        super().__init__(run, options)
        assert isinstance(run.instance, Lfvrptw)
        self._instance = run.instance
        self._ledger_for = ledger_for
        self._cases: dict[Case, _OpenCase] = {}  # every plan is of one of these
        for case in all_cases(self._instance, self.parameters.regions):
            self._open(case, -math.inf, None)

    def _open(self, case: Case, bound: float, parent: _Parent | None) -> None:
        root = Subproblem(Snapshot((), (), Columns.of([]), UserVariables()), np.zeros(0, bool), Quotas.of(self._instance, 0, 0), bound)
        self._cases[case] = _OpenCase(root, self._solve(case, root, parent))

    def _bound(self, case: Case) -> float:
        return self._cases[case].root.bound + case.overhead(self._instance)

    def _publish(self) -> None:
        if self._run.best:
            least = min(map(self._bound, self._cases))
            self._run.raise_bound(_SOURCE, min(least, target_below(self._instance, self._run.best.objective)))

    def _prove(self) -> Iterator[None]:
        """Work on the case with the least bound, until that is one for which nothing more can be done."""
        while True:
            weakest = self._cases[min(self._cases, key=self._bound)]
            try:
                next(weakest.steps)
            except StopIteration:
                return
            self._run.report("routes")
            yield

    def _solve(self, case: Case, root: Subproblem, parent: _Parent | None) -> Iterator[None]:
        """Solve the case's LP by column generation, and then put its parts in its place."""
        run, options, parameters = self._run, self._options, self.parameters.column_generation
        assert run.best
        incumbent_cost = run.best.objective
        target = incumbent_cost - case.overhead(self._instance)
        relaxed, rules = case.relaxed(self._instance)
        memory = options.memory * 1e9
        pass_seconds = max(1.0, parameters.pass_share * options.time_limit)
        pricer = FleetPricer(relaxed, rules, None, memory, run.deadline, pass_seconds, _Pricer, _Restocked)
        quotas = Quotas.of(relaxed, 0, relaxed.max_vehicles)
        root.snapshot, root.quotas = Snapshot.initial(quotas), quotas
        root.allowed = np.array([np.isfinite(rule.network.least_cost) for rule in rules])
        master = Master(quotas, options.solver, 1.2 * incumbent_cost + pricer.scale, root.snapshot, run.deadline)
        if parent:
            # A route carries over unless a trip on it has become longer. New gates have no dual yet, and a wide box.
            known = len(parent.duals)
            longer_trips = (rules[0].trips[:known, :known] > parent.trips).sum(axis=2)
            master.add_columns(parent.columns.take(parent.columns.along(longer_trips) == 0))
            box_width = np.full(quotas.nodes, incumbent_cost, float)
            box_width[:known] = self.parameters.box_width * pricer.scale
            master.set_box(np.pad(parent.duals, (0, quotas.nodes - known)), box_width)
        verifier = RouteVerifier(self._ledger_for(relaxed), needs_every_order=False, parameters=parameters)
        column_generation = ColumnGeneration(pricer, verifier, quotas, lambda: target, parameters)
        while not (converged := (yield from column_generation.solve(master, root))):
            if root.bound > target or pricer.ran_out_of_memory:
                break
            pricer.allow_longer_passes()  # one was out of reach, as it often is under early duals
        if converged and case.undecided:
            solved = _Parent(master.columns, converged.solution.duals.customers, rules[0].trips)
            for part in case.split():
                self._open(part, root.bound, solved)
            del self._cases[case]
        yield  # the proof ends only if this case still has the least bound
