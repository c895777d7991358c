"""Every collection that a user can grow has a limit, which docs/operating.md states."""

from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.core.errors import Code, Refusal


def check_room(db: Session, members: Select[Any], most: int, detail: str) -> None:
    """For one more. `detail` has `{most}` in it. Without a lock, requests that overlap can pass the limit by a few."""
    if db.scalar(select(members.offset(most - 1).limit(1).exists())):
        raise Refusal(Code.INVALID, detail.format(most=f"{most:,}"))
