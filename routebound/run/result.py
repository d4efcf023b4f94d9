"""What a run returns, and what it reports on the way."""

from collections.abc import Sequence
from dataclasses import InitVar, asdict, dataclass
from itertools import islice
from typing import Any, Literal

from routebound.instances.core.account import Account, closing_lines, reading_entry
from routebound.instances.core.checker import describe
from routebound.instances.core.instance import FORMAT_VERSION, Instance, instance_of
from routebound.instances.core.plan import Route, plan_entries, transfers_of
from routebound.instances.formats.stop_lists import stop_list
from routebound.instances.text.files import FilePath
from routebound.instances.values.numbers import gap_between, model_gap, show, show_gap
from routebound.proofs.ledger import Stopped, WarmStart
from routebound.reports import notebook
from routebound.reports.fleet_use import place_name
from routebound.run.saving import save

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_JSON_KEYS = (
    *("problem", "instance", "status", "stopped", "reason", "objective", "objectives", "bound", "gap"),
    *("bound_source", "vehicles", "vehicles_bound", "seconds", "seconds_to_best", "iterations", "rounding"),
    *("method", "formulation", "solver"),
)
IDENTITY_KEYS = "digest", "clock", "reading"
_QUOTED = "the status and the bound are quoted from a stored result, and have not been worked out again"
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
    subproblems: tuple[int, int] | None = None  # once a tree is being explored: those solved, and those open


@dataclass(frozen=True, kw_only=True, repr=False)
class Solved:
    """What a run returns keeps its instance, for names and pictures. That is no field, so `asdict` leaves it out."""

    _instance: InitVar[Instance | None] = None
    _identity: InitVar[dict[str, Any] | None] = None  # in the instance's place, if it was read from a file

    def __post_init__(self, _instance: Instance | None, _identity: dict[str, Any] | None) -> None:
        object.__setattr__(self, "_instance", _instance)
        object.__setattr__(self, "_identity", _identity)

    @property
    def is_quoted(self) -> bool:
        """Whether its status and its bound are only what a stored result says."""
        return vars(self).get("_identity") is not None

    def _closing_lines(self, notes: tuple[str, ...]) -> list[str]:
        return closing_lines(self.reading, (*notes, _QUOTED) if self.is_quoted else notes)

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
        return dict(vars(outcome).get("_identity") or {})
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
    certified_bound: float | None = None  # what the run's certificate claims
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
            **({} if self.certified_bound is None else {"certified_bound": self.certified_bound}),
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
        if self.certified_bound is not None:
            facts["certified"] = show(self.certified_bound)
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

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each stop, as in the list of stops."""
        if instance := instance_of(self):
            return notebook.frame_of(stop_list(instance, self.routes))
        rows: list[list[Any]] = [["route", "stop", "customer", "name", "vehicle_type", "arrival", "start"]]
        has_trips = any(route.trips for route in self.routes)
        rows[0] += ["trip"] * has_trips
        for number, route in enumerate(self.routes, start=1):
            trips = [place for place, trip in enumerate(route.all_trips, start=1) for _ in trip]
            unknown = [None] * len(route.customers)
            names = route.names or map(str, route.customers)
            visits = zip(route.customers, names, route.arrivals or unknown, route.starts or unknown, strict=False)
            for stop, (customer, name, *times) in enumerate(visits, start=1):
                rows.append([number, stop, customer, name, route.vehicle_type, *times, *[trips[stop - 1]] * has_trips])
        return notebook.frame_of(rows)

    def _repr_html_(self) -> str:
        instance = instance_of(self)
        parts = [notebook.heading(f"{self.instance} ({self.problem})"), notebook.fact_table(self._facts())]
        if instance and self.routes:
            parts.append(notebook.picture(instance, self, "map"))
        parts.append(notebook.table("Routes", route_rows(self.routes)))
        return "".join([*parts, notebook.paragraphs(self._closing_lines(self.notes))])

    def _facts(self) -> dict[str, str]:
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
        return facts

    def __str__(self) -> str:
        lines = [
            f"{self.instance} ({self.problem})",
            *(f"  {key:<11}{value}" for key, value in self._facts().items()),
        ]
        instance = instance_of(self)
        lines += [_describe(number, route, instance) for number, route in enumerate(self.routes, start=1)]
        if self.unserved:
            names = map(instance.names.name_of if instance else str, self.unserved)
            lines.append(f"Left out: {(', ' if instance and instance.names.are_given else ' ').join(names)}")
        lines += [_describe_transfer(number, transfer, instance) for number, transfer in enumerate(self.transfers)]
        return "\n".join([*lines, *self._closing_lines(self.notes)])


def route_rows(routes: Sequence[Route]) -> list[list[object]]:
    """The headers, and then a row for each route."""
    rows: list[list[object]] = [["route", "customers", "cost", "demand"]]
    for number, route in enumerate(routes, start=1):
        name = ", ".join(filter(None, (str(number), route.vehicle, route.vehicle_type)))
        rows.append([name, " > ".join(_stops_in_words(route)), route.cost, route.demand])
    return rows


def _stops_in_words(route: Route) -> list[str]:
    """Its customers, with any reloads and transfers between them."""
    served = iter(route.names or map(str, route.customers))
    if route.stops:
        words = {"reload": "(reload)", "transfer": "(transfer {0.transfer})"}
        return [words[stop.action].format(stop) if stop.action in words else next(served) for stop in route.stops]
    return [word for trip in route.all_trips for word in ("(reload)", *islice(served, len(trip)))][1:]


def _time(time: float, instance: Instance | None) -> str:
    return instance.show_time(time, 2) if instance else show(time, 2)


def _describe(number: int, route: Route, instance: Instance | None) -> str:
    """A route's line in the printed result."""
    figures = {"cost": route.cost, "demand": route.demand}
    if instance and instance.shipments and not route.demand:  # all that it carries is shipped
        del figures["demand"]
    facts = [f"{name} {show(value, 2)}" for name, value in figures.items() if value is not None]
    is_open = instance is not None and instance.fleet.kinds[instance.kind_of(route)].end is None
    if route.departure is not None and instance and "free departure" in instance.added_rules:
        facts.append(f"leaves at {_time(route.departure, instance)}")
    if route.return_time is not None:
        ending = "done" if is_open else "back"
        if route.end is not None:
            ending = f"ends at {place_name(instance, route.end) if instance else f'depot {route.end}'}"
        facts.append(f"{ending} at {_time(route.return_time, instance)}")
    details = ""
    if route.edges:
        details += f"; edges {' '.join(map(str, route.edges))}"
    if route.mixed is not None:
        details += f"; {len(route.load or ())} pallets, {len(route.mixed)} mixed"
    head = ", ".join(filter(None, (f"Route {number}", route.vehicle, route.vehicle_type)))
    separator = " > " if route.names else " "
    return f"{head}: {separator.join(_stops_in_words(route))}  ({', '.join(facts)}{details})"


def _describe_transfer(number: int, transfer: dict[str, Any], instance: Instance | None) -> str:
    place = instance.names.label(transfer["place"]) if instance else f"customer {transfer['place']}"
    routes = f"from route {transfer['large']} to route {transfer['small']}"
    return (
        f"Transfer {number}: {show(transfer['amount'], 2)} {routes}, at {place} at {_time(transfer['time'], instance)}"
    )
