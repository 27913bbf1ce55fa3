"""Tables that flow over pages and repeat their heading."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import repeat

from invoices.colours import MUTED, PALE, RULE, Palette
from invoices.content.blocks import Beside, Role, Row, Table
from invoices.pdf import pen
from invoices.pdf.fonts import typeset
from invoices.pdf.pen import LEFT, RIGHT, WIDTH, Strip, Style
from invoices.pdf.tags import END, MARK, tagged

_SIZE = 8.8
_FIRST_COLUMN = 72
"""The least that the other columns leave to it."""
_GAPS = (11, 24)
_PADDING = 1.5
_BETWEEN = 20
_NOTE = Style(7.5, colour=MUTED)
_LARGE_LABEL = Style(8.5, colour=MUTED)
_KEPT_WHOLE = 8
"""A table of up to this many rows is not broken."""


@lru_cache(maxsize=256)
def _head_widths(head: tuple[str, ...], style: Style) -> tuple[float, ...]:
    return tuple(max(pen.measure(line, style) for line in name.split("\n")) for name in head[1:])


def _grid_of(table: Table, room: float) -> "_Grid":
    """Each column but the first is as wide as its content."""
    size, label = (pen.BODY.size, _LARGE_LABEL) if table.large else (_SIZE, _NOTE)
    widths, count, wanted, item = list(_head_widths(table.head, label)), len(table.head), 0.0, Role.ITEM
    for row in table.rows:
        cells, bold = row.cells, row.role is not item
        if len(cells) == count and (needed := typeset(cells[0], bold, size)[0]) > wanted:
            wanted = needed
        for index, cell in enumerate(cells[1:], count - len(cells)):
            if (needed := typeset(cell, bold, size)[0]) > widths[index]:
                widths[index] = needed
    scale = min(1, (room - _FIRST_COLUMN - _GAPS[0] * len(widths)) / (sum(widths) or 1))
    gap = min(max((room - wanted - sum(widths) * scale) / len(widths), _GAPS[0]), _GAPS[1])
    return _grid(table.head, table.left, room, tuple(widths), gap, scale, size, label)


class _Grid:
    """Where the columns stand. The type shrinks by `scale`. Many tables have the same grid."""

    def __init__(
        self,
        head: tuple[str, ...],
        left: tuple[int, ...],
        room: float,
        widths: tuple[float, ...],
        gap: float,
        scale: float,
        size: float,
        label: Style,
    ) -> None:
        self.head, self.width, self.count, self.size = head, room, len(head), size * scale
        self.label = label._replace(size=label.size * scale)
        self.anchors: list[tuple[float, float]] = []
        self.rooms = [room]
        """What is left for the first cell of a row, by the number of cells after it."""
        edge = room
        for index in range(self.count - 1, 0, -1):
            width = widths[index - 1] * scale
            self.anchors.insert(0, (edge - width, LEFT) if index in left else (edge, RIGHT))
            self.rooms.append(edge - width - _GAPS[0])
            # A column with no name holds the unit of the one before it.
            edge -= width + (gap if head[index] else 4)

    def cells(self, cells: Sequence[str], baseline: float, style: Style, marks: Iterable[str]) -> str:
        """Most of a bill's text passes through here, so `pen.text` and `tagged` are written out."""
        code, (size, bold, colour), y = "", style, f"{-baseline:.2f}"
        for cell, (x, align), mark in zip(cells, self.anchors[self.count - 1 - len(cells) :], marks, strict=False):
            if cell:
                width, shown = typeset(cell, bold, size)
                code += f"{MARK}{mark}{MARK}BT {colour} rg {x - width * align:.2f} {y} Td {shown} ET\n{END}"
            else:
                code += f"{MARK}{mark}{MARK}{END}"
        return code


_grid = lru_cache(maxsize=512)(_Grid)


