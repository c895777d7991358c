"""`crowdveil forecast`: what a round would deliver in a city, and at what price."""

import json
import re
import signal
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from app.cli import pilots
from app.cli import region_options as options
from app.cli.errors import fail, one_line_errors, write_whole
from app.cli.evaluate import read_threshold

if TYPE_CHECKING:
    from app.lab.forecast import Outcome, Setup, Terms

Choice = TypeVar("Choice")


def _several(meaning: str, metavar: str, default: str | bool, panel: str = "To compare, repeat an option") -> Any:
    return typer.Option(help=meaning, metavar=metavar, show_default=default, rich_help_panel=panel)


def _order(meaning: str, **settings: Any) -> Any:
    return typer.Option(help=meaning, rich_help_panel="The order and its pay", **settings)


def forecast(
    checkins: Annotated[
        Path | None, typer.Argument(help="A table of check-ins.", show_default="a generated city")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the plot and CSV.")
    ] = Path("forecast"),
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="How many seeds to try, from --seed on.")] = 1,
    seed: pilots.Seed = 0,
    people: pilots.People = 300,
    min_checkins: options.MinCheckins = 39,
    waves: Annotated[list[str] | None, _several("Runs in the round. With 1, nothing is reclaimed.", "N", "3")] = None,
    delivery: Annotated[list[str] | None, _several("readings or summaries.", "KIND", "as each task says")] = None,
    algorithm: Annotated[list[str] | None, _several("Built in, or installed.", "NAME", "tapp-plus")] = None,
    privacy_threshold: Annotated[list[str] | None, _several("Everyone's θ.", "θ", "0.4")] = None,
    task: Annotated[
        list[Path] | None, _order("One requester's task, or list of tasks, as the API takes it.", metavar="JSON")
    ] = None,
    load: Annotated[
        float, _order("Without --task: work for this share of everyone's time.", min=0, max=1, callback=pilots.a_number)
    ] = 0.2,
    time_threshold: Annotated[int, _order("Everyone's τ.", min=1, max=10_000)] = 20,
    cost_per_recruit: Annotated[str, _order("The pay for a whole assignment.", metavar="AMOUNT")] = "5",
    pay_per_unit: Annotated[str, _order("The pay for each reading.", metavar="AMOUNT")] = "0.25",
    summary_crowd: Annotated[int, _order("The fewest people in a summary.", min=3)] = 5,
    unreliable: pilots.Unreliable = 0.25,
    unreliable_no_show: pilots.UnreliableNoShow = 0.9,
    no_show: pilots.NoShow = 0.1,
    special_trips: pilots.SpecialTrips = 1,
    balanced: Annotated[
        list[str] | None, _several("Numbers of regions with equal shares of the check-ins.", "N", "4,8,16", "Regions")
    ] = None,
    grid: Annotated[
        list[str] | None, _several("Such as 4 or 3x5. Repeat it for several.", "SIZE", False, "Regions")
    ] = None,
    bbox: options.Bbox = None,
    boundaries: options.Boundaries = None,
    merge_to: Annotated[
        list[str] | None, _several("Numbers of regions to join the boundaries into.", "N", False, "Regions")
    ] = None,
    name_property: options.NameProperty = None,
    layer: options.Layer = None,
    crs: options.Crs = None,
    user_column: options.UserColumn = None,
    lat_column: options.LatColumn = None,
    lon_column: options.LonColumn = None,
    encoding: options.Encoding = None,
    skip_bad_rows: options.SkipBadRows = False,
) -> None:
    """Replay a city's trips against a temporary server, and print what a round delivers, costs and gives away."""
    from app.cli import pilot_output
    from app.cli.own_server import own_server
    from app.geo import GeoError, regions_from_spec
    from app.lab import forecast as lab
    from app.lab import forecast_report
    from app.lab.trips import Willingness, split_checkins

    setups = _setups(delivery, waves, algorithm, privacy_threshold)
    willingness = Willingness(unreliable, unreliable_no_show, no_show, special_trips)
    orders = [_tasks_in(path) for path in task or ()]
    terms = lab.Terms(orders, load, time_threshold, cost_per_recruit, pay_per_unit, summary_crowd, willingness)
    _check_as_the_api_would(terms, setups, task or ())
    counts = _counts("--balanced", balanced or (None if grid or boundaries else ["4,8,16"]))
    maps = list(product(_or_none(grid), _or_none(counts), _or_none(_counts("--merge-to", merge_to))))
    if len(maps) > 1 and any(each.get("workload") for tasks in orders for each in tasks):
        fail("a task with a workload names the regions of one map. Choose one, such as --balanced 8, or use spots")

    columns = {"user_column": user_column, "lat_column": lat_column, "lon_column": lon_column}
    visits = pilots.load_city(
        checkins, people, seed, encoding=encoding, skip_bad_rows=skip_bad_rows, times=True, **columns
    )
    shapes: dict[str, Any] = {"boundaries": boundaries, "name_property": name_property, "layer": layer, "crs": crs}
    tried = range(seed, seed + seeds)
    cities: list[lab.City] = []
    warned: set[str] = set()
    for size, count, merged in maps:
        spec = options.chosen_regions(visits, grid=size, bbox=bbox, balanced=count, merge_to=merged, **shapes)
        with one_line_errors(GeoError):
            regions, warnings = regions_from_spec(spec)
            residents = {each: split_checkins(visits, regions, seed=each, more_than=min_checkins) for each in tried}
        options.warn([each for each in warnings if each not in warned])
        warned.update(warnings)
        if any(len(city.regions) == len(regions) for city in cities):
            fail(f"two of the maps have {len(regions)} regions, and maps are told apart by that number")
        cities.append(lab.City(visits, spec, regions, residents))
    with one_line_errors(about=output):
        output.mkdir(parents=True, exist_ok=True)

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the server is stopped too
    rounds = list(product(setups, cities, tried))
    outcomes: list[Outcome] = []
    with (
        own_server(0, temporary=True) as (url, token),
        pilots.client(url, token) as admin,
        pilot_output.progress_bars() as report,
    ):
        for setup, city, each in rounds:
            report("Replaying rounds", len(outcomes) / len(rounds))
            outcomes.append(lab.forecast(admin, city, terms, setup, each, report))
            write_whole(output / "forecast.csv", forecast_report.as_csv(outcomes))
        report("Replaying rounds", 1)

    write_whole(output / "forecast.svg", forecast_report.draw(visits.name, outcomes))
    pilot_output.show_forecast(visits.name, outcomes)
    typer.echo(f"Wrote forecast.svg and forecast.csv to {output}", err=True)
    if unsafe := sum(outcome.unsafe for outcome in outcomes):
        fail(f"{unsafe:,} unsafe bundles or summaries were released. This is a fault in crowdveil: please report it.")
    typer.echo("Nothing unsafe was released.")


