"""Reading a chunk's rows as one JSON text, which becomes typed values in half the time that single rows take."""

from collections.abc import Callable
from functools import cached_property
from itertools import starmap
from types import GenericAlias
from typing import Any, Generic, TypeVar

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, Text, literal_column
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from billing.errors import Refused
from billing.messages import msg

T = TypeVar("T")


class _AsJson(FunctionElement[str]):
    inherit_cache = True
    type = Text()


@compiles(_AsJson)
def _compiled(columns: _AsJson, compiler: Any, **options: Any) -> str:
    sqlite = compiler.dialect.name == "sqlite"
    form = "json_group_array(json_array({}))" if sqlite else "coalesce(json_agg(json_build_array({}))::text, '[]')"
    return form.format(compiler.process(columns.clauses, **options))


def in_euros(cents: ColumnElement[Any]) -> ColumnElement[str]:
    """Whole cents as the text of an exact Decimal: 8450e-2 is 84.50."""
    return cents.op("||", return_type=Text)(literal_column("'e-2'"))


class Fetch(Generic[T]):
    """A query whose rows are read as `row`: a type of tuple, or a struct with the same fields. They have no order."""

    def __init__(self, row: type[T], query: Select[*tuple[Any, ...]]) -> None:
        self._row = row
        self._query = query.with_only_columns(_AsJson(*query.selected_columns), maintain_column_froms=True)

    @cached_property
    def _decode(self) -> Callable[[str], list[T]]:
        row: Any = self._row
        struct = isinstance(row, type) and issubclass(row, msgspec.Struct)
        cells = GenericAlias(tuple, tuple(one.type for one in msgspec.structs.fields(row))) if struct else row
        decode = msgspec.json.Decoder(GenericAlias(list, cells), strict=False).decode  # SQLite's booleans are numbers.
        return (lambda text: list(starmap(row, decode(text)))) if struct else decode

    def __call__(self, connection: Connection, *conditions: ColumnElement[bool], **values: object) -> list[T]:
        query = self._query.where(*conditions) if conditions else self._query
        try:
            return self._decode(connection.execute(query, values).scalar_one())
        except msgspec.ValidationError as error:
            raise Refused(
                msg("a row of the ledger is damaged: {error}. Run `teilbetrag check`.", error=error)
            ) from None
