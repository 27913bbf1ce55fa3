"""Sums in pandas. A frame holds whole cents and Wh, and only as many rows as the result has."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from billing.books.report import Cell, Column, Holds, Table, term
from billing.messages import Message, msg
from billing.money import divided, from_cents, from_wh

TARIFF = Column("tariff", msg("Tariff"), Holds.TEXT)


class Sums:
    """Adds up chunks of rows by their first columns."""

    def __init__(self, keys: str, values: str) -> None:
        self._keys, self._values = keys.split(), values.split()
        self.frame = self._framed([])

    def _framed(self, rows: Iterable[Sequence[object]]) -> pd.DataFrame:
        frame = pd.DataFrame(list(rows), columns=[*self._keys, *self._values], dtype=object)
        return frame.astype(dict.fromkeys(self._values, "int64"))

    def add(self, rows: Iterable[Sequence[object]]) -> None:
        if len(new := self._framed(rows)):
            self.frame = summed(pd.concat([self.frame, new]), self._keys, self._values)


def summed(frame: pd.DataFrame, keys: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    return frame.groupby(list(keys))[list(values)].sum().reset_index()


def with_all(frame: pd.DataFrame, key: str, wanted: Iterable[object]) -> pd.DataFrame:
    """A row for each wanted key, in their order, with zeros where the frame has none."""
    return frame.set_index(key).reindex(pd.Index(list(wanted), name=key, dtype=object), fill_value=0).reset_index()


def ct_per_kwh(cents: Any, wh: Any) -> Decimal | None:
    return None if pd.isna(cents) or wh <= 0 else divided(int(cents) * 1000, int(wh), 4)


def per_cent(part: int, whole: int) -> Decimal | None:
    return divided(int(part) * 100, abs(int(whole)), 1) if whole else None


def _cell(column: Column, value: Any) -> Cell:
    if pd.isna(value):
        return None
    if column.holds is Holds.EUR:
        return from_cents(int(value))
    if column.holds is Holds.KWH:
        return from_wh(int(value))
    cell: Cell = int(value) if column.holds is Holds.COUNT else value
    return cell


def table(
    key: str,
    title: Message,
    frame: pd.DataFrame,
    columns: Sequence[Column],
    *,
    total: bool = True,
    words: dict[str, Message] | None = None,
    **totals: Cell,
) -> Table:
    """Cents and Wh become Decimals, and keys their `words`. A sum with an unknown part is unknown."""
    cells = [[_cell(column, value) for value in frame[column.key].tolist()] for column in columns]
    for column, own in zip(columns, cells, strict=True):
        if words and column.holds is Holds.TEXT and column.key != TARIFF.key:
            own[:] = [term(str(cell), words[str(cell)]) for cell in own]
    sums = [
        _cell(one, frame[one.key].sum(skipna=False))
        if one.holds in (Holds.EUR, Holds.KWH, Holds.COUNT) and one.key not in totals
        else totals.get(one.key)
        for one in columns[1:]
    ]
    rows = list(zip(*cells, strict=True))
    return Table(key, title, columns, rows, (msg("Total"), *sums) if total and rows else None)
