"""All the rows of a query as one JSON text, which can ride along in another query and be hashed without parsing."""

from typing import Any

from sqlalchemy import Float, ScalarSelect, Select, Text, func
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class _Rows(FunctionElement[str]):
    type = Text()
    inherit_cache = True


def packed(query: Select[*tuple[Any, ...]]) -> ScalarSelect[str]:
    """An array of arrays, in no set order. It is for text, numbers and booleans, which SQLite gives as 0 and 1."""
    return query.with_only_columns(_Rows(*query.selected_columns), maintain_column_froms=True).scalar_subquery()


@compiles(_Rows, "postgresql")
def _on_postgres(rows: _Rows, compiler: SQLCompiler, **options: Any) -> str:
    return f"coalesce(json_agg(json_build_array({compiler.process(rows.clauses, **options)}))::text, '[]')"


@compiles(_Rows)
def _on_sqlite(rows: _Rows, compiler: SQLCompiler, **options: Any) -> str:
    # Unquoted, a float would be cut to 15 digits. Quoted, null is in capitals.
    cells = (func.json(func.lower(func.quote(it))) if isinstance(it.type, Float) else it for it in rows.clauses)
    return compiler.process(func.json_group_array(func.json_array(*cells)), **options)
