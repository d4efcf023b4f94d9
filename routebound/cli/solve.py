"""The commands that search and prove."""

import os
from dataclasses import asdict
from typing import Annotated

import typer
from typer import Option

import routebound
from routebound.cli.options import (
    Effort,
    Formulation,
    InstanceFile,
    Method,
    Output,
    Parameters,
    PlanFile,
    Quiet,
    Reading,
    Seed,
    Solver,
    Starting,
    TimeLimit,
    Weights,
    deadline_for,
    guard_output,
    numbers_of,
    parameters_of,
    passed_on,
    showing_progress,
)
from routebound.instances.values.errors import InputError

Balance = Annotated[
    str | None,
    Option(metavar="WHAT", help="A second objective: the largest load, duration or distance of any route."),
]
Certificate = Annotated[
    str | None, Option(metavar="FILE", help="Write the plan and the proof of its bound, for routebound verify.")
]


def solve(
    instance: InstanceFile,
    *,
    method: Method = None,
    formulation: Formulation = None,
    starting: Starting,
    without: Annotated[str | None, Option(metavar="A,B", help="Steps of linkage to leave out: me, ma, ms, ls.")] = None,
    param: Parameters = None,
    effort: Effort,
    certificate: Certificate = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FILE", help="Keep the unfinished proof in this file, and go on from it.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Hand subproblems to this Dask cluster.")] = None,
    seed: Seed = 0,
    weights: Weights = None,
    reading: Reading,
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Find a plan, bound it, and prove it optimal if time allows."""
    from routebound.methods.choice import solve_by
    from routebound.run.options import Options

    options = Options(
        **asdict(effort),
        **starting.options,
        seed=seed,
        without=without.split(",") if without else (),
        parameters=parameters_of(param),
    )
    output.guard(instance, *reading.files, *filter(None, [checkpoint]))
    _guard_certificate(certificate, output, instance, *reading.files, *filter(None, [starting.options.get("start")]))
    deadline, loaded = deadline_for(effort.time_limit), reading.read(instance, weights)
    with showing_progress(quiet) as listener:
        result = solve_by(
            deadline, loaded, method, formulation, options, listener, None, checkpoint, scheduler, certificate
        )
    output.present(result, loaded)
    raise typer.Exit(0 if result.objectives else 1)


def _guard_certificate(certificate: str | None, output: Output, *inputs: str) -> None:
    if certificate is None:
        return
    guard_output(certificate, *inputs)
    if os.path.realpath(certificate) in map(os.path.realpath, output.out or ()):
        raise InputError(f"{certificate}: the certificate and the result need a file each")


def front(
    instance: InstanceFile,
    *,
    balance: Balance = None,
    method: Method = None,
    formulation: Formulation = None,
    starting: Starting,
    resolution: Annotated[float, Option(metavar="R", help="The least step in the second objective.")] = 1e-4,
    param: Parameters = None,
    effort: Effort,
    seed: Seed = 0,
    reading: Reading,
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Find the Pareto front of two objectives, with a bound and a gap for each point."""
    from routebound.methods.fronts.choice import front_by
    from routebound.run.options import Options

    options = Options(**asdict(effort), **starting.options, seed=seed, parameters=parameters_of(param))
    output.guard(instance, *reading.files)
    deadline, loaded = deadline_for(effort.time_limit), reading.read(instance)
    with showing_progress(quiet) as listener:
        result = front_by(deadline, loaded, method, formulation, resolution, options, listener, balance)
    output.present(result, loaded)
    raise typer.Exit(0 if result.front else 1)


def sweep(
    instance: InstanceFile,
    *,
    values: Annotated[str, Option(metavar="A,B,...", help="The values to give the cost.")],
    cost: Annotated[str, Option(metavar="KEY", help="A key of the instance's 'costs'.")] = "mixed_order",
    method: Method = None,
    formulation: Formulation = None,
    effort: Effort,
    seed: Seed = 0,
    reading: Reading,
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Solve for each of several values of one cost, such as that of a mixed order."""
    output.guard(instance, *reading.files)
    loaded, how = reading.read(instance), {"method": method, "formulation": formulation, "seed": seed, **asdict(effort)}
    with showing_progress(quiet) as listener:
        table = routebound.sweep(loaded, numbers_of("--values", values), cost=cost, progress=listener, **how)
    output.present(table)
    raise typer.Exit(0 if all(result.objectives for result in table.results) else 1)


def gap(
    instance: InstanceFile,
    plan: PlanFile,
    *,
    balance: Balance = None,
    bound: Annotated[
        str | None,
        Option(metavar="RESULT", help="Solve nothing: quote this result's bound, or verify this certificate's."),
    ] = None,
    certificate: Certificate = None,
    effort: Effort,
    seed: Seed = 0,
    weights: Weights = None,
    reading: Reading,
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Check a plan or a front, and say by how much it can miss the optimum, at least and at most."""
    from routebound.run.options import Options
    from routebound.verbs.gap import gap_of_plan_or_front

    options = Options(**asdict(effort), seed=seed)
    output.guard(instance, plan, *reading.files, *filter(None, [bound]))
    _guard_certificate(certificate, output, instance, plan, *reading.files)
    deadline, loaded = deadline_for(effort.time_limit), reading.read(instance, weights)
    with showing_progress(quiet) as listener:
        for_plans = {"weights": weights, "certificate": certificate}
        report = gap_of_plan_or_front(deadline, loaded, plan, options, listener, balance, bound, for_plans)
    output.present(report, loaded)
    raise typer.Exit(0 if report.valid else 1)


def reoptimise(
    instance: InstanceFile,
    plan: PlanFile,
    *,
    route: Annotated[int, Option(metavar="N", help="The route, counted from 1.")],
    formulation: Formulation = None,
    solver: Solver = "highs",
    time_limit: TimeLimit = 60.0,
    seed: Seed = 0,
    reading: Reading,
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Put one route of a plan into its best order. The plan never gets worse."""
    output.guard(instance, plan, *reading.files)
    loaded = reading.read(instance)
    with showing_progress(quiet) as listener:
        result = routebound.reoptimise(
            loaded, plan, route, progress=listener, **passed_on(routebound.reoptimise, locals())
        )
    output.present(result, loaded)


COMMANDS = solve, front, sweep, gap, reoptimise
