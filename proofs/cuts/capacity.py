"""Rounded capacity cuts: vehicles enter a set S of customers at least ceil(load of S / capacity) times.

The arc model seeks its covers, which know the vehicle types too, in the same sets.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.proofs.cuts.arc_rows import EntryRow
from routebound.proofs.cuts.family import Cut, CutParameters, SeparationProblem
from routebound.proofs.cuts.grown_sets import GrownSets
from routebound.proofs.cuts.rows import Row


class CapacityCut(EntryRow, Cut):
    @classmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        return cls.violated_by(problem.flows, problem.run.instance, problem.parameters)

    @classmethod
    def violated_by(cls, flows: Floats, instance: Instance, parameters: CutParameters) -> list[Self]:
        """Return the most violated cuts that a greedy search finds under these flows on arcs, for each load."""
        required = instance.required
        visits = np.where(required, 1.0, flows.sum(axis=0))
        cuts = []
        for _, amounts, capacity in instance.measures:
            demand = np.where(required, amounts, 0.0)
            if demand.sum() <= capacity:
                continue
            sets = sets_for_load(flows + flows.T, demand / capacity, parameters)
            needed = np.maximum(sets.greatest(required.astype(float)), np.ceil(sets.totals(demand) / capacity - 1e-9))
            violations = needed - sets.totals(visits) + sets.totals_within(flows)
            violations[:, -1] = 0.0  # the set of all customers counts the vehicles, which have a row of their own
            for place in sets.most_violated(
                violations, parameters.capacity_violation, parameters.capacity_cuts_per_round
            ):
                cuts.append(cls.of(sets.members(place), float(needed[place])))
        return cuts


def sets_for_load(edge_flows: Floats, shares: Floats, parameters: CutParameters) -> GrownSets:
    """Each seed grows twice: almost by flow alone, and with a bonus for the share of a vehicle that a node fills."""
    customers = len(shares) - 1
    seeds = 1 + np.linspace(0, customers - 1, min(customers, parameters.capacity_seeds)).astype(int)
    bonus = np.repeat([1e-3, 1.0], len(seeds))[:, None] * shares
    return GrownSets(edge_flows, np.tile(seeds, 2), bonus, customers)
