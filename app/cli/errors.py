"""Bad input on the command line: one clear line, a non-zero exit and nothing half-written."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import typer


def fail(message: str) -> NoReturn:
    typer.echo(f"error: {' '.join(message.split())}", err=True)
    raise typer.Exit(1)


@contextmanager
def one_line_errors(*expected: type[Exception], about: Path | None = None) -> Iterator[None]:
    """Report `expected` errors, and files that can't be opened, without a traceback."""
    try:
        yield
    except expected as error:
        fail(f"{about}: {error}" if about else str(error))
    except OSError as error:
        fail(f"{about or error.filename}: {error.strerror or error}")


def write_whole(path: Path, text: str) -> None:
    """Write the file completely or leave it as it was."""
    with one_line_errors(about=path):
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")  # /dev/stdout or a pipe can't be replaced
            return
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".crowdveil-") as folder:
            draft = Path(folder, path.name)
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
