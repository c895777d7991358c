"""Photos in readings: attaching them, releasing them, and who may see which."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from fastapi import Response
from sqlalchemy import Select, delete, select
from sqlalchemy.orm import Session

from app.core.bulk import among, batches, insert_rows
from app.core.database import Database
from app.core.errors import not_found
from app.core.ids import new_ids
from app.languages import t
from app.media.models import Attachment, Photo, ReleasedPhoto
from app.tasks.fields import TaskField, ValueRefused, photo_fields

JPEG = "image/jpeg"
_RELEASED = select(ReleasedPhoto.id, Photo.file).join_from(ReleasedPhoto, Photo)


def check_are_theirs(db: Session, participant_id: str, fields: Sequence[TaskField], values: Mapping[str, Any]) -> None:
    """The photos among a reading's values. The caller holds the participant's lock, which keeps the sweep away."""
    for name in photo_fields(fields):
        if name in values and not db.scalar(own(participant_id).filter_by(id=values[name])):
            raise ValueRefused(name, t("The server has no such photo of yours. Send the photo again."))


def attach(db: Session, holding_id: str, fields: Sequence[TaskField], values: Mapping[str, Any]) -> None:
    """In place of any photos that the reading had."""
    if names := photo_fields(fields):
        db.execute(delete(Attachment).filter_by(holding_id=holding_id))
        rows = [(holding_id, name, values[name]) for name in names if name in values]
        insert_rows(db, Attachment, ("holding_id", "field", "photo_id"), rows)


def release(db: Session, passed: Mapping[str, tuple[str, str]]) -> dict[str, dict[str, str]]:
    """Takes the task and the released reading's id, by holding. Gives the values that replace the photos' own ids."""
    query = select(Attachment.holding_id, Attachment.field, Attachment.photo_id)
    values, rows = defaultdict[str, dict[str, str]](dict), []
    attached = db.execute(query.where(among(db, Attachment.holding_id, list(passed))))
    for (holding_id, field, photo_id), released_id in zip(attached, new_ids("pho"), strict=False):
        values[holding_id][field] = released_id
        rows.append((released_id, *passed[holding_id], photo_id))
    if rows:
        insert_rows(db, ReleasedPhoto, ("id", "task_id", "reading_id", "photo_id"), sorted(rows))
    return values


def readings_with_photos(task_id: str) -> Select[str]:
    return select(ReleasedPhoto.reading_id).filter_by(task_id=task_id)


def own_records(db: Session, participant_id: str) -> list[dict[str, Any]]:
    """What is held about their photos, beside the files."""
    query = select(Photo.id, Photo.upload_digest, Photo.digest, Photo.likeness).filter_by(participant_id=participant_id)
    return [
        {name: value.hex() if isinstance(value, bytes) else value for name, value in row.items()}
        for row in db.execute(query.order_by(Photo.id)).mappings()
    ]


def own(participant_id: str) -> Select[str, str]:
    """Like the next three, a query for `shown` or `zip_entries`: ids, and the names of their files."""
    return select(Photo.id, Photo.file).filter_by(participant_id=participant_id, stored=True)


def released(task_id: str) -> Select[str, str]:
    return _RELEASED.where(ReleasedPhoto.task_id == task_id)


def released_in(campaign_id: str) -> Select[str, str]:
    return _RELEASED.where(Photo.campaign_id == campaign_id)


def attached_to(holding_ids: Select[str]) -> Select[str, str]:
    """For staff who review these readings. The caller checks their right to, and audits the look."""
    return select(Photo.id, Photo.file).join(Attachment).where(Attachment.holding_id.in_(holding_ids))


def file_of(db: Session, photos: Select[str, str], photo_id: str) -> str:
    if (found := db.execute(photos.where(photos.selected_columns.id == photo_id)).first()) is None:
        raise not_found("photo")
    return str(found.file)


def shown(database: Database, file: str) -> Response:
    """With no `Last-Modified` or `ETag`, and never by a link to the store: each would tell when the photo arrived."""
    if (jpeg := database.files.get(file)) is None:
        raise not_found("photo")
    return Response(jpeg, media_type=JPEG)


def zip_entries(database: Database, photos: Select[str, str], photo_ids: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """In the order of `photo_ids`. A file that the store has lost is left out, so that the rest can be had."""
    for batch in batches(photo_ids, 500):
        with database.session(write=False) as db:
            files = {row.id: row.file for row in db.execute(photos.where(photos.selected_columns.id.in_(batch)))}
        for photo_id in batch:
            if photo_id in files and (jpeg := database.files.get(files[photo_id])):
                yield f"photos/{photo_id}.jpg", jpeg
