"""What the admin's and the requester's routes are built from."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from app.core.paging import Paging
from app.web.forms import posted

ROWS = 20


def page_router(prefix: str = "") -> APIRouter:
    # The form is read first, so that a slow upload holds neither a session nor SQLite's lock.
    return APIRouter(prefix=prefix, dependencies=[Depends(posted)])


async def _paging(cursor: Annotated[str | None, Query(max_length=500)] = None) -> Paging:
    return Paging(cursor=cursor, limit=ROWS)


Rows = Annotated[Paging, Depends(_paging)]
