"""A task's released summaries, in the order of their random ids."""

from collections.abc import Iterator
from typing import Any

from fastapi.responses import StreamingResponse
from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core.database import Database
from app.core.downloads import csv_download, every_item
from app.core.paging import Page, Paging, paged
from app.releases.exports import Row, geojson_download, with_trailing
from app.releases.models import Summary, is_shown
from app.releases.schemas import SummaryOut
from app.releases.summaries import answers_of
from app.tasks.fields import Summarised
from app.tasks.schemas import TaskOut

_LEADING = {
    **{"id": "string", "region": "string", "lat": "number", "lon": "number", "precision": "string"},
    **{"site": "string", "region_name": "string", "round": "integer", "people": "integer", "readings": "integer"},
}


def columns_of(task: TaskOut) -> dict[str, dict[str, str]]:
    """The columns of its files and its feed, in order, each with its JSON Schema."""
    columns = {name: {"type": kind} for name, kind in _LEADING.items()}
    for field, figure, kind in _figures(task):
        columns = with_trailing(columns, {f"{field}_{figure}": {"type": kind}})
    return columns


def list_summaries(db: Session, task: TaskOut, paging: Paging, *, round_number: int | None = None) -> Page[SummaryOut]:
    return _stored(db, task, paging, _released_in(round_number))


def rows_of(db: Session, task: TaskOut, paging: Paging, condition: ColumnElement[bool]) -> Page[Row]:
    header, figures = list(columns_of(task)), list(_figures(task))

    def flat(summary: SummaryOut) -> Row:
        values = ((summary.values[field] or {}).get(figure) for field, figure, _ in figures)
        return dict(zip(header, (*(getattr(summary, name) for name in _LEADING), *values), strict=True))

    stored = _stored(db, task, paging, condition)
    return Page(items=[flat(summary) for summary in stored.items], next=stored.next)


def as_csv(
    database: Database, task: TaskOut, *, bom: bool = False, round_number: int | None = None
) -> StreamingResponse:
    table = (list(row.values()) for row in _every_row(database, task, round_number))
    return csv_download(_file_name(task, round_number), list(columns_of(task)), table, bom=bom)


def as_geojson(database: Database, task: TaskOut, *, round_number: int | None = None) -> StreamingResponse:
    return geojson_download(_file_name(task, round_number), _every_row(database, task, round_number))


def _figures(task: TaskOut) -> Iterator[tuple[str, str, str]]:
    """A field's name, the key of one of its figures, and that figure's type."""
    for field in task.fields:
        if field.kind.summarised is Summarised.AS_NUMBER:
            yield from ((field.name, figure, "number") for figure in ("median", "mean"))
        else:
            yield from ((field.name, key, "integer") for key, _ in answers_of(field))


def _file_name(task: TaskOut, round_number: int | None) -> str:
    return f"{task.title} - summaries{f' of round {round_number}' if round_number else ''}"


def _every_row(database: Database, task: TaskOut, round_number: int | None) -> Iterator[Row]:
    return every_item(database, lambda db, paging: rows_of(db, task, paging, _released_in(round_number)))


def _released_in(round_number: int | None) -> ColumnElement[bool]:
    return true() if round_number is None else Summary.round == round_number


def _stored(db: Session, task: TaskOut, paging: Paging, condition: ColumnElement[bool]) -> Page[SummaryOut]:
    names = regions_of(db, db.get_one(Campaign, task.campaign_id)).names
    kept = [getattr(Summary, name) for name in SummaryOut.model_fields if name != "region_name"]

    def view(row: Any) -> SummaryOut:
        return SummaryOut(**row._asdict(), region_name=names.get(row.region, row.region))

    query = select(*kept).where(Summary.task_id == task.id, condition, is_shown(Summary))
    return paged(db, query, (Summary.id,), paging, view, large=(Summary.values,))
