"""Accepting a batch of readings, which can be sent again with no effect, and correcting one."""

import hashlib
import json
from contextlib import suppress
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Row, bindparam, insert, select, update
from sqlalchemy.orm import Session

from app.assignments.models import Assignment, Holding, HoldingStatus
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_at
from app.core import clock
from app.core.errors import Code, Refusal, invalid, not_found
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.core.prebuilt import Prebuilt
from app.core.tokens import Caller
from app.languages import t
from app.media import service as media
from app.participants import activity
from app.participants.models import Participant
from app.readings import checks
from app.readings.checks import Rejection
from app.readings.models import Reading
from app.readings.schemas import Correction, Observation, OwnReading, ReadingIn, Result, Unreadable
from app.rounds.models import Round, RoundStatus
from app.tasks import service as tasks
from app.tasks.fields import Value, ValueRefused
from app.tasks.schemas import TaskBrief

Held = Row[*tuple[Any, ...]]

_THEIR_HOLDINGS = Prebuilt(
    select(
        *(Holding.id, Holding.round_id, Holding.task_id, Holding.status, Holding.region, Holding.lat, Holding.lon),
        *(Holding.at_spot, Reading.values, Round.status.label("round_status"), Round.opened_at, Round.campaign_id),
        *(Campaign.time_zone, Campaign.regions_version, Holding.reclaimed_at),
        *(Reading.taken_at, Reading.first_digest, Holding.participant_id),
        *(Participant.away, Participant.seen_at, Campaign.retention_days),
    )
    .outerjoin_from(Holding, Reading)
    .join(Round, Round.id == Holding.round_id)
    .join(Campaign)
    .join(Participant, Participant.id == Holding.participant_id)
    .where(Holding.participant_id == bindparam("person"), Holding.id.in_(bindparam("ids", expanding=True)))
)
_INSERT = insert(Reading).values({name: bindparam(name) for name in ("holding_id", "taken_at", "values")})
_STORE = Prebuilt(_INSERT)
_STORE_LAST_AND_COUNT_ALL = Prebuilt(
    _INSERT,
    update(Holding).where(Holding.id.in_(bindparam("ids", expanding=True))).values(status=HoldingStatus.DONE),
    update(Assignment)
    .where(Assignment.round_id == bindparam("round"), Assignment.participant_id == bindparam("person"))
    .values(
        units_done=Assignment.units_done + bindparam("units"), active_at=bindparam("now"), checked_for_idleness=False
    ),
)
_NOTE_PRESENCE = Prebuilt(
    update(Participant).where(Participant.id == bindparam("person")).values(away=False, seen_at=bindparam("now"))
)


def upload(db: Session, participant: Caller, readings: list[ReadingIn | Unreadable]) -> list[Result]:
    lock(db, Lock.USER, participant.id, in_campaign=participant.campaign_id, sharing=Lock.UPLOADS)
    asked = [reading.unit_id for reading in readings]
    holdings = {held.id: held for held in _THEIR_HOLDINGS.rows(db, person=participant.id, ids=asked)}
    briefs = tasks.briefs(db, {held.task_id for held in holdings.values()})
    taken = {key: held.values for key, held in holdings.items() if held.values is not None}

    results, accepted = [], []
    for reading in readings:
        try:
            if isinstance(reading, Unreadable):
                raise Rejection(reading.code, reading.detail, reading.field)
            if (held := holdings.get(reading.unit_id)) is None:
                raise Rejection("unknown_unit", t("This reading is for work that is not yours."))
            if held.id in taken:
                _check_is_repeat(briefs[held.task_id], reading, taken[held.id], held)
                results.append(Result(unit_id=held.id, status="duplicate"))
            else:
                accepted.append(_checked(db, briefs[held.task_id], reading, held))
                taken[held.id] = accepted[-1]["values"]
                results.append(Result(unit_id=held.id, status="accepted"))
        except Rejection as no:
            results.append(
                Result(unit_id=reading.unit_id, status="rejected", code=no.code, field=no.field, detail=str(no))
            )

    if accepted:
        ids = [row["holding_id"] for row in accepted]
        held = holdings[ids[0]]
        _STORE.run_for_each(db, accepted[:-1])
        _STORE_LAST_AND_COUNT_ALL.run(
            db, **accepted[-1], ids=ids, round=held.round_id, person=participant.id, units=len(ids), now=clock.now()
        )
        for key in ids:
            media.attach(db, key, briefs[holdings[key].task_id].fields, taken[key])
        if held.away or activity.is_worth_noting(held.seen_at, held.retention_days):
            _NOTE_PRESENCE.run(db, person=participant.id, now=clock.now())
    return results


