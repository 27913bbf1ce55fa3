"""The cells of XLSX, XLS and ODS workbooks, as text."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

from billing.messages import msg
from formats import limits

ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
ZIP_ERRORS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)
_ADDRESS = re.compile(rb"""\br=["']([A-Z]{1,9})(\d{1,12})["']""")
_HALF_SECOND = timedelta(milliseconds=500)


class Exact(str):
    """A cell that holds a number, not text: its point is a decimal point, whatever the other cells look like."""


def signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def is_workbook(path: Path) -> bool:
    return signature(path) in (ZIP, _OLE)


@contextmanager
def _guarded(name: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        # A panic of the Rust library is no Exception, and its class cannot be imported.
        if isinstance(error, (CalamineError, OverflowError, *ZIP_ERRORS)) or type(error).__name__ == "PanicException":
            raise limits.refusal(name, msg("this is no workbook, or it is damaged or has a password.")) from None
        raise


def _area(sheet: IO[bytes]) -> int:
    """The library allocates the whole rectangle, so that one stray cell far away could take all memory."""
    rows = columns = 0
    tail = b""
    while block := sheet.read(limits.MB):
        if found := _ADDRESS.findall(tail + block):
            letters, numbers = zip(*found, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            for name in set(letters):
                columns = max(columns, sum((code - 64) * 26**place for place, code in enumerate(reversed(name))))
        tail = block[-40:]
    return rows * columns


def sheet_names(path: Path, name: str) -> list[str]:
    """The sheets that are not empty. It refuses a workbook that is past the limits."""
    from python_calamine import CalamineWorkbook

    limits.check_size(path, limits.WORKBOOK_BYTES, name)
    with _guarded(name):
        if signature(path) == ZIP:
            with ZipFile(path) as archive:
                limits.check_archive(archive, limits.WORKBOOK_UNPACKED_BYTES, name)
                for member in archive.namelist():
                    with archive.open(member) as part:
                        if member.endswith(".xml") and _area(part) > limits.WORKBOOK_CELLS:
                            raise limits.refusal(
                                name,
                                msg(
                                    "a sheet spans over {workbook_cells:,} cells. Use CSV.",
                                    workbook_cells=limits.WORKBOOK_CELLS,
                                ),
                            )
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            return [sheet for sheet in book.sheet_names if book.get_sheet_by_name(sheet).start is not None]


def rows(path: Path, sheet_name: str, name: str) -> Iterator[tuple[int, list[str]]]:
    from python_calamine import CalamineWorkbook

    with _guarded(name), path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        for line, cells in enumerate(book.get_sheet_by_name(sheet_name).iter_rows(), 1):
            yield line, list(map(_text, cells))


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int | float):
        return Exact(f"{Decimal(f'{cell:.15g}'):f}")  # Excel itself keeps 15 digits of what was typed.
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(cell, datetime):
        return str((cell + _HALF_SECOND).replace(microsecond=0))
    if isinstance(cell, time):
        return _text(datetime.combine(datetime.min, cell))[11:]  # noqa: DTZ901
    return str(cell)
