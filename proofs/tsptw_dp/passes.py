"""Passes of the tour's dynamic program on behalf of a run, under the best completion bounds found so far."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import Floats
from routebound.proofs.labelling.completion import CompletionBounds, no_completion_bounds
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.tsptw_dp.program import Bounds, Program, bytes_per_label
from routebound.proofs.tsptw_dp.walks import Walks

_SOURCE = "the dynamic program"


class Passes:
    """What the provers of one tour share. Nothing is computed until it is needed."""

    def __init__(self, run: Ledger, options: ProverOptions) -> None:
        assert isinstance(run.instance, Tsptw)
        self._run = run
        self._instance = run.instance
        self.max_width = max(1, int(options.memory * 1e9 / bytes_per_label(len(run.instance.nodes))))
        self._lp: tuple[Floats, CompletionBounds, float] | None = None

    @cached_property
    def walks(self) -> Walks:
        return Walks(self._instance.least_leg_costs, self._instance.narrowed.before)

    @cached_property
    def _program(self) -> Program:
        return Program(self._instance, self._run.rules[0])

    @property
    def _target(self) -> float:
        """The cost below which a tour is of interest."""
        best = self._run.best
        if best is None:
            return 1.001 * self._instance.most_cost + 1
        return target_below(self._instance, best.objective)

    def improve_walks(self) -> Iterator[None]:
        """Subgradient steps on the walks' multipliers, with a yield after each."""
        return self.walks.improve(self._target if self._run.best else math.inf)

    def use_lp_duals(self, duals: Floats, completion: CompletionBounds, start: float) -> None:
        """Later passes also use these duals and their completion bounds, whose clock begins at `start`."""
        self._lp = duals, completion, start

    def claim(self, source: str, bound: float) -> None:
        """Tell the run of a bound on the tours below the target."""
        if not self._run.best and bound >= self._target:
            self._run.prove_infeasible(source, "no order of the customers keeps all the windows")
        elif bound > 1e-12 * self._instance.most_cost:  # anything less may be the rounding of 0
            self._run.raise_bound(source, min(bound, self._target))

    def run(self, width: int) -> Iterator[None]:
        """One pass that keeps at most `width` labels in a layer. The run gets its bounds, and its tour."""
        run, target = self._run, self._target
        steps = self._program.run(self._bounds(), target, min(width, self.max_width))
        try:
            while True:
                self.claim(_SOURCE, min(next(steps), target))
                run.report("dynamic program")
                yield
        except StopIteration as end:
            outcome = end.value
        if outcome.tour:
            run.offer(Plan.of([outcome.tour]))
        self.claim(_SOURCE, min(outcome.bound, target))
        yield

    def _bounds(self) -> Bounds:
        instance, nodes = self._instance, len(self._instance.nodes)
        if self._lp:
            lp_duals, completion, start = self._lp
            by_clock = completion.bounds.min(axis=2)
            tick = float(completion.tick)
        else:
            lp_duals = np.zeros(nodes)
            by_clock = no_completion_bounds(nodes).bounds[:, :, 0].copy()
            start, tick = 0.0, math.inf
        cheapest_entry = np.where(np.isfinite(instance.least_leg_costs), self._run.rules[0].legs, np.inf).min(axis=0)
        return Bounds(
            duals=np.column_stack([self.walks.multipliers, lp_duals, cheapest_entry]),
            by_place=self.walks.completion,
            by_clock=by_clock,
            start=start,
            tick=tick,
            service=instance.service.copy(),
            first_return=float((instance.windows.earliest + instance.narrowed.quickest[:, 0]).max()),
        )

    def relaxed(self) -> Vrptw:
        """The tour as a `vrptw` with the narrowed windows, whose legs cost the least that they can."""
        instance, tour = self._instance, self._run.rules[0]
        legs = instance.least_leg_costs
        windows = zip(tour.opens.tolist(), np.maximum(tour.closes, tour.opens).tolist(), strict=True)
        nodes = (replace(node, demand=0.0, window=window) for node, window in zip(instance.nodes, windows, strict=True))
        relaxed = Vrptw(
            name=instance.name,
            nodes=tuple(nodes),
            fleet=instance.fleet,
            given_distances=np.where(np.isfinite(legs), legs, 0.0),
            given_durations=instance.durations,
        )
        vars(relaxed)["least_leg_costs"] = legs  # with the arcs that no tour can use left out
        return relaxed
