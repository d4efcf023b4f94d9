"""The command line. Each command imports what it needs, so that `--help` is quick."""

import gc
import sys
from typing import Annotated

import typer
from typer import Argument, Option

import routebound
from routebound.cli_options import (
    PROBLEM_KEYS,
    AsJson,
    Formulation,
    InstanceFile,
    InstanceOut,
    Iterations,
    Memory,
    Method,
    Out,
    PlanFile,
    Problem,
    Quiet,
    Reloads,
    Rounding,
    Seed,
    SmallOnly,
    Solver,
    Start,
    TimeLimit,
    Vehicles,
    Weights,
    Workers,
    deadline_for,
    guard_output,
    numbers_of,
    pair_of,
    warm_start_of,
)
from routebound.instances.errors import InputError

app = typer.Typer(
    help="Rich vehicle routing with a checked plan, a valid bound and the gap. Try: routebound solve example:city",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"routebound {routebound.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def solve(
    instance: InstanceFile,
    method: Method = None,
    formulation: Formulation = None,
    solver: Solver = "highs",
    warm_start: Annotated[str | None, Option(metavar="M", help="The heuristic that supplies the start.")] = None,
    no_warm_start: Annotated[bool, Option("--no-warm-start", help="Give the model no start.")] = False,
    start: Start = None,
    without: Annotated[
        str | None, Option(metavar="A,B", help="Steps to switch off: linkage has me, ma, ms, ls.")
    ] = None,
    time_limit: TimeLimit = 60.0,
    iterations: Iterations = None,
    seed: Seed = 0,
    workers: Workers = 1,
    memory: Memory = 2.0,
    weights: Weights = None,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    reloads: Reloads = None,
    small_only: SmallOnly = False,
    as_json: AsJson = False,
    out: Out = None,
    quiet: Quiet = False,
) -> None:
    """Find a plan, bound it, and prove it optimal if time allows."""
    from routebound.options import Options
    from routebound.solving import solve_by
    from routebound.terminal import present, showing_progress

    options = Options(
        solver=solver,
        warm_start=warm_start_of(warm_start, no_warm_start),
        start=start,
        without=without.split(",") if without else (),
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=workers,
        memory=memory,
    )
    guard_output(out, instance)
    deadline = deadline_for(time_limit)
    loaded = routebound.read(
        instance, problem=problem, rounding=rounding, vehicles=vehicles, reloads=reloads, small_only=small_only
    )
    loaded = loaded.weighted(pair_of("--weights", weights))
    with showing_progress(quiet) as listener:
        result = solve_by(deadline, loaded, method, formulation, options, listener)
    present(result, as_json, out)
    raise typer.Exit(0 if result.objectives else 1)


@app.command()
def front(
    instance: InstanceFile,
    method: Method = None,
    formulation: Formulation = None,
    solver: Solver = "highs",
    warm_start: Annotated[str | None, Option(metavar="M", help="The heuristic that supplies the start.")] = None,
    no_warm_start: Annotated[bool, Option("--no-warm-start", help="Give the model no start.")] = False,
    start: Start = None,
    resolution: Annotated[float, Option(metavar="R", help="The least step in the second objective.")] = 1e-4,
    time_limit: TimeLimit = 60.0,
    iterations: Iterations = None,
    seed: Seed = 0,
    workers: Workers = 1,
    memory: Memory = 2.0,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    as_json: AsJson = False,
    out: Out = None,
    quiet: Quiet = False,
) -> None:
    """Find the Pareto front of two objectives, and prove it if time allows."""
    from routebound.fronts.finding import front_by
    from routebound.options import Options
    from routebound.terminal import present, showing_progress

    options = Options(
        solver=solver,
        warm_start=warm_start_of(warm_start, no_warm_start),
        start=start,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=workers,
        memory=memory,
    )
    guard_output(out, instance)
    deadline = deadline_for(time_limit)
    loaded = routebound.read(instance, problem=problem, rounding=rounding, vehicles=vehicles)
    with showing_progress(quiet) as listener:
        result = front_by(deadline, loaded, method, formulation, resolution, options, listener)
    present(result, as_json, out)
    raise typer.Exit(0 if result.front else 1)


