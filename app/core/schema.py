"""Keeping the database's schema and the code in step."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.core.database import Database, lock


class SchemaError(Exception):
    pass


def migrate(database: Database) -> None:
    with database.session() as db:
        lock(db, "migrations")
        config = _config()
        config.attributes["connection"] = db.connection()
        _refuse_newer(MigrationContext.configure(db.connection()).get_current_revision())
        command.upgrade(config, "head")


def revision(database: Database) -> str | None:
    """None for an empty database."""
    with database.session(write=False) as db:
        return MigrationContext.configure(db.connection()).get_current_revision()


@cache
def needed() -> str | None:
    return ScriptDirectory.from_config(_config()).get_current_head()


def prepare(database: Database) -> None:
    """Migrate an embedded database. A shared one is the operator's to migrate, so it is only checked."""
    found = revision(database)
    if found == needed():
        return
    _refuse_newer(found)
    if not database.is_embedded:
        raise SchemaError(
            f"The database schema is behind: it is at {found or 'no revision'} and this version needs {needed()}. "
            "Run `crowdveil migrate`."
        )
    migrate(database)


def _refuse_newer(found: str | None) -> None:
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if found is not None and found not in known:
        raise SchemaError(f"The database schema ({found}) is from a newer version of crowdveil. Upgrade crowdveil.")


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "migrations:")
    return config
