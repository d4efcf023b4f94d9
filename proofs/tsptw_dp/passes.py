"""Passes of the dynamic program for a single tour, under bounds that grow stronger.

The first bound is quick. If it is not enough, the route model's LP prices the customers for a second, which knows the
clock. That LP sees the tour as a `vrptw` whose legs cost the least that they can. Where windows are wide or absent,
branch and cut over arcs comes before all that.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.labelling.completion import no_completion_bounds
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.prover import Prover
from routebound.proofs.tsptw_dp.program import Bounds, Program, bytes_per_label
from routebound.proofs.tsptw_dp.walks import Walks

_SOURCE = "the dynamic program"
_QUICK_WIDTHS, _WIDER = (300, 30_000), 6
_MOST_PRICED, _LP_SHARE = 130, 0.45  # customers, and of the time that is left, for the route model's LP


class TsptwDpProver(Prover):
    def __init__(self, run: Ledger, means: ProverOptions, side_run: Callable[[Vrptw], Ledger]) -> None:
        """`side_run` opens a ledger for a relaxation."""
        super().__init__(run, means)
        self._side_run, self._has_bound = side_run, False

    @property
    def has_bound(self) -> bool:
        """After the narrow passes, which settle most tours with tight windows."""
        return self._has_bound

    def _prove(self) -> Iterator[None]:
        run, passes = self._run, Passes(self._run, self._means)
        yield from passes.walk()
        for width in _QUICK_WIDTHS:
            yield from passes.run(width)
        self._has_bound = True
        yield
        if len(run.instance.customers) <= _MOST_PRICED and run.best:
            yield from passes.price_by_lp(self._side_run(passes.relaxed()))
        while width < passes.most_width:
            yield from passes.run(width := min(_WIDER * width, passes.most_width))


class Passes:
    def __init__(self, run: Ledger, means: ProverOptions) -> None:
        assert isinstance(run.instance, Tsptw)
        self._run, self._means, self._instance = run, means, run.instance
        self.most_width = max(1, int(means.memory * 1e9 / bytes_per_label(len(run.instance.nodes))))
        self._program = Program(run.instance, run.rules[0])

    def walk(self) -> Iterator[None]:
        """The first bound, which every pass needs."""
        run, instance, deadline = self._run, self._instance, self._run.deadline.part(0.1)
        nodes, legs = len(instance.nodes), instance.least_leg_costs
        walks = Walks(legs, instance.narrowed.before)
        for _ in walks.improve(self._target if run.best else math.inf):
            run.report("bounding")
            yield
            if deadline.passed:
                break
        self._claim("the walks", walks.bound)
        entering = np.where(np.isfinite(legs), run.rules[0].legs, np.inf).min(axis=0)
        self._bounds = Bounds(
            prices=np.column_stack([walks.prices, np.zeros(nodes), entering]),
            by_place=walks.rest,
            by_clock=no_completion_bounds(nodes).bounds[:, :, 0].copy(),
            start=0.0,
            tick=math.inf,
            service=instance.service.copy(),
            first_return=float((instance.windows.earliest + instance.narrowed.quickest[:, 0]).max()),
        )

    @property
    def _target(self) -> float:
        """A tour is of interest only if it costs less than this."""
        if (best := self._run.best) is None:
            return 1.001 * self._instance.most_cost + 1
        return target_below(self._instance, best.objective)

    def _claim(self, source: str, bound: float) -> None:
        if not self._run.best and bound >= self._target:
            self._run.prove_infeasible(source, "no order of the customers keeps all the windows")
        elif bound > 1e-12 * self._instance.most_cost:  # anything less may be the rounding of 0
            self._run.raise_bound(source, min(bound, self._target))

    def run(self, width: int) -> Iterator[None]:
        run, target = self._run, self._target
        steps = self._program.run(self._bounds, target, min(width, self.most_width))
        try:
            while True:
                self._claim(_SOURCE, min(next(steps), target))
                run.report("dynamic program")
                yield
        except StopIteration as end:
            if end.value.tour:
                run.offer(Plan.of([end.value.tour]))
            self._claim(_SOURCE, min(end.value.bound, target))
        yield

    def relaxed(self) -> Vrptw:
        run, instance = self._run, self._instance
        legs, (earliest, latest) = instance.least_leg_costs, run.rules[0][2:4]
        windows = zip(earliest.tolist(), np.maximum(latest, earliest).tolist(), strict=True)
        relaxed = Vrptw(
            name=instance.name,
            nodes=tuple(replace(node, demand=0.0, window=w) for node, w in zip(instance.nodes, windows, strict=True)),
            fleet=instance.fleet,
            given_distances=np.where(np.isfinite(legs), legs, 0.0),
            given_durations=instance.durations,
        )
        vars(relaxed)["least_leg_costs"] = legs  # with the arcs that no tour can use left out
        return relaxed

    def price_by_lp(self, side: Ledger) -> Iterator[None]:
        """`side` is a run on the `relaxed` instance."""
        run = self._run
        side.offer(Plan.of(route.customers for route in (run.best.routes if run.best else ())))
        prover, deadline, plan = BranchPriceProver(side, self._means), run.deadline.part(_LP_SHARE), side.plan
        while not (prover.has_relaxation or prover.finished or side.proved or deadline.passed):
            prover.work_for(1)
            self._claim(side.bound_source, side.bound)
            run.report("pricing the customers")
            yield
        if side.plan and side.plan != plan:
            run.offer(Plan.of(route.customers for route in side.plan.routes))
        if not run.proved and (priced := prover.prices_and_completion()):
            prices, table = priced
            both = np.column_stack([self._bounds.prices[:, 0], prices, self._bounds.prices[:, 2]])
            by_clock, start = table.bounds.min(axis=2), float(side.rules[0].network.start)
            self._bounds = self._bounds._replace(prices=both, by_clock=by_clock, start=start, tick=float(table.tick))
