from pathlib import Path

import typer

from app.cli.environment import opened_database, read_settings
from app.cli.errors import one_line_errors


def backup(file: Path) -> None:
    """Write the whole database to a new file. The service may go on running."""
    import sqlite3

    from app.core import backups

    with (
        opened_database(read_settings(), prepare=False) as database,
        one_line_errors(backups.BackupError),
        one_line_errors(sqlite3.Error, about=file),
    ):
        backups.back_up(database, file)
    typer.echo(f"Wrote {file}. It holds everyone's profile, so keep it as safe as the database.")


def restore(file: Path) -> None:
    """Fill an empty database from a backup."""
    from app.core import backups

    with opened_database(read_settings(), prepare=False) as database, one_line_errors(backups.BackupError):
        backups.restore(database, file)
    typer.echo(f"Restored {file}. If an older version of crowdveil wrote it, run `crowdveil migrate`.")
