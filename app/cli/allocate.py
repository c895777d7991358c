"""`crowdveil allocate`: solve a problem file."""

import json
from pathlib import Path
from typing import Annotated

import typer

from app.cli.errors import fail, one_line_errors, write_whole


def allocate(
    problem_file: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file (JSON).")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Where to write the plan.", show_default="standard output")
    ] = None,
    algorithm: Annotated[
        str | None,
        typer.Option(help="tapp-plus, tapp, tapp-fewest-regions, baseline1 or baseline2.", show_default="tapp-plus"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same plan.")] = 0,
    time_limit: Annotated[float | None, typer.Option(min=0, help="Stop improving after this many seconds.")] = None,
) -> None:
    """Decide who measures where in a problem file. Needs no database."""
    from rich.console import Console
    from rich.progress import Progress

    from app import allocation

    algorithm = allocation.DEFAULT_ALGORITHM if algorithm is None else algorithm
    if algorithm not in allocation.ALGORITHMS:
        fail(f"unknown algorithm {algorithm!r}; choose from {', '.join(allocation.ALGORITHMS)}")
    if output and not output.parent.is_dir():
        fail(f"{output}: the folder {output.parent} does not exist")
    with one_line_errors(allocation.ProblemError, about=problem_file):
        problem = allocation.read_problem(problem_file)

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(algorithm, total=1)
        plan = allocation.allocate(
            problem, algorithm, seed=seed, time_limit=time_limit, progress=lambda done: bar.update(task, completed=done)
        )

    text = json.dumps(plan.to_dict()) + "\n"
    if output:
        write_whole(output, text)
    else:
        typer.echo(text, nl=False)
    summary = plan.summary
    bound = (
        "" if summary.lower_bound is None else f" ({summary.new_recruits:,} new, lower bound {summary.lower_bound:,})"
    )
    typer.echo(
        f"{algorithm}: {summary.recruited:,} recruited{bound}, {summary.dangerous:,} dangerous, "
        f"shortfall {summary.shortfall:,}, padding {summary.padding:,}, in {summary.seconds:.2f} s",
        err=True,
    )
