"""The arc model of one instance, and its LPs: one for the whole fleet, and one for each mix that is worth a tree.

Once the numbers of vehicles are settled, an LP of their own is smaller and stronger. It has only the types in use, its
covers know how many vehicles there are, and its root is close enough to the best plan to rule out most links.
"""

from collections.abc import Sequence

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.deadline import Deadline
from routebound.proofs.branch_cut.fleet_rows import rows_of_types
from routebound.proofs.branch_cut.links import Links, links_of
from routebound.proofs.branch_cut.mixes import Mix, Mixes
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.relaxation import ArcRelaxation
from routebound.proofs.branch_cut.rows import Row, on_visit
from routebound.proofs.branch_cut.separation import Separator


class ArcModel:
    """Makes the LPs and keeps them. That of a mix is made again if it has had to give way to others."""

    def __init__(
        self,
        instance: Instance,
        fewest_vehicles: int,
        routes: Sequence[Route],
        target: float,
        deadline: Deadline,
        solver: str,
        parameters: BranchCutParameters,
    ) -> None:
        """`routes` are those of a good plan, if there is one."""
        self.instance = instance
        self.separator = Separator(instance, parameters)
        self.mixes = Mixes.of(instance)
        self._deadline = deadline
        self._solver = solver
        self._parameters = parameters
        self._vehicle_rows: dict[tuple[int, float, float], Row] = {}
        self._first_cores: dict[Mix, Ints] = {}  # of the mixes that are settled
        self._mix_lps: dict[Mix, ArcRelaxation] = {}  # the one that was used last comes last
        links = links_of(instance, parameters.most_one_way)
        vehicles = min(fewest_vehicles, instance.max_vehicles), instance.max_vehicles
        self.fleet_lp = self._new_lp(links, links.costs.copy(), vehicles, [], target)
        self.fleet_lp.start_core(self._first_core(links, routes))

    def _new_lp(
        self, links: Links, link_bounds: Floats, vehicles: tuple[int, int], rows: list[Row], target: float
    ) -> ArcRelaxation:
        rows = [*rows, *rows_of_types(links, self.separator.limits)]
        return ArcRelaxation(links, link_bounds, vehicles, rows, target, self._deadline, self._solver, self._parameters)

    def _first_core(self, links: Links, routes: Sequence[Route]) -> Ints:
        """The codes of each node's cheapest links of each type, and of the legs of these routes."""
        nearest = self._parameters.core_links_per_node
        costs = np.full(links.shape, np.inf)
        costs[links.kinds, links.tails, links.heads] = np.where(links.is_skip, np.inf, links.costs)
        chosen = np.zeros(links.shape, bool)
        each_node = np.arange(links.nodes)[:, None]
        for own_costs, own in zip(costs, chosen, strict=True):
            by_tail = own_costs if links.directed else np.minimum(own_costs, own_costs.T)
            own[each_node, np.argsort(by_tail, axis=1)[:, :nearest]] = True
            own[np.argsort(by_tail.T, axis=1)[:, :nearest], each_node] = True
        for route in routes:
            for tail, head in route.legs:
                chosen[:, tail, head] = chosen[:, head, tail] = True
        return np.flatnonzero(chosen)

    def _is_own(self, mixes: Mixes) -> bool:
        return mixes.is_single and mixes.fewest in self._first_cores

    def is_settled(self, mixes: Mixes) -> bool:
        """Whether the types' numbers need no more branching: there is one type, or one mix with an LP of its own."""
        return not self.instance.is_mixed or self._is_own(mixes)

    def settle(self, mix: Mix) -> None:
        """Give a mix an LP of its own. It will start with the core that the LP of the whole fleet has now."""
        self._first_cores[mix] = self.fleet_lp.core.codes

    def lp_for(self, mixes: Mixes, branches: Sequence[Row], target: float) -> ArcRelaxation:
        """The LP of the plans with these mixes that keep these branches. It is ready to be solved."""
        if self._is_own(mixes):
            lp = self._mix_lp(mixes.fewest, target)
            lp.set_branches(branches)
            return lp
        if self.instance.is_mixed:
            branches = [*self._rows_for(mixes), *branches]
            self.fleet_lp.open_kinds(np.array(mixes.most))
        self.fleet_lp.set_branches(branches)
        return self.fleet_lp

    def most_vehicles(self, mixes: Mixes) -> Ints:
        """By kind, the most in any subproblem that shares the LP of these mixes, and so its cuts."""
        return np.array(mixes.most if self._is_own(mixes) else self.mixes.most)

    def _rows_for(self, mixes: Mixes) -> list[Row]:
        at_least = [self.vehicle_row(kind, fewest, np.inf) for kind, fewest in enumerate(mixes.fewest) if fewest]
        return at_least + [self.vehicle_row(kind, -np.inf, most) for kind, most in enumerate(mixes.most) if most]

    def vehicle_row(self, kind: int, fewest: float, most: float) -> Row:
        """The row that limits the vehicles of one kind. Subproblems share it, so the LP holds it only once."""
        key = kind, fewest, most
        if key not in self._vehicle_rows:
            self._vehicle_rows[key] = Row(ends=on_visit(self.fleet_lp.links.shape, kind, 0), lower=fewest, upper=most)
        return self._vehicle_rows[key]

    def _mix_lp(self, mix: Mix, target: float) -> ArcRelaxation:
        lp = self._mix_lps.pop(mix, None) or self._new_mix_lp(mix, target)
        self._mix_lps[mix] = lp
        if len(self._mix_lps) > self._parameters.most_mix_lps:
            del self._mix_lps[next(iter(self._mix_lps))]
        return lp

    def _new_mix_lp(self, mix: Mix, target: float) -> ArcRelaxation:
        links, link_bounds = self.fleet_lp.links, self.fleet_lp.link_bounds
        kept = links.open_to(np.array(mix))
        rows = [self.vehicle_row(kind, count, count) for kind, count in enumerate(mix) if count]
        lp = self._new_lp(links.take(kept), link_bounds[kept], (sum(mix), sum(mix)), rows, target)
        lp.start_core(self._first_cores[mix])
        return lp
