"""The declarative base, with column types that behave alike on SQLite and Postgres."""

from datetime import UTC, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

from sqlalchemy import JSON, CheckConstraint, DateTime, Dialect, Double, Index, MetaData, String, Text, text
from sqlalchemy.orm import DeclarativeBase, mapped_column
from sqlalchemy.types import TypeDecorator

from app.core import clock


class UtcDateTime(TypeDecorator[datetime]):
    """SQLite would drop the offset without converting."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class DecimalText(TypeDecorator[Decimal]):
    """SQLite would keep a NUMERIC as a float."""

    impl = Text
    cache_ok = True

    @staticmethod
    def written(value: Decimal | None) -> str | None:
        return None if value is None else f"{value:f}"

    def process_bind_param(self, value: Decimal | None, dialect: Dialect) -> str | None:
        return self.written(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)


class EnumText(TypeDecorator[StrEnum]):
    """Plain text, which `one_of` constrains. A Postgres enum could never lose a value."""

    impl = Text
    cache_ok = True

    def __init__(self, kind: type[StrEnum]) -> None:
        super().__init__()
        self.kind = kind

    def process_result_value(self, value: str | None, dialect: Dialect) -> StrEnum | None:
        return None if value is None else self.kind(value)


Json = JSON(none_as_null=True)
# Byte order: the same as SQLite's, and several times quicker to index than a locale's.
IdText = String(32).with_variant(String(32, collation="C"), "postgresql")

Id = Annotated[str, mapped_column(IdText)]
Key = Annotated[str, mapped_column(IdText, primary_key=True)]
CreatedAt = Annotated[datetime, mapped_column(default=lambda: clock.now())]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map = {
        str: Text,
        float: Double,
        datetime: UtcDateTime,
        Decimal: DecimalText,
        dict[str, Any]: Json,
        dict[str, int]: Json,
        dict[str, float]: Json,
        list[str]: Json,
        list[dict[str, Any]]: Json,
    }


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    return Index(name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where))


def one_of(column: str, kind: type[StrEnum]) -> CheckConstraint:
    values = ", ".join(f"'{member}'" for member in kind)
    return CheckConstraint(f"{column} IN ({values})", name=f"known_{column}")