@app.command()
def sweep(
    instance: InstanceFile,
    values: Annotated[str, Option(metavar="A,B,...", help="The values to give the cost.")],
    cost: Annotated[str, Option(metavar="KEY", help="A key of the instance's 'costs'.")] = "mixed_order",
    method: Method = None,
    formulation: Formulation = None,
    solver: Solver = "highs",
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for each value.")] = 60.0,
    iterations: Iterations = None,
    seed: Seed = 0,
    workers: Workers = 1,
    memory: Memory = 2.0,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    as_json: AsJson = False,
    out: Out = None,
    quiet: Quiet = False,
) -> None:
    """Solve for each of several values of one cost, such as that of a mixed order."""
    from routebound.terminal import present, showing_progress

    guard_output(out, instance)
    loaded = routebound.read(instance, problem=problem, rounding=rounding, vehicles=vehicles)
    how = {"method": method, "formulation": formulation, "solver": solver, "seed": seed, "workers": workers}
    limits = {"time_limit": time_limit, "iterations": iterations, "memory": memory}
    with showing_progress(quiet) as listener:
        table = routebound.sweep(loaded, numbers_of("--values", values), cost=cost, progress=listener, **how, **limits)
    present(table, as_json, out)
    raise typer.Exit(0 if all(result.objectives for result in table.results) else 1)


