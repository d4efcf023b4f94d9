"""The commands that check, compare, and make or read files."""

from dataclasses import replace
from typing import Annotated

import typer
from typer import Argument, Option

import routebound
from routebound.cli.options import (
    PROBLEM_KEYS,
    AsJson,
    Fleet,
    Formulation,
    InstanceFile,
    InstanceOut,
    Iterations,
    Memory,
    Output,
    Parameters,
    PlanFile,
    Quiet,
    Reading,
    Seed,
    Start,
    Weights,
    announcing_compilation,
    guard_output,
    pair_of,
    parameters_of,
    passed_on,
    showing_progress,
)


def check(instance: InstanceFile, plan: PlanFile, *, weights: Weights = None, reading: Reading, output: Output) -> None:
    """Say whether a plan is valid, what it costs, and which rules it breaks."""
    output.guard(instance, plan, *reading.files)
    loaded = reading.read(instance, weights)
    with announcing_compilation():
        verdict = routebound.check(loaded, plan)
    output.present(verdict, loaded)
    raise typer.Exit(0 if verdict.valid else 1)


def verify(
    instance: InstanceFile,
    certificate: Annotated[str, Argument(metavar="CERTIFICATE", help="As solve, gap or bench has written it.")],
    *,
    reading: Reading,
    output: Output,
) -> None:
    """Confirm a certificate's plan and bound, in whole numbers and without a solver."""
    output.guard(instance, certificate, *reading.files)
    verification = routebound.verify(reading.read(instance), certificate)
    output.present(verification)
    raise typer.Exit(0 if verification.valid else 1)


def compare(
    fronts: Annotated[list[str], Argument(metavar="FRONT...", help="Results of front, or tables of f1 and f2.")],
    *,
    reference: Annotated[str | None, Option(metavar="A,B", help="The corner of the hypervolume.")] = None,
    output: Output,
) -> None:
    """Measure fronts against one another: hypervolume, QM, SM and DM."""
    output.guard(*fronts)
    output.present(routebound.compare({file: file for file in fronts}, reference=pair_of("--reference", reference)))


def describe(
    instance: InstanceFile,
    *,
    formulation: Formulation = None,
    param: Parameters = None,
    time_limit: Annotated[float, Option(metavar="S", help="For finding routes, and again for the LP.")] = 60.0,
    weights: Weights = None,
    reading: Reading,
    as_json: AsJson = False,
) -> None:
    """Give a formulation's size, and the bound of its LP relaxation."""
    from routebound.cli.terminal import display

    loaded, parameters = reading.read(instance, weights), parameters_of(param)
    with announcing_compilation():
        description = routebound.describe(loaded, formulation, time_limit=time_limit, parameters=parameters)
    display(description, as_json)


