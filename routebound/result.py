"""What a run returns, and what it reports on the way."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from routebound.instances.checker import describe
from routebound.instances.formats.text import FilePath, format_json, write_text
from routebound.instances.instance import FORMAT_VERSION
from routebound.instances.numbers import show
from routebound.instances.plan import Route, plan_entries, transfers_of

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Stopped = Literal["proved", "time_limit", "iterations", "interrupted", "finished"]

_JSON_KEYS = (
    *("problem", "instance", "status", "stopped", "reason", "objective", "objectives", "bound", "gap"),
    *("vehicles", "vehicles_bound", "seconds", "seconds_to_best", "iterations", "rounding"),
    *("method", "formulation", "solver"),
)
STOPPED = {
    "proved": "proved",
    "time_limit": "stopped at the time limit",
    "iterations": "stopped at the iteration limit",
    "interrupted": "interrupted",
    "finished": "finished",
}


def gap_between(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return (objective - bound) / objective if objective > bound else 0.0


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A moment in a run. `message` is something to tell the user once."""

    seconds: float
    stage: str
    objective: float | None
    bound: float | None
    gap: float | None
    vehicles: int | None
    points: int | None = None  # of a front
    message: str | None = None


@dataclass(frozen=True, kw_only=True)
class WarmStart:
    """The plan that a MILP started from. `broken` names the constraints that kept it out."""

    objective: float
    accepted: bool
    broken: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A checked plan, a valid bound and the gap, as far as there are any."""

    problem: str
    instance: str
    status: Status
    stopped: Stopped
    reason: str | None
    objective: float | None  # the weighted sum, where there are two
    objectives: tuple[float, ...]
    weights: tuple[float, ...] | None
    components: dict[str, float] | None = None
    bound: float | None
    vehicles_bound: int | None
    seconds: float
    seconds_to_best: float | None = None
    iterations: int = 0  # of the heuristics, all workers together
    rounding: str
    method: str
    formulation: str | None
    solver: str | None
    warm_start: WarmStart | None
    notes: tuple[str, ...]
    routes: tuple[Route, ...]

    @property
    def gap(self) -> float | None:
        return gap_between(self.objective, self.bound)

    @property
    def vehicles(self) -> int | None:
        return len(self.routes) if self.objectives else None

    @property
    def transfers(self) -> list[dict[str, Any]]:
        return transfers_of(self.routes)

    def to_dict(self) -> dict[str, Any]:
        """The result in the JSON format."""
        start = self.warm_start and asdict(self.warm_start) | {"broken": list(self.warm_start.broken)}
        return {"version": FORMAT_VERSION, **{key: getattr(self, key) for key in _JSON_KEYS}} | {
            "objectives": list(self.objectives),
            "weights": self.weights and list(self.weights),
            **({"components": self.components} if self.components else {}),
            "warm_start": start,
            "notes": list(self.notes),
            **plan_entries(self.routes),
        }

    def write(self, out: FilePath) -> None:
        """Write the result as JSON, whole or not at all."""
        write_text(out, format_json(self.to_dict()))

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective}, bound={self.bound}, gap={self.gap})"

    def __str__(self) -> str:
        facts = {"status": f"{self.status} ({STOPPED[self.stopped]} after {self.seconds:.2f} s)"}
        if self.reason:
            facts["reason"] = self.reason
        if self.objective is not None:
            facts["objective"] = show(self.objective)
        if self.objectives and self.weights:
            terms = zip(self.weights, self.objectives, strict=True)
            facts["objective"] += " = " + " + ".join(f"{weight:g} x {show(value)}" for weight, value in terms)
        if self.components:
            facts["made of"] = describe(self.components)
        if self.bound is not None:
            facts["bound"] = show(self.bound)
        if self.gap is not None:
            facts["gap"] = f"{self.gap:.2%}" if not 0 < self.gap < 1e-4 else f"{100 * self.gap:.1g}%"
        if self.vehicles is not None:
            facts["vehicles"] = f"{self.vehicles} (no plan has fewer than {self.vehicles_bound})"
        facts["method"] = ", ".join(filter(None, (self.method, self.formulation, self.solver)))
        if start := self.warm_start:
            facts["warm start"] = f"{show(start.objective)}, {'accepted' if start.accepted else 'not accepted'}"
        facts["rounding"] = self.rounding
        lines = [
            f"{self.instance} ({self.problem})",
            *(f"  {key:<11}{value}" for key, value in facts.items()),
        ]
        lines += [_describe(number, route) for number, route in enumerate(self.routes, start=1)]
        lines += [
            f"Transfer {k}: {show(t['amount'], 2)} from route {t['large']} to route {t['small']}, "
            f"at customer {t['place']} at {show(t['time'], 2)}"
            for k, t in enumerate(self.transfers)
        ]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def _describe(number: int, route: Route) -> str:
    figures = {"cost": route.cost, "demand": route.demand, "back at": route.return_time}
    summary = ", ".join(f"{name} {show(value, 2)}" for name, value in figures.items() if value is not None)
    edges = f"; edges {' '.join(map(str, route.edges))}" if route.edges else ""
    edges += f"; {len(route.load or ())} pallets, {len(route.mixed)} mixed" if route.mixed is not None else ""
    words = {"serve": "{0.place}", "reload": "(reload)", "transfer": "(transfer {0.transfer})"}
    stops = [words[stop.action].format(stop) for stop in route.stops] if route.stops else map(str, route.customers)
    return f"Route {number}{f', {route.vehicle}' if route.vehicle else ''}: {' '.join(stops)}  ({summary}{edges})"
