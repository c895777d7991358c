"""The whole database as one file, and back. Each database's own format is kept, so its own tools can read it too."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL, inspect

from app.core.database import Database


class BackupError(Exception):
    pass


def back_up(database: Database, file: Path) -> None:
    """One moment of the database, taken while the service runs. The file appears whole, for its owner's eyes only."""
    if not _has_tables(database):
        raise BackupError("The database is empty. Are the CROWDVEIL_ settings those of the service?")
    if file.exists():
        raise BackupError(f"{file} already exists.")
    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".crowdveil-") as folder:
        draft = Path(folder, file.name)
        draft.touch(mode=0o600)
        if database.is_embedded:
            with closing(_connect(database)) as source:
                source.execute("VACUUM INTO ?", (str(draft),))
        else:
            _run_postgres_tool("pg_dump", database.engine.url, "--format=custom", f"--file={draft}")
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(file)


def restore(database: Database, file: Path) -> None:
    """All or nothing, and never over existing data."""
    kind, signature = ("SQLite", b"SQLite format 3") if database.is_embedded else ("Postgres", b"PGDMP")
    with file.open("rb") as backup:
        if backup.read(len(signature)) != signature:
            raise BackupError(f"{file} is not a backup of a {kind} database, which is what the settings name.")
    if _has_tables(database):
        raise BackupError("The database is not empty. Restore into a new database or a new CROWDVEIL_DATA_DIR.")
    if database.is_embedded:
        _restore_sqlite(database, file)
    else:
        options = ("--single-transaction", "--no-owner", "--no-privileges")
        _run_postgres_tool("pg_restore", database.engine.url, *options, str(file.absolute()))


def _restore_sqlite(database: Database, file: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as source:
            if source.execute("PRAGMA integrity_check").fetchone() != ("ok",):
                raise BackupError(f"{file} is damaged.")
            source.execute("SELECT version_num FROM alembic_version")
            with closing(_connect(database)) as target:
                source.backup(target)
    except sqlite3.DatabaseError as error:
        raise BackupError(f"{file} can't be restored: {error}") from None


def _has_tables(database: Database) -> bool:
    return bool(inspect(database.engine).get_table_names())


def _connect(database: Database) -> sqlite3.Connection:
    """Outside any transaction, which copying a whole database needs."""
    return sqlite3.connect(str(database.engine.url.database), isolation_level=None)


def _run_postgres_tool(name: str, url: URL, *arguments: str) -> None:
    if shutil.which(name) is None:
        raise BackupError(f"{name} is not installed. It comes with Postgres's client programs.")
    # Anyone on the machine can read a command line, so the password goes in the environment.
    place = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    environment = os.environ | ({"PGPASSWORD": url.password} if url.password else {})
    command = [name, "--no-password", f"--dbname={place.render_as_string()}", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise BackupError(done.stderr or f"{name} was stopped.")