def _setups(
    deliveries: list[str] | None, waves: list[str] | None, algorithms: list[str] | None, thresholds: list[str] | None
) -> list["Setup"]:
    from app.allocation import ALGORITHMS, DEFAULT_ALGORITHM
    from app.lab.forecast import Setup

    kinds, names = _listed(deliveries), _listed(algorithms) or [DEFAULT_ALGORITHM]
    if set(kinds) - {"readings", "summaries"}:
        fail("--delivery must be readings or summaries")
    for name in set(names) - set(ALGORITHMS):
        fail(f"--algorithm {name}: a server runs only installed algorithms. Choose from {', '.join(ALGORITHMS)}")
    limits = dict.fromkeys(map(read_threshold, thresholds or ["0.4"]))
    return [Setup(*each) for each in product(_or_none(kinds), _counts("--waves", waves) or [3], names, limits)]


def _or_none(choices: Sequence[Choice] | None) -> Sequence[Choice | None]:
    return list(dict.fromkeys(choices)) if choices else [None]


def _listed(texts: list[str] | None) -> list[str]:
    return list(dict.fromkeys(word.strip() for text in texts or () for word in text.split(",")))


def _counts(option: str, texts: list[str] | None) -> list[int]:
    if not all(re.fullmatch(r"[1-9][0-9]{0,8}", word) for word in _listed(texts)):
        fail(f"{option} takes whole numbers from 1, such as 3 or 4,8")
    return list(map(int, _listed(texts)))


def _tasks_in(path: Path) -> list[dict[str, Any]]:
    with one_line_errors(about=path):
        try:
            found = json.loads(path.read_bytes())
        except (ValueError, RecursionError) as error:
            fail(f"{path}: this is not JSON: {error}")
    tasks = found if isinstance(found, list) else [found]
    if not tasks or not all(isinstance(task, dict) for task in tasks):
        fail(f"{path}: this must be a task as POST /tasks takes it, or a list of them")
    return tasks


def _check_as_the_api_would(terms: "Terms", setups: Sequence["Setup"], files: Sequence[Path]) -> None:
    """So that a mistake is named with its file or option, before a server is started."""
    from pydantic import ValidationError

    from app.campaigns.schemas import CampaignSettings
    from app.lab.forecast import as_replayed
    from app.tasks.schemas import TaskIn

    try:
        CampaignSettings.model_validate({name: getattr(terms, name) for name in ("cost_per_recruit", "pay_per_unit")})
    except ValidationError as error:
        fault = error.errors()[0]
        fail(f"--{str(fault['loc'][0]).replace('_', '-')}: {fault['msg']}")
    for (path, tasks), delivery in product(zip(files, terms.orders, strict=True), {each.delivery for each in setups}):
        try:
            for task in tasks:
                TaskIn.model_validate(as_replayed(task, delivery))
        except ValidationError as error:
            fault = error.errors()[0]
            fail(f"{path}: {'.'.join(map(str, fault['loc'])) or 'the task'}: {fault['msg']}")
