"""The arguments and options that the commands share, and their first checks."""

import time
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from routebound.instances.errors import InputError
from routebound.problems import PROBLEMS

if TYPE_CHECKING:
    from routebound.models.deadline import Deadline

_BEGUN = time.monotonic()

PROBLEM_KEYS = ", ".join(PROBLEMS)

InstanceFile = Annotated[str, Argument(metavar="INSTANCE", help="A JSON or benchmark file, or example:NAME.")]
PlanFile = Annotated[str, Argument(metavar="PLAN", help="JSON with 'routes', or a CVRPLIB .sol file.")]
Problem = Annotated[str | None, Option(metavar="KEY", help=f"Read the file as this problem: {PROBLEM_KEYS}.")]
Rounding = Annotated[str | None, Option(metavar="RULE", help="For distances: exact, nearest, truncate or dimacs.")]
Vehicles = Annotated[int | None, Option(metavar="N", help="At most this many vehicles, whatever the file says.")]
Reloads = Annotated[str | None, Option(metavar="WHERE", help="lfvrptw: all, depot or none.")]
SmallOnly = Annotated[bool, Option("--small-only", help="lfvrptw: no large vehicles, and no reloads.")]
Method = Annotated[str | None, Option(metavar="M", help="auto (default), search, milp, or a paper's own.")]
Formulation = Annotated[str | None, Option(metavar="F", help="tight, paper or routes, as the problem offers.")]
Solver = Annotated[str, Option(metavar="S", help="highs or cbc.")]
Start = Annotated[str | None, Option(metavar="PLAN", help="Begin from this valid plan.")]
TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for reading, building and solving.")]
Iterations = Annotated[int | None, Option(metavar="N", help="The heuristic's length; with --seed, the run repeats.")]
Seed = Annotated[int, Option(metavar="N", help="For the random numbers.")]
Weights = Annotated[str | None, Option(metavar="A,B", help="Turn two objectives into one.")]
Workers = Annotated[int, Option(metavar="N", help="Threads: all but one search beside the proof.")]
Memory = Annotated[float, Option(metavar="GB", help="The budget for labels and lists of routes.")]
AsJson = Annotated[bool, Option("--json", help="Print the result alone, as JSON.")]
Out = Annotated[str | None, Option(metavar="FILE", help="Also write the result to this file, as JSON.")]
InstanceOut = Annotated[str, Option(metavar="FILE", help="The JSON file to write.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def deadline_for(time_limit: float) -> "Deadline":
    """Loading the libraries comes out of the limit too, so that the process as a whole keeps to it."""
    from routebound.models.deadline import Deadline

    return Deadline(time_limit - min(time.monotonic() - _BEGUN, time_limit / 4))


def warm_start_of(name: str | None, none: bool) -> str | bool:
    if name and none:
        raise InputError("--warm-start and --no-warm-start contradict each other; give one of them")
    return name or not none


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
