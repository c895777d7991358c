from datetime import datetime
from typing import Any, Literal

from app.core.tokens import Role
from app.core.wire import Out


class AuditEntryOut(Out):
    id: str
    created_at: datetime
    campaign_id: str | None
    actor_role: Role | Literal["system"]
    actor_id: str | None
    action: str
    subject_id: str
    details: dict[str, Any]
