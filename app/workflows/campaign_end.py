"""Ending a campaign, and later deleting it."""

from typing import Literal

from sqlalchemy import Table, delete, select, tuple_
from sqlalchemy.orm import Session

from app.assignments.models import Assignment
from app.audit import service as audit
from app.audit.models import AuditEntry
from app.campaigns import service as campaigns
from app.campaigns.models import Campaign
from app.core import clock, jobs
from app.core.claims import Claim, Handler
from app.core.database import fetch
from app.core.errors import Code, Refusal, not_found
from app.core.jobs import Job
from app.core.locks import Lock, lock
from app.core.tokens import Caller, Token
from app.media.removal import delete_campaign_files
from app.payouts.service import campaign_balances
from app.rounds import service as rounds
from app.rounds.models import Round
from app.tasks import service as tasks
from app.workflows import campaign_rows
from app.workflows.closing import request_close

_ROWS_AT_ONCE = 5000
_ASKED, _DONE = "campaign.deletion_requested", "campaign.deleted"


def end(db: Session, admin: Caller, campaign_id: str) -> Campaign:
    """If there is a round, its close cancels the tasks, so that one which that close completes is `done`."""
    campaign = campaigns.locked(db, campaign_id)
    if campaign.ended_at is None:
        campaign.ended_at = clock.now()
        audit.record(db, admin, "campaign.ended", campaign.id, campaign.id)
    if round_ := rounds.current(db, campaign.id):
        request_close(db, admin, round_.id)
    else:
        tasks.cancel_all(db, campaign.id)
    return campaign


def has_unpaid(db: Session, campaign_id: str) -> bool:
    held_back = select(Assignment.round_id).join(Round).where(Round.campaign_id == campaign_id, Assignment.held)
    if db.scalar(held_back.limit(1)):
        return True
    return any(each.owed or each.in_batch or each.unrecorded for each in campaign_balances(db, campaign_id))


def request_deletion(db: Session, admin: Caller, campaign_id: str, *, despite_unpaid: bool) -> None:
    """Its members are signed out at once. Asking again starts a job that has failed again."""
    lock(db, Lock.CAMPAIGN, campaign_id)
    campaign = fetch(db, Campaign, campaign_id)
    if not campaign.deleting:
        if campaign.ended_at is None or rounds.current(db, campaign.id):
            raise Refusal(Code.CAMPAIGN_NOT_ENDED, "End the campaign first, and let its last round close.")
        if not despite_unpaid and has_unpaid(db, campaign.id):
            raise Refusal(Code.PAY_OUTSTANDING, "Some pay is not marked paid, and the record of it would be lost.")
        lock(db, Lock.UPLOADS, campaign_id)
        campaign.deleting = True
        db.execute(delete(Token).filter_by(campaign_id=campaign.id))
        audit.record(db, admin, _ASKED, campaign.id, campaign.id)
    if deletion_status(db, campaign.id) == "stopped":
        jobs.enqueue_slow(db, "delete_campaign", campaign.id)


def deletion_status(db: Session, campaign_id: str) -> Literal["not asked for", "running", "stopped", "done"]:
    if db.scalar(select(Job.id).filter_by(kind="delete_campaign", subject_id=campaign_id, failed_at=None)):
        return "running"
    if campaign := db.get(Campaign, campaign_id):
        return "stopped" if campaign.deleting else "not asked for"
    if db.scalar(select(AuditEntry.id).filter_by(campaign_id=None, subject_id=campaign_id, action=_DONE)):
        return "done"
    raise not_found("campaign")


def _delete(claim: Claim) -> None:
    """The last transaction goes through every table again, for rows that were written while the batches ran."""
    delete_campaign_files(claim.database, claim.subject_id)
    for table in campaign_rows.tables():
        is_more = table.name != "campaigns"
        while is_more:
            with claim.database.session() as db:
                is_more = _delete_some(db, claim, table)
    with claim.finishing() as db:
        lock(db, Lock.CAMPAIGN, claim.subject_id)
        lock(db, Lock.UPLOADS, claim.subject_id)
        name = db.scalars(select(Campaign.name).filter_by(id=claim.subject_id)).one()
        asked = db.scalars(select(AuditEntry).filter_by(campaign_id=claim.subject_id, action=_ASKED)).one()
        for table in campaign_rows.tables():
            while _delete_some(db, claim, table):
                pass
        admin = Caller("admin", str(asked.actor_id), campaign_id="", token_id="")
        db.delete(asked)
        audit.record(db, admin, _DONE, claim.subject_id, None, name=name)


def _delete_some(db: Session, claim: Claim, table: Table) -> bool:
    """Along with any job about those rows. Returns whether more may be left."""
    sql, key = db.connection(), table.primary_key.columns
    rows = select(*key).where(campaign_rows.belonging_to(claim.subject_id, table))
    if table is AuditEntry.__table__:
        rows = rows.where(AuditEntry.action != _ASKED)  # the last entry is made from it
    if key.keys() == ["id"]:
        sql.execute(delete(Job).where(Job.id != claim.job_id, rows.where(table.c.id == Job.subject_id).exists()))
    return sql.execute(delete(table).where(tuple_(*key).in_(rows.limit(_ROWS_AT_ONCE)))).rowcount == _ROWS_AT_ONCE


def _note_failure(db: Session, campaign_id: str, reason: str) -> None:
    audit.record(db, None, "campaign.deletion_failed", campaign_id, campaign_id, reason=reason)


DELETE = Handler(_delete, _note_failure)
