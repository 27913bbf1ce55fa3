"""The rows of several plain tables, for imports that check them against the ledger a batch at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from backoffice.imports.result import Imported
from billing.errors import Fault, Refused
from billing.messages import Message
from db import bulk
from formats.sources import files
from formats.tables import Column, Table

_BATCH = 2000


def in_batches(
    paths: Sequence[Path], columns: Sequence[Column], decimal: str | None, result: Imported
) -> Iterator[tuple[Table, list[tuple[int, dict[str, Any]]]]]:
    """Each row's line and filled cells. After the last batch, it refuses if any table has a fault."""
    faults: list[Message | Fault] = []
    for source in files(paths, faults):
        try:
            table = Table(source.path, columns, decimal, source.name)
            for rows in bulk.batches(table, _BATCH):
                names = [column.name for column in columns if column.name in table.present or column.parts]
                yield (
                    table,
                    [(row.line, {name: value for name in names if (value := row[name]) is not None}) for row in rows],
                )
            result.warnings += table.check()
        except Refused as refused:
            faults += refused.problems
    if faults:
        raise Refused(*faults)