def table(block: Table, colours: Palette, width: float = WIDTH, headline: bool = False) -> Iterator[Strip]:
    grid = _grid_of(block, width)
    heading = Strip(*_heading(grid, colours.ink, headline), space=10 if block.large else 4, keep=True)
    yield heading
    last = len(block.rows) - 1
    for index, row in enumerate(block.rows):
        ruled = index > 0 and block.rows[index - 1].role is not Role.GROUP and not block.large
        strips = _row(row, grid, colours.ink, ruled, heading)
        near_an_end = index == 0 or index > last - block.tail or last < _KEPT_WHOLE
        strips[-1].keep = index < last and (
            near_an_end or row.role is Role.GROUP or block.rows[index + 1].role is Role.SUM
        )
        yield from strips


def beside(block: Beside, colours: Palette) -> Iterator[Strip]:
    width = (WIDTH + _BETWEEN) / len(block.tables) - _BETWEEN
    columns = [list(table(one, colours, width, headline=True)) for one in block.tables]
    for column in columns:
        column[0].space = 0
    code = (pen.moved(index * (width + _BETWEEN), 0, pen.stacked(one, 0)) for index, one in enumerate(columns))
    yield Strip(max(map(pen.height, columns)), "".join(code), space=11)


@lru_cache(maxsize=512)
def _heading(grid: _Grid, ink: str, headline: bool) -> tuple[float, str]:
    names = grid.head
    stacks = [name.split("\n") for name in names]
    first = Style(10, bold=True) if headline else grid.label
    depth, leading = max(map(len, stacks)), first.size + 1.5
    code, marks = "", ["Table TR TH", *["TH"] * len(names)]
    for line, cells in enumerate(zip(*([""] * (depth - len(stack)) + stack for stack in stacks), strict=True), 1):
        code += tagged(marks[0], pen.text(0, line * leading - 2, cells[0], first))
        code += grid.cells(cells[1:], line * leading - 2, grid.label, marks[1:])
        marks = list(map(str, range(len(names))))
    height = depth * leading + 3
    return height, code + pen.rule(height - 1.2, ink, 0.7, grid.width)


@lru_cache(maxsize=1 << 12)
def _frame(
    first_cell: str, figures: int, role: Role, note: str, grid: _Grid, ink: str, ruled: bool
) -> tuple[Style, float, list[tuple[float, str]]]:
    """A row without its figures: their style and baseline, and the height and code of each line."""
    style, top, above = Style(grid.size), _PADDING, pen.rule(0, RULE, 0.3, grid.width) if ruled else ""
    if role is Role.SUM:
        style, above = Style(grid.size, bold=True), pen.rule(0, PALE, 0.5, grid.width)
    elif role is Role.GROUP:
        style, top, above = Style(grid.size, bold=True, colour=ink), _PADDING + 3, ""
    elif role is Role.TOTAL:
        style = Style(grid.size + 1, bold=True, colour=ink)
        top, above = _PADDING + 2.5, pen.rule(1, ink, 0.9, grid.width)
    first, *others = pen.lines(first_cell, style, grid.rooms[figures])
    baseline, leading = top + style.size * 0.96, style.size * 1.22
    lines = [(top + leading, above + tagged(f"TR TH{grid.count - figures}", pen.text(0, baseline, first, style)))]
    lines += [(leading, tagged("0", pen.text(0, style.size * 0.96, line, style))) for line in others]
    if note:
        lines += [(9.3, tagged("0", pen.text(0, 7, line, _NOTE))) for line in pen.lines(note, _NOTE, grid.rooms[1])]
    return style, baseline, lines


def _row(row: Row, grid: _Grid, ink: str, ruled: bool, heading: Strip) -> list[Strip]:
    """One strip for each line, so that even a row longer than a page flows."""
    figures = row.cells[1:]
    style, baseline, lines = _frame(row.cells[0], len(figures), row.role, row.note, grid, ink, ruled)
    strips = [Strip(height, code, 0, True, heading) for height, code in lines]
    strips[0].code += grid.cells(figures, baseline, style, repeat("TD"))
    strips[-1].height += _PADDING
    return strips
