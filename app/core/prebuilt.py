"""Statements for the busiest routes. SQLAlchemy takes three times as long over a small query as the driver does."""

import re
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, cast

from psycopg import RawCursor
from sqlalchemy import Dialect, Insert, Select, Update
from sqlalchemy.orm import Session

from app.core.database import is_postgres
from app.core.direct import Column, DirectConnection, Found, connection_of

_IN_LIST = re.compile(r"IN \(__\[POSTCOMPILE_(\w+)\]\)")


class Prebuilt:
    """Compiled once and given straight to Postgres's driver, in the session's transaction. It doesn't flush.

    Whatever varies must be a `bindparam`, and a list must be of text. Python's column defaults don't apply.
    Writes given as `also` share the round trip. They must be to different tables, since none sees another's changes.
    """

    def __init__(self, statement: Select[*tuple[Any, ...]] | Insert | Update, *also: Insert | Update) -> None:
        self._statement, self._also = statement, also
        self._compiled: _Compiled | None = None

    def rows(self, db: Session, **values: object) -> Sequence[Any]:
        if not is_postgres(db):
            return db.connection().execute(self._statement, values).all()
        compiled = self._on_postgres(db)
        with _connection(db) as connection:
            return compiled.rows(connection.run_directly(compiled.sql, compiled.parameters(values)))

    def first(self, db: Session, **values: object) -> Any:
        return next(iter(self.rows(db, **values)), None)

    def run(self, db: Session, **values: object) -> None:
        self.run_for_each(db, [values])

    def run_for_each(self, db: Session, rows: Sequence[Mapping[str, object]]) -> None:
        if not rows:
            return
        if not is_postgres(db):
            for statement, names in self._parameter_names:
                db.connection().execute(statement, [{name: row[name] for name in names} for row in rows])
            return
        compiled = self._on_postgres(db)
        with _connection(db) as connection:
            if len(rows) == 1:  # a pipeline costs more to set up than one statement takes
                connection.run_directly(compiled.sql, compiled.parameters(rows[0]))
            else:
                RawCursor(connection).executemany(compiled.sql, map(compiled.parameters, rows))

    @cached_property
    def _parameter_names(self) -> list[tuple[Any, list[str]]]:
        statements = (self._statement, *self._also)
        return [(each, [name for name, bind in each.compile().binds.items() if bind.required]) for each in statements]

    def _on_postgres(self, db: Session) -> "_Compiled":
        self._compiled = self._compiled or _Compiled(db.get_bind().dialect, self._statement, *self._also)
        return self._compiled


@contextmanager
def _connection(db: Session) -> Iterator[DirectConnection]:
    """A reader has no transaction on Postgres. If it has no connection yet either, one is borrowed for a moment."""
    if db.info["writes"] or db.in_transaction():
        connection = connection_of(db)
        connection.begin_directly()
        yield connection
        return
    borrowed = db.get_bind().engine.raw_connection()
    try:
        yield cast(DirectConnection, borrowed.dbapi_connection)
    except BaseException:
        borrowed.invalidate()
        raise
    finally:
        borrowed.close()


class _Compiled:
    def __init__(self, dialect: Dialect, statement: Any, *also: Any) -> None:
        main, *others = compiled = [each.compile(dialect=dialect) for each in (statement, *also)]
        writes = ", ".join(f"also_{number} AS ({_sql_of(each)})" for number, each in enumerate(others))
        sql = f"WITH {writes} {_sql_of(main)}" if others else _sql_of(main)
        self._writers = {
            name: bind.type.dialect_impl(dialect).bind_processor(dialect)
            for each in compiled
            for bind, name in each.bind_names.items()
            if bind.required
        }
        self.sql = (sql % {name: f"${number}" for number, name in enumerate(self._writers, 1)}).encode()
        self._dialect, self._columns = dialect, getattr(statement, "selected_columns", ())
        self._reading: tuple[Any, list[tuple[int, Callable[[Any], Any]]]] | None = None

    def parameters(self, values: Mapping[str, object]) -> list[object]:
        return [write(values[name]) if write else values[name] for name, write in self._writers.items()]

    def rows(self, found: Found) -> list[Any]:
        row_type, readers = self._reading = self._reading or self._how_to_read(found.columns)
        for place, read in readers:
            for row in found.rows:
                row[place] = read(row[place])
        return list(map(row_type._make, found.rows))

    def _how_to_read(self, described: Sequence[Column]) -> tuple[Any, list[tuple[int, Callable[[Any], Any]]]]:
        readers = [
            column.type.dialect_impl(self._dialect).result_processor(self._dialect, each.type_code)
            for column, each in zip(self._columns, described, strict=True)
        ]
        row_type = namedtuple("Row", [each.name for each in described], rename=True)  # type: ignore[misc]
        return row_type, [(place, read) for place, read in enumerate(readers) if read]


def _sql_of(compiled: Any) -> str:
    """Postgres would plan anew each time if a parameter might match a partial index, or it saw a list's length."""
    sql = str(compiled)
    for bind, name in compiled.bind_names.items():
        if not bind.required:
            values = bind.value if bind.expanding else [bind.value]
            written = ", ".join(compiled.render_literal_value(value, bind.type) for value in values)
            sql = sql.replace(f"__[POSTCOMPILE_{name}]" if bind.expanding else f"%({name})s", written)
    return _IN_LIST.sub(r"= ANY((SELECT %(\1)s::text[])::text[])", sql)
