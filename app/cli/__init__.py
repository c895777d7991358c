"""The `crowdveil` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import typer

cli = typer.Typer(
    help="Crowdsensing that keeps its participants' movements to themselves.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@cli.callback()
def _root() -> None:
    pass


def main() -> None:
    cli()
