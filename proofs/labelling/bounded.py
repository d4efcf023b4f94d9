"""Exact pricing in one direction, pruned by the completion bounds of a relaxation that is close to the truth.

The relaxation shows that no route has a reduced cost under some `least`. A pass then seeks only the routes under a
threshold, and its work grows steeply with the *depth*, which is the threshold less `least`. So the threshold rises from
pass to pass until routes are found or it reaches 0. Each pass that ends proves that no other route is under its
threshold, and so there is a bound even if the pass at 0 is out of reach.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import DONE
from routebound.proofs.labelling.labeller import Labelled
from routebound.proofs.labelling.labels import WORK
from routebound.proofs.labelling.parameters import PricingParameters
from routebound.proofs.labelling.pricing_setup import PricingSetup


class RelaxedBounds(NamedTuple):
    """What a relaxation of the pricing problem has shown."""

    table: CompletionBounds
    least: float  # no route has a lower reduced cost
    work: int


class Relaxed(Protocol):
    """A relaxation of one vehicle type's pricing problem.

    True pricing takes its ng-sets. With larger ones, the duals would soon reward the cycles that only the relaxation
    allows, and its bounds would prune little.
    """

    @property
    def ng_sets(self) -> Flags: ...

    def forbid_cycles(self, routes: Columns) -> None: ...

    def amended(self, advice: Advice, setup: PricingSetup) -> Advice:
        """The advice on true pricing, with a backward pass like those of the last `bounds`."""

    def bounds(self, arc_duals: Floats, setup: PricingSetup, is_thorough: bool) -> RelaxedBounds | None:
        """For labels that follow the load and the resources of `setup`. None if memory runs out.

        If it `is_thorough`, it takes about twice as long, and its bounds prune more.
        """


class Searched(NamedTuple):
    labelled: Labelled  # the last pass
    threshold: float  # if that pass is done, it has the best routes under this. If not, no route is under this


class RisingThreshold:
    """It remembers from one call to the next at what depth routes were found."""

    def __init__(self, scale: float, parameters: PricingParameters) -> None:
        self._parameters = parameters
        self._least_depth = parameters.least_depth * scale
        self._depth = self._least_depth
        self.was_dear = False  # whether the last pass took much more work than its completion bounds

    def search(self, relaxed: RelaxedBounds, label_under: Callable[[float], Labelled]) -> Searched:
        parameters = self._parameters
        proved = min(0.0, relaxed.least)
        while True:
            threshold = min(0.0, relaxed.least + self._depth)
            labelled = label_under(threshold)
            self.was_dear = bool(labelled.labels.tally[WORK] > parameters.dear_pass * relaxed.work)
            if labelled.status != DONE:
                self._depth = max(self._least_depth, (threshold - relaxed.least) / parameters.fast_deepening)
                return Searched(labelled, proved)
            is_cheap = labelled.labels.tally[WORK] < relaxed.work
            found = len(labelled.closed)
            if found > parameters.enough_routes and not is_cheap:
                self._depth = max(self._least_depth, (threshold - relaxed.least) / parameters.slow_deepening)
            elif threshold < 0 and (is_cheap or not found):
                self._depth *= parameters.fast_deepening if is_cheap else parameters.slow_deepening
            if threshold == 0 or found >= parameters.enough_routes or (found and not is_cheap):
                return Searched(labelled, threshold)
            if not found:
                proved = threshold
