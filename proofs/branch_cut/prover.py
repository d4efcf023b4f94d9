"""The arc model on behalf of a run: whether it suits, how long it is worth pursuing, and what its bound says."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.proofs.branch_cut.links import links_of
from routebound.proofs.branch_cut.relaxation import Relaxation
from routebound.proofs.branch_cut.tree import Tree
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.prover import Prover

_SOURCE = "the arc model"
_MOST_CUSTOMERS, _BYTES_A_PAIR = 2000, 120
_WIDE = 0.75  # the share of all legs that the windows leave possible
_LONG, _VERY_LONG = 20, 50  # customers on a route: labelling is slow, and hopeless
_CLOSE = 0.05  # a gap at which labelling would do no better
_LEADING_STAKE = 8.0


class BranchCutProver(Prover):
    def __init__(self, run: Ledger, means: ProverOptions) -> None:
        super().__init__(run, means)
        self._memory = means.memory * 1e9
        self._tree: Tree | None = None
        self._is_exact = True  # so far, the checker has minded nothing that the model leaves out

    @property
    def applies(self) -> bool:
        """Whether the order of each route's customers settles a plan's rank. A loader's "no" may be no proof."""
        instance, loader = self._run.instance, self._run.loader
        is_plain = not (instance.added_rules or instance.has_peak or instance.fewest_vehicles_first)
        return is_plain and not (loader.binds or loader.by_order or self._run.has_own_rules)

    @property
    def suits(self) -> bool:
        """Few and long routes, with wide windows if any, and a cost that is nearly all in the least costs of legs."""
        run, nodes = self._run, len(self._run.instance.nodes)
        fits = nodes - 1 <= _MOST_CUSTOMERS and _BYTES_A_PAIR * nodes**2 <= self._memory
        if not (self.applies and fits and 2 * self._vehicles**2 < nodes and self._possible >= _WIDE):
            return False
        return not run.best or self._cost_of_legs(run.best) >= (1 - _CLOSE) * run.best.objective

    @property
    def leads(self) -> bool:
        """Whether the time for proving is better spent here than on labelling."""
        best = self._run.best
        if not (best and self._tree) or self.finished or not self._is_exact:
            return False
        stops = len(self._run.instance.customers) / best.vehicles
        return stops >= _VERY_LONG or (stops >= _LONG and self._gap <= _CLOSE * best.objective)

    @property
    def has_bound(self) -> bool:
        """Whether the root has all its cuts."""
        return bool(self._tree and self._tree.has_root)

    @property
    def base_weight(self) -> float:
        """Once another method has bettered this bound, it is unlikely to catch up."""
        if self.finished or not (self._tree or self.suits):
            return 0.0
        if self.leads:
            return _LEADING_STAKE
        if not (self._tree and self.has_bound):
            return 1.0
        is_ahead = self._tree.bound + self._run.instance.cost_step >= self._run.bound * (1 - 1e-9)
        return (1.0 if self._is_exact else 0.3) if is_ahead else 0.05

    def _prove(self) -> Iterator[None]:
        run, instance = self._run, self._run.instance
        assert self.applies
        vehicles = max(1, run.vehicles_bound), instance.max_vehicles
        lp = Relaxation(links_of(instance), vehicles, self._target(), run.deadline, self._means.solver)
        lp.seed([leg for route in (run.best.routes if run.best else ()) for leg in route.legs])
        self._tree = Tree(instance, lp, self._offer, self._target, self._memory / 2)
        for _ in self._tree.explore():
            run.solver = self._means.solver
            run.report("branch and cut")
            yield

    def _offer(self, plan: Plan) -> Check:
        verdict = self._run.offer(plan)
        is_dearer = verdict.objective > (1 + 1e-9) * self._cost_of_legs(verdict)
        if is_dearer or any(fault.kind == "late" for fault in verdict.violations):
            self._is_exact = False
        return verdict

    def _cost_of_legs(self, verdict: Check) -> float:
        return float(sum(self._run.instance.least_leg_costs[leg] for route in verdict.routes for leg in route.legs))

    def _publish(self) -> None:
        if not (tree := self._tree):
            return
        # In this order, since another worker may find the first plan at any moment.
        bound, tree.has_plan = tree.bound, bool(self._run.best)
        if not tree.has_plan and bound >= self._ceiling:
            self._run.prove_infeasible(_SOURCE, "no routes that the fleet can drive serve each customer once")
        else:
            self._run.raise_bound(_SOURCE, bound)

    def _target(self) -> float:
        best = self._run.best
        return max(target_below(self._run.instance, best.objective), 1e-200) if best else self._ceiling

    @cached_property
    def _ceiling(self) -> float:
        return 1.001 * self._run.instance.most_cost + 1

    @cached_property
    def _possible(self) -> float:
        legs = self._run.instance.least_leg_costs
        return float(np.isfinite(legs).sum() / max(1, legs.size - len(legs)))

    @property
    def _gap(self) -> float:
        return self._target() - (self._tree.bound if self._tree else 0.0)

    @property
    def _vehicles(self) -> int:
        return self._run.best.vehicles if self._run.best else self._run.vehicles_bound
