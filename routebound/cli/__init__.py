"""The command line. Each command imports what it needs, so that `--help` is quick."""

import gc
import sys
from typing import Annotated

import typer
from typer import Option

import routebound
from routebound.cli import batches, files, streams
from routebound.cli import solve as solving
from routebound.cli.options import with_groups
from routebound.instances.values.errors import InputError
from routebound.models.signals import interruptible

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


for command in (*solving.COMMANDS, *files.COMMANDS, batches.bench, batches.compile_):
    app.command(command.__name__.rstrip("_"))(interruptible()(with_groups(command)))


def main() -> None:
    gc.set_threshold(100_000)  # importing and compiling make millions of objects, and little garbage
    with streams.tolerating_failures():
        try:
            app(prog_name="routebound")
        except InputError as error:
            from routebound.instances.text.files import printable

            print(f"Error: {printable(error.with_flags)}", file=sys.stderr)
            sys.exit(2)
        finally:
            gc.freeze()  # or Python would spend seconds taking a large model apart before it exits
