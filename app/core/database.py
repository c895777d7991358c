"""Connections and transactions, on SQLite or Postgres."""

import errno
import os
import select
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import psycopg
from pydantic_core import from_json, to_json
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from app.core.broker import Broker
from app.core.direct import DirectConnection
from app.core.errors import not_found
from app.core.files import FileStore
from app.core.settings import Settings, hosts_in

Model = TypeVar("Model")

UNREACHABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, psycopg.OperationalError)
RESERVED_CONNECTIONS = 2
"""For reads, and as many for writes, of the campaigns that find the pool taken up by others."""
# For streamed responses, lease renewals and health checks, which open sessions outside the requests' limit.
_SPARE_CONNECTIONS = 8
# Without keepalives, a query waits two hours for the answer of a machine that has gone.
_POSTGRES_DEFAULTS = {"connect_timeout": 3, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
_SQLITE_DISK_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)


class Database:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = _engine(settings)
        self.is_embedded = self.engine.dialect.name == "sqlite"
        self.broker = Broker(settings.redis_url) if settings.redis_url else None
        self.files = FileStore(settings)
        self._reader = self._writer = self.engine
        if self.is_embedded:
            self._writer = self.engine.execution_options(writes=True)
        else:
            # Each statement has its own snapshot either way, so a reader's transaction would only cost round trips.
            self._reader = self.engine.execution_options(isolation_level="AUTOCOMMIT")

    def begin(self, *, write: bool) -> Session:
        """A session that the caller must pass to `end`."""
        return Session(self._writer if write else self._reader, expire_on_commit=False, info={"writes": write})

    def end(self, db: Session, *, commit: bool) -> None:
        """Jobs are announced only after the commit, so that no worker looks for a row that is not there yet."""
        try:
            if commit and db.in_transaction():
                db.commit()
        finally:
            db.close()
        if commit and self.broker:
            self.broker.announce(db.info.get("jobs", ()))

    @contextmanager
    def session(self, *, write: bool = True) -> Iterator[Session]:
        db = self.begin(write=write)
        try:
            yield db
        except BaseException:
            self.end(db, commit=False)
            raise
        self.end(db, commit=True)

    def check_room(self) -> None:
        """Raises what a write would if the disk is full, by making the database's machine write a temporary file."""
        if self.is_embedded:
            with tempfile.TemporaryFile(dir=Path(str(self.engine.url.database)).parent) as probe:
                probe.write(os.urandom(250_000))
            return
        with self.engine.begin() as connection:
            connection.exec_driver_sql("SET LOCAL work_mem = '64kB'")
            connection.exec_driver_sql("SELECT count(*) FROM generate_series(1, 20000)")

    def empty_log(self) -> None:
        """SQLite overwrites what is deleted, but its write-ahead log keeps old pages until it is emptied.

        Writers wait for this, so it gives way to a long read or write. The next call makes up for it.
        """
        file = str(self.engine.url.database)
        if self.is_embedded and Path(f"{file}-wal").exists():
            with closing(sqlite3.connect(file, timeout=0.1)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.engine.dispose()
        with suppress(sqlite3.Error):
            self.empty_log()
        if self.broker:
            self.broker.close()


def is_postgres(db: Session) -> bool:
    return db.get_bind().dialect.name == "postgresql"


def fetch(db: Session, model: type[Model], key: str) -> Model:
    if (found := db.get(model, key)) is None:
        raise not_found(model.__name__.lower())
    return found


def json_text(value: object) -> str:
    """Several times quicker than `json.dumps` on profiles."""
    return to_json(value).decode()


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        return URL.create("sqlite", database=str(settings.data_dir / "crowdveil.db"))
    url = make_url(_with_hosts_in_query(settings.database_url))
    return url if url.drivername == "sqlite" else url.set(drivername="postgresql+psycopg")


def is_disk_full(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    if isinstance(cause, OSError):
        return cause.errno in (errno.ENOSPC, errno.EDQUOT)
    return isinstance(cause, psycopg.errors.DiskFull) or getattr(cause, "sqlite_errorcode", None) in _SQLITE_DISK_FULL


def _with_hosts_in_query(url: str) -> str:
    """Postgres's `h1:5432,h2:5432`, as SQLAlchemy takes it."""
    if len(hosts := hosts_in(url)) == 1:
        return url
    before, _, after = url.rpartition(",".join(host.netloc for host in hosts))
    names, ports = ",".join(host.hostname or "" for host in hosts), ",".join(str(host.port or 5432) for host in hosts)
    return f"{before}{after}{'&' if '?' in after else '?'}host={names}&port={ports}"


def _engine(settings: Settings) -> Engine:
    url = database_url(settings)
    options: dict[str, Any] = {
        "pool_size": settings.pool_size,
        "max_overflow": 2 * RESERVED_CONNECTIONS + _SPARE_CONNECTIONS,
        "hide_parameters": True,
        "json_serializer": json_text,
        "json_deserializer": from_json,
    }
    if url.drivername != "sqlite":
        defaults = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in url.query}
        # Under a stricter level, a transaction would not see what the holder of a lock that it waited for has written.
        engine = create_engine(
            url, connect_args={**defaults, "client_encoding": "utf8"}, isolation_level="READ COMMITTED", **options
        )
        event.listen(engine, "do_connect", _connect)
        event.listen(engine, "connect", _prepare_nothing_behind_a_pooler, insert=True)
        event.listen(engine, "checkout", _replace_if_hung_up)
        return engine
    engine = create_engine(url, connect_args={"isolation_level": None, "timeout": 120}, **options)
    event.listen(engine, "connect", _configure_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def _connect(_dialect: object, _record: object, arguments: list[Any], options: dict[str, Any]) -> DirectConnection:
    return DirectConnection.connect(*arguments, **options)


def _prepare_nothing_behind_a_pooler(connection: psycopg.Connection[Any], _: object) -> None:
    """PgBouncer may give each transaction to another server process, which lacks the statements prepared before.

    A pooler gives itself away by announcing a made-up process id.
    """
    if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
        connection.prepare_threshold = None
    connection.rollback()


def _replace_if_hung_up(connection: psycopg.Connection[Any], *_: object) -> None:
    """An idle connection has something to read only if it has been ended. Unlike a ping, this costs no round trip."""
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    if poll.poll(0):
        raise exc.DisconnectionError


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    # A transaction that reads first can't write later if another wrote in between.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")
