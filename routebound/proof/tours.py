"""`auto` for a single tour: passes of the dynamic program, ever wider, under bounds that grow stronger.

The first bound is quick. If it is not enough, the route model's LP prices the customers for a second, which knows the
clock. That LP sees the tour as a `vrptw` whose legs cost the least that they can. Where windows are wide or absent,
branch and cut over arcs comes before all that.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from routebound.heuristics.pricing.completion import no_completion
from routebound.heuristics.tsptw.program import Bounds, Program, bytes_per_label
from routebound.heuristics.tsptw.walks import Walks
from routebound.instances.plan import Plan
from routebound.instances.tsptw.instance import Tsptw
from routebound.instances.vrptw.instance import Vrptw
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.options import Options
from routebound.proof.arcs.prover import ArcProver
from routebound.proof.prover import Prover
from routebound.proof.target import target_below
from routebound.run import Run
from routebound.searching import Searcher, search_to_the_end, searching_beside

_SOURCE = "the dynamic program"
_QUICK_WIDTHS, _WIDER = (300, 30_000), 6
_MOST_PRICED = 130  # customers, for the route model's LP
_LP_SHARE, _PASSES_SHARE = 0.45, 0.85  # of the time that is left
_UNSEARCHED = 12  # customers


def solve_tour(run: Run, options: Options) -> None:
    name = options.heuristic(run.instance)
    if start := options.given_start(run.instance):
        run.offer(start)
        run.offer(start.at_its_best())
    searcher = Searcher(run, name, options) if name else None
    customers = len(run.instance.customers)
    if searcher and (customers > _UNSEARCHED or isinstance(options.warm_start, str)) and not run.proved:
        searcher.search(run.plan, math.inf if options.iterations else 0.04 * run.deadline.remaining, 20 * customers**2)
    arcs = ArcProver(run, options)
    if customers > _UNSEARCHED:
        arcs.go_first(searcher)
        if run.proved or run.deadline.passed:
            return
    with searching_beside(run, name, options), suppress(OutOfTimeError, MemoryError):
        passes = Passes(run, options)
        for width in _QUICK_WIDTHS:
            passes.run(width, run.deadline.part(0.2))
        if searcher and not (run.proved or options.iterations):
            searcher.briefly()
        if customers <= _MOST_PRICED and run.best and not run.proved:
            passes.price_by_lp(run.deadline.part(_LP_SHARE))
        width, deadline = _QUICK_WIDTHS[-1], run.deadline.part(_PASSES_SHARE)
        while not (run.proved or deadline.passed) and width < passes.most_width:
            begun = deadline.elapsed
            passes.run(width := min(_WIDER * width, passes.most_width), deadline)
            arcs.resume(deadline.within((deadline.elapsed - begun) / 2))
        arcs.resume(deadline)
    if not (options.iterations or run.deadline.passed):
        search_to_the_end(run, name, options, searcher)


class Passes:
    def __init__(self, run: Run, options: Options) -> None:
        assert isinstance(run.instance, Tsptw)
        self._run, self._options, self._instance = run, options, (instance := run.instance)
        nodes, legs = len(instance.nodes), instance.least_leg_costs
        self.most_width = max(1, int(options.memory * 1e9 / bytes_per_label(nodes)))
        self._program, walks = Program(instance, run.rule), Walks(legs, instance.narrowed.before)
        deadline = run.deadline.part(0.1)
        for _ in walks.improve(self._target if run.best else math.inf):
            run.report("bounding")
            if deadline.passed:
                break
        self._claim("the walks", walks.bound)
        entering = np.where(np.isfinite(legs), run.rule.legs, np.inf).min(axis=0)
        self._bounds = Bounds(
            prices=np.column_stack([walks.prices, np.zeros(nodes), entering]),
            by_place=walks.rest,
            by_clock=no_completion(nodes).bounds[:, :, 0].copy(),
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

    def run(self, width: int, deadline: Deadline) -> None:
        run, target = self._run, self._target
        steps = self._program.run(self._bounds, target, min(width, self.most_width))
        try:
            while not (run.proved or deadline.passed):
                self._claim(_SOURCE, min(next(steps), target))
                run.report("dynamic program")
        except StopIteration as end:
            if end.value.tour:
                run.offer(Plan.of([end.value.tour]))
            self._claim(_SOURCE, min(end.value.bound, target))

    def price_by_lp(self, deadline: Deadline) -> None:
        run, instance = self._run, self._instance
        legs, (earliest, latest) = instance.least_leg_costs, run.rule[2:4]
        windows = zip(earliest.tolist(), np.maximum(latest, earliest).tolist(), strict=True)
        relaxed = Vrptw(
            name=instance.name,
            nodes=tuple(replace(node, demand=0.0, window=w) for node, w in zip(instance.nodes, windows, strict=True)),
            fleet=instance.fleet,
            given_distances=np.where(np.isfinite(legs), legs, 0.0),
            given_durations=instance.durations,
        )
        vars(relaxed)["least_leg_costs"] = legs  # with the arcs that no tour can use left out
        side = Run(relaxed, deadline, "routes", lambda _: run.report("pricing the customers"))
        side.on_plan = lambda plan: run.offer(Plan.of(route.customers for route in plan.routes))
        side.offer(Plan.of(route.customers for route in (run.best.routes if run.best else ())))
        prover = Prover(side, self._options)
        prover.work(until=lambda: prover.has_relaxation)
        self._claim("the route model", side.bound)
        if not run.proved and (priced := prover.prices_and_completion(run.deadline)):
            prices, table = priced
            both = np.column_stack([self._bounds.prices[:, 0], prices, self._bounds.prices[:, 2]])
            by_clock, start = table.bounds.min(axis=2), float(side.rule.network.start)
            self._bounds = self._bounds._replace(prices=both, by_clock=by_clock, start=start, tick=float(table.tick))
