"""The bound of `lfvrptw`: a first one for all plans, and then a finer one for each case."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.lagrangian.ascent import SubgradientAscent
from routebound.proofs.lagrangian.labels import NgSets
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.paths import BYTES_A_PAIR as ASCENT_BYTES_A_PAIR
from routebound.proofs.lagrangian.subproblem import FleetSubproblem
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.prover import Prover
from routebound.proofs.reloads.cases import Case, all_plans, classes_in_use
from routebound.proofs.reloads.detours import lengths_by_hubs
from routebound.proofs.reloads.first_bound import (
    COARSE_BYTES_A_PAIR,
    cheapest_legs_in,
    coarse_classes,
    coarse_quotas,
    typical_trip_cost,
)
from routebound.proofs.reloads.lp import solve_lp
from routebound.proofs.reloads.parameters import ReloadParameters
from routebound.proofs.reloads.relaxation import RelaxedClass, hubs, spread_fixed_cost
from routebound.proofs.reloads.subproblem import BYTES_A_PAIR, ReloadSubproblem, empty_ng_sets

_SOURCE = "the route model, with free meetings"


@dataclass
class _Standing:
    """What is known of a case."""

    bound: float
    multipliers: Floats  # as in `Quotas`
    is_final: bool = False  # it is solved, and cannot be split

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)


class ReloadProver(Prover):
    """The least bound of any case holds for all plans. So that case is worked on, and then split."""

    parameters = ReloadParameters()

    def __init__(self, run: Ledger, options: ProverOptions) -> None:
        super().__init__(run, options)
        assert isinstance(run.instance, Lfvrptw)
        self._instance = instance = run.instance
        self._nodes = len(instance.nodes)
        self._names = classes_in_use(instance)
        regions = min(self.parameters.regions, len(instance.customers) // self.parameters.customers_a_region)
        self._root = all_plans(instance, regions)
        self._cases = {self._root: _Standing(-math.inf, np.zeros(0))}  # every plan is of one of these
        self._leg_costs = np.zeros(self._nodes + len(self._root.regions))  # by row: the unit of the subgradient steps
        self._has_bound = False

    @property
    def has_bound(self) -> bool:
        return self._has_bound

    @property
    def base_weight(self) -> float:
        """After the first bound, a first plan matters more than a finer one."""
        return 0.0 if self._has_bound and not self._run.best else super().base_weight

    @property
    def _target(self) -> float:
        best = self._run.best
        return target_below(self._instance, best.objective) if best else math.inf

    def _publish(self) -> None:
        least = min(standing.bound for standing in self._cases.values())
        if (bound := min(least, self._target)) < math.inf:
            self._run.raise_bound(_SOURCE, bound)
        self._run.report("routes")

    def _prove(self) -> Iterator[None]:
        if not self._fits(COARSE_BYTES_A_PAIR):
            return
        yield from self._first_bound(self._cases[self._root])
        self._has_bound = True
        yield
        if len(self._instance.customers) <= self.parameters.most_customers and self._fits(BYTES_A_PAIR):
            yield from self._bound_cases()

    def _fits(self, bytes_a_pair: float) -> bool:
        """Whether memory has room for so much for each pair of nodes, and for some labels. If not, the run is told."""
        fits = 1.1 * bytes_a_pair * self._nodes**2 < self._options.memory * 1e9
        if not fits:
            self._note_memory()
        return fits

    def _first_bound(self, standing: _Standing) -> Iterator[None]:
        """Each customer's cheapest leg, and then an ascent with one resource."""
        instance, parameters, nodes = self._instance, self.parameters, self._nodes
        classes = yield from coarse_classes(instance, self._root, parameters)
        cheapest = cheapest_legs_in(classes, nodes)
        quotas = coarse_quotas(instance, classes)
        standing.raise_bound(float(cheapest.sum() - 1e-12 * np.abs(cheapest).sum()))
        standing.multipliers = quotas.with_type_duals(cheapest)
        trip = typical_trip_cost(classes)
        self._leg_costs[:nodes] = np.clip(cheapest, parameters.least_leg * trip, trip)
        self._leg_costs[nodes:] = parameters.gate_leg * trip
        if not self._fits(ASCENT_BYTES_A_PAIR * len(classes)):
            return
        self._has_bound = len(instance.customers) > parameters.early_ascent_customers
        yield
        by_kind = []
        for each in classes:
            by_kind.append(each.subproblem(nodes, self._options.memory * 1e9 / len(classes), parameters))
            yield
        yield from self._ascend(FleetSubproblem(by_kind), quotas, standing, parameters.first_ascent, 1)

    def _bound_cases(self) -> Iterator[None]:
        """First with only the waiting that single legs force, which can be ten times as quick, and then with all."""
        root = self._cases[self._root]
        root.multipliers = np.insert(root.multipliers, self._nodes, np.zeros(len(self._root.regions)))
        ng_sets = [empty_ng_sets(len(self._leg_costs), max(self.parameters.ascent.ng_sizes)) for _ in self._names]
        is_small = len(self._instance.customers) <= self.parameters.waiting_customers
        for follows_waiting in (True,) if is_small else (False, True):
            root.is_final = False
            self._cases = {self._root: root}  # afresh, since the least bound would wait for every one of many parts
            while case := self._next_case():
                yield from self._bound_case(case, ng_sets, follows_waiting)
                yield

    def _bound_case(self, case: Case, ng_sets: list[NgSets], follows_waiting: bool) -> Iterator[None]:
        """Raise the case's bound, and put its parts in its place if it has any."""
        standing, ascent = self._cases[case], self.parameters.ascent
        quotas, parts = case.quotas(self._instance), case.split()
        subproblem = yield from self._subproblem(case, ng_sets, follows_waiting)
        is_last_chance = follows_waiting and not parts
        yield from self._ascend(subproblem, quotas, standing, ascent, ascent.most_rounds if is_last_chance else 1)
        if parts and not subproblem.ran_out_of_memory:
            del self._cases[case]
            self._cases |= {part: _Standing(standing.bound, self._start_of(part, standing)) for part in parts}
            return
        if is_last_chance:
            yield from self._solve_lp(subproblem, quotas, standing)
        standing.is_final = True

    def _next_case(self) -> Case | None:
        """That of the least bound, and of those the deepest. None once a final case leaves little to gain."""
        case = min(self._cases, key=lambda case: (self._cases[case].bound, -len(case.has_transfer)))
        limit = min((each.bound for each in self._cases.values() if each.is_final), default=math.inf)
        if limit < self._target:
            limit -= self.parameters.ascent.least_gain * abs(limit)
        return case if self._cases[case].bound < limit else None

    def _subproblem(
        self, case: Case, ng_sets: list[NgSets], follows_waiting: bool
    ) -> Generator[None, None, FleetSubproblem]:
        instance = self._instance
        memory = (self._options.memory * 1e9 - BYTES_A_PAIR * self._nodes**2) / len(self._names)
        by_kind = []
        for name, own_ng_sets in zip(self._names, ng_sets, strict=True):
            by_hubs = yield from lengths_by_hubs(instance.distances, hubs(case, name))
            relaxed = RelaxedClass(instance, case, name, by_hubs)
            by_kind.append(ReloadSubproblem(relaxed, own_ng_sets, follows_waiting, memory, self.parameters))
        return FleetSubproblem(by_kind)

    def _start_of(self, part: Case, parent: _Standing) -> Floats:
        """The multipliers of its parent. With the first gate comes a large vehicle, whose multiplier is its cost."""
        multipliers = parent.multipliers.copy()
        if part.has_transfer[-1] and len(part.gates) == 1:
            multipliers[-1] = self._instance.large.fixed_cost - spread_fixed_cost(self._instance)
        return multipliers

    def _ascend(
        self,
        subproblem: FleetSubproblem,
        quotas: Quotas,
        standing: _Standing,
        parameters: LagrangianParameters,
        most_rounds: int,
    ) -> Iterator[None]:
        """Raise a case's bound, until a round gains little."""
        route_count = self._run.best.vehicles if self._run.best else math.isqrt(self._nodes)
        leg_costs = self._leg_costs[: quotas.nodes]
        ascent = SubgradientAscent(subproblem, standing.multipliers, leg_costs, quotas, route_count, parameters)
        while ascent.rounds < most_rounds and standing.bound < self._target:
            before = ascent.bound
            for _ in ascent.run_round():
                standing.raise_bound(ascent.bound)
                yield
            standing.raise_bound(ascent.bound)
            standing.multipliers = ascent.multipliers
            if subproblem.ran_out_of_memory:
                self._note_memory()
                return
            if ascent.bound - parameters.least_gain * abs(ascent.bound) <= before:
                return

    def _solve_lp(self, subproblem: FleetSubproblem, quotas: Quotas, standing: _Standing) -> Iterator[None]:
        """On a small instance, the little that the ascent falls short of the LP may be all that a proof lacks."""
        run, target = self._run, self._target
        if standing.bound < target < math.inf and len(self._instance.customers) <= self.parameters.lp_customers:
            solver, ceiling = self._options.solver, 1.2 * target + 1
            yield from solve_lp(
                subproblem, quotas, standing.multipliers, ceiling, solver, run.deadline, standing.raise_bound
            )
