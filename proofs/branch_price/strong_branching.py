"""Strong branching in the route model: which rows are candidates, and how one is tried.

A candidate is a sum that is an integer in every plan, and fractional in the LP's solution. Each side is tried on the
restricted master problem, without pricing, by `Master.objective_with`. `strong_branch` in `proofs/branching.py`, which
branch-and-cut also uses, makes the choice.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_price.master import Master, MasterSolution
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branching import fractionality, highest_scoring, strong_branch
from routebound.proofs.cuts.arc_rows import ArcRow, WeightedRow
from routebound.proofs.cuts.rows import Row, coefficients, flags


class _Candidate(NamedTuple):
    row: Row  # with no limit yet
    value: float  # of its sum in the LP's solution

    @property
    def sides(self) -> tuple[Row, Row]:
        """Rounding up comes first, since it is the better side to dive into."""
        return replace(self.row, lower=math.ceil(self.value)), replace(self.row, upper=math.floor(self.value))


def choose_branches(
    master: Master,
    solution: MasterSolution,
    instance: Instance,
    on_edges: int,
    gap: float,
    parameters: BranchPriceParameters,
) -> Generator[None, None, tuple[Row, ...]]:
    """Return two rows, of which every plan satisfies one and this solution neither; or none if it is integral."""
    candidates = [
        *_on_user_variables(master, solution, 2 * parameters.fleet_candidates),
        *_on_vehicle_types(solution, instance, 2 * parameters.fleet_candidates),
        *_on_customers(solution, instance, parameters.fleet_candidates),
        *_on_flows(solution, len(instance.nodes), on_edges),
    ]
    if not candidates:
        return ()
    pairs = [candidate.sides for candidate in candidates]
    return (yield from strong_branch(pairs, master.objective_with, solution.objective, gap))


def assignment_branches(solution: MasterSolution, instance: Instance, most: int) -> list[tuple[Row, Row]]:
    """Up to `most` pairs of each sort on who is served, and by which vehicle type. They gain more than edges do."""
    candidates = [*_on_vehicle_types(solution, instance, most), *_on_customers(solution, instance, most)]
    return [candidate.sides for candidate in candidates]


def most_fractional(values: Floats, most: int) -> list[int]:
    """The places, in the flattened array, of up to `most` fractional values, the farthest from an integer first."""
    return highest_scoring(fractionality(values, 1e-6), most)


def _on_user_variables(master: Master, solution: MasterSolution, most: int) -> list[_Candidate]:
    values = np.where(master.user_variables.is_integer, solution.user_values, 0.0)
    return [
        _Candidate(WeightedRow.on_user_variable(len(values), variable), float(values[variable]))
        for variable in most_fractional(values, most)
    ]


def vehicle_groups(instance: Instance) -> list[tuple[int, ...]]:
    """The kinds of a mixed fleet that are counted together: all from some capacity up, and each one alone."""
    if not instance.is_mixed:
        return []
    kinds = range(len(instance.by_type))
    largest_first = sorted(kinds, key=lambda kind: -instance.fleet.kinds[kind].capacity)
    groups = [tuple(sorted(largest_first[:count])) for count in kinds[1:]]
    return list(dict.fromkeys([*((kind,) for kind in kinds), *groups]))


def _on_vehicle_types(solution: MasterSolution, instance: Instance, most: int) -> list[_Candidate]:
    nodes = len(instance.nodes)
    depot = flags(nodes, [0])
    rows = [ArcRow(tails=depot, heads=~depot, kinds=group) for group in vehicle_groups(instance)]
    values = (coefficients(rows, solution.support, nodes) * solution.weights).sum(axis=1)
    return [_Candidate(rows[place], float(values[place])) for place in most_fractional(values, most)]


def _on_customers(solution: MasterSolution, instance: Instance, most: int) -> list[_Candidate]:
    """Candidates on whether an optional customer is served, and on whether a certain type serves a customer."""
    nodes, support = len(instance.nodes), solution.support
    anywhere = np.ones(nodes, bool)
    visits = np.zeros((len(instance.by_type), nodes))
    np.add.at(visits, (support.kinds.repeat(support.sizes), support.stops), solution.weights.repeat(support.sizes))
    optional_visits = np.where(instance.required, 0.0, visits.sum(axis=0))
    candidates = []
    for customer in most_fractional(optional_visits, most):
        row = ArcRow(tails=anywhere, heads=flags(nodes, [customer]))
        candidates.append(_Candidate(row, float(optional_visits[customer])))
    if instance.is_mixed:
        for place in highest_scoring(fractionality(visits, 1e-6) * _remoteness(instance), most):
            kind, customer = divmod(place, nodes)
            row = ArcRow(tails=anywhere, heads=flags(nodes, [customer]), kinds=(kind,))
            candidates.append(_Candidate(row, float(visits[kind, customer])))
    return candidates


def _remoteness(instance: Instance) -> Floats:
    """[kind, customer], from 0.1 to 1. To settle which type serves a remote customer settles much of its route."""
    round_trips = np.array([view.least_leg_costs[0] + view.least_leg_costs[:, 0] for view in instance.by_type])
    ranks = np.nan_to_num(round_trips, posinf=0.0).argsort(axis=1).argsort(axis=1)
    remoteness: Floats = 0.1 + 0.9 * ranks / len(instance.nodes)
    return remoteness


def _on_flows(solution: MasterSolution, nodes: int, most: int) -> list[_Candidate]:
    """Up to `most` candidates in all, on the number of vehicles and on edges. Single arcs are the last resort.

    An edge's flow is that of both directions together, whether or not they cost the same.
    """
    flows = solution.flows(nodes)
    candidates = []
    vehicles = float(flows[0].sum())
    if abs(vehicles - round(vehicles)) > 1e-4:
        depot = flags(nodes, [0])
        candidates.append(_Candidate(ArcRow(tails=depot, heads=~depot), vehicles))
    edge_flows = np.triu(flows + flows.T)
    for place in most_fractional(edge_flows, most):
        ends = divmod(place, nodes)
        row = ArcRow(tails=flags(nodes, ends), heads=flags(nodes, ends))
        candidates.append(_Candidate(row, float(edge_flows[ends])))
    if not candidates:
        for place in most_fractional(flows, most):
            tail, head = divmod(place, nodes)
            row = ArcRow(tails=flags(nodes, [tail]), heads=flags(nodes, [head]))
            candidates.append(_Candidate(row, float(flows[tail, head])))
    return candidates[:most]
