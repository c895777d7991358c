"""The yardstick: a FastAPI route that makes one query, on the same database and the same kind of server."""

import os
from collections.abc import Iterator
from typing import Annotated

from fastapi import Depends, FastAPI
from sqlalchemy import create_engine, text
from sqlalchemy.orm import Session

POOL_SIZE = 4  # as many as crowdveil has for reads

app = FastAPI()
engine = create_engine(os.environ["CROWDVEIL_DATABASE_URL"], pool_size=POOL_SIZE)


def session() -> Iterator[Session]:
    with Session(engine) as db, db.begin():
        yield db


@app.get("/{key}")
def read(db: Annotated[Session, Depends(session, scope="function", max_concurrency=POOL_SIZE)], key: str) -> str | None:
    community: str | None = db.scalar(text("SELECT community FROM participants WHERE id = :key"), {"key": key})
    return community
