"""The types of identifiers. `in_` sends a list of them as one value, so its statement is compiled and prepared once."""

from collections.abc import Collection
from typing import Any

import msgspec
from sqlalchemy import BigInteger, BinaryExpression, ColumnElement, Dialect, Integer, Text, TypeDecorator, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql import operators
from sqlalchemy.types import NullType, TypeEngine


class _Listed(TypeDecorator[list[Any]]):
    impl = NullType
    cache_ok = True

    def process_bind_param(self, value: list[Any] | None, dialect: Dialect) -> object:
        if dialect.name == "sqlite":
            return msgspec.json.encode(value, enc_hook=str.__str__).decode()
        return msgspec.to_builtins(value, enc_hook=str.__str__)


class _Among(BinaryExpression[bool]):
    inherit_cache = True


@compiles(_Among)
def _compiled(among: _Among, compiler: Any, **options: Any) -> str:
    form = "{} IN (SELECT value FROM json_each({}))" if compiler.dialect.name == "sqlite" else "{} = ANY({})"
    return form.format(compiler.process(among.left, **options), compiler.process(among.right, **options))


class _Comparator(TypeEngine.Comparator[Any]):
    def operate(self, op: operators.OperatorType, *other: Any, **options: Any) -> ColumnElement[Any]:
        if op is operators.in_op and isinstance(other[0], Collection):
            return _Among(self.expr, bindparam(None, list(other[0]), _Listed()), op)
        return super().operate(op, *other, **options)


class _Text(Text):
    class comparator_factory(_Comparator, Text.Comparator[str]): ...  # noqa: N801


class _BigInteger(BigInteger):
    class comparator_factory(_Comparator, BigInteger.Comparator[int]): ...  # noqa: N801


Id = _BigInteger().with_variant(Integer, "sqlite")
Key = _Text().with_variant(Text(collation="C"), "postgresql")
"""An identifier. Both databases sort it as Python does, which ranges of contracts rely on."""
