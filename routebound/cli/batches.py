"""The commands for many runs, and for getting ready for them."""

from dataclasses import asdict
from typing import Annotated

import typer
from typer import Argument, Option

import routebound
from routebound.cli.options import AsJson, Effort, Quiet, Reading, guard_output, parameters_of
from routebound.instances.values.errors import InputError


def bench(
    files: Annotated[list[str], Argument(metavar="FILES...", help="Instances, or folders of them.")],
    *,
    out: Annotated[str | None, Option(metavar="FOLDER", help="For the results. Give it again to resume.")] = None,
    plans: Annotated[
        str | None, Option(metavar="FOLDER", help="Check and bound these plans. A subfolder is a method.")
    ] = None,
    table: Annotated[
        str | None, Option(metavar="FILE", help="Write a row for each instance, as .tex, .csv or .md.")
    ] = None,
    certificate: Annotated[
        str | None, Option(metavar="FOLDER", help="Verify each instance's certificate here, or make it first.")
    ] = None,
    no_bound: Annotated[bool, Option("--no-bound", help="Make no run for a bound beside heuristics.")] = False,
    method: Annotated[
        list[str] | None, Option(metavar="M", help="A method or a formulation; repeat it for more. auto by default.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Runs for each method, with seeds from 0.")] = 1,
    param: Annotated[
        list[str] | None, Option(metavar="NAME=A,B,...", help="Run the methods that have it with each of these values.")
    ] = None,
    effort: Effort,
    best_known: Annotated[str | None, Option(metavar="CSV", help="With the columns name and value.")] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Runs at a time; by default, as the cores allow.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    reading: Reading,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Run instances x methods x seeds, and tabulate gaps and times."""
    from routebound.cli.terminal import display, showing_count

    if out is None and plans is None and table is None and certificate is None:
        raise InputError("give --out FOLDER, which keeps the runs as they finish")
    if table is not None:
        guard_output(table, *files, *reading.files, *filter(None, [best_known]))
    with showing_count("runs", quiet) as listener:
        batch = routebound.bench(
            files,
            method or (["auto"] if plans is None else []),
            seeds=seeds,
            best_known=best_known,
            out=out,
            plans=plans,
            bound=not no_bound,
            table=table,
            certificate=certificate,
            jobs=jobs,
            scheduler=scheduler,
            progress=listener,
            vary={name: [*map(str.strip, values.split(","))] for name, values in parameters_of(param).items()},
            **asdict(effort),
            **reading.options,
        )
    display(batch, as_json)
    is_verified = certificate is None or all(each.is_verified for each in batch.bounds)
    raise typer.Exit(0 if is_verified and sum(row.objective is not None for row in batch.rows) == batch.runs else 1)


def compile_(
    problems: Annotated[list[str] | None, Argument(metavar="[PROBLEM]...", help="All, if none is named.")] = None,
    quiet: Quiet = False,
) -> None:
    """Compile the kernels ahead, on all cores, so that no run has to."""
    from routebound.cli.terminal import showing_count

    with showing_count("kernels", quiet) as listener:
        folder = routebound.compile(*problems or (), progress=listener)
    print(f"The kernels are ready in {folder}" if folder else "The kernels are ready")
