"""Taking in a photo. No transaction is open while it is decoded or written to the store."""

import hashlib
from datetime import datetime, timedelta
from typing import BinaryIO

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.core import clock
from app.core.database import Database
from app.core.errors import Code, Refusal, invalid
from app.core.ids import new_id
from app.core.locks import Lock, lock
from app.core.tokens import Caller
from app.languages import t
from app.media.decoder import BadPhoto, BarePhoto, PhotoTooLarge, bare_photo
from app.media.models import Attachment, Photo
from app.participants import service as participants

AT_ONCE = 2
MOST_UNATTACHED = 200


def take_in(database: Database, participant: Caller, file: BinaryIO) -> str:
    """The photo's id, which is the same when the same person sends the same file again."""
    upload_digest = _digest(participant, file)
    with database.session() as db:
        if (known := _known(db, database, participant, upload_digest)) and known.stored:
            return known.id

    bare = _decoded(file)
    with database.session() as db:
        photo = _known(db, database, participant, upload_digest) or _added(
            db, database, participant, upload_digest, bare
        )
    database.files.put(photo.file, bare.jpeg)
    with database.session() as db:
        lock(db, Lock.USER, participant.id, in_campaign=participant.campaign_id, sharing=Lock.UPLOADS)
        if (
            (row := db.get(Photo, photo.id))
            and row.participant_id
            and not db.get_one(Campaign, row.campaign_id).deleting
        ):
            row.stored = True
        if row and row.stored:
            return row.id
    database.files.delete(photo.file)  # whoever deleted the rest may have come too early for it
    raise Refusal(Code.UNAUTHENTICATED, t("The account was deleted while this photo was on its way."))


def next_check(database: Database) -> datetime:
    return clock.now() + timedelta(hours=database.settings.unattached_photo_hours)


def _digest(participant: Caller, file: BinaryIO) -> bytes:
    """With their id, so that it can't show who else sent this file."""
    digest = hashlib.sha256(participant.id.encode())
    file.seek(0)
    while chunk := file.read(1_000_000):
        digest.update(chunk)
    return digest.digest()


def _known(db: Session, database: Database, participant: Caller, upload_digest: bytes) -> Photo | None:
    """One that is sent again gets its whole time again. If it is new, there must be room for it."""
    participants.locked(db, participant, sharing=Lock.UPLOADS)
    theirs = select(Photo).filter_by(participant_id=participant.id)
    if photo := db.scalar(theirs.filter_by(upload_digest=upload_digest)):
        photo.check_at = next_check(database)
        return photo
    unattached = theirs.where(~select(Attachment).where(Attachment.photo_id == Photo.id).exists())
    if db.scalars(select(func.count()).select_from(unattached.subquery())).one() >= MOST_UNATTACHED:
        detail = t(
            "The limit is {most} photos that are in no reading. Send their readings first.", most=MOST_UNATTACHED
        )
        raise Refusal(Code.RATE_LIMITED, detail, retry_after=600)
    return None


def _added(db: Session, database: Database, participant: Caller, upload_digest: bytes, bare: BarePhoto) -> Photo:
    photo_id = new_id("med")
    photo = Photo(
        id=photo_id,
        campaign_id=participant.campaign_id,
        file=f"{participant.campaign_id}/{photo_id}.jpg",
        stored=False,
        check_at=next_check(database),
        participant_id=participant.id,
        upload_digest=upload_digest,
        digest=hashlib.sha256(bare.jpeg).digest(),
        likeness=bare.likeness,
    )
    db.add(photo)
    return photo


def _decoded(file: BinaryIO) -> BarePhoto:
    try:
        return bare_photo(file)
    except PhotoTooLarge as error:
        raise Refusal(Code.TOO_LARGE, str(error), fields={"file": str(error)}) from None
    except BadPhoto as error:
        raise invalid("file", str(error)) from None
    except TimeoutError:  # more likely a busy machine than a bad file, and a refusal would make the phone give up
        raise Refusal(Code.UNAVAILABLE, t("Opening the photo took too long. Send it again."), retry_after=60) from None
