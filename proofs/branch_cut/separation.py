"""A round of separation in the arc model: subtours first, and without any, the covers, late paths and blossoms."""

import math

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import Flags, Ints
from routebound.models.formulations.covers import route_limits
from routebound.proofs.branch_cut.blossoms import blossoms
from routebound.proofs.branch_cut.covers import Cover, entries_of, rounded_cover_cuts, type_cover_cuts
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.late_paths import LatePaths
from routebound.proofs.branch_cut.links import may_serve_one
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.rows import Row, on_skips, on_visit
from routebound.proofs.branch_cut.subtours import subtours
from routebound.proofs.branch_cut.two_paths import TwoPaths
from routebound.proofs.branching import fractionality
from routebound.proofs.cuts.capacity import sets_for_load
from routebound.proofs.cuts.grown_sets import GrownSets


class Separator:
    """Finds the cuts of one instance. A vehicle that enters a set crosses its border twice."""

    def __init__(self, instance: Instance, parameters: BranchCutParameters) -> None:
        self._instance = instance
        self._parameters = parameters
        self.limits = route_limits(instance)
        self._covers = []
        for limit in self.limits:
            amounts = limit.least_by_customer()
            if amounts.sum() > limit.sizes.min():
                self._covers.append(Cover(amounts, np.minimum(limit.sizes, amounts.sum())))
        self._two_paths = [TwoPaths(limit, parameters) for limit in self.limits if limit.by_leg is not None]
        has_windows = isinstance(instance, Windowed) and instance.customers_have_windows
        self._late_paths = LatePaths(instance, parameters) if has_windows else None

    def violated_cuts(self, flows: Flows, most_vehicles: Ints) -> list[Row]:
        """Return cuts that these flows violate. They hold for all plans with at most so many vehicles of each kind.

        If the flows are integral and have a subtour, there is at least one.
        """
        cuts = [self._subtour_cut(inside, flows) for inside in subtours(flows.on_edges, flows.skips)]
        has_subtours = bool(cuts)
        if fractionality(flows.visits[:, 1:], self._parameters.subtour_violation).any():  # or the types add nothing
            for kind in flows.used_kinds:
                cuts += self._cuts_of_type(kind, flows)
        if has_subtours or not flows.used_kinds:
            return cuts
        cuts += self._cuts_for_limits(flows, most_vehicles)
        if self._late_paths:
            cuts += self._late_paths.cuts(flows)
        return cuts + blossoms(flows.on_edges, flows.shape, not may_serve_one(self._instance), self._parameters)

    def _subtour_cut(self, inside: Flags, flows: Flows) -> Row:
        """Some vehicles enter a set with required customers, and one enters any other unless it is left out."""
        required = inside & self._instance.required
        if required.any():
            loads = (each.amounts[required].sum() / each.limit for each in self._instance.measures)
            return Row(inside=inside, lower=2.0 * max(1, math.ceil(max(loads) - 1e-9)))
        most_visited = np.where(inside, flows.skips, np.inf).argmin()
        return Row(inside=inside, links=on_skips(2.0 * (np.arange(len(inside)) == most_visited)), lower=2.0)

    def _cuts_of_type(self, kind: int, flows: Flows) -> list[Row]:
        """A type enters a set at least as often as it visits any customer in it, and as its part of the set needs."""
        parameters = self._parameters
        own, visits = flows.by_kind[kind], flows.visits[kind]
        edge_flows = own + own.T
        is_kind = (np.arange(flows.shape[0]) == kind).astype(float)

        def cut(inside: Flags) -> Row:
            most_visited = int(np.where(inside, visits, -1.0).argmax())
            return Row(inside=inside, crossing=is_kind, ends=on_visit(flows.shape, kind, most_visited, -2.0), lower=0.0)

        customers = np.flatnonzero(visits[1:]) + 1
        if not len(customers):
            return []
        # The sets of two customers are all tried.
        pairs = np.argwhere(
            np.triu(edge_flows - np.minimum.outer(visits, visits))[1:, 1:] > parameters.subtour_violation
        )
        each_node = np.arange(len(visits))
        cuts = [cut((each_node == first) | (each_node == second)) for first, second in pairs + 1]
        seeds = customers[:: 1 + len(customers) // parameters.cuts.capacity_seeds]
        sets = GrownSets(edge_flows, seeds, np.where(visits > 0, 1.001 - visits, 0.0), len(customers))
        entries = sets.totals(visits) - sets.totals_within(own)
        violations = sets.greatest(visits) - entries
        violations[:, :2] = 0.0
        for place in sets.most_violated(violations, parameters.subtour_violation, parameters.subtours_per_round):
            cuts.append(cut(sets.members(place)))
        for cover in self._covers:
            if cover.amounts[visits > 0].sum() > cover.sizes[kind]:
                cuts += type_cover_cuts(cover, kind, sets, entries, flows, parameters)
        return cuts

    def _cuts_for_limits(self, flows: Flows, most_vehicles: Ints) -> list[Row]:
        parameters, cuts = self._parameters, []
        grown = None
        for cover in self._covers:
            if cover.amounts.sum() > cover.sizes[flows.used_kinds].min():
                sets = sets_for_load(
                    flows.on_edges, cover.amounts / cover.sizes[flows.used_kinds].max(), parameters.cuts
                )
                grown = sets, entries_of(sets, flows)
                cuts += rounded_cover_cuts(cover, *grown, flows, most_vehicles, parameters.cuts)
        if flows.vehicles.sum() > 1 + parameters.two_path_violation:  # a single route keeps its limits by their rows
            for family in self._two_paths:
                if grown is None:
                    sets = sets_for_load(flows.on_edges, np.ones(flows.shape[1]) / flows.shape[1], parameters.cuts)
                    grown = sets, entries_of(sets, flows)
                cuts += family.cuts(*grown, flows, most_vehicles)
        return cuts
