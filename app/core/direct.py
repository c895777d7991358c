"""A connection to Postgres with a short cut past psycopg's cursors, for the busiest routes.

A cursor lets go of the interpreter several times in a statement, and on a busy server each costs a switch of threads.
libpq's own blocking call lets go once. Ctrl-C waits for it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import psycopg
from psycopg import abc, adapt, errors
from psycopg.pq import ConnStatus, ExecStatus, TransactionStatus
from psycopg.pq.abc import PGresult
from sqlalchemy.orm import Session


class Column(NamedTuple):
    name: str
    type_code: int


class Found(NamedTuple):
    columns: list[Column]
    rows: list[list[Any]]


class _Statement(NamedTuple):
    name: bytes | None
    """None where nothing may be prepared."""
    converter: abc.Transformer
    columns: list[Column]
    """Filled in from its first result."""


class DirectConnection(psycopg.Connection[Any]):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._statements: dict[bytes, _Statement] = {}

    def begin_directly(self, then: bytes = b"") -> None:
        """Begins a transaction if a cursor would. `then` is a statement that shares the round trip."""
        if not self.autocommit and self.pgconn.transaction_status == TransactionStatus.IDLE:
            self._checked(self.pgconn.exec_(b"BEGIN ISOLATION LEVEL READ COMMITTED;" + then))
        elif then:
            self._checked(self.pgconn.exec_(then))

    def run_directly(self, sql: bytes, values: Sequence[object]) -> Found:
        """With `$1` for the first value. Outside a transaction, it commits by itself."""
        name, converter, columns = self._statements.get(sql) or self._prepare(sql)
        texts: Any = converter.dump_sequence(values, [adapt.PyFormat.TEXT] * len(values))
        result = self._checked(self.pgconn.exec_prepared(name, texts) if name else self.pgconn.exec_params(sql, texts))
        converter.set_pgresult(result, set_loaders=not columns)
        if not columns:
            columns += (Column((result.fname(n) or b"").decode(), result.ftype(n)) for n in range(result.nfields))
        rows = converter.load_rows(0, result.ntuples, list)
        result.clear()  # it may be large, and the converter stays
        return Found(columns, rows)

    def rollback(self) -> None:
        """psycopg's own would also drop every prepared statement, in case it names a table that was rolled back."""
        if self.pgconn.transaction_status in (TransactionStatus.INTRANS, TransactionStatus.INERROR):
            self._checked(self.pgconn.exec_(b"ROLLBACK"))
        super().rollback()

    def _prepare(self, sql: bytes) -> _Statement:
        name = None if self.prepare_threshold is None else b"direct_%d" % len(self._statements)
        if name:
            self._checked(self.pgconn.prepare(name, sql))
        return self._statements.setdefault(sql, _Statement(name, adapt.Transformer(self), []))

    def _checked(self, result: PGresult) -> PGresult:
        if result.status in (ExecStatus.COMMAND_OK, ExecStatus.TUPLES_OK):
            return result
        error = errors.error_from_result(result)
        # psycopg drops every prepared statement after an ALTER or a DROP, which is why migrations connect apart.
        if self.pgconn.status == ConnStatus.BAD or isinstance(error, errors.InvalidSqlStatementName):
            self.close()
            raise errors.OperationalError(str(error))
        raise error


def connection_of(db: Session) -> DirectConnection:
    return cast(DirectConnection, db.connection().connection.dbapi_connection)
