"""A report as a file."""

from pathlib import Path
from typing import BinaryIO

from backoffice.files import whole_file
from billing.books.report import Report, Table
from billing.errors import Refused
from billing.messages import ENGLISH, msg, worded
from formats import csv_out

KINDS = ("xlsx", "csv")


def kind_of(path: Path) -> str:
    if (kind := path.suffix.lower()[1:]) not in KINDS:
        raise Refused(msg("--out {path} ends in neither .xlsx nor .csv.", path=path))
    return kind


def _write_csv(file: BinaryIO, table: Table, language: str) -> None:
    """Programs read it too, so the headings are the same in every language."""
    write = csv_out.writer(file, [column.key for column in table.columns])
    for row in table.rows:
        write(worded(cell, language) if isinstance(cell, str) else cell for cell in table.plain(row))


def write(file: BinaryIO, report: Report, kind: str, language: str = ENGLISH) -> None:
    if kind == "csv":
        _write_csv(file, report.tables[0], language)
    else:
        from formats import xlsx_out

        xlsx_out.write(file, report, lambda message: worded(message, language))


def save(path: Path, report: Report, language: str = ENGLISH) -> None:
    with whole_file(path) as file:
        write(file, report, kind_of(path), language)
