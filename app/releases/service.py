"""Copying readings that have passed the gate into the form that their requester gets."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app.assignments.models import Holding, HoldingStatus
from app.campaigns.models import Campaign
from app.core.bulk import among, insert_rows
from app.core.ids import new_ids
from app.media import service as media
from app.readings.models import Reading
from app.releases.models import ReleasedReading
from app.rounds.models import Round
from app.tasks.models import Task
from app.tasks.sites import sites_of

_COLUMNS = (
    *("id", "holding_id", "task_id", "region", "lat", "lon", "precision"),
    *("taken_at", "values", "site", "round", "extra"),
)


def start_of(precision: str, instant: datetime, zone: ZoneInfo) -> datetime:
    local = instant.astimezone(zone).replace(minute=0, second=0, microsecond=0)
    if precision == "day":
        local = local.replace(hour=0, fold=0)
    return local.astimezone(UTC).astimezone(zone)  # where the clocks skip midnight, the day starts later


def copy_out(
    db: Session, campaign: Campaign, round_: Round, holding_ids: Sequence[str], extra: Collection[str]
) -> None:
    """Those that are still waiting. A repeating task's units are free at once, since the next round asks again."""
    zone, ids = ZoneInfo(campaign.time_zone), new_ids("rdg")

    def coarse(taken_at: datetime, then: str) -> str:
        return _rfc3339(start_of("day" if then == "day" else campaign.time_precision, taken_at, zone))

    place = (Holding.id, Holding.task_id, Holding.region, Holding.lat, Holding.lon, Holding.at_spot)
    query = select(*place, Holding.unit_number, Reading.taken_at, Round.time_precision, Reading.values)
    query = query.join_from(Holding, Reading).join(Round, Round.id == Holding.round_id)
    chosen = among(db, Holding.id, holding_ids) & (Holding.status == HoldingStatus.DONE)
    found = db.connection().execute(query.where(chosen)).all()
    new_id_of = {row.id: next(ids) for row in found}
    photos = media.release(db, {row.id: (row.task_id, new_id_of[row.id]) for row in found})
    rows = [
        (
            *(new_id_of[key], key, *where, "spot" if at_spot else "region"),
            *(coarse(time, then), values | photos.get(key, {}), site.id, round_.number, key in extra),
        )
        for (key, *where, at_spot, _, time, then, values), site in zip(found, sites_of(db, found), strict=True)
    ]
    # In the order of their new ids, so that where a row lies in its table says nothing of who took it.
    insert_rows(db, ReleasedReading, _COLUMNS, sorted(rows))
    repeating = db.scalars(select(Task.id).where(Task.id.in_({row.task_id for row in found}), Task.repeat)).all()
    stays_live = {"live": Holding.live & Holding.task_id.not_in(repeating)} if repeating else {}
    db.connection().execute(update(Holding).where(chosen).values(status=HoldingStatus.RELEASED, **stays_live))


def _rfc3339(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")
