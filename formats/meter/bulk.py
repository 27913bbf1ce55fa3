"""The fast way through a large, clean table: whole blocks of text at once, and each distinct cell parsed once."""

from collections.abc import Callable, Generator

import numpy as np

from billing.market.series import MILLION, Integers, Mark
from formats import limits, text
from formats.meter.block import Block
from formats.meter.choosing import ENERGY_UNITS
from formats.meter.layouts import PLAIN
from formats.meter.registers import only_rise
from formats.timeline import certain_instant, exclusive
from formats.values import Values

_BLOCK = 4 * limits.MB
_LARGE = 50 * MILLION
"""Smaller values are not suspected of being a register's."""
_REMEMBERED = 300_000


class _Parsed(dict[str, int]):
    def __init__(self, parse: Callable[[str], int]) -> None:
        self._parse = parse

    def __missing__(self, cell: str) -> int:
        if len(self) > _REMEMBERED:
            self.clear()
        bare = cell[1:-1] if cell[:1] == cell[-1:] == '"' else cell
        if '"' in bare:
            raise ValueError
        self[cell] = value = self._parse(bare.strip())
        return value

    def column(self, cells: list[str]) -> Integers:
        return np.fromiter(map(self.__getitem__, cells), np.int64, len(cells))


def applies(block: Block) -> bool:
    roles = {role: len(places) for role, places in block.roles.items() if places and role != "point"}
    paired = len(block.times.start) == len(block.times.end) == 1 and block.times.offset is None
    return bool(block.grid.separator) and block.layout is PLAIN and roles == {"time": 2, "value": 1} and paired


def read(block: Block) -> Generator[Values, None, int | None]:
    """Returns the line from which the file must be read row by row, or None if it was read to its end."""
    grid, moment, width = block.grid, block.notation.moment, len(block.headings)
    line, points, units = block.header[0] + 1, list[str](), list[str]()

    def key(named: str) -> int:
        choice = block.choice(named)
        if block.unit(choice) not in ENERGY_UNITS:
            raise ValueError
        points.append(choice.point)
        units.append(block.unit(choice))
        return len(points) - 1

    keys, amounts = _Parsed(key), _Parsed(lambda cell: block.amount(cell, units[0]))
    starts = _Parsed(lambda cell: certain_instant(moment(cell)))
    ends = _Parsed(lambda cell: certain_instant(exclusive(moment(cell))))
    with text.opened(grid.path, grid.encoding, grid.name) as file:
        for _ in range(line - 1):
            file.readline()
        while chunk := file.read(_BLOCK):
            chunk += file.readline(limits.LINE_CHARACTERS)
            chunk += "" if chunk.endswith("\n") else "\n"
            rows = chunk.count("\n")
            # Each line end becomes a cell of its own, so that a row of another width shows.
            cells = chunk.replace("\n", f"{grid.separator}\n{grid.separator}").split(grid.separator)[:-1]
            if len(cells) != rows * (width + 1) or cells[width :: width + 1].count("\n") != rows:
                return line
            if any(any(cells[unnamed :: width + 1]) for unnamed in block.unnamed):
                return line
            names = cells[block.roles["point"][0] :: width + 1] if block.roles["point"] else [""] * rows
            try:
                whose = keys.column(names)
                start = starts.column(cells[block.times.start[0] :: width + 1])
                end = ends.column(cells[block.times.end[0] :: width + 1])
                amount = amounts.column(cells[block.roles["value"][0] :: width + 1])
            except ValueError:
                return line
            large = np.unique(whose[amount >= _LARGE]).tolist()[:100]
            if not block.request.column and any(only_rise(amount[whose == one]) for one in large):
                return line
            marks = np.full(rows, Mark.MEASURED, np.int64)
            yield Values(grid.name, points, whose, np.arange(line, line + rows), start, end, amount, marks)
            line += rows
    return None