def correctable(db: Session, participant: Caller, paging: Paging) -> Page[OwnReading]:
    """Their readings of the open round."""
    open_round = select(Round.id).filter_by(campaign_id=participant.campaign_id, status=RoundStatus.OPEN)
    query = select(Reading).join(Holding)
    query = query.where(Holding.participant_id == participant.id, Holding.round_id.in_(open_round))
    query = query.where(Holding.status == HoldingStatus.DONE)

    def view(reading: Reading) -> OwnReading:
        return OwnReading(unit_id=reading.holding_id, taken_at=reading.taken_at, values=reading.values)

    return paged(db, query, (Reading.holding_id,), paging, view, large=(Reading.values,))


def correct(db: Session, participant: Caller, unit_id: str, correction: Correction) -> OwnReading:
    """It replaces all the values. Neither pay nor the count of what is done changes."""
    lock(db, Lock.USER, participant.id, in_campaign=participant.campaign_id, sharing=Lock.UPLOADS)
    held = _THEIR_HOLDINGS.first(db, person=participant.id, ids=[unit_id])
    if held is None or held.values is None:
        raise not_found("reading")
    if correction.unit_id not in (None, unit_id):
        raise invalid("unit_id", t("This is not the unit that the path names."))
    task = tasks.briefs(db, [held.task_id])[held.task_id]
    if held.round_status != RoundStatus.OPEN:
        raise Refusal(Code.ROUND_CLOSED, t("This reading can no longer be corrected, because its round has closed."))
    if held.status == HoldingStatus.WITHDRAWN:
        raise Refusal(Code.FLAG_DECIDED, t("This reading can no longer be corrected, because it was not accepted."))
    try:
        values = _values_of(db, task, correction, held)
        taken_at = held.taken_at if correction.taken_at is None else _time_of(task, correction.taken_at, held)
        # Mending a slip needs no second walk. A reading at another time is a new one.
        _check_position(db, task, correction, held, required=task.require_position and taken_at != held.taken_at)
    except Rejection as no:
        field = f"values.{no.field}" if no.code == "invalid_value" and isinstance(correction.values, dict) else no.field
        raise Refusal(Code.INVALID, str(no), fields={field or "values": str(no)}) from None
    changes = {"values": values, "taken_at": taken_at, "first_digest": held.first_digest or _digest(held, held.values)}
    db.connection().execute(update(Reading).filter_by(holding_id=unit_id), changes)
    media.attach(db, unit_id, task.fields, values)
    return OwnReading(unit_id=unit_id, taken_at=taken_at, values=values)


def _check_is_repeat(task: TaskBrief, reading: ReadingIn, stored: dict[str, Any], held: Held) -> None:
    with suppress(Rejection):
        values = checks.values_of(task, reading.values)
        if values == stored or _digest(held, values) == held.first_digest:
            return
    raise Rejection("already_done", t("This reading was already sent, with other values. The first one stays."))


def _digest(held: Held, values: dict[str, Any]) -> bytes:
    return hashlib.sha256(json.dumps([held.id, values], sort_keys=True).encode()).digest()


def _checked(db: Session, task: TaskBrief, reading: ReadingIn, held: Held) -> dict[str, Any]:
    if held.round_status != RoundStatus.OPEN:
        raise Rejection("round_closed", t("The round that this reading belonged to has closed."))
    if held.status == HoldingStatus.WITHDRAWN and not held.reclaimed_at:
        raise Rejection("unit_withdrawn", t("This work was withdrawn from you, and may have passed to someone else."))
    values = _values_of(db, task, reading, held)
    taken_at = _time_of(task, reading.taken_at, held)
    _check_position(db, task, reading, held, required=task.require_position)
    return {"holding_id": held.id, "taken_at": taken_at, "values": values}


def _values_of(db: Session, task: TaskBrief, reading: Observation, held: Held) -> dict[str, Value]:
    values = checks.values_of(task, reading.values)
    try:
        media.check_are_theirs(db, held.participant_id, task.fields, values)
    except ValueRefused as error:
        raise Rejection("invalid_value", str(error), error.name) from None
    return values


def _time_of(task: TaskBrief, text: object, held: Held) -> datetime:
    taken_at = checks.time_of(task, text, ZoneInfo(held.time_zone), held.opened_at)
    if held.reclaimed_at and taken_at > held.reclaimed_at:
        detail = t("This reading was taken after its work had lapsed and been offered to others.")
        raise Rejection("unit_withdrawn", detail, "taken_at")
    return taken_at


def _check_position(db: Session, task: TaskBrief, reading: Observation, held: Held, *, required: bool) -> None:
    if reading.lat is not None or reading.lon is not None:
        regions = regions_at(db, held.campaign_id, held.regions_version)
        checks.check_position(task, reading, regions, held.region, (held.lat, held.lon) if held.at_spot else None)
    elif required:
        detail = t("This task needs the position where the reading was taken. It is compared and then forgotten.")
        raise Rejection("position_required", detail, "lat")
