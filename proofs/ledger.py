"""What a prover sees of a run: somewhere to offer plans and bounds, and a deadline."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline
from routebound.proofs.sharing import Sharing

if TYPE_CHECKING:
    from routebound.heuristics.loading.loader import Loader
    from routebound.models.formulations.arc_rules import ArcRules
    from routebound.models.formulations.columns import Columns

Stopped = Literal["proved", "time_limit", "iterations", "interrupted", "finished"]


@dataclass(frozen=True, kw_only=True)
class WarmStart:
    """The plan that a MILP started from. `broken` names the constraints that kept it out."""

    objective: float
    accepted: bool
    broken: tuple[str, ...] = ()


@dataclass
class ModelObjective:
    """An objective that a user has put in place of a model's own. It then ranks the plans, and decides the status.

    Its figures are those of a minimisation.
    """

    sense: int  # 1, or -1 if the user maximises
    value: float = math.inf  # of the best plan
    highest_bound: float = -math.inf

    @staticmethod
    def tolerance(value: float) -> float:
        """The proof tolerance. It is wider than for a cost, since the models loosen every limit a little."""
        return 4 * proof_tolerance(max(1.0, abs(value)))

    def raise_bound(self, bound: float) -> None:
        self.highest_bound = max(self.highest_bound, bound)

    @property
    def bound(self) -> float:
        """The bound, which equals the value once that is proved. One that the best plan contradicts is dropped."""
        if math.isinf(self.value) or self.highest_bound < self.value - self.tolerance(self.value):
            return self.highest_bound
        return self.value if self.highest_bound <= self.value + 10 * self.tolerance(self.value) else -math.inf

    @property
    def is_proved(self) -> bool:
        return self.bound == self.value < math.inf

    @property
    def as_stated(self) -> tuple[float | None, float | None]:
        """The value and the bound, with the user's own sign."""
        return self._with_sign(self.value), self._with_sign(self.bound)

    def _with_sign(self, figure: float) -> float | None:
        if not math.isfinite(figure):
            return None
        return self.sense * figure + 0.0  # adding 0 turns -0 into 0


class ProverOptions(Protocol):
    """The options of a run that a prover needs. `memory` is in gigabytes."""

    @property
    def solver(self) -> str: ...
    @property
    def memory(self) -> float: ...
    @property
    def time_limit(self) -> float: ...
    @property
    def seed(self) -> int: ...


class Ledger(Protocol):
    """A run, as a prover sees it. `Run` in `routebound/run/ledger.py` documents each member."""

    instance: Instance
    deadline: Deadline
    best: Check | None
    stopped: Stopped
    formulation: str | None
    solver: str | None
    warm_start: WarmStart | None
    arc_rules: "ArcRules | None"
    route_pool: Callable[[], "Columns"]
    model_objective: "ModelObjective | None"
    sharing: Sharing
    subproblems: tuple[int, int] | None
    derivations: dict[tuple[int, int], Callable[[], list[Any]]] | None

    @property
    def has_user_rules(self) -> bool: ...
    @property
    def problem_rule(self) -> Callable[[Instance], Any]: ...
    @property
    def rules(self) -> tuple[Any, ...]: ...
    @property
    def loader(self) -> "Loader": ...
    @property
    def plan(self) -> Plan | None: ...
    @property
    def bound(self) -> float: ...
    @property
    def bound_source(self) -> str: ...
    @property
    def vehicles_bound(self) -> int: ...
    @property
    def fleet_may_fall(self) -> bool: ...
    @property
    def proved(self) -> bool: ...
    def side_run(self, relaxed: Instance) -> "Ledger": ...
    def check(self, plan: Plan) -> Check: ...
    def offer(self, plan: Plan) -> Check: ...
    def offer_to_model(self, plan: Plan, value: float) -> None: ...
    def raise_bound(self, source: str, value: float, vehicles: int | None = None) -> None: ...
    def raise_vehicles_bound(self, source: str, vehicles: int) -> None: ...
    def prove_infeasible(self, source: str, reason: str) -> None: ...
    def note(self, text: str) -> None: ...
    def report(self, stage: str | None = None, message: str | None = None) -> None: ...


def proof_tolerance(cost: float) -> float:
    """How close a bound must come to a cost to prove it: a millionth, but never a whole unit of a large cost."""
    return max(min(TOLERANCE * cost, 1e-3), 1e-13 * cost)


def target_below(instance: Instance, cost: float) -> float:
    """The target for a prover: a bound this high is within the tolerance of the cost, or rounds up to it."""
    tolerance = proof_tolerance(cost)
    return cost - max(tolerance / 2, instance.cost_step - 4 * tolerance)
