"""Who did what, written in the same transaction as the change."""

from collections.abc import Mapping

from pydantic_core import to_jsonable_python
from sqlalchemy.orm import Session

from app.audit.models import AuditEntry
from app.core.ids import new_id
from app.core.tokens import Caller

Actor = Caller | None
"""None is the system: a job, the schedule or the command line."""


def record(
    db: Session,
    actor: Actor,
    action: str,
    subject_id: str,
    campaign_id: str | None,
    *,
    previous: Mapping[str, object] | None = None,
    **details: object,
) -> AuditEntry:
    """A change gives its new values as `details`, and the old ones as `previous`."""
    entry = AuditEntry(
        id=new_id("aud"),
        campaign_id=campaign_id,
        actor_role=actor.role if actor else "system",
        actor_id=actor.id if actor else None,
        action=action,
        subject_id=subject_id,
        details=to_jsonable_python(details),
        previous=to_jsonable_python(previous),
    )
    db.add(entry)
    return entry
