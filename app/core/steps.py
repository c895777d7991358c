"""Long work on a campaign, cut into transactions so short that nobody else has to wait for them."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Protocol

from sqlalchemy import Engine, select
from sqlalchemy.orm import Session

from app.core.claims import Claim, ClaimLost
from app.core.database import is_postgres
from app.core.jobs import Job
from app.core.locks import Lock, lock, share

# SQLite has no queue: a writer that finds it busy sleeps, for a tenth of a second at most, and tries again.
_SQLITE_RETRIES_WITHIN = 0.11
# With its usual 2 MB, it writes a step's scattered pages out and reads them back several times.
_SQLITE_CACHE_KB = 64_000
_ATTEMPTS_IN_STEPS = 3
# Postgres gives a transaction one core, and spends most of a step on indexes.
_SIDE_BY_SIDE = 2

Step = Callable[[Session], None]


class Steps(Protocol):
    rows: int
    """The most that one step should write."""
    lets_others_in: bool
    """Between the steps."""

    def reading(self) -> AbstractContextManager[Session]:
        """It holds no lock, so what it finds may change."""

    def writing(self) -> AbstractContextManager[Session]:
        """Under the campaign's lock."""

    def side_by_side(self, steps: Iterable[Step]) -> None:
        """For steps that can go in any order. They only share the campaign's lock."""


class OfJob:
    """Each step commits by itself, and only while the job's claim is held."""

    lets_others_in = True

    def __init__(self, claim: Claim, campaign_id: str | None) -> None:
        """With None, the steps take what locks they need themselves."""
        self.rows = claim.database.settings.batch_rows
        self._claim, self._campaign_id = claim, campaign_id

    def reading(self) -> AbstractContextManager[Session]:
        return self._claim.database.session(write=False)

    @contextmanager
    def writing(self, take: Callable[[Session, Lock, str], None] = lock) -> Iterator[Session]:
        database = self._claim.database
        with database.session() as db:
            if self._campaign_id:
                take(db, Lock.CAMPAIGN, self._campaign_id)
            if database.is_embedded:
                db.connection().exec_driver_sql(f"PRAGMA cache_size=-{_SQLITE_CACHE_KB}")
            started = time.monotonic()
            yield db
            # The row's lock keeps the next worker from starting until this step is there for it to find.
            if db.scalar(select(Job.id).where(self._claim.is_held()).with_for_update(read=True)) is None:
                raise ClaimLost
        if database.is_embedded:
            _give_way(database.engine, time.monotonic() - started)

    def side_by_side(self, steps: Iterable[Step]) -> None:
        def write(step: Step) -> None:
            with self.writing(share) as db:
                step(db)

        with ThreadPoolExecutor(1 if self._claim.database.is_embedded else _SIDE_BY_SIDE) as threads:
            list(threads.map(write, steps))


class AllAtOnce:
    """Every step is part of one transaction, which already holds the campaign's lock."""

    rows = 10_000
    lets_others_in = False

    def __init__(self, db: Session) -> None:
        self._db = db

    def reading(self) -> AbstractContextManager[Session]:
        return nullcontext(self._db)

    writing = reading

    def side_by_side(self, steps: Iterable[Step]) -> None:
        for step in steps:
            step(self._db)


def until_done(steps: Steps, attempt: Callable[[Steps], bool]) -> None:
    """An attempt fails when others change what it depends on. In the end they are made to wait."""
    if not any(attempt(steps) for _ in range(_ATTEMPTS_IN_STEPS)):
        with steps.writing() as db:
            if not attempt(AllAtOnce(db)):
                raise RuntimeError("Something changed that the campaign's lock should have held still.")


def let_others_in(db: Session, seconds: float) -> None:
    """Commits what took so long, for work that may be seen half done. The caller must take its locks again."""
    db.commit()
    db.expire_all()
    db.info.pop("locks", None)
    if not is_postgres(db):
        _give_way(db.get_bind().engine, seconds)


def _give_way(engine: Engine, seconds: float) -> None:
    """On SQLite, after a step that took so long. If others are writing, they get as long to catch up."""
    with closing(engine.raw_connection()) as connection:

        def others_commits() -> object:
            return connection.cursor().execute("PRAGMA data_version").fetchone()

        before = others_commits()
        time.sleep(min(seconds, _SQLITE_RETRIES_WITHIN))
        if others_commits() != before:
            time.sleep(max(seconds - _SQLITE_RETRIES_WITHIN, 0))
