"""The `crowdveil` command. Each command imports what it needs when it runs, so that `--help` is quick."""

from collections.abc import Callable

import typer

from app import startup
from app.cli import service
from app.cli.allocate import allocate, check
from app.cli.evaluate import evaluate
from app.cli.forecast import forecast
from app.cli.pilots import demo, simulate
from app.cli.problem import problem
from app.cli.profile import profile

cli = typer.Typer(
    help="Crowdsensing that keeps its participants' movements to themselves.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
admin = typer.Typer(help="Manage admins.", no_args_is_help=True)
admin.command("create")(service.create_admin)

_COMMANDS: tuple[Callable[..., None], ...] = (
    demo,
    service.serve,
    service.worker,
    service.migrate,
    service.backup,
    service.restore,
    problem,
    allocate,
    check,
    evaluate,
    forecast,
    profile,
    simulate,
)
for command in _COMMANDS:
    cli.command()(command)
cli.add_typer(admin, name="admin")


def main() -> None:
    startup.begin()
    cli()
