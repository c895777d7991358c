"""Lists, paged by the last row's sort key, so that a page costs the same however deep it is."""

import base64
import json
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import cache
from itertools import accumulate
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query
from pydantic import BaseModel, Field, StringConstraints, TypeAdapter
from pydantic_core import to_json
from sqlalchemy import Select, Text, cast, func, literal, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.core.columns import UtcDateTime
from app.core.errors import invalid
from app.core.wire import Count, In, Instant

Item = TypeVar("Item")
SortKey = Sequence[InstrumentedAttribute[Any]]

MOST_ON_A_PAGE = 10_000_000
"""In characters."""
_CURSOR_TYPES: dict[type, Any] = {
    datetime: Instant,
    int: Count,
    str: Annotated[str, StringConstraints(pattern=r"^[\w-]*$")],
}


class Paging(In):
    cursor: str | None = Field(None, max_length=500, description="The `next` of the page before.")
    limit: int = Field(100, ge=1, le=1000)

    def at_most(self, items: int) -> "Paging":
        """For large items. A page always has room for one."""
        return self.model_copy(update={"limit": max(min(self.limit, items), 1)})


PagingQuery = Annotated[Paging, Query()]


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None


def paged(
    db: Session,
    query: Select[*tuple[Any, ...]],
    key: SortKey,
    paging: Paging,
    view: Callable[[Any], Item],
    *,
    descending: bool = False,
    large: SortKey = (),
) -> Page[Item]:
    """`view` is given each object of a query for one model, or else each row.

    A page ends early once its `large` columns come to `MOST_ON_A_PAGE`.
    """
    if paging.cursor:
        values = _decode(paging.cursor, key)
        last = tuple_(*(literal(value, column.type) for value, column in zip(values, key, strict=True)))
        query = query.where(tuple_(*key) < last if descending else tuple_(*key) > last)
    query = query.order_by(*(c.desc() if descending else c for c in key))
    if large:
        paging = paging.at_most(rows_that_fit(db, query, large, paging.limit))
    result = db.execute(query.limit(paging.limit + 1))
    rows = result.scalars().all() if len(query.column_descriptions) == 1 else result.all()
    shown = rows[: paging.limit]
    cursor = _encode([getattr(shown[-1], column.key) for column in key]) if len(rows) > len(shown) else None
    return Page(items=[view(row) for row in shown], next=cursor)


def rows_that_fit(db: Session, query: Select[*tuple[Any, ...]], large: Iterable[Any], most: int) -> int:
    """How many of the query's first rows fit on a page, by the text in those columns. One always does."""
    lengths = query.with_only_columns(*(func.length(cast(each, Text)) for each in large), maintain_column_froms=True)
    sizes = accumulate(sum(filter(None, row)) for row in db.execute(lengths.limit(most)).all())
    return next((max(rows, 1) for rows, size in enumerate(sizes) if size > MOST_ON_A_PAGE), most)


def _encode(values: list[Any]) -> str:
    return base64.urlsafe_b64encode(to_json(values)).decode().rstrip("=")


def _decode(cursor: str, key: SortKey) -> list[Any]:
    kinds = [datetime if isinstance(column.type, UtcDateTime) else column.type.python_type for column in key]
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        return [_adapter(kind).validate_python(value) for kind, value in zip(kinds, values, strict=True)]
    except (ValueError, TypeError):
        raise invalid("cursor", "This does not lead to a page of this list. Start again from its first page.") from None


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(_CURSOR_TYPES[kind])
