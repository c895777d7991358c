"""What is the same for admins and staff."""

from typing import TypeVar

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.access.models import Account, AccountInvite, Admin, Person, Staff
from app.audit import service as audit
from app.core import clock, tokens
from app.core.errors import not_found
from app.core.ids import new_id
from app.core.limits import check_room
from app.core.locks import Lock, lock
from app.core.tokens import Caller, IssuedToken

MOST_OF_A_KIND = 10_000

Kind = TypeVar("Kind", Admin, Staff)


def add(db: Session, actor: audit.Actor, kind: type[Kind], name: str) -> Kind:
    present, plural = select(kind.id).filter_by(removed_at=None), "admins" if kind is Admin else "staff"
    check_room(db, present, MOST_OF_A_KIND, f"A server has at most {{most}} {plural}. Remove one first.")
    person = kind(id=new_id("adm" if kind is Admin else "stf"), name=name, created_at=clock.now())
    db.add(person)
    audit.record(db, actor, f"{person.role}.created", person.id, None, name=name)
    return person


def get(db: Session, person_id: str) -> Person:
    person = db.get(Admin, person_id) or db.get(Staff, person_id)
    if person is None or person.removed_at:
        raise not_found("person")
    return person


def locked(db: Session, person_id: str) -> Person:
    """So that nothing is given to someone who is being removed."""
    lock(db, Lock.USER, person_id)
    return get(db, person_id)


def issue_token(db: Session, actor: audit.Actor, person: Person) -> IssuedToken:
    """It expires with the actor's, who could otherwise keep their access under another name."""
    return tokens.issue(db, person.role, person.id, expires_at=actor.expires_at if actor else None)


def replace_tokens(db: Session, admin: Caller, person_id: str) -> IssuedToken:
    person = locked(db, person_id)
    tokens.revoke_all(db, person.id)
    db.execute(delete(AccountInvite).filter_by(person_id=person.id))
    audit.record(db, admin, f"{person.role}.tokens_replaced", person.id, None)
    return issue_token(db, admin, person)


def remove(db: Session, actor: audit.Actor, person: Person) -> None:
    lock(db, Lock.USER, person.id)
    person.removed_at = clock.now()
    tokens.revoke_all(db, person.id)
    forget_account(db, person)
    audit.record(db, actor, f"{person.role}.removed", person.id, None)


def forget_account(db: Session, person: Person) -> None:
    for model in (Account, AccountInvite):
        db.execute(delete(model).filter_by(person_id=person.id))
