"""A bound from branch-and-price on another instance, which is a relaxation of the run's."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from routebound.instances.core.checker import Check
from routebound.instances.core.variants import Relaxation
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.ledger import Ledger, ProverOptions
from routebound.proofs.prover import Prover

_WEIGHT_AFTER_ROOT_LP = 0.35  # most of the gap that is left then is the plan's


class RelaxationProver(Prover):
    """The run's plans are the relaxation's incumbents. A better plan of the relaxation may in turn give the run one."""

    def __init__(self, run: Ledger, options: ProverOptions, relax: Callable[[Any], Relaxation | None]) -> None:
        super().__init__(run, options)
        self._relaxation = None if run.has_user_rules else relax(run.instance)
        self._side: Ledger | None = None
        self._prover: BranchPriceProver | None = None
        self._sent: Check | None = None
        self._received: Check | None = None
        self.finished = self._relaxation is None

    @property
    def has_bound(self) -> bool:
        return self.finished or bool(self._prover and self._prover.is_root_lp_solved)

    @property
    def base_weight(self) -> float:
        return super().base_weight * (_WEIGHT_AFTER_ROOT_LP if self.has_bound else 1.0)

    def _prove(self) -> Iterator[None]:
        assert self._relaxation
        side = self._side = self._run.side_run(self._relaxation.instance)
        self._exchange_plans(self._relaxation, side)
        prover = self._prover = BranchPriceProver(side, self._options)
        while not (prover.finished or side.proved):
            prover.work_for(1)
            self._exchange_plans(self._relaxation, side)
            yield

    def _exchange_plans(self, relaxation: Relaxation, side: Ledger) -> None:
        run = self._run
        if side.plan and side.best is not self._received and (plan := relaxation.plan_back(side.plan)):
            run.offer(plan)
        if run.plan and run.best is not self._sent:
            self._sent = run.best
            side.offer(relaxation.plan_there(run.plan))
        self._received = side.best

    def _publish(self) -> None:
        relaxation, side = self._relaxation, self._side
        if not (relaxation and side):
            return
        if side.bound == math.inf:
            self._run.prove_infeasible(relaxation.name, f"there is no plan even {relaxation.easing}")
        else:
            self._run.raise_bound(relaxation.name, side.bound + relaxation.cost_beside)
