"""Bounds for a front from runs with one objective: under a limit on a peak, or under a weight on the second objective.

Each run's bound is a `Line`. Runs are paused and resumed, and the next turn goes to the run that promises to narrow
the front's gaps the most for its time. A new run takes over the routes and cuts of its nearest neighbour.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats, gap_between
from routebound.methods.fronts import parameters
from routebound.methods.fronts.archive import Archive
from routebound.methods.search import Searcher, searching_beside
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.fronts.ledger import Line, highest
from routebound.proofs.ledger import proof_tolerance
from routebound.run.options import Options


class Variant(NamedTuple):
    """Minimise f1 + `weight` x f2 among the plans whose f2 is at most `cap`. An infinite weight stands for f2 alone."""

    weight: float = 0.0
    cap: float = math.inf
    limit: float = math.inf  # on each route, which gives that cap

    @property
    def weights(self) -> tuple[float, float]:
        return (0.0, 1.0) if self.weight == math.inf else (1.0, self.weight)

    def line(self, bound: float) -> Line:
        return Line(bound, self.weight, self.cap)

    def distance_to(self, other: "Variant") -> float:
        weights = np.log(np.clip([self.weight, other.weight], 1e-9, 1e9))
        return float(np.ptp(weights) + np.ptp(np.minimum([self.cap, other.cap], 1e200)))


SECOND_ALONE = Variant(math.inf)


def _second_scale(archive: Archive) -> float:
    """The weight of f2 alone, under which a proof's tolerance is far below a step in f2."""
    return 0.1 / archive.fine_step


class _SideRun:
    """Branch-and-price on one variant, with short searches between its turns."""

    def __init__(self, archive: Archive, variant: Variant, options: Options, neighbour: "_SideRun | None") -> None:
        self._archive, self._variant, self._options = archive, variant, options
        instance, stage = self._instance_and_stage()
        self.run = run = archive.side_run(instance, archive.run.deadline, stage)
        self._searcher = Searcher(run, "search", options) if options.warm_start and not run.proved else None
        self._neighbour = neighbour
        self.prover: BranchPriceProver | None = None

    def _instance_and_stage(self) -> tuple[Instance, str]:
        archive, variant = self._archive, self._variant
        if archive.peak:
            return archive.peak.limited(variant.limit), f"{archive.peak.title} {variant.limit:.6g}"
        if variant == SECOND_ALONE:
            return archive.run.instance.weighted((0.0, _second_scale(archive))), "the least f2"
        return archive.run.instance.weighted(variant.weights), "weights {:.3g}, {:.3g}".format(*variant.weights)

    @property
    def is_over(self) -> bool:
        return self.run.proved or bool(self.prover and self.prover.finished)

    def work(self, turn: Deadline, known: Check | None) -> None:
        """The first turn ends soon after the root's LP is solved. With `iterations`, turns are counted in steps."""
        run, settings, options = self.run, parameters.PARAMETERS, self._options
        if known:
            run.offer(Plan(known.routes))
        is_first, begun = self.prover is None, turn.elapsed
        if self._searcher and not run.proved:
            effort = settings.first_side_search_effort if is_first else settings.side_search_effort
            seconds = math.inf if options.iterations else settings.side_search_share * turn.remaining
            self._searcher.search(run.plan, seconds, effort * max(5, len(run.instance.customers)) ** 2)
        if run.proved:
            return
        prover = self.prover = self.prover or self._new_prover()

        if options.iterations:
            prover.work_for(settings.counted_side_steps)
            return
        with searching_beside(run, "search" if self._searcher else None, options):
            if is_first:
                prover.work(until=lambda: turn.passed or prover.is_root_lp_solved)
                turn = turn.within(settings.time_after_root_lp * (turn.elapsed - begun))
            prover.work(until=lambda: turn.passed)

    def _new_prover(self) -> BranchPriceProver:
        searcher = self._searcher
        if searcher:
            self.run.route_pool = lambda: searcher.pool
        prover = BranchPriceProver(self.run, self._options, self.run.route_pool)
        if self._neighbour and self._neighbour.prover:
            prover.take_over(self._neighbour.prover)
        self._neighbour = None
        return prover


@dataclass
class _Record:
    """What is kept of a run, even after the run itself has had to make room."""

    first_seconds: float  # of its first turn
    first_gap: float  # after that turn
    seconds: float = 0.0
    is_over: bool = False
    idle_turns: int = 0  # in a row, that have hardly narrowed its gap
    gap: float = 1.0


