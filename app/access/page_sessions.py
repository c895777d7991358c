"""The secret in a browser's cookie. It opens the pages, and is of no use to the API."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.access import own_tokens, people
from app.access.models import Account, PageSession
from app.core import clock, tokens
from app.core.errors import Code, Refusal
from app.core.tokens import Caller

LONGEST = timedelta(days=7)
# The provider doesn't tell us when it closes an account, so it is asked again each working day.
_LONGEST_WITH_AN_ACCOUNT = timedelta(hours=12)
MOST_SESSIONS = 100
"""Of one token or account. A further one ends the oldest."""
_PREFIX = "session_"


def begin_with_token(db: Session, caller: Caller) -> str:
    own_tokens.hold(db, caller)
    return _begin(db, LONGEST, token_id=caller.token_id)


def begin_with_account(db: Session, account: Account) -> str:
    return _begin(db, _LONGEST_WITH_AN_ACCOUNT, account_id=account.id)


def authenticate(db: Session, secret: str) -> Caller:
    if not secret.startswith(_PREFIX):
        return tokens.authenticate(db, secret)  # release 8c2995b put the token itself in the cookie, for a week
    found = db.get(PageSession, tokens.digest(secret))
    if found and found.expires_at > clock.now():
        if found.token_id:
            return tokens.holder_of(db, found.token_id)
        if account := db.get(Account, found.account_id):
            person = people.get(db, account.person_id)
            return Caller(person.role, person.id, "", account.id)
    raise Refusal(Code.UNAUTHENTICATED, "This session has ended.")


def end(db: Session, secret: str) -> None:
    db.execute(delete(PageSession).filter_by(digest=tokens.digest(secret)))


def _begin(db: Session, lifetime: timedelta, **opened_with: str) -> str:
    db.execute(delete(PageSession).where(PageSession.expires_at <= clock.now()))
    newest_first = select(PageSession.digest).filter_by(**opened_with).order_by(PageSession.expires_at.desc())
    db.execute(delete(PageSession).where(PageSession.digest.in_(newest_first.offset(MOST_SESSIONS - 1))))
    secret = _PREFIX + secrets.token_urlsafe(32)
    db.add(PageSession(digest=tokens.digest(secret), expires_at=clock.now() + lifetime, **opened_with))
    return secret
