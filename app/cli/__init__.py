"""The `feedercast` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import os
import sys
from typing import Annotated

import typer

from app.cli import (
    accuracy,
    backtest,
    copies,
    deleting,
    demo,
    drivers,
    events,
    exporting,
    forecast,
    groups,
    importing,
    jobs,
    keys,
    option_hints,
    serve,
    substations,
    train,
    worker,
)
from app.cli.output import complain, say
from app.domain.errors import Problem

commands = typer.Typer(
    help=(
        "feedercast forecasts the load of substations, by the hour or at the meter's step, with 95% prediction "
        "intervals. It reads its settings from the FEEDERCAST_* environment variables."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
commands.command("demo")(demo.demo)
commands.command("serve")(serve.serve)
commands.command("worker")(worker.worker)
commands.add_typer(substations.commands, name="substations")
commands.command("import")(importing.import_files)
commands.add_typer(exporting.commands, name="export")
commands.add_typer(deleting.commands, name="delete")
commands.add_typer(groups.commands, name="groups")
commands.add_typer(drivers.commands, name="drivers")
commands.add_typer(events.commands, name="events")
commands.command("train")(train.train)
commands.command("forecast")(forecast.forecast)
commands.command("accuracy")(accuracy.accuracy)
commands.command("backtest")(backtest.backtest)
commands.add_typer(jobs.commands, name="jobs")
commands.add_typer(keys.commands, name="keys")
commands.command("backup")(copies.backup)
commands.command("copy")(copies.copy)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"feedercast {version('feedercast')}")
        raise typer.Exit


@commands.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Declares the options that come before a command."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # saves each process the memory of unused BLAS threads
    try:
        commands(prog_name="feedercast")
    except Problem as problem:
        complain(option_hints.with_flags(problem, option_hints.OF_FORECASTS))
        sys.exit(1)
