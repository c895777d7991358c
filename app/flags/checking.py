"""Running the rules over a round, and keeping its flags in step with what they find."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import timedelta

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from app.assignments.models import Assignment, Holding
from app.audit import service as audit
from app.core import clock, jobs
from app.core.claims import Claim, Handler
from app.core.database import Database, fetch
from app.core.jobs import Job
from app.events import service as events
from app.events.models import EventType
from app.flags import rules
from app.flags.models import Flag, FlagStatus
from app.flags.readings import readings_of
from app.flags.rules import Account, Picture, Reason
from app.flags.schemas import Evidence
from app.media.models import Attachment, Photo
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus

CHECK_EVERY = timedelta(minutes=15)
ABOUT_ACCOUNTS = (Reason.SHARED_PAYOUT_REFERENCE, Reason.ERASED_AND_RETURNED)

Found = Mapping[str, list[Evidence]]
"""By participant."""


def check(database: Database, round_id: str) -> None:
    """The rules run without any lock, so that uploads go on meanwhile. A closed round is checked once."""
    started = clock.now()
    with database.session(write=False) as db:
        round_ = fetch(db, Round, round_id)
        if _is_final(round_):
            return
        found = _examine(db, round_)
        has_news = bool(_changes(db, round_, found))
    with database.session() as db:
        if has_news:
            round_ = rounds.locked(db, round_id)
            # A check that began later has seen more.
            if _is_final(round_) or (round_.flags_checked_at or started) > started:
                return
            _store(db, round_, _changes(db, round_, found))
        is_older = Round.flags_checked_at.is_(None) | (Round.flags_checked_at < started)
        db.execute(update(Round).where(Round.id == round_id, is_older).values(flags_checked_at=started))


def check_one(db: Session, round_: Round, participant_id: str) -> None:
    """The caller holds the person's lock."""
    their_tasks = select(Holding.task_id).filter_by(round_id=round_.id, participant_id=participant_id).distinct()
    changes = _changes(db, round_, _examine(db, round_, Holding.task_id.in_(db.scalars(their_tasks).all())))
    _store(db, round_, {key: evidence for key, evidence in changes.items() if key == participant_id})


def queue_due_checks(database: Database) -> None:
    """Of open rounds with new work or readings, so that staff hear of a flag without looking for it."""
    last_checked = Round.flags_checked_at
    has_news = select(Assignment.round_id).where(
        Assignment.round_id == Round.id, last_checked.is_(None) | (Assignment.active_at >= last_checked)
    )
    is_queued = select(Job.id).where(Job.kind == "check_flags", Job.subject_id == Round.id)
    long_ago = clock.now() - CHECK_EVERY
    due = select(Round.id, Round.campaign_id).where(
        Round.status == RoundStatus.OPEN,
        Round.published_at < long_ago,
        last_checked.is_(None) | (last_checked < long_ago),
        has_news.exists(),
        ~is_queued.exists(),
    )
    with database.session() as db:
        for round_id, campaign_id in db.execute(due).all():
            jobs.enqueue(db, "check_flags", round_id, campaign_id)


def _check_as_job(claim: Claim) -> None:
    check(claim.database, claim.subject_id)
    with claim.finishing():
        pass


def _leave_to_the_close(db: Session, round_id: str, reason: str) -> None:
    pass


CHECK_FLAGS = Handler(_check_as_job, _leave_to_the_close)


def raise_flag(
    db: Session, actor: audit.Actor, round_: Round, participant_id: str, evidence: Iterable[Evidence]
) -> Flag:
    """Or adds to the assignment's flag, and opens it again if it was dismissed."""
    # The id follows from the assignment, so a flag that goes and comes back is the same flag.
    flag_id = "flg_" + hashlib.blake2b(f"{round_.id}/{participant_id}".encode(), digest_size=12).hexdigest()
    flag = db.get(Flag, flag_id) or Flag(id=flag_id, round_id=round_.id, participant_id=participant_id)
    flag.evidence = [each.model_dump(mode="json", exclude_defaults=True) for each in evidence]
    is_new = flag.status != FlagStatus.OPEN
    if is_new:
        flag.status, flag.raised_at, flag.decided_at, flag.reason = FlagStatus.OPEN, clock.now(), None, None
        db.add(flag)
        events.record(db, EventType.FLAG_RAISED, round_.campaign_id, flag_id=flag.id, round_id=round_.id)
    if actor:
        audit.record(db, actor, "flag.raised", flag.id, round_.campaign_id)
    return flag


