"""Every lock that a transaction can take, and the order in which it may take them."""

import hashlib
from enum import IntEnum, auto

from sqlalchemy import text
from sqlalchemy.orm import Session

from app.core.database import is_postgres
from app.core.direct import connection_of

_ALONE = text("SELECT pg_advisory_xact_lock(:key)")
_SHARED = text("SELECT pg_advisory_xact_lock_shared(:key)")
_IN_CAMPAIGN = b"SELECT pg_advisory_xact_lock_shared(%d), pg_advisory_xact_lock(%d)"


class Lock(IntEnum):
    """A transaction takes these from the top down, so that no two can each wait for the other."""

    MIGRATIONS = auto()
    ADMINS = auto()
    """The list of them, so that two can't remove each other."""
    CAMPAIGN = auto()
    """Held alone to switch a publication, close, take a snapshot or change settings. Most other changes share it."""
    UPLOADS = auto()
    """Of one campaign. Readings and photos share this one instead, and it is held alone only to take work away."""
    INVITE = auto()
    SUBMISSIONS = auto()
    """Of one requester, so that a repeated request finds the task of the first."""
    USER = auto()
    """One participant, requester or admin: their tokens, settings and uploads."""
    CROWD = auto()
    """The running totals of one campaign's communities, and its outline."""
    RUN = auto()
    """The steps of its publication share it, and an erasure holds it alone, so that no step writes for a leaver."""
    TASK = auto()
    """Several are taken in the order of their ids."""


def lock(
    db: Session, kind: Lock, key: str = "", *, in_campaign: str | None = None, sharing: Lock = Lock.CAMPAIGN
) -> None:
    """Hold the lock until the transaction ends. If a campaign is named, share that campaign's lock `sharing` first.

    Objects that were loaded before are read afresh. These are advisory locks because they queue fairly, where a row's
    shared lock would let uploads starve a close. SQLite has one writer at a time, which is already all of this.
    """
    if in_campaign:
        _check_order(db, sharing, in_campaign)
    _check_order(db, kind, key)
    if not is_postgres(db):
        return
    db.flush()
    if in_campaign:
        connection_of(db).begin_directly(then=_IN_CAMPAIGN % (_number(sharing, in_campaign), _number(kind, key)))
    else:
        db.execute(_ALONE, {"key": _number(kind, key)})
    db.expire_all()


def share(db: Session, kind: Lock, key: str) -> None:
    """Like `lock`, but it holds off only those who want it alone. Nothing may have been loaded yet."""
    _check_order(db, kind, key)
    if is_postgres(db):
        db.execute(_SHARED, {"key": _number(kind, key)})


def _check_order(db: Session, kind: Lock, key: str) -> None:
    """On SQLite too, so that any test finds a wrong order, and not only one that happens to deadlock."""
    held: dict[Lock, set[str]] = db.info.setdefault("locks", {})
    if key not in held.get(kind, ()) and (last := max(held, default=kind)) > kind:
        raise RuntimeError(f"The {kind.name} lock must be taken before the {last.name} lock.")
    held.setdefault(kind, set()).add(key)


def _number(kind: Lock, key: str) -> int:
    return int.from_bytes(hashlib.blake2b(f"{kind.name}/{key}".encode(), digest_size=8).digest(), signed=True)
