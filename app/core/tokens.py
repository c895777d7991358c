"""Bearer tokens. They are 256 random bits, so a plain hash is enough to keep them out of the database."""

import base64
import hashlib
import hmac
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any, Literal

from sqlalchemy import ColumnElement, Row, bindparam, delete, false, select, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.core import clock
from app.core.columns import Base, CreatedAt, Id, Key
from app.core.errors import Code, Refusal
from app.core.ids import new_id
from app.core.prebuilt import Prebuilt
from app.languages import t

Role = Literal["admin", "staff", "requester", "participant"]

_ROTATION_REPEATS_FOR = timedelta(days=1)


class StaffRole(StrEnum):
    """In one campaign. Each may do all that those before it may."""

    VIEWER = "viewer"
    FINANCE = "finance"
    MANAGER = "manager"


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[Key]
    digest: Mapped[bytes] = mapped_column(unique=True)
    role: Mapped[str]
    owner_id: Mapped[Id] = mapped_column(index=True)
    campaign_id: Mapped[Id | None]
    created_at: Mapped[CreatedAt]
    name: Mapped[str | None]
    read_only: Mapped[bool] = mapped_column(server_default=false())
    expires_at: Mapped[datetime | None]

    # Until a token that came from a rotation is first used, these let whoever asked for it ask again.
    rotated_from: Mapped[bytes | None] = mapped_column(index=True)
    rotation_salt: Mapped[bytes | None]


@dataclass(frozen=True)
class Caller:
    role: Role
    id: str
    campaign_id: str
    """Of a requester or a participant. Empty for admins and staff."""
    token_id: str
    """Or the id of the account at the OpenID Connect provider, in a page session that was opened with one."""
    just_rotated: bool = False
    """The token came from a rotation, and this is its first use."""
    read_only: bool = False
    expires_at: datetime | None = None
    roles: Mapping[str, StaffRole] = field(default_factory=dict, compare=False)
    """Of a member of staff, by the campaign's id."""

    def oversees(self, campaign_id: str, least: StaffRole = StaffRole.VIEWER) -> bool:
        held, ranks = self.roles.get(campaign_id), list(StaffRole)
        return self.role == "admin" or (held is not None and ranks.index(held) >= ranks.index(least))


@dataclass(frozen=True)
class IssuedToken:
    id: str
    token: str


_AS_CALLER = select(
    *(Token.id, Token.role, Token.owner_id, Token.campaign_id, Token.rotated_from, Token.read_only, Token.expires_at)
)
_BY_DIGEST = Prebuilt(_AS_CALLER.where(Token.digest == bindparam("digest")))


def issue(
    db: Session,
    role: Role,
    owner_id: str,
    campaign_id: str | None = None,
    *,
    name: str | None = None,
    read_only: bool = False,
    expires_at: datetime | None = None,
) -> IssuedToken:
    issued = IssuedToken(new_id("tok"), f"cv{role[0]}_{secrets.token_urlsafe(32)}")
    owner = {"role": role, "owner_id": owner_id, "campaign_id": campaign_id}
    terms = {"name": name, "read_only": read_only, "expires_at": expires_at}
    db.add(Token(id=issued.id, digest=digest(issued.token), **owner, **terms))
    return issued


def issue_successor(db: Session, caller: Caller, proof: str) -> IssuedToken:
    """A token that `successor_of(proof)` can give again. It is made from the proof, which is not stored."""
    salt = secrets.token_bytes(32)
    issued = IssuedToken(new_id("tok"), _derived(caller.role, proof, salt))
    old = db.get_one(Token, caller.token_id)
    kept = {name: getattr(old, name) for name in ("role", "owner_id", "campaign_id", "name", "read_only", "expires_at")}
    db.add(Token(id=issued.id, digest=digest(issued.token), rotated_from=digest(proof), rotation_salt=salt, **kept))
    return issued


def successor_of(db: Session, proof: str) -> IssuedToken | None:
    is_recent = Token.created_at > clock.now() - _ROTATION_REPEATS_FOR
    found = db.scalar(select(Token).where(Token.rotated_from == digest(proof), is_recent))
    if found is None or found.rotation_salt is None:
        return None
    return IssuedToken(found.id, _derived(found.role, proof, found.rotation_salt))


def complete_rotation(db: Session, token_id: str) -> None:
    """Its owner evidently has the new token, so the old one can no longer fetch it."""
    db.execute(update(Token).filter_by(id=token_id).values(rotated_from=None, rotation_salt=None))


def authenticate(db: Session, token: str) -> Caller:
    return _as_caller(_BY_DIGEST.first(db, digest=digest(token)))


def holder_of(db: Session, token_id: str) -> Caller:
    return _as_caller(db.execute(_AS_CALLER.filter_by(id=token_id)).first())


def _as_caller(found: Row[*tuple[Any, ...]] | None) -> Caller:
    if found is None:
        raise unknown_token()
    if found.expires_at and found.expires_at <= clock.now():
        raise Refusal(Code.UNAUTHENTICATED, t("This token has expired."))
    return Caller(
        found.role,
        found.owner_id,
        found.campaign_id or "",
        found.id,
        just_rotated=found.rotated_from is not None,
        read_only=found.read_only,
        expires_at=found.expires_at,
    )


def is_live() -> ColumnElement[bool]:
    return Token.expires_at.is_(None) | (Token.expires_at > clock.now())


def unknown_token() -> Refusal:
    return Refusal(Code.UNAUTHENTICATED, t("This token is unknown or has been revoked."))


def revoke_all(db: Session, owner_id: str) -> None:
    db.execute(delete(Token).where(Token.owner_id == owner_id))


def _derived(role: str, proof: str, salt: bytes) -> str:
    secret = hmac.digest(salt, proof.encode(errors="replace"), "sha256")
    return f"cv{role[0]}_{base64.urlsafe_b64encode(secret).decode().rstrip('=')}"


def digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
