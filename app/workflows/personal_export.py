from itertools import chain
from typing import Any

from fastapi.responses import StreamingResponse
from sqlalchemy import Select, case, select
from sqlalchemy.orm import Session

from app.assignments.models import Assignment, Holding, HoldingStatus
from app.core import clock
from app.core.database import Database
from app.core.downloads import zip_download
from app.core.paging import Paging
from app.core.tokens import Caller, Token
from app.flags.views import own_flags
from app.media import service as media
from app.notifications import service as notifications
from app.participants import consent
from app.participants import service as participants
from app.payouts.batches import payments_to
from app.payouts.service import list_own_payouts
from app.readings.models import Reading
from app.releases.models import is_being_released
from app.runs.models import RunBundle, RunPerson
from app.workflows.schemas import PersonalExport


def export(db: Session, caller: Caller) -> PersonalExport:
    def rows(query: Select[*tuple[Any, ...]]) -> list[dict[str, Any]]:
        return [dict(row) for row in db.execute(query).mappings()]

    def whole_rows(model: type[Assignment | RunPerson | RunBundle]) -> list[dict[str, Any]]:
        return rows(select(model.__table__).where(model.participant_id == caller.id))

    status = case((is_being_released(Holding.id), HoldingStatus.DONE.value), else_=Holding.status).label("status")
    units = select(*(status if column.name == "status" else column for column in Holding.__table__.c))
    readings = select(
        *(Holding.id.label("unit_id"), Holding.round_id, Holding.task_id, Holding.region),
        *(Reading.taken_at, Reading.values, (status == HoldingStatus.RELEASED).label("released")),
    ).join_from(Holding, Reading)
    return PersonalExport(
        exported_at=clock.now(),
        participant=participants.own_record(db, participants.signed_in(db, caller)),
        tokens=rows(
            select(Token.id, Token.name, Token.read_only, Token.created_at, Token.expires_at).filter_by(
                owner_id=caller.id
            )
        ),
        assignments=whole_rows(Assignment),
        units=rows(units.where(Holding.belongs_to(caller.id), Holding.is_published())),
        readings=rows(readings.where(Holding.belongs_to(caller.id)).order_by(Reading.taken_at)),
        photos=media.own_records(db, caller.id),
        payouts=list_own_payouts(db, caller.id, Paging.model_construct(limit=1_000_000)).items,
        payments=payments_to(db, caller.id),
        consent=consent.accepted_by(db, caller.id),
        flags=own_flags(db, caller.id, all_of_them=True),
        push_subscriptions=notifications.own_records(db, caller.id),
        run_snapshots=whole_rows(RunPerson),
        run_bundles=whole_rows(RunBundle),
    )


def with_photos(database: Database, caller: Caller, data: PersonalExport) -> StreamingResponse:
    photos = media.zip_entries(database, media.own(caller.id), (photo["id"] for photo in data.photos))
    return zip_download("crowdveil-my-data", chain([("data.json", data.model_dump_json(indent=2).encode())], photos))
