"""A campaign's records as one zip file, for an archive or a successor. It is not a backup.

Such a file is passed around and kept for years, so nothing in it says where a person goes, or opens an account.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from fastapi.responses import StreamingResponse
from pydantic_core import to_json
from sqlalchemy import JSON, Table, exists, literal, select, true, tuple_

from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core.database import Database
from app.core.downloads import every_item, zip_download
from app.core.paging import paged, rows_that_fit
from app.core.schema import whole_schema
from app.core.tokens import Caller
from app.media import service as media
from app.media.models import ReleasedPhoto
from app.releases.models import ReleasedReading, Summary, is_shown
from app.workflows.campaign_rows import belonging_to

EXPORTED = {
    "campaigns": (),
    "consent_versions": (),
    "acceptances": (),
    "invites": ("code",),
    "participants": ("profile", "last_change", "barred_reason"),
    "requesters": (),
    "campaign_roles": (),
    "tasks": ("idempotency_key", "idempotent_request"),
    "unit_tasks": (),
    "task_rounds": (),
    "rounds": ("community_profiles",),
    "runs": ("community_profiles", "review"),
    "released_readings": ("holding_id",),
    "released_photos": ("photo_id",),
    "summaries": (),
    "charges": (),
    "trials": ("review",),
    "payouts": (),
    "payout_batches": (),
    "payments": (),
    "batched_payouts": (),
    "audit_entries": (),
}
"""By table, the columns that are left out."""

LEFT_OUT = {
    "where people go": {"communities", "outlines", "run_people", "run_bundles", "run_parts", "shards"},
    "who took which reading": {"assignments", "holdings", "readings", "summarised_readings", "attachments", "photos"},
    "work under way": {"drafts"},
    "doubts about people": {"flags"},
    "credentials": {"tokens", "registrations", "page_sessions", "push_subscriptions", "sign_in_codes", "webhooks"},
    "notices of what the other tables hold": {"events", "deliveries"},
}

_ROWS_AT_ONCE = 1000
_IS_SHOWN = {
    "released_readings": is_shown(ReleasedReading),
    "summaries": is_shown(Summary),
    "released_photos": exists().where(ReleasedReading.id == ReleasedPhoto.reading_id, is_shown(ReleasedReading)),
}


def export(database: Database, admin: Caller, campaign: Campaign) -> StreamingResponse:
    with database.session() as db:
        audit.record(db, admin, "campaign.exported", campaign.id, campaign.id)
    return zip_download(f"{campaign.name} - records", _files(database, campaign.id))


def _files(database: Database, campaign_id: str) -> Iterator[tuple[str, bytes | Iterable[bytes]]]:
    for name in EXPORTED:
        yield f"{name}.jsonl", _lines(database, campaign_id, whole_schema().tables[name])
    photos = media.released_in(campaign_id).where(_IS_SHOWN["released_photos"])
    ids = every_item(database, lambda db, paging: paged(db, photos, (ReleasedPhoto.id,), paging, lambda row: row.id))
    yield from media.zip_entries(database, photos, ids)


def _lines(database: Database, campaign_id: str, table: Table) -> Iterator[bytes]:
    """In the order of their keys, which for readings are random. A slow client holds no connection."""
    key = table.primary_key.columns
    columns = [column for column in table.c if column.name not in EXPORTED[table.name]]
    large = [column for column in columns if isinstance(column.type, JSON)]
    which = (belonging_to(campaign_id, table), _IS_SHOWN.get(table.name, true()))
    query = rest = select(*columns).where(*which).order_by(*key)
    while True:
        with database.session(write=False) as db:
            most = rows_that_fit(db, rest, large, _ROWS_AT_ONCE) if large else _ROWS_AT_ONCE
            rows = db.execute(rest.limit(most)).mappings().all()
        yield b"".join(to_json({name: _plain(value) for name, value in row.items()}) + b"\n" for row in rows)
        if len(rows) < most:
            return
        rest = query.where(tuple_(*key) > tuple_(*(literal(rows[-1][column.name], column.type) for column in key)))


def _plain(value: object) -> object:
    return f"{value:f}" if isinstance(value, Decimal) else value
