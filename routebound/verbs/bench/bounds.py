"""The bounds that a batch knows: those of its own runs, and those that earlier batches have left in its folder."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from routebound.instances.values.numbers import gap_between, model_gap
from routebound.reports.claims import Claims, are_under_own_rules, is_same
from routebound.verbs.bench.rows import BenchRow, InstanceBound
from routebound.verbs.bench.tasks import Case, Record

PROVING_METHODS = "auto", "milp", "decompose"
_FULL_RUN = 0.9  # of the time limit


class _Key(NamedTuple):
    """A bound holds for the cases with the same key."""

    digest: str | None
    weights: tuple[float, ...]
    model: str | None  # its signature


def _key_of(case: Case) -> _Key:
    weights = case.instance.weights
    return _Key(case.instance.digest, weights if weights[1:] else (), case.signature)


class Bounds:
    def __init__(self) -> None:
        self._claims: defaultdict[_Key, list[Claims]] = defaultdict(list)
        self._cases: dict[str, tuple[_Key, int, bool]] = {}  # by name: with the sense, and whether vehicles come first
        self.notes: dict[str, str] = {}  # by name

    def add(self, record: Record) -> None:
        """A record that is damaged, or whose bound is under rules that its key does not tell, is passed over."""
        try:
            claims = Claims.model_validate(record | {"history": []})
        except ValidationError:
            return
        signature = record.get("model")
        if isinstance(signature, str) or (signature is None and not are_under_own_rules(claims.notes)):
            self._claims[_Key(claims.digest, tuple(claims.weights or ()), signature)].append(claims)

    def expect(self, name: str, case: Case) -> None:
        self._cases[name] = _key_of(case), case.sense, case.instance.fewest_vehicles_first and not case.sense

    def has_had_a_prover(self, name: str, time_limit: float) -> bool:
        """Whether a run that works on the bound has finished, or has had about this much time."""
        return any(
            claims.status in ("optimal", "infeasible")
            or (claims.method in PROVING_METHODS and claims.seconds >= _FULL_RUN * time_limit)
            for claims in self._claims[self._cases[name][0]]
        )

    def applied(self, name: str, rows: Sequence[BenchRow]) -> tuple[list[BenchRow], InstanceBound]:
        """An instance's rows with their best bounds, and what is known of its optimum."""
        if name not in self._cases:  # it could not be read
            return list(rows), InstanceBound(instance=name)
        key, sense, by_vehicles = self._cases[name]
        ranking = _Ranking(sense, by_vehicles)
        runs: list[Claims | BenchRow] = [*rows, *self._claims[key]]
        believed = [each for each in self._claims[key] if not any(ranking.refutes(run, each) for run in runs)]
        if len(believed) < len(self._claims[key]):
            self.notes[name] = f"a checked plan beats a stored bound of {name}, so that bound is not used"
        return [ranking.with_best_bound(row, believed) for row in rows], ranking.summary(name, rows, believed)


class _Ranking(NamedTuple):
    """How an instance's plans are ranked. If the fewest vehicles come first, a bound holds only for as many."""

    sense: int  # of a user's objective: 1 to minimise and -1 to maximise. 0 if the plan's cost counts
    by_vehicles: bool

    def _value(self, run: Claims | BenchRow) -> float | None:
        return run.model_objective if self.sense else run.objective

    def _bound(self, run: Claims | BenchRow) -> float | None:
        return run.model_bound if self.sense else run.bound

    def _best_bound(self, runs: Sequence[Claims | BenchRow], vehicles: int | None) -> float | None:
        bounds = (self._bound(run) for run in runs if not self.by_vehicles or run.vehicles == vehicles)
        return (min if self.sense < 0 else max)((bound for bound in bounds if bound is not None), default=None)

    def refutes(self, run: Claims | BenchRow, claims: Claims) -> bool:
        value, bound = self._value(run), self._best_bound([claims], run.vehicles)
        if value is None:
            return False
        if claims.status == "infeasible" or (claims.vehicles_bound or 0) > (run.vehicles or 0):
            return True
        return bound is not None and (self.sense or 1) * (bound - value) > 1e-5 * max(1.0, abs(value))

    def with_best_bound(self, row: BenchRow, believed: Sequence[Claims]) -> BenchRow:
        bound = None if row.error else self._best_bound([row, *believed], row.vehicles)
        gap = (model_gap if self.sense else gap_between)(self._value(row), bound)
        return replace(row, best_bound=bound, gap_to_best_bound=gap)

    def summary(self, name: str, rows: Sequence[BenchRow], believed: Sequence[Claims]) -> InstanceBound:
        runs: list[Claims | BenchRow] = [*rows, *believed]
        plans = [run for run in runs if self._value(run) is not None]
        vehicles = min((run.vehicles or 0 for run in plans), default=None) if self.by_vehicles else None
        bound = self._best_bound(believed, vehicles)
        statuses = {claims.status for claims in believed}
        has_fewest = not self.by_vehicles or any(claims.vehicles_bound == vehicles for claims in believed)
        values = (self._value(run) for run in plans if not self.by_vehicles or run.vehicles == vehicles)
        is_reached = has_fewest and any(value is not None and is_same(bound, value, rounding=0) for value in values)
        proved = "optimal" if "optimal" in statuses or is_reached else None
        return InstanceBound(
            instance=name,
            bound=bound,
            vehicles=vehicles,
            proved="infeasible" if "infeasible" in statuses else proved,
            maximises=self.sense < 0,
        )
