"""Who did what, written in the same transaction as the change."""

from pydantic_core import to_jsonable_python
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.audit.models import AuditEntry
from app.audit.schemas import AuditEntryOut
from app.core.ids import new_id
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller

Actor = Caller | None
"""None is the system: a job, the schedule or the command line."""


def record(db: Session, actor: Actor, action: str, subject_id: str, campaign_id: str | None, **details: object) -> None:
    db.add(
        AuditEntry(
            id=new_id("aud"),
            campaign_id=campaign_id,
            actor_role=actor.role if actor else "system",
            actor_id=actor.id if actor else None,
            action=action,
            subject_id=subject_id,
            details=to_jsonable_python(details),
        )
    )


def list_entries(db: Session, paging: Paging, campaign_id: str | None = None) -> Page[AuditEntryOut]:
    query = select(AuditEntry).filter_by(campaign_id=campaign_id) if campaign_id else select(AuditEntry)
    key = (AuditEntry.created_at, AuditEntry.id)
    return paged(db, query, key, paging, AuditEntryOut.model_validate, descending=True)
