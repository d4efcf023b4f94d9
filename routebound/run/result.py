"""What a run returns, and what it reports on the way."""

from dataclasses import InitVar, asdict, dataclass
from typing import Any, Literal

from routebound.instances.core.account import Account, closing_lines, reading_entry
from routebound.instances.core.checker import describe
from routebound.instances.core.instance import FORMAT_VERSION, Instance, instance_of
from routebound.instances.core.plan import Route, plan_entries, transfers_of
from routebound.instances.text.files import FilePath
from routebound.instances.values.numbers import gap_between, model_gap, show, show_gap
from routebound.proofs.ledger import Stopped, WarmStart
from routebound.run.saving import save

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_JSON_KEYS = (
    *("problem", "instance", "status", "stopped", "reason", "objective", "objectives", "bound", "gap"),
    *("bound_source", "vehicles", "vehicles_bound", "seconds", "seconds_to_best", "iterations", "rounding"),
    *("method", "formulation", "solver"),
)
STOPPED = {
    "proved": "proved",
    "time_limit": "stopped at the time limit",
    "iterations": "stopped at the iteration limit",
    "interrupted": "interrupted",
    "finished": "finished",
}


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
    compiled: tuple[int, int] | None = None  # while it compiles: the kernels that are ready, of those it may need


@dataclass(frozen=True, kw_only=True, repr=False)
class Solved:
    """What a run returns keeps its instance, for names and pictures. That is no field, so `asdict` leaves it out."""

    _instance: InitVar[Instance | None] = None

    def __post_init__(self, _instance: Instance | None) -> None:
        object.__setattr__(self, "_instance", _instance)

    @property
    def reading(self) -> Account | None:
        """How the instance's tables were read, if it came from any."""
        instance = instance_of(self)
        return instance.reading if instance else None

    def write(self, out: FilePath) -> None:
        """Write it whole or not at all: as JSON, or as its ending says (.csv, .sol, .html, .png or .svg)."""
        save(self, out, instance_of(self))


def identity(outcome: Solved) -> dict[str, Any]:
    """The keys that tie a stored result to its instance."""
    if (instance := instance_of(outcome)) is None:
        return {}
    clock = {} if instance.clock is None else {"clock": instance.clock}
    return {"digest": instance.digest, **clock, **reading_entry(instance.reading)}


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Solved):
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
    has_model_objective: bool = False  # whether the user changed the objective; `status` and `gap` then concern it
    model_objective: float | None = None  # its value
    model_bound: float | None = None  # on that; equal to it once it is proved
    bound: float | None
    bound_source: str | None = None  # the method that gave it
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
    unserved: tuple[int, ...] = ()  # the customers whose prizes the plan pays
    history: tuple[dict[str, Any], ...] = ()  # each has seconds, objective, bound and vehicles

    @property
    def gap(self) -> float | None:
        if self.has_model_objective:
            return model_gap(self.model_objective, self.model_bound)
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
            **{key: value for key in ("model_objective", "model_bound") if (value := getattr(self, key)) is not None},
            "warm_start": start,
            "notes": list(self.notes),
            **identity(self),
            **plan_entries(self.routes),
            "unserved": list(self.unserved),
            "history": [dict(moment) for moment in self.history],
        }

    def __repr__(self) -> str:
        keys = ("model_objective", "model_bound") if self.has_model_objective else ("objective", "bound")
        figures = ", ".join(f"{key}={getattr(self, key)}" for key in keys)
        return f"Result(status={self.status!r}, {figures}, gap={self.gap})"

    def _cost_facts(self) -> dict[str, str]:
        facts = {}
        if self.objective is not None:
            facts["objective"] = show(self.objective)
        if self.objectives and self.weights:
            terms = zip(self.weights, self.objectives, strict=True)
            facts["objective"] += " = " + " + ".join(f"{weight:g} x {show(value)}" for weight, value in terms)
        if self.components:
            facts["made of"] = describe(self.components)
        if self.bound is not None:
            facts["bound"] = show(self.bound) + (f" (from {self.bound_source})" if self.bound_source else "")
        if self.gap is not None:
            facts["gap"] = show_gap(self.gap)
        return facts

    def _model_facts(self) -> dict[str, str]:
        facts = {}
        cost = self._cost_facts()
        if self.model_objective is not None:
            facts["objective"] = f"{show(self.model_objective)} (the model's, as you changed it)"
        if self.model_bound is not None:
            facts["bound"] = show(self.model_bound)
        if "gap" in cost:
            facts["gap"] = cost["gap"]
        if "objective" in cost:
            facts["plan cost"] = cost["objective"]
        return facts

    def __str__(self) -> str:
        facts = {"status": f"{self.status} ({STOPPED[self.stopped]} after {self.seconds:.2f} s)"}
        if self.reason:
            facts["reason"] = self.reason
        facts |= self._model_facts() if self.has_model_objective else self._cost_facts()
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
        instance = instance_of(self)
        lines += [_describe(number, route, instance) for number, route in enumerate(self.routes, start=1)]
        if self.unserved:
            names = map(instance.names.name_of if instance else str, self.unserved)
            lines.append(f"Left out: {(', ' if instance and instance.names.are_given else ' ').join(names)}")
        lines += [_describe_transfer(number, transfer, instance) for number, transfer in enumerate(self.transfers)]
        return "\n".join([*lines, *closing_lines(self.reading, self.notes)])


def _time(time: float, instance: Instance | None) -> str:
    return instance.show_time(time, 2) if instance else show(time, 2)


def _describe(number: int, route: Route, instance: Instance | None) -> str:
    """A route's line in the printed result."""
    figures = {"cost": route.cost, "demand": route.demand}
    facts = [f"{name} {show(value, 2)}" for name, value in figures.items() if value is not None]
    is_open = instance is not None and instance.fleet.kinds[instance.kind_of(route)].end is None
    if route.departure is not None and instance and "free departure" in instance.added_rules:
        facts.append(f"leaves at {_time(route.departure, instance)}")
    if route.return_time is not None:
        facts.append(f"{'done' if is_open else 'back'} at {_time(route.return_time, instance)}")
    details = ""
    if route.edges:
        details += f"; edges {' '.join(map(str, route.edges))}"
    if route.mixed is not None:
        details += f"; {len(route.load or ())} pallets, {len(route.mixed)} mixed"
    served = iter(route.names or map(str, route.customers))
    words = {"reload": "(reload)", "transfer": "(transfer {0.transfer})"}
    stops = []
    for stop in route.stops or ():
        stops.append(words[stop.action].format(stop) if stop.action in words else next(served))
    head = ", ".join(filter(None, (f"Route {number}", route.vehicle, route.vehicle_type)))
    separator = " > " if route.names else " "
    return f"{head}: {separator.join(stops or served)}  ({', '.join(facts)}{details})"


def _describe_transfer(number: int, transfer: dict[str, Any], instance: Instance | None) -> str:
    place = instance.names.label(transfer["place"]) if instance else f"customer {transfer['place']}"
    routes = f"from route {transfer['large']} to route {transfer['small']}"
    return (
        f"Transfer {number}: {show(transfer['amount'], 2)} {routes}, at {place} at {_time(transfer['time'], instance)}"
    )
