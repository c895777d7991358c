"""Working on many rows without a query for each."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, starmap
from types import SimpleNamespace
from typing import Any, TypeVar

from sqlalchemy import (
    ARRAY,
    JSON,
    Boolean,
    ColumnElement,
    Double,
    Integer,
    LargeBinary,
    Text,
    Update,
    any_,
    bindparam,
    cast,
    column,
    func,
    literal,
    update,
)
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.core.columns import Base, DecimalText, UtcDateTime
from app.core.database import is_postgres, json_text

Item = TypeVar("Item")
_Writer = Callable[[Any], Any]

_SENT_AS: Mapping[type, str] = {
    Integer: "int4",
    Double: "float8",
    Boolean: "bool",
    UtcDateTime: "timestamptz",
    LargeBinary: "bytea",
}
_AS_TEXT: Mapping[type, _Writer] = {JSON: json_text, DecimalText: DecimalText.written}


def batches(items: Iterable[Item], size: int = 5000) -> Iterator[list[Item]]:
    """By default small enough for an IN list on either database."""
    stream = iter(items)
    while batch := list(islice(stream, size)):
        yield batch


def batches_by_size(items: Iterable[Item], enough: int, size: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Each ends with the item that brings its size to `enough`."""
    batch, total = [], 0
    for item in items:
        batch.append(item)
        if (total := total + size(item)) >= enough:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def among(db: Session, field: InstrumentedAttribute[Any], keys: Sequence[str]) -> ColumnElement[bool]:
    """For a batch of keys. Postgres's driver takes far longer over thousands of parameters than over one array."""
    return field == any_(literal(keys, ARRAY(field.type))) if is_postgres(db) else field.in_(keys)


def insert_rows(db: Session, model: type[Base], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """`rows` may be lazy but must not use the session. Column defaults don't apply."""
    db.flush()
    table, dialect = Base.metadata.tables[model.__tablename__], db.get_bind().dialect
    names, types = ", ".join(f'"{name}"' for name in columns), [table.c[name].type for name in columns]
    if not is_postgres(db):
        writers, places = [each.dialect_impl(dialect).bind_processor(dialect) for each in types], "?" * len(columns)
        for batch in batches(rows):
            insert = f"INSERT INTO {table.name} ({names}) VALUES ({', '.join(places)})"
            db.connection().exec_driver_sql(insert, list(_as_stored(writers, batch)))
        return

    if any(as_text := [_AS_TEXT.get(type(each)) for each in types]):
        rows = chain.from_iterable(_as_stored(as_text, batch) for batch in batches(rows, 100))
    cursor: Any = db.connection().connection.cursor()
    # As text, numbers and times would take the driver four times as long.
    with cursor, cursor.copy(f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types([_SENT_AS.get(type(each), "text") for each in types])
        for row in rows:
            copy.write_row(row)


def update_rows(
    db: Session,
    model: type[Base],
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *which: ColumnElement[bool],
    changes: Callable[[Any], Mapping[str, Any]] = lambda _: {},
) -> None:
    """The first column finds a row, if it is there, and the others are set.

    `changes` gets an object with the given values by column, and returns more to set, or what to set in their place.
    """
    db.flush()
    table, (key, *others) = Base.metadata.tables[model.__tablename__], columns
    types = {name: table.c[name].type for name in columns}

    def statement(given: Any) -> Update:
        values = {name: getattr(given, name) for name in others} | dict(changes(given))
        return update(table).where(table.c[key] == getattr(given, key), *which).values(values)

    for batch in batches(rows, 20_000):
        if is_postgres(db):  # one statement for all, where a statement for each would take ten times as long
            records = literal(json_text([dict(zip(columns, row, strict=True)) for row in batch]), Text)
            given = func.json_to_recordset(cast(records, JSON)).table_valued(*starmap(column, types.items()))
            db.connection().execute(statement(given.render_derived(with_types=True).c))
        else:
            names = [f"given_{name}" for name in columns]
            parameters = SimpleNamespace(**{name: bindparam(f"given_{name}", type_=types[name]) for name in columns})
            db.connection().execute(statement(parameters), [dict(zip(names, row, strict=True)) for row in batch])


def _as_stored(writers: Sequence[_Writer | None], rows: Sequence[Sequence[Any]]) -> Iterator[tuple[Any, ...]]:
    """Column by column. SQLAlchemy would take longer over each row than the database does."""

    def written(write: _Writer | None, cells: Sequence[Any]) -> Iterable[Any]:
        if write is None:
            return cells
        return [write(cells[0])] * len(cells) if all(cell is cells[0] for cell in cells) else map(write, cells)

    return zip(*starmap(written, zip(writers, zip(*rows, strict=True), strict=True)), strict=True)
