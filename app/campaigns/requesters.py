from typing import Any

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns.models import Campaign, Requester
from app.campaigns.schemas import NewRequester, RequesterChanges, RequesterIn, RequesterOut
from app.core import clock, tokens
from app.core.database import fetch
from app.core.ids import new_id
from app.core.limits import check_room
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller, Token

MOST_REQUESTERS = 500


def create(db: Session, admin: Caller, campaign_id: str, request: RequesterIn) -> NewRequester:
    fetch(db, Campaign, campaign_id)
    theirs = select(Requester.id).filter_by(campaign_id=campaign_id)
    check_room(db, theirs, MOST_REQUESTERS, "A campaign has at most {most} requesters.")
    requester = Requester(id=new_id("req"), campaign_id=campaign_id, created_at=clock.now(), **dict(request))
    db.add(requester)
    audit.record(db, admin, "requester.created", requester.id, campaign_id, **request.model_dump(exclude_none=True))
    return _with_new_token(db, requester)


def list_requesters(db: Session, campaign_id: str, paging: Paging) -> Page[RequesterOut]:
    query = _with_revoked().where(Requester.campaign_id == fetch(db, Campaign, campaign_id).id)
    return paged(db, query, (Requester.created_at, Requester.id), paging, RequesterOut.model_validate)


def change(db: Session, admin: Caller, requester_id: str, request: RequesterChanges) -> RequesterOut:
    requester = fetch(db, Requester, requester_id)
    lock(db, Lock.USER, requester.id, in_campaign=requester.campaign_id)
    if request.budget != requester.budget:
        before = {"budget": requester.budget}
        audit.record(
            db, admin, "requester.changed", requester.id, requester.campaign_id, previous=before, budget=request.budget
        )
        requester.budget = request.budget
        db.flush()
    return RequesterOut.model_validate(db.execute(_with_revoked().where(Requester.id == requester.id)).one())


def revoke_tokens(db: Session, admin: Caller, requester_id: str) -> Requester:
    lock(db, Lock.USER, requester_id)
    requester = fetch(db, Requester, requester_id)
    tokens.revoke_all(db, requester.id)
    audit.record(db, admin, "requester.tokens_revoked", requester.id, requester.campaign_id)
    return requester


def replace_tokens(db: Session, admin: Caller, requester_id: str) -> NewRequester:
    requester = revoke_tokens(db, admin, requester_id)
    audit.record(db, admin, "requester.token_issued", requester.id, requester.campaign_id)
    return _with_new_token(db, requester)


def _with_revoked() -> Select[*tuple[Any, ...]]:
    revoked = ~exists().where(Token.owner_id == Requester.id, tokens.is_live())
    return select(*Requester.__table__.columns, revoked.label("revoked"))


def _with_new_token(db: Session, requester: Requester) -> NewRequester:
    issued = tokens.issue(db, "requester", requester.id, requester.campaign_id)
    return NewRequester(**dict(RequesterOut.model_validate(requester)), token=issued.token)