def export(
    instance: InstanceFile,
    *,
    out: Annotated[str, Option(metavar="MODEL", help="The file to write, ending in .lp or .mps.")],
    formulation: Formulation = None,
    stage: Annotated[int | None, Option(metavar="1|2", help="Of a formulation in two stages.")] = None,
    start_for: Annotated[
        str | None, Option(metavar="SOLVER", help="Also write a start for highs, cbc, gurobi, cplex or scip.")
    ] = None,
    start: Start = None,
    reduce: Annotated[
        bool, Option("--reduce", help="Leave out the arcs that no plan as good as the start has, and add cuts.")
    ] = False,
    param: Parameters = None,
    time_limit: Annotated[
        float, Option(metavar="S", help="For finding routes, or for --reduce; a start takes a tenth.")
    ] = 60.0,
    iterations: Iterations = None,
    seed: Seed = 0,
    memory: Memory = 2.0,
    weights: Weights = None,
    reading: Reading,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Write the model as an LP or MPS file, for any solver."""
    from routebound.cli.terminal import display

    guard_output(out, instance, *reading.files)
    loaded, parameters = reading.read(instance, weights), parameters_of(param)
    with showing_progress(quiet) as listener:
        written = routebound.export(loaded, out, progress=listener, **passed_on(routebound.export, locals(), "weights"))
    display(written, as_json)


def import_(
    instance: InstanceFile,
    solution: Annotated[str, Argument(metavar="SOLUTION", help="From HiGHS, CBC, SCIP, Gurobi or CPLEX.")],
    *,
    model: Annotated[str, Option("--model", metavar="MODEL", help="The exported file that was solved.")],
    reading: Reading,
    output: Output,
) -> None:
    """Turn another solver's solution into a checked plan."""
    from routebound.instances.core.instance import instance_of
    from routebound.models.files.key_file import read_key

    output.guard(instance, solution, model, *reading.files)
    key = read_key(model)
    as_exported = {name: getattr(key, name) for name in ("problem", "rounding", "vehicles")}
    reading = replace(reading, **{name: v for name, v in as_exported.items() if getattr(reading, name) is None})
    result = routebound.import_solution(reading.read(instance), solution, model=model)
    output.present(result, instance_of(result))
    raise typer.Exit(0 if result.objectives else 1)


def generate(
    problem: Annotated[str, Argument(metavar="PROBLEM", help=f"{PROBLEM_KEYS}.")],
    out: InstanceOut,
    customers: Annotated[int | None, Option(metavar="N", help="20 by default.")] = None,
    edges: Annotated[int | None, Option(metavar="N", help="tdvrpm: edges for each pair, 3 by default.")] = None,
    periods: Annotated[int | None, Option(metavar="N", help="tdvrpm: speed periods, 4 by default.")] = None,
    shape: Annotated[
        int | None, Option(metavar="N", help="One of the paper's shapes: tdvrpm has 40, and 2l-tdvrp 12.")
    ] = None,
    vehicles: Annotated[int | None, Option(metavar="N", help="2l-tdvrp: the fleet.")] = None,
    hours: Annotated[int | None, Option(metavar="N", help="lfvrptw: the windows' width, 4 by default.")] = None,
    types: Annotated[int | None, Option(metavar="N", help="vrptw, tdvrpm, td-bo-vrptw: sizes of vehicle.")] = None,
    depots: Annotated[int | None, Option(metavar="N", help="vrptw, tdvrpm, td-bo-vrptw: 1 by default.")] = None,
    source: Annotated[str | None, Option("--from", metavar="FILE", help="Make it from this benchmark file.")] = None,
    seed: Seed = 0,
    window: Annotated[int | None, Option(metavar="N", help="tdvrpm: give each customer a window this wide.")] = None,
    departure: Annotated[str | None, Option(metavar="fixed|free", help="tdvrpm: fixed by default.")] = None,
    style: Annotated[str | None, Option(metavar="plain|day", help="vrptw: day is a delivery day.")] = None,
    trips: Annotated[int | None, Option(metavar="N", help="vrptw: the most for a vehicle, with release times.")] = None,
    shipments: Annotated[int | None, Option(metavar="N", help="vrptw: pairs among the customers.")] = None,
) -> None:
    """Write a random instance, or one made from a benchmark file as the problem's paper does."""
    guard_output(out, *filter(None, [source]))
    options = {"edges": edges, "periods": periods, "shape": shape, "vehicles": vehicles, "hours": hours}
    options |= {"types": types, "depots": depots, "window": window, "trips": trips, "shipments": shipments}
    instance = routebound.generate(
        problem, customers=customers, seed=seed, source=source, departure=departure, style=style, **options
    )
    routebound.write(instance, out)
    _say_written(instance, out)


def convert(instance: InstanceFile, *, out: InstanceOut, reading: Reading) -> None:
    """Write any instance file as JSON."""
    _say_written(routebound.convert(instance, out, **reading.options), out)


def streets(
    network: Annotated[str, Argument(metavar="NETWORK", help="A GraphML file, as OSMnx saves it.")],
    stops: Annotated[str, Argument(metavar="STOPS", help="A table of stops.")],
    *,
    out: InstanceOut,
    profiles: Annotated[str | None, Option(metavar="TABLE", help="Speeds by road class and time of day.")] = None,
    paths: Annotated[int, Option(metavar="N", help="At most this many between two stops.")] = 3,
    departure: Annotated[
        str | None, Option(metavar="HH:MM|free", help="When the vehicles leave; free is each at its best time.")
    ] = None,
    shared: Fleet,
) -> None:
    """Make a tdvrpm instance from a street network."""
    guard_output(out, network, stops, *filter(None, [profiles, shared.fleet]))
    made = routebound.from_streets(
        network, stops, profiles=profiles, paths=paths, departure=departure, **shared.options
    )
    routebound.write(made, out)
    _say_written(made, out)


def report(
    instance: InstanceFile,
    result: Annotated[str, Argument(metavar="RESULT", help="Of solve, front, gap or check; or any plan.")],
    *,
    out: Annotated[str, Option(metavar="FILE", help="A page (.html), or one figure (.png or .svg).")],
    figure: Annotated[
        str | None, Option(metavar="NAME", help="map, timeline, floors, front or progress. map or front by default.")
    ] = None,
    point: Annotated[int | None, Option(metavar="N", help="The plan of a front to show, counted from 1.")] = None,
    reading: Reading,
) -> None:
    """Draw a result: the map, the timeline, floor plans, the front, and the incumbent and bound over time."""
    guard_output(out, instance, result, *reading.files)
    loaded = reading.read(instance)
    with announcing_compilation():
        verdict = routebound.report(loaded, result, out, figure=figure, point=point)
    without = ["There is no plan in it.", *([str(loaded.reading)] if loaded.reading else [])]
    _say(f"Wrote {out}", *([f"The plan is {verdict}"] if verdict else without))
    raise typer.Exit(0 if verdict and verdict.valid else 1)


def _say(*lines: str) -> None:
    from routebound.instances.text.files import printable

    print(printable("\n".join(lines)))


def _say_written(instance: "routebound.Instance", out: str) -> None:
    from routebound.instances.core.account import closing_lines

    written = f"Wrote {out} ({instance.problem}, {len(instance.customers)} customers, rounding {instance.rounding})"
    _say(written, *closing_lines(instance.reading, instance.notes))


COMMANDS = check, verify, compare, describe, export, import_, generate, convert, streets, report
