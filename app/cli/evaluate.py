"""`crowdveil evaluate`: the paper's experiments on tables of check-ins."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import region_options as options
from app.cli.errors import fail, one_line_errors, write_whole

if TYPE_CHECKING:
    from app.lab.evaluation import Findings


def evaluate(
    checkins_files: Annotated[list[Path], typer.Argument(metavar="CHECKINS...", help="One table for each city.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for plots and CSV.")],
    time_threshold: Annotated[int, typer.Option(min=1, max=10_000, help="Everyone's τ.")] = 20,
    load: Annotated[float, typer.Option(min=0, max=1, help="The workload, as a share of everyone's time.")] = 0.4,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same figures.")] = 0,
    min_checkins: options.MinCheckins = 30,
    grid: options.Grid = None,
    balanced: options.Balanced = None,
    user_column: options.UserColumn = None,
    lat_column: options.LatColumn = None,
    lon_column: options.LonColumn = None,
    encoding: options.Encoding = None,
    skip_bad_rows: options.SkipBadRows = False,
) -> None:
    """Compare the algorithms as the paper's Figures 2 to 5 do, and measure exposure."""
    from rich.console import Console
    from rich.progress import track

    from app.geo import GeoError, regions_from_spec
    from app.lab import evaluation
    from app.lab.evaluation_plots import PLOTS, draw
    from app.lab.problems import regular_profiles

    table = {"user_column": user_column, "lat_column": lat_column, "lon_column": lon_column, "encoding": encoding}
    cities = {}
    for path in checkins_files:
        checkins = options.load_checkins(path, **table, skip_bad_rows=skip_bad_rows)
        if checkins.name in cities:
            fail(f"{path}: another file is also called {checkins.name}, and cities are named after their files")
        with one_line_errors(GeoError, about=path):
            regions, warnings = regions_from_spec(options.chosen_regions(checkins, grid=grid, balanced=balanced))
            cities[checkins.name] = regular_profiles(checkins, regions, more_than=min_checkins), regions
        options.warn(warnings)
    with one_line_errors(about=output):
        output.mkdir(parents=True, exist_ok=True)

    pending = (
        trial
        for name, city in cities.items()
        for trial in evaluation.run_trials(name, *city, time_threshold=time_threshold, load=load, seed=seed)
    )
    console, total = Console(stderr=True), len(cities) * evaluation.TRIALS_PER_CITY
    trials = list(track(pending, "Solving", total, console=console, transient=True, disable=not console.is_terminal))
    found = [evaluation.findings(trials, city, algorithm) for city in cities for algorithm in ("tapp", "tapp-plus")]

    files = {f"{name}.svg": draw(plot, trials) for name, plot in PLOTS.items()}
    files |= {"trials.csv": evaluation.as_csv(trials), "findings.csv": evaluation.as_csv(found)}
    for name, text in files.items():
        write_whole(output / name, text)
    _show(found)
    typer.echo(f"Wrote {len(PLOTS)} plots, trials.csv and findings.csv to {output}", err=True)


def _show(found: Sequence["Findings"]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    headings = ("Fewer\ndangerous", "More\nutility", "Feasible\nfrom θ", "If work is\nuniform")
    table = Table("City", "Algorithm", *headings, box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
    for row in found:
        shares = ("n/a" if share is None else f"{share:.1%}" for share in (row.fewer_dangerous, row.more_utility))
        thresholds = (str(threshold or "never") for threshold in (row.feasible_from, row.feasible_from_uniform))
        table.add_row(row.city, row.algorithm, *shares, *thresholds)
    Console(markup=False).print(table)