@app.command()
def compare(
    fronts: Annotated[list[str], Argument(metavar="FRONT...", help="Results of front, or tables of f1 and f2.")],
    reference: Annotated[str | None, Option(metavar="A,B", help="The corner of the hypervolume.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Measure fronts against one another: hypervolume, QM, SM and DM."""
    from routebound.terminal import present

    guard_output(out, *fronts)
    comparison = routebound.compare({file: file for file in fronts}, reference=pair_of("--reference", reference))
    present(comparison, as_json, out)


@app.command()
def check(
    instance: InstanceFile,
    plan: PlanFile,
    weights: Weights = None,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    reloads: Reloads = None,
    small_only: SmallOnly = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Say whether a plan is valid, what it costs, and which rules it breaks."""
    from routebound.terminal import present

    guard_output(out, instance, plan)
    loaded = routebound.read(
        instance, problem=problem, rounding=rounding, vehicles=vehicles, reloads=reloads, small_only=small_only
    )
    verdict = routebound.check(loaded, plan, weights=pair_of("--weights", weights))
    present(verdict, as_json, out)
    raise typer.Exit(0 if verdict.valid else 1)


@app.command()
def gap(
    instance: InstanceFile,
    plan: PlanFile,
    solver: Solver = "highs",
    time_limit: TimeLimit = 60.0,
    iterations: Iterations = None,
    seed: Seed = 0,
    workers: Workers = 1,
    memory: Memory = 2.0,
    weights: Weights = None,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    reloads: Reloads = None,
    small_only: SmallOnly = False,
    as_json: AsJson = False,
    out: Out = None,
    quiet: Quiet = False,
) -> None:
    """Check a plan, and say by how much it can miss the optimum, at least and at most."""
    from routebound.gaps import gap_by
    from routebound.options import Options
    from routebound.terminal import present, showing_progress

    options = Options(
        solver=solver, time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, memory=memory
    )
    guard_output(out, instance, plan)
    deadline = deadline_for(time_limit)
    loaded = routebound.read(
        instance, problem=problem, rounding=rounding, vehicles=vehicles, reloads=reloads, small_only=small_only
    )
    loaded = loaded.weighted(pair_of("--weights", weights))
    with showing_progress(quiet) as listener:
        report = gap_by(deadline, loaded, plan, options, listener)
    present(report, as_json, out)
    raise typer.Exit(0 if report.valid else 1)


@app.command()
def reoptimise(
    instance: InstanceFile,
    plan: PlanFile,
    route: Annotated[int, Option(metavar="N", help="The route, counted from 1.")],
    formulation: Formulation = None,
    solver: Solver = "highs",
    time_limit: TimeLimit = 60.0,
    seed: Seed = 0,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    as_json: AsJson = False,
    out: Out = None,
    quiet: Quiet = False,
) -> None:
    """Put one route of a plan into its best order. The plan never gets worse."""
    from routebound.terminal import present, showing_progress

    guard_output(out, instance, plan)
    loaded = routebound.read(instance, problem=problem, rounding=rounding, vehicles=vehicles)
    with showing_progress(quiet) as listener:
        result = routebound.reoptimise(
            loaded,
            plan,
            route,
            formulation=formulation,
            solver=solver,
            time_limit=time_limit,
            seed=seed,
            progress=listener,
        )
    present(result, as_json, out)


@app.command()
def export(
    instance: InstanceFile,
    out: Annotated[str, Option(metavar="MODEL", help="The file to write, ending in .lp or .mps.")],
    formulation: Formulation = None,
    stage: Annotated[int | None, Option(metavar="1|2", help="Of a formulation in two stages.")] = None,
    start_for: Annotated[
        str | None, Option(metavar="SOLVER", help="Also write a start for highs, cbc, gurobi, cplex or scip.")
    ] = None,
    start: Start = None,
    time_limit: Annotated[float, Option(metavar="S", help="For finding routes; a start takes a tenth.")] = 60.0,
    iterations: Iterations = None,
    seed: Seed = 0,
    memory: Memory = 2.0,
    weights: Weights = None,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Write the model as an LP or MPS file, for any solver."""
    from routebound.terminal import present, showing_progress

    guard_output(out, instance)
    loaded = routebound.read(instance, problem=problem, rounding=rounding, vehicles=vehicles)
    loaded = loaded.weighted(pair_of("--weights", weights))
    with showing_progress(quiet) as listener:
        written = routebound.export(
            loaded,
            out,
            formulation=formulation,
            stage=stage,
            start_for=start_for,
            start=start,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            memory=memory,
            progress=listener,
        )
    present(written, as_json, None)


@app.command("import")
def import_(
    instance: InstanceFile,
    solution: Annotated[str, Argument(metavar="SOLUTION", help="From HiGHS, CBC, SCIP, Gurobi or CPLEX.")],
    model: Annotated[str, Option("--model", metavar="MODEL", help="The exported file that was solved.")],
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Turn another solver's solution into a checked plan."""
    from routebound.models.files.key_file import read_key
    from routebound.terminal import present

    guard_output(out, instance, solution, model)
    key = read_key(model)
    vehicles = key.vehicles if vehicles is None else vehicles
    loaded = routebound.read(
        instance, problem=problem or key.problem, rounding=rounding or key.rounding, vehicles=vehicles
    )
    result = routebound.import_solution(loaded, solution, model=model)
    present(result, as_json, out)
    raise typer.Exit(0 if result.objectives else 1)


@app.command()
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
    source: Annotated[str | None, Option("--from", metavar="FILE", help="Make it from this benchmark file.")] = None,
    seed: Seed = 0,
) -> None:
    """Write a random instance, or one made from a benchmark file as the problem's paper does."""
    guard_output(out, *filter(None, [source]))
    options = {"edges": edges, "periods": periods, "shape": shape, "vehicles": vehicles, "hours": hours}
    instance = routebound.generate(problem, customers=customers, seed=seed, source=source, **options)
    routebound.write(instance, out)
    _say_written(instance, out)


@app.command()
def convert(
    instance: InstanceFile,
    out: InstanceOut,
    problem: Problem = None,
    rounding: Rounding = None,
    vehicles: Vehicles = None,
    reloads: Reloads = None,
    small_only: SmallOnly = False,
) -> None:
    """Write any instance file as JSON."""
    _say_written(
        routebound.convert(
            instance, out, problem=problem, rounding=rounding, vehicles=vehicles, reloads=reloads, small_only=small_only
        ),
        out,
    )


def _say_written(instance: "routebound.Instance", out: str) -> None:
    print(f"Wrote {out} ({instance.problem}, {len(instance.customers)} customers, rounding {instance.rounding})")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="routebound")
    except InputError as error:
        from routebound.terminal import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # or Python would spend seconds taking a large model apart before it exits
