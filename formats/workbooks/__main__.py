"""Writes a workbook's rows to standard output, as pickles: for each sheet what it is, then lists of rows.

The library holds a whole sheet in memory, and aborts its process where that runs out. A file of a few hundred bytes can
ask for gigabytes, so this process has a cap of its own, and nothing is lost with it.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from formats.workbooks import DAMAGED, TOO_LARGE, biff, zipped
from formats.workbooks.looks import Looks

_BATCH_CHARACTERS = 1 << 18


def _cap(memory: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows has no caps, and a lower one may be in force.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


def _looks(path: Path) -> dict[str, Looks]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return biff.xls(path.read_bytes())
    with ZipFile(path) as archive:
        names = archive.namelist()
        return (
            zipped.xlsx(archive)
            if "xl/workbook.xml" in names
            else zipped.ods(archive)
            if "content.xml" in names
            else {}
        )


def _rows(sheet: CalamineSheet, looks: Looks) -> Iterator[tuple[int, list[Any]]]:
    """Without empty cells at the end. A number with a telling format is a pair of the two."""
    left = sheet.start[1] if sheet.start else 0
    marked: dict[int, list[tuple[int, str, bool]]] = {}
    for marks in (looks.errors, looks.formats):
        for (row, column), text in marks.items():
            marked.setdefault(row, []).append((column - left, text, marks is looks.errors))
    rows: Iterator[list[Any]] = sheet.iter_rows()
    for row, cells in enumerate(rows):
        for column, text, is_error in marked.get(row, ()):
            if 0 <= column < len(cells) and (is_error or type(cells[column]) in (int, float)):
                cells[column] = text if is_error else (cells[column], text)
        if cells.count("") < len(cells):
            while cells[-1] == "":
                cells.pop()
            yield row + 1, cells


def _write(path: Path, cells_left: int, characters_left: int, line_characters: int) -> None:
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        every = _looks(path)
        for about in book.sheets_metadata:
            sheet, looks = book.get_sheet_by_name(about.name), every.get(about.name, Looks())
            if sheet.start is None or sheet.end is None:
                continue
            if (sheet.end[0] + 1) * sheet.width > cells_left:
                raise MemoryError
            struck = {row + 1: max(column - sheet.start[1], 0) for row, column in looks.struck.items()}
            pickle.dump((about.name, about.visible != SheetVisibleEnum.Visible, struck), sys.stdout.buffer)
            batch, size = [], 0
            for line, cells in _rows(sheet, looks):
                length = sum([len(cell) for cell in cells if type(cell) is str])
                size, characters_left = size + length + len(cells), characters_left - length - len(cells)
                if length > line_characters or characters_left < 0:
                    raise MemoryError
                batch.append((line, cells, line - 1 in looks.hidden_rows))
                if size > _BATCH_CHARACTERS:
                    pickle.dump(batch, sys.stdout.buffer)
                    batch, size = [], 0
            pickle.dump(batch, sys.stdout.buffer)


if __name__ == "__main__":
    _cap(int(sys.argv[2]))
    try:
        _write(Path(sys.argv[1]), *map(int, sys.argv[3:]))
    except BaseException as error:  # A panic of the Rust library is no Exception.
        sys.exit(TOO_LARGE if isinstance(error, MemoryError) else DAMAGED)
