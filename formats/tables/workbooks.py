"""The cells of XLSX, XLS and ODS workbooks, as text."""

import os
import pickle
import subprocess
import sys
import weakref
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryFile
from zipfile import BadZipFile, ZipFile

from billing.messages import msg
from formats import limits
from formats.workbooks import DAMAGED, looks

ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
ZIP_ERRORS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)
_PARTS = {"[Content_Types].xml", "mimetype"}
_DAMAGED = msg("this is no workbook, or it is damaged or has a password.")
_HALF_SECOND = timedelta(milliseconds=500)


class Exact(str):
    """A cell that holds a number, not text: its point is a decimal point, whatever the other cells look like."""


class Dated(str):
    """A cell that holds a date."""


@dataclass
class Sheet:
    name: str
    hidden: bool = False
    struck: dict[int, int] = field(default_factory=dict)
    """By line, the place of the first cell that is struck through."""
    hidden_lines: list[int] = field(default_factory=list)
    batches: list[int] = field(default_factory=list)
    """Where its rows are in the temporary file."""


def signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def is_workbook(path: Path) -> bool:
    return signature(path) in (ZIP, _OLE)


def holds_workbook(archive: ZipFile) -> bool:
    return bool(_PARTS & set(archive.namelist()))


def _check(path: Path, name: str) -> None:
    limits.check_size(path, limits.WORKBOOK_BYTES, name)
    if signature(path) == ZIP:
        try:
            with ZipFile(path) as archive:
                if not holds_workbook(archive):
                    raise limits.refusal(name, msg("this is a zip archive, and no table. Unpack it."))
                limits.check_archive(archive, limits.WORKBOOK_UNPACKED_BYTES, name)
        except ZIP_ERRORS:
            raise limits.refusal(name, _DAMAGED) from None


class Workbook:
    """It is unpacked once, into a temporary file. A workbook that is past the limits is refused."""

    def __init__(self, path: Path, name: str) -> None:
        _check(path, name)
        self._file = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        most = (limits.WORKBOOK_MEMORY, limits.WORKBOOK_CELLS, limits.WORKBOOK_UNPACKED_BYTES, limits.LINE_CHARACTERS)
        modules = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        done = subprocess.run(
            [sys.executable, "-SP", "-m", "formats.workbooks", path.absolute(), *map(str, most)],
            stdin=subprocess.DEVNULL,
            stdout=self._file,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": modules, "RUST_BACKTRACE": "0"},
        )
        if done.returncode:
            too_large = msg(
                "the workbook is past the limits: a sheet may span {cells:,} cells, and take {megabytes:,} MiB of "
                "memory. Delete stray cells far from the table, or save it as CSV.",
                cells=limits.WORKBOOK_CELLS,
                megabytes=limits.WORKBOOK_MEMORY // limits.MB,
            )
            raise limits.refusal(name, _DAMAGED if done.returncode == DAMAGED else too_large)
        self.sheets: list[Sheet] = []
        """Those that are not empty."""
        end = self._file.seek(0, os.SEEK_END)
        self._file.seek(0)
        while (place := self._file.tell()) < end:
            if isinstance(found := pickle.load(self._file), tuple):
                self.sheets.append(Sheet(*found))
            else:
                self.sheets[-1].batches.append(place)
                self.sheets[-1].hidden_lines += [line for line, _, hidden in found if hidden]

    def rows(self, sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
        for place in sheet.batches:
            self._file.seek(place)
            for line, cells, _ in pickle.load(self._file):
                yield line, list(map(_text, cells))


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int | float):
        digits = f"{cell:.15g}"  # Excel itself keeps 15 digits of what was typed.
        return Exact(f"{Decimal(digits):f}" if "e" in digits else digits)
    if isinstance(cell, tuple):
        return Exact(looks.shown(_text(cell[0]), cell[1]))
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(cell, datetime):
        return Dated((min(cell, datetime.max - _HALF_SECOND) + _HALF_SECOND).replace(microsecond=0))  # noqa: DTZ901
    if isinstance(cell, time):
        return _text(datetime.combine(datetime.min, cell))[11:]  # noqa: DTZ901
    return Dated(cell) if isinstance(cell, date) else str(cell)
