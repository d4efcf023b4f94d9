"""The arguments and options that the commands share, and their first checks."""

import inspect
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import routebound
from routebound.instances.errors import InputError
from routebound.problems import PROBLEMS

if TYPE_CHECKING:
    from routebound.cli.terminal import Listener, Outcome
    from routebound.models.deadline import Deadline

_BEGUN = time.monotonic()

PROBLEM_KEYS = ", ".join(PROBLEMS)

InstanceFile = Annotated[str, Argument(metavar="INSTANCE", help="A JSON or benchmark file, or example:NAME.")]
PlanFile = Annotated[str, Argument(metavar="PLAN", help="JSON with 'routes', or a CVRPLIB .sol file.")]
Method = Annotated[str | None, Option(metavar="M", help="auto (default), search, decompose, milp, or a paper's own.")]
Formulation = Annotated[str | None, Option(metavar="F", help="tight, paper or routes, as the problem offers.")]
Solver = Annotated[str, Option(metavar="S", help="highs or cbc.")]
Start = Annotated[str | None, Option(metavar="PLAN", help="Begin from this valid plan.")]
TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for each run: reading, building and solving.")]
Iterations = Annotated[int | None, Option(metavar="N", help="The heuristic's length; with --seed, the run repeats.")]
Seed = Annotated[int, Option(metavar="N", help="For the random numbers.")]
Weights = Annotated[str | None, Option(metavar="A,B", help="Turn two objectives into one.")]
Memory = Annotated[float, Option(metavar="GB", help="The budget for labels and lists of routes.")]
AsJson = Annotated[bool, Option("--json", help="Print the result alone, as JSON.")]
InstanceOut = Annotated[str, Option(metavar="FILE", help="The JSON file to write.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


@dataclass
class Reading:
    """The options of `read`."""

    problem: Annotated[str | None, Option(metavar="KEY", help=f"Read the file as this: {PROBLEM_KEYS}.")] = None
    rounding: Annotated[str | None, Option(metavar="RULE", help="exact, nearest, truncate or dimacs.")] = None
    vehicles: Annotated[int | None, Option(metavar="N", help="At most this many, whatever the file says.")] = None
    reloads: Annotated[str | None, Option(metavar="WHERE", help="lfvrptw: all, depot or none.")] = None
    small_only: Annotated[bool, Option("--small-only", help="lfvrptw: no large vehicles, and no reloads.")] = False

    def read(self, file: str, weights: str | None = None) -> "routebound.Instance":
        return routebound.read(file, **asdict(self)).weighted(pair_of("--weights", weights))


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
    out: Annotated[str | None, Option(metavar="FILE", help="Also write the result to this file, as JSON.")] = None

    def guard(self, *inputs: str) -> None:
        guard_output(self.out, *inputs)

    def present(self, outcome: "Outcome") -> None:
        from routebound.cli.terminal import present

        present(outcome, self.as_json, self.out)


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


def guard_output(out: str | None, *inputs: str) -> None:
    """Refuse, before any work is done, an output that cannot be written or would replace an input."""
    from pathlib import Path

    from routebound.instances.formats.text import require_writable

    if out is not None:
        require_writable(out)
        if any(Path(out).resolve() == Path(file).resolve() for file in inputs):
            raise InputError(f"{out}: this is one of the input files; name another for the output")
