"""A campaign's regions, between the API, the database and `app.geo`."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.campaigns.schemas import RegionsIn
from app.core.cache import Cache
from app.core.errors import invalid
from app.core.ids import new_id
from app.geo import GeoError, Regions, regions_from_spec

# Someone who reaches k of N equal regions in a round discloses at least ln(N / k). Once that is over their threshold,
# not all of their readings can be released. The reach is an assumption that fits the replays in docs/forecast.md.
TYPICAL_REACH = 7
USUAL_THRESHOLD = 0.4
MOST_REGIONS_FOR_ROWS = math.floor(TYPICAL_REACH * math.exp(USUAL_THRESHOLD))

_PROPOSED_COUNT = 8
_PROPOSED_GRIDS = ((1, 8), (2, 4), (3, 3), (4, 2), (8, 1))

_parsed: Cache[Regions] = Cache(size=32)


@contextmanager
def geo_errors_in(field: str) -> Iterator[None]:
    """Turn bad geography into a refusal that names the field."""
    try:
        yield
    except GeoError as error:
        raise invalid(field, str(error)) from None


def build(spec: RegionsIn) -> tuple[Regions, list[str]]:
    with geo_errors_in("regions"):
        regions, warnings = regions_from_spec(spec.model_dump())
    return regions, warnings + about_the_count(len(regions))


def about_the_count(count: int) -> list[str]:
    if count <= MOST_REGIONS_FOR_ROWS:
        return []
    return [
        f"{count:,} regions are too many for tasks that want rows. Someone who reaches {TYPICAL_REACH} of them in a "
        f"round discloses at least {math.log(count / TYPICAL_REACH):.2f}, over the usual privacy threshold of "
        f"{USUAL_THRESHOLD}, so readings are paid for and withheld. In replays of real trips, about 90% of the rows "
        "were delivered on 8 regions, and about 60% on 12. Summaries worked on 16 too. "
        f"Use at most {MOST_REGIONS_FOR_ROWS} regions, and spots for detail."
    ]


def coarser(spec: RegionsIn, count: int) -> dict[str, int] | None:
    """The changes to `spec`, which gave `count` regions, that make a map on which rows get delivered."""
    if count <= MOST_REGIONS_FOR_ROWS:
        return None
    if spec.kind == "grid":
        shape = spec.rows / spec.cols
        rows, cols = min(_PROPOSED_GRIDS, key=lambda grid: abs(math.log(grid[0] / grid[1] / shape)))
        return {"rows": rows, "cols": cols}
    return {"merge_to" if spec.kind == "geojson" else "count": _PROPOSED_COUNT}


def store(campaign: Campaign, regions: Regions) -> None:
    campaign.regions = regions.to_geojson()
    campaign.regions_version = new_id("rgn")
    campaign.region_count = len(regions)


def regions_of(db: Session, campaign: Campaign) -> Regions:
    return regions_at(db, campaign.id, campaign.regions_version)


def regions_at(db: Session, campaign_id: str, version: str) -> Regions:
    def load() -> Regions:
        return Regions.from_geojson(db.scalar(select(Campaign.regions).filter_by(id=campaign_id)))

    return _parsed.get(version, load)


def check_known(field: str, region_ids: Iterable[str], regions: Regions) -> None:
    if unknown := [region_id for region_id in region_ids if region_id not in regions.names]:
        named = ", ".join(repr(region_id[:40]) for region_id in unknown[:5])
        raise invalid(field, f"Unknown region {named}. This campaign's regions are r0 to {regions.ids[-1]}.")
