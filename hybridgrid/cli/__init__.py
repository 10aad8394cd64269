"""Argument parsing and terminal output. Commands import the heavy libraries only when they run."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from hybridgrid.common.errors import InputError
from hybridgrid.common.startup import start_quickly
from hybridgrid.version import __version__

# Each is a module here with a function of the same name.
_COMMANDS = (
    "init",
    "plan",
    "simulate",
    "inspect",
    "assess",
    "sweep",
    "tradeoff",
    "catalog",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name in _COMMANDS:
    app.command(_name)(getattr(import_module(f"hybridgrid.cli.{_name}"), _name))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hybridgrid {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan wind, solar and storage microgrids."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input exits 2 with its message."""
    if arguments is None:
        command = "".join(sys.argv[1:2])
        start_quickly(
            needs_dask=command == "sweep" or command not in _COMMANDS,
            needs_pyomo=command in ("plan", "simulate", "sweep", "tradeoff"),
        )
    try:
        app(arguments, prog_name="hybridgrid")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
