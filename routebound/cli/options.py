"""The arguments and options that the commands share, and their first checks."""

import inspect
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict, dataclass, is_dataclass
from functools import cache, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import routebound
from routebound.instances.values.errors import InputError
from routebound.kernels.watch import while_compiling
from routebound.problems.table import PROBLEMS

if TYPE_CHECKING:
    from routebound.cli.terminal import Listener, Outcome
    from routebound.models.deadline import Deadline

_BEGUN = time.monotonic()

PROBLEM_KEYS = ", ".join(PROBLEMS)

InstanceFile = Annotated[
    str, Argument(metavar="INSTANCE", help="A table of stops, JSON, a benchmark file, or example:NAME.")
]
PlanFile = Annotated[str, Argument(metavar="PLAN", help="JSON with 'routes', a stop list, or a CVRPLIB .sol file.")]
Method = Annotated[str | None, Option(metavar="M", help="auto (default), search, decompose, milp, or a paper's own.")]
Formulation = Annotated[str | None, Option(metavar="F", help="tight, paper or routes, as the problem offers.")]
Solver = Annotated[str, Option(metavar="S", help="highs, cbc, or a MILP solver that Pyomo drives: scip, gurobi, ...")]
Start = Annotated[str | None, Option(metavar="PLAN", help="Begin from this plan, adapted to any changed stops.")]
TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for each run: reading, building and solving.")]
Iterations = Annotated[int | None, Option(metavar="N", help="The heuristic's length; with --seed, the run repeats.")]
Seed = Annotated[int, Option(metavar="N", help="For the random numbers.")]
Weights = Annotated[str | None, Option(metavar="A,B", help="Turn two objectives into one.")]
Memory = Annotated[float, Option(metavar="GB", help="The budget for labels and lists of routes.")]
AsJson = Annotated[bool, Option("--json", help="Print the result alone, as JSON.")]
InstanceOut = Annotated[str, Option(metavar="FILE", help="The JSON file to write.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


@dataclass
class Fleet:
    """The options of `read` that `streets` shares."""

    vehicles: Annotated[int | None, Option(metavar="N", help="At most this many, whatever the file says.")] = None
    capacity: Annotated[float | None, Option(metavar="Q", help="What each vehicle carries.")] = None
    vehicle_cost: Annotated[float | None, Option(metavar="C", help="For each vehicle used.")] = None
    fleet: Annotated[str | None, Option(metavar="TABLE", help="Tables: the vehicles, with a row for each type.")] = None
    depot: Annotated[str | None, Option(metavar="NAME", help="Tables: the stop that is the depot.")] = None
    columns: Annotated[
        list[str] | None, Option("--column", metavar="ROLE=HEADER", help="Tables: such as demand=Crates.")
    ] = None
    units: Annotated[
        list[str] | None, Option("--unit", metavar="ROLE=UNIT", help="Tables: of window, service or durations.")
    ] = None
    ignore: Annotated[list[str] | None, Option(metavar="HEADER", help="Tables: a column to pass over.")] = None
    ignore_rest: Annotated[
        bool, Option("--ignore-rest", help="Tables: pass over every column that has no role and is no description.")
    ] = False
    struck_rows: Annotated[
        str | None, Option(metavar="drop|keep", help="Workbooks: what to do with rows that are struck through.")
    ] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="Tables: point or comma, where it is in doubt.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="A code page such as cp1251, if not UTF-8.")] = None

    @property
    def options(self) -> dict[str, Any]:
        units = {role: unit.lower() for role, unit in _pairs("--unit", self.units, "window=s").items()}
        return asdict(self) | {"columns": _pairs("--column", self.columns, "demand=Crates"), "units": units}


@dataclass
class Reading(Fleet):
    """The options of `read`."""

    max_duration: Annotated[str | None, Option(metavar="T", help="Of each route: a number, or such as 8h.")] = None
    max_distance: Annotated[float | None, Option(metavar="D", help="Of each route.")] = None
    max_stops: Annotated[int | None, Option(metavar="N", help="The most customers on a route.")] = None
    use_all: Annotated[bool, Option("--use-all", help="Every vehicle serves a customer.")] = False
    open_routes: Annotated[bool, Option("--open-routes", help="Routes end at their last customer.")] = False
    fewest_vehicles_first: Annotated[
        bool, Option("--fewest-vehicles-first", help="Fewer vehicles are better, whatever they cost.")
    ] = False
    speed: Annotated[float | None, Option(metavar="V", help="Tables: the distance covered in an hour.")] = None
    distances: Annotated[str | None, Option(metavar="TABLE", help="Tables: a matrix, pairs, or OSRM's reply.")] = None
    durations: Annotated[str | None, Option(metavar="TABLE", help="Tables: the same in minutes.")] = None
    empty_is_no_road: Annotated[
        bool, Option("--empty-is-no-road", help="Tables: what a matrix leaves out cannot be driven.")
    ] = False
    items: Annotated[str | None, Option(metavar="TABLE", help="Tables: items for the floor, or order lines.")] = None
    pallets: Annotated[str | None, Option(metavar="TABLE", help="Tables: each product's pallet.")] = None
    floor: Annotated[str | None, Option(metavar="LxW", help="The vehicles' floor, such as 420x210.")] = None
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any key of the JSON format: costs.distance=0.4.")
    ] = None
    problem: Annotated[str | None, Option(metavar="KEY", help=f"Read the file as this: {PROBLEM_KEYS}.")] = None
    rounding: Annotated[str | None, Option(metavar="RULE", help="exact, nearest, truncate, up or dimacs.")] = None
    first: Annotated[int | None, Option(metavar="N", help="Keep only the first N customers.")] = None
    reloads: Annotated[str | None, Option(metavar="WHERE", help="lfvrptw: all, depot or none.")] = None
    small_only: Annotated[bool, Option("--small-only", help="lfvrptw: no large vehicles, and no reloads.")] = False

    @property
    def options(self) -> dict[str, Any]:
        pairs = _pairs("--set", self.settings, "costs.distance=0.4")
        return super().options | {"settings": {key: _value_of(text) for key, text in pairs.items()}}

    @property
    def files(self) -> list[str]:
        return [file for file in (self.distances, self.durations, self.items, self.pallets, self.fleet) if file]

    def read(self, file: str, weights: str | None = None) -> "routebound.Instance":
        return routebound.read(file, **self.options).weighted(pair_of("--weights", weights))


def _pairs(option: str, texts: list[str] | None, example: str) -> dict[str, str]:
    if lone := next((text for text in texts or () if "=" not in text), None):
        raise InputError(f"{option} takes a name, an equals sign and a value, such as {example}; not {lone!r}")
    return {key.strip().lower(): value.strip() for key, _, value in (text.partition("=") for text in texts or ())}


def _value_of(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


Parameters = Annotated[
    list[str] | None,
    Option("--param", metavar="NAME=VALUE", help="Of a paper's method or a model; repeat it for more."),
]


def parameters_of(given: list[str] | None) -> dict[str, str]:
    pairs = [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in given or ())]
    for text, (name, value) in zip(given or (), pairs, strict=True):
        if not (name and value) or sum(name == other for other, _ in pairs) > 1:
            raise InputError(f"--param is NAME=VALUE, once for each name; not {text!r:.40}")
    return dict(pairs)


@dataclass
class Effort:
    solver: Solver = "highs"
    time_limit: TimeLimit = 60.0
    iterations: Iterations = None
    workers: Annotated[int, Option(metavar="N", help="Cores for one instance.")] = 1
    memory: Memory = 2.0


@dataclass
class Starting:
    warm_start: Annotated[str | None, Option(metavar="M", help="The heuristic that supplies the start.")] = None
    no_warm_start: Annotated[bool, Option("--no-warm-start", help="Give the model no start.")] = False
    start: Start = None

    @property
    def options(self) -> dict[str, Any]:
        if self.warm_start and self.no_warm_start:
            raise InputError("--warm-start and --no-warm-start contradict each other; give one of them")
        return {"warm_start": self.warm_start or not self.no_warm_start, "start": self.start}


@dataclass
class Output:
    as_json: AsJson = False
    out: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Also write it as .json, .csv, .sol, .html, .png or .svg. Repeat it for more."),
    ] = None

    def guard(self, *inputs: str) -> None:
        for file in self.out or ():
            guard_output(file, *inputs)

    def present(self, outcome: "Outcome", instance: "routebound.Instance | None" = None) -> None:
        from routebound.cli.terminal import present

        present(outcome, self.as_json, self.out or (), instance)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a data class, as options of their own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [each for name in own for each in (fields[name].values() if name in groups else [own[name]])]

    @wraps(command)
    def gather(**given: Any) -> None:
        built = {name: group(**{key: given.pop(key) for key in fields[name]}) for name, group in groups.items()}
        command(**given, **built)

    gather.__annotations__ = {each.name: each.annotation for each in flat}
    vars(gather)["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    return gather


def showing_progress(quiet: bool) -> AbstractContextManager["Listener | None"]:
    from routebound.cli import terminal

    return terminal.showing_progress(quiet)


def passed_on(verb: Callable[..., Any], arguments: dict[str, Any], *own: str) -> dict[str, Any]:
    """Those of a command's arguments that its verb has as options, but for those that the command sees to itself."""
    options = (each.name for each in inspect.signature(verb).parameters.values() if each.kind is each.KEYWORD_ONLY)
    return {name: arguments[name] for name in options if name in arguments and name not in own}


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """For the commands that show no progress, and may have to work out floor plans."""

    @cache
    def announce() -> AbstractContextManager[None]:
        print("Compiling for this kind of problem. This happens once.", file=sys.stderr, flush=True)
        return nullcontext()

    with while_compiling(announce):
        yield


def deadline_for(time_limit: float) -> "Deadline":
    """Loading the libraries comes out of the limit too, so that the process as a whole keeps to it."""
    from routebound.models.deadline import Deadline

    return Deadline(time_limit - min(time.monotonic() - _BEGUN, time_limit / 4))


def numbers_of(option: str, text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, such as 0.5,1,5; not {text!r}") from None


def pair_of(option: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{option} takes two numbers with a comma between them, such as 1,0.5; not {text!r}") from None
    return first, second


def guard_output(out: str, *inputs: str) -> None:
    """Refuse, before any work is done, an output that cannot be written or would replace an input."""
    from routebound.instances.text.workbook import split_sheet
    from routebound.instances.text.writing import require_writable

    require_writable(out)
    if any(Path(out).resolve() == split_sheet(file)[0].resolve() for file in inputs):
        raise InputError(f"{out}: this is one of the input files; name another for the output")
    if Path(out).suffix.lower() in (".xlsx", ".xls", ".pdf", ".jpg", ".jpeg"):  # its program could not open JSON
        raise InputError(f"{out}: results are written as .json, .csv (which Excel opens), .sol, .html, .png or .svg")
