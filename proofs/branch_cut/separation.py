"""A round of separation in the arc model: subtours first, and without any, rounded capacity cuts and blossoms."""

import math

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_cut.blossoms import blossoms
from routebound.proofs.branch_cut.links import may_serve_one
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.rows import Row
from routebound.proofs.branch_cut.subtours import subtours
from routebound.proofs.cuts.capacity import CapacityCut


def violated_cuts(instance: Instance, flows: Floats, parameters: BranchCutParameters) -> list[Row]:
    """Return cuts that these flows violate. A vehicle that enters a set crosses its border twice."""
    edge_flows = flows + flows.T
    if sets := subtours(edge_flows):
        return [Row(inside, lower=2.0 * _vehicles_for(instance, inside)) for inside in sets]
    capacity_cuts = CapacityCut.violated_by(edge_flows / 2, instance, parameters.cuts)
    cuts = [Row(cut.entered_set, lower=2 * cut.lower) for cut in capacity_cuts]
    return cuts + blossoms(edge_flows, not may_serve_one(instance), parameters)


def _vehicles_for(instance: Instance, inside: Flags) -> int:
    """The fewest vehicles that can serve these customers."""
    return max(1, *(math.ceil(each.amounts[inside].sum() / each.limit - 1e-9) for each in instance.measures))
