"""What anyone can do with their own tokens."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.access.models import Account
from app.access.schemas import TokenIn, TokenOut
from app.audit import service as audit
from app.core import clock, tokens
from app.core.database import fetch
from app.core.errors import Code, Refusal, invalid, not_found
from app.core.limits import check_room
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller, IssuedToken, Token

MOST_TOKENS = 100


def list_tokens(db: Session, caller: Caller, paging: Paging) -> Page[TokenOut]:
    def view(token: Token) -> TokenOut:
        return TokenOut.model_validate(token).model_copy(update={"current": token.id == caller.token_id})

    return paged(db, select(Token).filter_by(owner_id=caller.id), (Token.created_at, Token.id), paging, view)


def add(db: Session, caller: Caller, request: TokenIn | None = None) -> IssuedToken:
    request = request or TokenIn()
    hold(db, caller)
    make_room(db, caller.id)
    expires_at = request.expires_at or caller.expires_at
    if expires_at and expires_at <= clock.now():
        raise invalid("expires_at", "This must be in the future.")
    if expires_at and caller.expires_at and expires_at > caller.expires_at:
        latest = f"{caller.expires_at:%Y-%m-%d %H:%M} UTC"
        raise invalid("expires_at", f"A new token can't outlast the one that you are using, which expires {latest}.")
    terms: dict[str, Any] = dict(request) | {"expires_at": expires_at}
    issued = tokens.issue(db, caller.role, caller.id, caller.campaign_id or None, **terms)
    _record(db, caller, "token.issued", issued.id, **{name: value for name, value in terms.items() if value})
    return issued


def make_room(db: Session, owner_id: str) -> None:
    """Expired tokens stay, to be listed, but no more of them than may be live."""
    theirs = select(Token.id).filter_by(owner_id=owner_id)
    live, expired = theirs.where(tokens.is_live()), theirs.where(~tokens.is_live())
    check_room(db, live, MOST_TOKENS, "You have {most} tokens, which is the most. Revoke one first.")
    db.execute(delete(Token).where(Token.id.in_(expired.order_by(Token.expires_at.desc()).offset(MOST_TOKENS))))


def rotate(db: Session, identify: Callable[[], Caller], token: str, idempotency_key: str | None) -> IssuedToken:
    """The old token is revoked at once. All that it can still do is repeat this, in case the answer was lost."""
    proof = f"{token}\n{idempotency_key or ''}"
    try:
        caller = identify()
        hold(db, caller)
    except Refusal as refusal:
        if refusal.code is Code.UNAUTHENTICATED and (first_answer := tokens.successor_of(db, proof)):
            return first_answer
        raise
    issued = tokens.issue_successor(db, caller, proof)
    _record(db, caller, "token.issued", issued.id)
    revoke(db, caller, caller.token_id)
    return issued


def revoke(db: Session, caller: Caller, token_id: str) -> None:
    lock(db, Lock.USER, caller.id)
    token = fetch(db, Token, token_id)
    if token.owner_id != caller.id:
        raise not_found("token")
    db.delete(token)
    _record(db, caller, "token.revoked", token_id)


def hold(db: Session, caller: Caller) -> None:
    """Without the lock, a token could be revoked while its request is making a new one, which would live on."""
    lock(db, Lock.USER, caller.id)
    if not (db.get(Token, caller.token_id) or db.get(Account, caller.token_id)):
        raise tokens.unknown_token()


def _record(db: Session, caller: Caller, action: str, token_id: str, **details: Any) -> None:
    # The log outlives erasure, so it keeps no trail of a participant's devices.
    if caller.role != "participant":
        audit.record(db, caller, action, token_id, caller.campaign_id or None, **details)
