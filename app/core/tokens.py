"""Bearer tokens. They are 256 random bits, so a plain hash is enough to keep them out of the database."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import bindparam, delete, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.core.columns import Base, CreatedAt, Id, Key
from app.core.errors import Code, Refusal
from app.core.ids import new_id

Role = Literal["admin", "requester", "participant"]


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[Key]
    digest: Mapped[bytes] = mapped_column(unique=True)
    role: Mapped[str]
    owner_id: Mapped[Id] = mapped_column(index=True)
    campaign_id: Mapped[Id | None]
    created_at: Mapped[CreatedAt]


@dataclass(frozen=True)
class Caller:
    role: Role
    id: str
    campaign_id: str
    """Empty for an admin, who looks after every campaign."""
    token_id: str


@dataclass(frozen=True)
class IssuedToken:
    id: str
    token: str


_BY_DIGEST = select(Token.role, Token.owner_id, Token.campaign_id, Token.id).where(Token.digest == bindparam("digest"))


def issue(db: Session, role: Role, owner_id: str, campaign_id: str | None = None) -> IssuedToken:
    issued = IssuedToken(new_id("tok"), f"cv{role[0]}_{secrets.token_urlsafe(32)}")
    db.add(Token(id=issued.id, digest=_digest(issued.token), role=role, owner_id=owner_id, campaign_id=campaign_id))
    return issued


def authenticate(db: Session, token: str) -> Caller:
    found = db.connection().execute(_BY_DIGEST, {"digest": _digest(token)}).first()
    if found is None:
        raise unknown_token()
    return Caller(found.role, found.owner_id, found.campaign_id or "", found.id)


def unknown_token() -> Refusal:
    return Refusal(Code.UNAUTHENTICATED, "This token is unknown or has been revoked.")


def revoke_all(db: Session, owner_id: str) -> None:
    db.execute(delete(Token).where(Token.owner_id == owner_id))


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
