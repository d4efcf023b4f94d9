"""Rounded capacity cuts: vehicles enter a set S of customers at least ceil(load of S / capacity) times.

The route model and the arc model both separate them here.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from routebound.instances.core.instance import Instance, Measure
from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.cuts.arc_rows import EntryRow
from routebound.proofs.cuts.family import Cut, CutParameters, SeparationProblem
from routebound.proofs.cuts.rows import Row

_CANDIDATES_PER_CUT = 20


class _ViolatedSet(NamedTuple):
    members: Flags  # by customer, without the depot
    vehicles: float  # that it needs
    violation: float


class CapacityCut(EntryRow, Cut):
    @classmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        return cls.violated_by(problem.flows, problem.run.instance, problem.parameters)

    @classmethod
    def violated_by(cls, flows: Floats, instance: Instance, parameters: CutParameters) -> list[Self]:
        """Return the most violated cuts that a greedy search finds under these flows on arcs, for each load."""
        cuts = []
        for measure in instance.measures:
            violated = _grow_sets(measure, flows, instance.required, parameters)
            for each in _most_violated(violated, parameters.capacity_cuts_per_round):
                cuts.append(cls.of(np.append(False, each.members), each.vehicles))
        return cuts


def _grow_sets(measure: Measure, flows: Floats, required: Flags, parameters: CutParameters) -> list[_ViolatedSet]:
    """Grow a set from each seed, always by the customer with the most flow to and from it. All grow side by side."""
    is_required = required[1:]
    demand = np.where(is_required, measure.amounts[1:], 0.0)
    capacity = measure.limit
    if demand.sum() <= capacity:
        return []
    customers = len(demand)
    visits = np.where(is_required, 1.0, flows.sum(axis=0)[1:])
    edge_flows = (flows + flows.T)[1:, 1:]

    # Each seed grows twice: almost by flow alone, and with a bonus for demand.
    seeds = np.tile(np.linspace(0, customers - 1, min(customers, parameters.capacity_seeds)).astype(int), 2)
    sets = np.arange(len(seeds))
    bonus = np.where(sets < len(seeds) // 2, 1e-3, 1.0)[:, None] * demand / capacity
    least_vehicles = np.where(is_required[seeds], 1.0, 0.0)

    inside = np.zeros((len(seeds), customers), bool)
    adjacency = np.zeros((len(seeds), customers))  # [set, customer]: the flow between the two
    inflow = np.zeros(len(seeds))
    load = np.zeros(len(seeds))
    joining = seeds
    found: dict[bytes, _ViolatedSet] = {}
    for _ in range(customers - 1):
        inflow += visits[joining] - adjacency[sets, joining]
        load += demand[joining]
        inside[sets, joining] = True
        adjacency += edge_flows[joining]
        needed = np.maximum(least_vehicles, np.ceil(load / capacity - 1e-9))
        violations = needed - inflow
        for k in np.flatnonzero(violations > parameters.capacity_violation):
            found[inside[k].tobytes()] = _ViolatedSet(inside[k].copy(), float(needed[k]), violations[k])
        scores = adjacency + np.where(adjacency > 1e-6, bonus, 0.0) + 1e-6 * bonus
        joining = np.where(inside, -np.inf, scores).argmax(axis=1)
    return list(found.values())


def _most_violated(sets: list[_ViolatedSet], most: int) -> list[_ViolatedSet]:
    """Choose up to `most` sets, of which any two differ by more than one customer. Of equal ones, the smaller wins."""
    ranked = sorted(sets, key=lambda each: (-round(each.violation, 4), each.members.sum()))
    chosen: list[_ViolatedSet] = []
    for each in ranked[: _CANDIDATES_PER_CUT * most]:
        if len(chosen) < most and all((each.members ^ other.members).sum() > 1 for other in chosen):
            chosen.append(each)
    return chosen
