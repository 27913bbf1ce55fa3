"""Each block of content as strips."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import accumulate
from typing import Any

from msgspec.structs import replace

from invoices.colours import PALE, TEXT, Palette
from invoices.content import blocks
from invoices.pdf import charts, pen, tables
from invoices.pdf.pen import BODY, CENTRE, MM, SMALL, STRONG, TINY, WIDTH, Column, Strip, Style
from invoices.pdf.qr import qr
from invoices.pdf.tags import decor, figure, tagged

_INSET = 12
_GUTTER = 8
_QR_SIDE = 23 * MM
_QR_TEXT = "QR-Code für Ihre Banking-App, mit Empfänger, IBAN, Betrag und Zahlungsreferenz"
_NOTE = Style(8)
_NOTE_GUTTER = 16
_TALLEST_NOTES = 400
_OFTEN_THE_SAME = frozenset((blocks.Part, blocks.Heading, blocks.Text, blocks.Terms, blocks.Notes, blocks.Rings))


def strips(letter: blocks.Content, colours: Palette) -> list[Strip]:
    found = _paragraph(letter.title, Style(21, bold=True, colour=colours.ink), 0, mark="H1")
    if letter.subtitle:
        found += _paragraph(letter.subtitle, Style(10), 0)
    for block in letter.blocks:
        if isinstance(block, blocks.Text) and (block.small or block.apart):
            found[-1] = replace(found[-1], keep=True)  # A footnote or a closing never opens a page.
        found += _laid_out(block, colours) if type(block) in _OFTEN_THE_SAME else _LAYOUTS[type(block)](block, colours)
    return found


@lru_cache(maxsize=512)
def _laid_out(block: blocks.Block, colours: Palette) -> tuple[Strip, ...]:
    return tuple(_LAYOUTS[type(block)](block, colours))


def _paragraph(text: str, style: Style, space: float, x: float = 0, mark: str = "P") -> list[Strip]:
    found = [
        Strip(style.leading, tagged("" if index else mark, pen.text(x, style.size, line, style)))
        for index, line in enumerate(pen.lines(text, style, WIDTH - x))
    ]
    found[0].space = space
    if len(found) > 1:
        found[0].keep = found[-2].keep = True  # No single line at the foot or the head of a page.
    return found


def _part(block: blocks.Part, colours: Palette) -> Iterator[Strip]:
    size, space = (12, 13) if block.close else (14, 20)
    code = tagged("H2", pen.text(0, size - 1, block.text, Style(size, bold=True, colour=colours.ink)))
    yield Strip(size + 1, code, space=space, keep=True, after_cover=block.after_cover)


def _heading(block: blocks.Heading, _: Palette) -> Iterator[Strip]:
    for strip in _paragraph(block.text, Style(10, bold=True), 10, mark="H3"):
        strip.keep = True
        yield strip


def _text(block: blocks.Text, _: Palette) -> list[Strip]:
    found = _paragraph(block.text, SMALL, 5) if block.small else _paragraph(block.text, BODY, 9 if block.apart else 5)
    found[-1].keep = block.leads
    return found


def _alert(block: blocks.Alert, colours: Palette) -> list[Strip]:
    found = _paragraph(block.title, Style(9.5, bold=True, colour=colours.ink), 0, _INSET)
    found += _paragraph(block.text, Style(8.8), 0, _INSET)
    for strip in found:
        strip.code += decor(pen.box(0, 0, 2.5, strip.height + 0.5, colours.fill))
    return pen.together(found, 10)


def _facts(block: blocks.Facts, _: Palette) -> Iterator[Strip]:
    """The first value takes the room that the others leave."""
    gap, columns, edge = 22, [], WIDTH
    for label, value in reversed(block.pairs[1:]):
        room = min(max(pen.measure(label, SMALL), pen.measure(value, BODY)), WIDTH / 2.7)
        columns.append(Column(edge - room, 0, room).add(label, SMALL).add(value, BODY, mark=""))
        edge -= room + gap
    label, value = block.pairs[0]
    columns.append(Column(0, 0, edge).add(label, SMALL).add(value, BODY, mark=""))
    yield Strip(max(column.y for column in columns) + 3, "".join(column.code for column in reversed(columns)), space=10)


def _terms(block: blocks.Terms, _: Palette) -> list[Strip]:
    style, found = Style(8.5), []
    for label, value in block.pairs:
        lines = _paragraph(value, style, 3, 104, mark="")
        lines[0].code = tagged("P", pen.text(0, style.size, label, Style(style.size, bold=True))) + lines[0].code
        found += lines
    return pen.together(found, 6)


@lru_cache(maxsize=256)
def _note(label: str, text: str, room: float) -> tuple[Strip, ...]:
    """A paragraph that opens with its label in bold."""
    label, size = f"{label}:", _NOTE.size
    first, *others = pen.lines(f"{label} {text}", _NOTE, room)
    code = pen.text(0, size, first, _NOTE)
    if first.startswith(label):
        bold, after = Style(size, bold=True), first[len(label) + 1 :]
        code = pen.text(0, size, label, bold) + pen.text(pen.measure(f"{label} ", bold), size, after, _NOTE)
    rest = (Strip(size * 1.22, tagged("", pen.text(0, size, line, _NOTE))) for line in others)
    return Strip(size * 1.22, tagged("P", code), space=2.5, keep=bool(others)), *rest


def _notes(block: blocks.Notes, _: Palette) -> list[Strip]:
    """In two columns of about the same length. What is too long for that flows across the page."""
    width = (WIDTH - _NOTE_GUTTER) / 2
    notes = [_note(label, text, width - 3) for label, text in block.pairs]
    ends = list(accumulate(map(pen.height, notes)))
    tallest, cut = min((max(end, ends[-1] - end), -count) for count, end in enumerate(ends, 1))
    if tallest > _TALLEST_NOTES:
        return [strip for label, text in block.pairs for strip in _note(label, text, WIDTH - 3)]
    left, right = ([strip for note in side for strip in note] for side in (notes[:-cut], notes[-cut:]))
    return [Strip(tallest, pen.stacked(left, 0) + pen.moved(width + _NOTE_GUTTER, 0, pen.stacked(right, 0)), space=2)]


def _banner(block: blocks.Banner, colours: Palette) -> Iterator[Strip]:
    column = Column(_INSET, 6, WIDTH - 2 * _INSET).add(block.title, Style(11, bold=True, colour=colours.ink))
    height = column.add(block.text, Style(8.8)).y + 7
    code = pen.panel(0, WIDTH, height, colours.tint) + decor(pen.box(0, 0, 4, height, colours.fill))
    yield Strip(height, code + column.code, space=_GUTTER)


def _cards(block: blocks.Cards, colours: Palette) -> Iterator[Strip]:
    width = (WIDTH + _GUTTER) / len(block.cards) - _GUTTER
    columns = []
    for index, card in enumerate(block.cards):
        room = width - 2 * _INSET
        ink, plain = (colours.ink, TEXT) if index else (colours.on_fill, colours.on_fill)
        column = Column(index * (width + _GUTTER) + _INSET, 8, room).add(card.label, Style(9.5, bold=True, colour=ink))
        column.add(card.figure, pen.fitted(card.figure, Style(23, bold=True, colour=ink), room - 1), -2, mark="")
        columns.append(column.add(card.text, Style(9, colour=plain), 2.2) if card.text else column)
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
        caption = pen.text(x + _QR_SIDE / 2, _QR_SIDE + 20.5, "Zahlen mit Code", TINY, CENTRE)
        code += figure(_QR_TEXT, qr(block.qr, x, 9, _QR_SIDE) + caption)
    yield Strip(height + 3, pen.frame(WIDTH, height, PALE) + code, space=_GUTTER)


_LAYOUTS: dict[type, Callable[[Any, Palette], Iterable[Strip]]] = {
    blocks.Part: _part,
    blocks.Heading: _heading,
    blocks.Text: _text,
    blocks.Alert: _alert,
    blocks.Facts: _facts,
    blocks.Terms: _terms,
    blocks.Notes: _notes,
    blocks.Banner: _banner,
    blocks.Beside: tables.beside,
    blocks.Cards: _cards,
    blocks.Payment: _payment,
    blocks.Table: tables.table,
    blocks.Chart: charts.chart,
    blocks.Bars: charts.bars,
    blocks.Rings: charts.rings,
}
