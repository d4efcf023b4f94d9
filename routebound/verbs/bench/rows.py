"""The figures of one run, and what a batch knows of one instance."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BenchRow:
    """Gaps are shares, not percentages. `status` is that of a result, or "error"."""

    instance: str
    problem: str | None = None
    customers: int | None = None
    method: str
    seed: int
    status: str
    objective: float | None = None
    vehicles: int | None = None
    bound: float | None = None
    gap: float | None = None
    best_bound: float | None = None  # from any run on this instance, of the batch or in its folder
    gap_to_best_bound: float | None = None
    best_known: float | None = None
    gap_to_best_known: float | None = None  # over that value
    seconds: float | None = None
    seconds_to_best: float | None = None
    iterations: int | None = None
    error: str | None = None
    # Where a model's objective was changed. The gaps, `best_bound` and `best_known` then concern that.
    model_objective: float | None = None
    model_bound: float | None = None

    @property
    def value(self) -> float | None:
        """What ranks its plan."""
        return self.objective if self.model_objective is None else self.model_objective


@dataclass(frozen=True, kw_only=True)
class InstanceBound:
    instance: str
    bound: float | None = None
    vehicles: int | None = None  # where the fewest come first: those of the best plan, for which the bound holds
    proved: str | None = None  # "optimal" if some plan has the bound's value, or "infeasible"
    maximises: bool = False
    is_verified: bool = False  # whether the verifier has confirmed its certificate
    verified_bound: float | None = None  # what that shows, which may be less than `bound`. None if it shows no plan