def evidence_of(flag: Flag) -> list[Evidence]:
    return [Evidence(**each) for each in flag.evidence]


def accounts_in(db: Session, campaign_id: str) -> list[Account]:
    """Of someone who has left, the reference is known only if it stayed with their pay."""
    query = select(Participant.id, Participant.payout_reference, Participant.erased_at.is_not(None))
    rows = db.execute(query.filter_by(campaign_id=campaign_id).where(Participant.payout_reference.is_not(None)))
    return [Account(person, reference, erased) for person, reference, erased in rows if reference]


def _is_final(round_: Round) -> bool:
    return bool(round_.closed_at and round_.flags_checked_at and round_.flags_checked_at >= round_.closed_at)


def _examine(db: Session, round_: Round, *which: ColumnElement[bool]) -> Found:
    earlier = select(Flag).join(Round, Round.id == Flag.round_id).where(Round.campaign_id == round_.campaign_id)
    # A household that shares an account is asked about once, until another account joins it.
    excused = {
        (flag.participant_id, each.detail)
        for flag in db.scalars(earlier.where(Flag.status == FlagStatus.DISMISSED, Flag.round_id != round_.id))
        for each in evidence_of(flag)
        if each.reason in ABOUT_ACCOUNTS
    }
    found = defaultdict(list)
    pictures, accounts = _pictures(db, round_), accounts_in(db, round_.campaign_id)
    for finding in rules.findings_in_batches(readings_of(db, round_, *which), pictures, accounts):
        if (finding.person, finding.detail) not in excused:
            found[finding.person].append(Evidence.model_validate(finding))
    return found


def _pictures(db: Session, round_: Round) -> list[Picture]:
    """Of the whole campaign, so that one from an earlier round is known again. Only this round's have a person."""
    query = (
        select(Holding.id, Holding.round_id, Holding.participant_id, Holding.lat, Holding.lon)
        .add_columns(Photo.digest, Photo.likeness)
        .join_from(Photo, Attachment)
        .join(Holding, Holding.id == Attachment.holding_id)
        .where(Photo.campaign_id == round_.campaign_id, Photo.digest.is_not(None))
        .order_by(Holding.id, Attachment.field)
    )
    return [
        Picture(key, person if round_id == round_.id else "", (lat, lon), digest, int.from_bytes(likeness or b""))
        for key, round_id, person, lat, lon, digest, likeness in db.execute(query)
    ]


def _changes(db: Session, round_: Round, found: Found) -> Found:
    """The new evidence of each flag that should change. With none, the flag goes."""
    flags = {flag.participant_id: flag for flag in db.scalars(select(Flag).filter_by(round_id=round_.id))}
    recruits = select(Participant.id, Participant.erased_at).join(Assignment).where(Assignment.round_id == round_.id)
    changes = {}
    for person, erased_at in db.execute(recruits):
        flag, new = flags.get(person), found.get(person, [])
        old = evidence_of(flag) if flag else []
        if erased_at:
            # What their readings showed can't be worked out again, and nothing more of them may be stored.
            known = {each.reason for each in old}
            new = old + [each for each in new if each.reason in ABOUT_ACCOUNTS and each.reason not in known]
        else:
            new = new + [each for each in old if each.reason == Reason.BY_HAND]
        if new != old and (flag is None or flag.status == FlagStatus.OPEN or _deserves_another_look(flag, old, new)):
            changes[person] = new
    return changes


def _deserves_another_look(flag: Flag, old: list[Evidence], new: list[Evidence]) -> bool:
    """A dismissal covers what was seen, and more of the same, but not another reason or twice as many readings."""
    return flag.status == FlagStatus.DISMISSED and any(
        not (seen := _cited(old, reason)) or len(_cited(new, reason)) >= 2 * len(seen)
        for reason in {each.reason for each in new}
    )


def _cited(evidence: list[Evidence], reason: Reason) -> set[str]:
    """The units behind that reason. Evidence that names none counts as one."""
    return {key for each in evidence if each.reason == reason for key in each.unit_ids or [""]}


def _store(db: Session, round_: Round, changes: Found) -> None:
    for person, evidence in changes.items():
        if evidence:
            raise_flag(db, None, round_, person, evidence)
        else:
            db.delete(db.scalars(select(Flag).filter_by(round_id=round_.id, participant_id=person)).one())