class SideRuns:
    def __init__(self, archive: Archive, options: Options) -> None:
        self._archive = archive
        self._options = options.for_side_run()
        self._records: dict[Variant, _Record] = {}
        self._live: dict[Variant, _SideRun] = {}  # the one that has waited longest stands first

    def work(self, deadline: Deadline, seconds: float = math.inf) -> bool:
        """Until the deadline has passed or no run could narrow a gap. Returns True if it pauses after `seconds`."""
        pause = deadline.within(seconds)
        while not deadline.passed and (variant := self._most_promising()):
            if pause.passed:
                return True
            self.give_turn(variant, deadline)
        return False

    def finish(self, variant: Variant, deadline: Deadline) -> None:
        while not (deadline.passed or (variant in self._records and self._records[variant].is_over)):
            self.give_turn(variant, deadline)

    def give_turn(self, variant: Variant, deadline: Deadline) -> None:
        archive, settings = self._archive, parameters.PARAMETERS
        begun, record = deadline.elapsed, self._records.get(variant)
        side = self._live.pop(variant, None) or self._new_run(variant)
        self._live[variant] = side
        seconds = settings.longest_turn_share * self._options.time_limit
        if record:
            seconds = min(seconds, self._next_turn_seconds(record))
        with suppress(OutOfTimeError):
            side.work(deadline.within(seconds), self._best_known(variant))
        self._publish(variant, side)
        seconds = 1.0 if self._options.iterations else deadline.elapsed - begun
        best = side.run.best
        gap = 0.0 if side.run.proved else gap_between(best.objective if best else None, side.run.bound)
        gap = settings.gap_without_plan if gap is None else gap
        record = self._records.setdefault(variant, _Record(seconds, gap))
        record.idle_turns = record.idle_turns + 1 if gap > settings.idle_gap_share * record.gap else 0
        record.gap = gap
        record.seconds += seconds
        record.is_over = side.is_over
        archive.run.formulation = side.run.formulation or archive.run.formulation
        archive.run.solver = side.run.solver or archive.run.solver
        for note in side.run.notes:
            archive.run.note(note)

    def _new_run(self, variant: Variant) -> _SideRun:
        no_tighter = [other for other in self._live if other.cap >= variant.cap]
        neighbour = self._live[min(no_tighter, key=variant.distance_to)] if no_tighter else None
        if len(self._live) >= parameters.PARAMETERS.live_side_runs:
            del self._live[min(self._live, key=lambda other: not self._live[other].is_over)]
        options = replace(self._options, seed=self._options.seed + len(self._records))
        return _SideRun(self._archive, variant, options, neighbour)

    def _best_known(self, variant: Variant) -> Check | None:
        return self._archive.best(variant.weights, (math.inf, variant.cap))

    def _publish(self, variant: Variant, side: _SideRun) -> None:
        bound = side.run.bound
        if variant == SECOND_ALONE:
            least = bound - proof_tolerance(bound) if bound < math.inf else bound
            self._archive.raise_second_bound(least / _second_scale(self._archive))
        elif variant.weight and bound < math.inf:  # a proof's tolerance is a share of the sum, and not of f1
            self._archive.raise_bound(variant.line(bound - proof_tolerance(bound)))
        else:
            self._archive.raise_bound(variant.line(bound))

    # Whose turn it is.

    def _next_turn_seconds(self, record: _Record) -> float:
        settings = parameters.PARAMETERS
        return max(settings.shortest_turn_seconds, settings.turn_growth * record.seconds)

    def _most_promising(self) -> Variant | None:
        archive, settings = self._archive, parameters.PARAMETERS
        caps, values, _, importance = archive.questions
        bounds = archive.bound_at(caps)
        is_open = bounds < values
        caps, values, importance, bounds = (each[is_open] for each in (caps, values, importance, bounds))
        has_plan = np.isfinite(values)
        gaps = 1 - bounds[has_plan] / values[has_plan]

        def promise(variant: Variant) -> float:
            """By how much its next turn should lower the sum of the squared gaps, for each second."""
            record = self._records.get(variant)
            seconds = self._next_turn_seconds(record) if record else self._like(variant).first_seconds
            known = self._best_known(variant)
            if known is None or variant == SECOND_ALONE:  # it may show that no plan is within these caps
                is_served = ~has_plan & (caps <= variant.cap)
                gain = settings.gap_without_plan**2 * importance[is_served].sum()
            else:
                raised = highest([self._expected_line(variant, known, caps, bounds)], caps[has_plan])
                gaps_after = (1 - raised / np.maximum(values[has_plan], 1e-300)).clip(0, gaps)
                gain = (gaps**2 - gaps_after**2) @ importance[has_plan]
            return float(gain / (seconds + settings.shortest_turn_seconds))

        variants = [
            each for each in self._candidates(caps) if not (each in self._records and self._records[each].is_over)
        ]
        promises = [promise(variant) for variant in variants]
        return variants[int(np.argmax(promises))] if max(promises, default=0.0) > 0 else None

    def _candidates(self, open_caps: Floats) -> list[Variant]:
        peak, settings = self._archive.peak, parameters.PARAMETERS
        if peak is None:
            return [Variant(), *(Variant(weight) for weight in settings.side_weights), SECOND_ALONE]
        caps = open_caps[::-1].tolist()
        if caps and self._archive.least_first(open_caps[:1])[0] == math.inf and self._archive.plans:
            caps += self._halfway_to_least_peak(caps[-1])
        variants = [Variant(0.0, *peak.limit_for(cap)[::-1]) for cap in caps]
        return list(dict.fromkeys([*self._live, *variants]))

    def _halfway_to_least_peak(self, cap: float) -> list[float]:
        """Where no plan is known, a tighter cap is easier to rule out, and that raises the bound on the peak."""
        kinks = np.array(self._archive.kinks)
        ruled_out = kinks[self._archive.bound_by_lines(kinks) == math.inf].max(initial=0.0)
        is_far = cap - ruled_out > parameters.PARAMETERS.least_peak_accuracy * cap
        return [float(cap + ruled_out) / 2] if is_far else []

    def _like(self, variant: Variant) -> _Record:
        """A new run is expected to begin as its nearest neighbour did."""
        if not self._records:
            return _Record(0.0, 0.0)
        return self._records[min(self._records, key=variant.distance_to)]

    def _expected_line(self, variant: Variant, known: Check, caps: Floats, bounds: Floats) -> Line:
        settings = parameters.PARAMETERS
        value = float(np.dot(variant.weights, known.objectives))
        if variant in self._live:
            bound = min(value, self._live[variant].run.bound)
            gain = settings.gain_of_a_turn / (1 + self._records[variant].idle_turns)
            expected = bound + gain * (value - bound)
        else:
            expected = (1 - self._like(variant).first_gap) * value
        if variant.weight == 0 and (at_cap := bounds[caps <= variant.cap][-1:]).size:  # it may yet do a little better
            expected = max(expected, at_cap[0] + settings.least_gain_of_a_run * (value - at_cap[0]))
        return variant.line(expected)
