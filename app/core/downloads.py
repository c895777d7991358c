"""Whole lists as files, streamed in flat memory."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TypeVar

from fastapi.responses import StreamingResponse
from sqlalchemy.orm import Session

from app.core.bulk import batches
from app.core.database import Database
from app.core.paging import Page, Paging

Item = TypeVar("Item")

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def every_item(database: Database, read_page: Callable[[Session, Paging], Page[Item]]) -> Iterator[Item]:
    """Each page has a session of its own, so that a slow client holds no connection."""
    cursor = None
    while True:
        with database.session(write=False) as db:
            page = read_page(db, Paging.model_construct(cursor=cursor, limit=5000))
        yield from page.items
        if (cursor := page.next) is None:
            return


def csv_download(name: str, header: Sequence[str], rows: Iterable[Sequence[object]], *, bom: bool) -> StreamingResponse:
    def chunks() -> Iterator[str]:
        yield ("\ufeff" if bom else "") + _lines([header])
        yield from map(_lines, batches(rows, 1000))

    return download(f"{name}.csv", "text/csv; charset=utf-8", chunks())


def download(filename: str, media_type: str, chunks: Iterable[str | bytes]) -> StreamingResponse:
    return StreamingResponse(
        chunks, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{filename}"'}
    )


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    match value:
        case str() if value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS):
            return f"'{value}"  # a spreadsheet would run it
        case bool():
            return str(value).lower()
        case Decimal():
            return f"{value:f}"
    return value
