"""Tables that flow over pages and repeat their heading."""

from collections.abc import Iterator, Sequence

from invoices.content.blocks import Role, Row, Table
from invoices.pdf import pen
from invoices.pdf.colours import MUTED, PALE, RULE, Palette
from invoices.pdf.pen import LEFT, RIGHT, WIDTH, Strip, Style

_SIZE = 8.8
_FIRST_COLUMN = 72
"""The least that the other columns leave to it."""
_GAPS = (11, 24)
_PADDING = 1.5
_KEPT_WHOLE = 8
"""A table of up to this many rows is not broken."""


class _Grid:
    """Where the columns stand. Each but the first is as wide as its content, and the type shrinks if need be."""

    def __init__(self, table: Table) -> None:
        self.count = count = len(table.head)
        self.size = pen.BODY.size if table.large else _SIZE
        self.label = Style(8.5 if table.large else 7.5, colour=MUTED)
        widths = [max(pen.measure(line, self.label) for line in name.split("\n")) for name in table.head[1:]]
        wanted = 0.0
        for row in table.rows:
            style = Style(self.size, row.role is not Role.ITEM)
            if len(row.cells) == count:
                wanted = max(wanted, pen.measure(row.cells[0], style))
            for index, cell in enumerate(row.cells[1:], count - len(row.cells)):
                widths[index] = max(widths[index], pen.measure(cell, style))
        scale = min(1, (WIDTH - _FIRST_COLUMN - _GAPS[0] * len(widths)) / (sum(widths) or 1))
        self.size *= scale
        self.label = self.label._replace(size=self.label.size * scale)
        gap = min(max((WIDTH - wanted - sum(widths) * scale) / len(widths), _GAPS[0]), _GAPS[1])
        self.anchors: list[tuple[float, float]] = []
        self.rooms = [WIDTH]
        """What is left for the first cell of a row, by the number of cells after it."""
        edge = WIDTH
        for index in range(count - 1, 0, -1):
            width = widths[index - 1] * scale
            self.anchors.insert(0, (edge - width, LEFT) if index in table.left else (edge, RIGHT))
            self.rooms.append(edge - width - _GAPS[0])
            # A column with no name holds the unit of the one before it.
            edge -= width + (gap if table.head[index] else 4)

    def cells(self, cells: Sequence[str], baseline: float, style: Style) -> str:
        anchors = self.anchors[len(self.anchors) - len(cells) :]
        return "".join(
            pen.text(x, baseline, cell, style, align) for cell, (x, align) in zip(cells, anchors, strict=True)
        )


def table(block: Table, colours: Palette) -> Iterator[Strip]:
    grid = _Grid(block)
    heading = _heading(block.head, grid, colours)
    heading.space = 10 if block.large else 4
    yield heading
    last = len(block.rows) - 1
    for index, row in enumerate(block.rows):
        ruled = index > 0 and block.rows[index - 1].role is not Role.GROUP and not block.large
        strips = pen.together(_row(row, grid, colours, ruled), 0)
        if index < last:
            near_an_end = index == 0 or index >= last - 2 or last < _KEPT_WHOLE
            strips[-1].keep = near_an_end or row.role is Role.GROUP or block.rows[index + 1].role is Role.SUM
        for strip in strips:
            strip.heading = heading
            yield strip


def _heading(names: Sequence[str], grid: _Grid, colours: Palette) -> Strip:
    stacks = [name.split("\n") for name in names]
    depth, leading = max(map(len, stacks)), grid.label.size + 1.5
    code = ""
    for line, cells in enumerate(zip(*([""] * (depth - len(stack)) + stack for stack in stacks), strict=True), 1):
        code += pen.text(0, line * leading - 2, cells[0], grid.label) + grid.cells(
            cells[1:], line * leading - 2, grid.label
        )
    height = depth * leading + 3
    return Strip(height, code + pen.rule(height - 1.2, colours.ink, 0.7), keep=True)


def _row(row: Row, grid: _Grid, colours: Palette, ruled: bool) -> Iterator[Strip]:
    """One strip for each line, so that even a row longer than a page flows."""
    style = Style(grid.size, row.role is not Role.ITEM)
    top, above = _PADDING, pen.rule(0, RULE, 0.3) if ruled else ""
    if row.role is Role.SUM:
        above = pen.rule(0, PALE, 0.5)
    elif row.role is Role.GROUP:
        style, top, above = style._replace(colour=colours.ink), _PADDING + 3, ""
    elif row.role is Role.TOTAL:
        style = Style(grid.size + 1, bold=True, colour=colours.ink)
        top, above = _PADDING + 2.5, pen.rule(1, colours.ink, 0.9)
    room = grid.rooms[len(row.cells) - 1]
    strips: list[Strip] = []
    for line in pen.lines(row.cells[0], style, room):
        baseline = top + style.size * 0.96
        code = pen.text(0, baseline, line, style)
        if not strips:
            code = above + code + grid.cells(row.cells[1:], baseline, style)
        strips.append(Strip(top + style.size * 1.22, code))
        top = 0
    if row.note:
        note = Style(7.5, colour=MUTED)
        strips += [Strip(9.3, pen.text(0, 7, line, note)) for line in pen.lines(row.note, note, grid.rooms[1])]
    strips[-1].height += _PADDING
    yield from strips
