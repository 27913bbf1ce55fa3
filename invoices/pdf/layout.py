"""Each block of content as strips."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from invoices.content import blocks
from invoices.pdf import charts, pen, tables
from invoices.pdf.colours import PALE, TEXT, Palette
from invoices.pdf.pen import BODY, CENTRE, MM, SMALL, STRONG, TINY, WIDTH, Column, Strip, Style
from invoices.pdf.qr import qr

_INSET = 12
_GUTTER = 8
_QR_SIDE = 23 * MM


def strips(letter: blocks.Letter, colours: Palette) -> list[Strip]:
    found = _paragraph(letter.title, Style(21, bold=True, colour=colours.ink), 0)
    if letter.subtitle:
        found += _paragraph(letter.subtitle, Style(10), 0)
    for block in letter.blocks:
        if isinstance(block, blocks.Text) and block.small:
            found[-1].keep = True  # A footnote never opens a page.
        found += _LAYOUTS[type(block)](block, colours)
    return found


def _paragraph(text: str, style: Style, space: float, x: float = 0) -> list[Strip]:
    found = [Strip(style.leading, pen.text(x, style.size, line, style)) for line in pen.lines(text, style, WIDTH - x)]
    found[0].space = space
    if len(found) > 1:
        found[0].keep = found[-2].keep = True  # No single line at the foot or the head of a page.
    return found


def _part(block: blocks.Part, colours: Palette) -> Iterator[Strip]:
    code = pen.text(0, 13, block.text, Style(14, bold=True, colour=colours.ink))
    yield Strip(15, code, space=20, keep=True, after_cover=block.after_cover)


def _heading(block: blocks.Heading, _: Palette) -> Iterator[Strip]:
    for strip in _paragraph(block.text, Style(10, bold=True), 10):
        strip.keep = True
        yield strip


def _text(block: blocks.Text, _: Palette) -> list[Strip]:
    found = _paragraph(block.text, SMALL, 5) if block.small else _paragraph(block.text, BODY, 5)
    found[-1].keep = block.leads
    return found


def _alert(block: blocks.Alert, colours: Palette) -> list[Strip]:
    found = _paragraph(block.title, Style(9.5, bold=True, colour=colours.ink), 0, _INSET)
    found += _paragraph(block.text, Style(8.8), 0, _INSET)
    for strip in found:
        strip.code += pen.box(0, 0, 2.5, strip.height + 0.5, colours.fill)
    return pen.together(found, 10)


def _facts(block: blocks.Facts, _: Palette) -> Iterator[Strip]:
    """The first value takes the room that the others leave."""
    gap, columns, edge = 22, [], WIDTH
    for label, value in reversed(block.pairs[1:]):
        room = min(max(pen.measure(label, SMALL), pen.measure(value, BODY)), WIDTH / 2.7)
        columns.append(Column(edge - room, 0, room).add(label, SMALL).add(value, BODY))
        edge -= room + gap
    label, value = block.pairs[0]
    columns.append(Column(0, 0, edge).add(label, SMALL).add(value, BODY))
    yield Strip(max(column.y for column in columns) + 3, "".join(column.code for column in reversed(columns)), space=10)


def _terms(block: blocks.Terms, _: Palette) -> list[Strip]:
    style, found = Style(8.5), []
    for label, value in block.pairs:
        lines = _paragraph(value, style, 3, 104)
        lines[0].code = pen.text(0, style.size, label, Style(style.size, bold=True)) + lines[0].code
        found += lines
    return pen.together(found, 6)


def _cards(block: blocks.Cards, colours: Palette) -> Iterator[Strip]:
    width = (WIDTH + _GUTTER) / len(block.cards) - _GUTTER
    columns = []
    for index, card in enumerate(block.cards):
        room = width - 2 * _INSET
        ink, plain = (colours.ink, TEXT) if index else (colours.on_fill, colours.on_fill)
        column = Column(index * (width + _GUTTER) + _INSET, 8, room).add(card.label, Style(9.5, bold=True, colour=ink))
        column.add(card.figure, pen.fitted(card.figure, Style(23, bold=True, colour=ink), room - 1), -2)
        columns.append(column.add(card.text, Style(9, colour=plain), 2.2))
    height = max(column.y for column in columns) + 9
    code = "".join(
        pen.panel(column.x - _INSET, width, height, colours.tint if index else colours.fill) + column.code
        for index, column in enumerate(columns)
    )
    yield Strip(height, code, space=9)


def _payment(block: blocks.Payment, _: Palette) -> Iterator[Strip]:
    room = WIDTH - 2 * _INSET - (_QR_SIDE + _INSET if block.qr else 0)
    column = Column(_INSET, 8, room).add(block.title, STRONG).add(block.text, Style(8.8), 1)
    for index, (label, value) in enumerate(block.pairs):
        column.pair(label, value, 80, Style(8.8), 0 if index else 4)
    height, code = column.y + 9, column.code
    if block.qr:
        x, height = WIDTH - _INSET - _QR_SIDE, max(height, _QR_SIDE + 25)
        code += qr(block.qr, x, 9, _QR_SIDE) + pen.text(
            x + _QR_SIDE / 2, _QR_SIDE + 20.5, "Zahlen mit Code", TINY, CENTRE
        )
    yield Strip(height + 3, pen.frame(WIDTH, height, PALE) + code, space=_GUTTER)


_LAYOUTS: dict[type, Callable[[Any, Palette], Iterable[Strip]]] = {
    blocks.Part: _part,
    blocks.Heading: _heading,
    blocks.Text: _text,
    blocks.Alert: _alert,
    blocks.Facts: _facts,
    blocks.Terms: _terms,
    blocks.Cards: _cards,
    blocks.Payment: _payment,
    blocks.Table: tables.table,
    blocks.Chart: charts.chart,
    blocks.Bars: charts.bars,
    blocks.Rings: charts.rings,
}
