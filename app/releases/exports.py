"""A task's released readings, in the order of their random ids."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from fastapi.responses import StreamingResponse
from pydantic_core import to_json
from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core.bulk import batches
from app.core.database import Database
from app.core.downloads import csv_chunks, csv_download, download, every_item, zip_download
from app.core.paging import Page, Paging, paged
from app.media import service as media
from app.releases.models import ReleasedReading, is_shown
from app.releases.schemas import ReleasedReadingOut
from app.tasks.fields import TaskField, photo_fields
from app.tasks.models import Task
from app.tasks.schemas import TaskOut

Value = TypeVar("Value")
Row = dict[str, Any]
"""By the names of `columns_of`."""

# Each is a field of `ReleasedReadingOut`, with its JSON Schema. Programs may count on the order of a file's columns,
# so a new one goes at the end of `_TRAILING`, which follows the task's fields.
_LEADING = {
    "id": {"type": "string"},
    "region": {"type": "string"},
    "lat": {"type": "number"},
    "lon": {"type": "number"},
    "precision": {"type": "string"},
    "taken_at": {"type": "string", "format": "date-time"},
}
_TRAILING = {
    "site": {"type": "string"},
    "region_name": {"type": "string"},
    "round": {"type": "integer"},
    "extra": {"type": "boolean"},
}
_MOST_INT32 = 2**31 - 1


def columns_of(task: TaskOut) -> dict[str, dict[str, str]]:
    """The columns of its files and its feed, in order, each with its JSON Schema."""
    return with_trailing(_LEADING | {field.name: _schema_of(field) for field in task.fields}, _TRAILING)


def with_trailing(columns: dict[str, Value], trailing: dict[str, Value]) -> dict[str, Value]:
    """A task's field keeps its name, and the later column gains a `_`. GIS programs ignore letter case."""
    columns = dict(columns)
    for name, value in trailing.items():
        while name.casefold() in map(str.casefold, columns):
            name += "_"
        columns[name] = value
    return columns


def list_readings(
    db: Session, task_id: str, paging: Paging, *, round_number: int | None = None
) -> Page[ReleasedReadingOut]:
    stored = _stored(db, task_id, paging, _released_in(round_number))
    return Page(items=[ReleasedReadingOut.model_validate(row) for row in stored.items], next=stored.next)


def rows_of(db: Session, task: TaskOut, paging: Paging, condition: ColumnElement[bool]) -> Page[Row]:
    header, names = list(columns_of(task)), [field.name for field in task.fields]
    stored = _stored(db, task.id, paging, condition)
    cells = ((*map(it.get, _LEADING), *map(it["values"].get, names), *map(it.get, _TRAILING)) for it in stored.items)
    return Page(items=[dict(zip(header, each, strict=True)) for each in cells], next=stored.next)


def as_csv(
    database: Database, task: TaskOut, *, bom: bool = False, round_number: int | None = None
) -> StreamingResponse:
    table = (list(row.values()) for row in _every_row(database, task, round_number))
    return csv_download(_file_name(task, round_number), list(columns_of(task)), table, bom=bom)


def as_zip(
    database: Database, task: TaskOut, *, bom: bool = False, round_number: int | None = None
) -> StreamingResponse:
    """The CSV file comes first, so that a close during the download can't leave one of its rows without its photo."""

    def files() -> Iterator[tuple[str, bytes | Iterable[bytes]]]:
        table = (list(row.values()) for row in _every_row(database, task, round_number))
        yield "readings.csv", csv_chunks(list(columns_of(task)), table, bom=bom)
        if names := photo_fields(task.fields):
            photo_ids = (row[name] for row in _every_row(database, task, round_number) for name in names if row[name])
            yield from media.zip_entries(database, media.released(task.id), photo_ids)

    return zip_download(_file_name(task, round_number), files())


def with_photos(db: Session, task: TaskOut, paging: Paging) -> Page[ReleasedReadingOut]:
    """The readings that have one."""
    stored = _stored(db, task.id, paging, ReleasedReading.id.in_(media.readings_with_photos(task.id)))
    return Page(items=[ReleasedReadingOut.model_validate(row) for row in stored.items], next=stored.next)


def as_geojson(database: Database, task: TaskOut, *, round_number: int | None = None) -> StreamingResponse:
    return geojson_download(_file_name(task, round_number), _every_row(database, task, round_number))


def geojson_download(name: str, rows: Iterator[Row]) -> StreamingResponse:
    def chunks() -> Iterator[bytes]:
        yield b'{"type":"FeatureCollection","features":[\n'
        for index, batch in enumerate(batches(rows, 100)):
            yield (b",\n" if index else b"") + b",\n".join(to_json(as_feature(row)) for row in batch)
        yield b"\n]}\n"

    return download(f"{name}.geojson", "application/geo+json", chunks())


def as_feature(row: Row) -> dict[str, Any]:
    properties = dict(row)
    point = {"type": "Point", "coordinates": [properties.pop("lon"), properties.pop("lat")]}
    return {"type": "Feature", "id": row["id"], "geometry": point, "properties": properties}


def _schema_of(field: TaskField) -> dict[str, str]:
    # GDAL would cut an integer to 32 bits.
    is_wide = max(abs(field.min or 0), abs(field.max or 0)) > _MOST_INT32
    return {"type": "number" if is_wide else field.kind.json_type}


def _file_name(task: TaskOut, round_number: int | None) -> str:
    return f"{task.title} - readings{f' of round {round_number}' if round_number else ''}"


def _every_row(database: Database, task: TaskOut, round_number: int | None) -> Iterator[Row]:
    return every_item(database, lambda db, paging: rows_of(db, task, paging, _released_in(round_number)))


def _released_in(round_number: int | None) -> ColumnElement[bool]:
    return true() if round_number is None else ReleasedReading.round == round_number


def _stored(db: Session, task_id: str, paging: Paging, condition: ColumnElement[bool]) -> Page[Any]:
    task = db.get_one(Task, task_id)
    region_names = regions_of(db, db.get_one(Campaign, task.campaign_id)).names
    kept = [name for name in ReleasedReadingOut.model_fields if name != "region_name"]
    query = select(*(getattr(ReleasedReading, name) for name in kept)).where(ReleasedReading.task_id == task_id)

    def named(row: Any) -> dict[str, Any]:
        return dict(zip(kept, row, strict=True), region_name=region_names.get(row.region, row.region))

    return paged(
        db,
        query.where(condition, is_shown(ReleasedReading)),
        (ReleasedReading.id,),
        paging.at_most(task.readings_at_once),
        named,
    )
