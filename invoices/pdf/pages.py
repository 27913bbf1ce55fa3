"""A4 pages for a window envelope: the letterhead, running heads and footers, and where pages break."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from invoices.content.blocks import Letter
from invoices.pdf import layout, pen
from invoices.pdf.colours import MUTED, PALE, RULE, Palette
from invoices.pdf.pen import MM, RIGHT, SMALL, TINY, WIDTH, Column, Strip, Style

PAGE = (210 * MM, 297 * MM)
MARGIN = 25 * MM
LOGO = (MARGIN, 14 * MM, 62 * MM, 20 * MM)
"""The box that a logo is fitted into: left, top, width and height."""
_WINDOW = (47 * MM, 86 * MM, 76 * MM)
"""The part of the sheet that shows in the envelope's window: top, foot and width."""
_TOP = 25 * MM
_FOOT = 287 * MM
_STRETCH = (0.6, 1.8)
"""How far the gaps of the first page shrink to hold its content, and grow to fill it."""


def pages(letter: Letter, colours: Palette, has_logo: bool) -> list[str]:
    """Each page's operators, with the origin at the top of the sheet's left margin."""
    head, start = _letterhead(letter, colours, has_logo)
    footer, footer_height = _footer(letter)
    end = _FOOT - footer_height
    cover, *others = _flow(layout.strips(letter, colours), start, end - 10)
    spare = end - 10 - start - _height(cover, 0)
    stretch = min(spare / max(sum(strip.space for strip in cover), 1), _STRETCH[1])
    bodies = [_stacked(cover, start, stretch), *(_stacked(page, _TOP) for page in others)]
    running = _running_head(letter, colours)
    return [
        (running if number > 1 else head)
        + body
        + pen.moved(0, end, footer + pen.text(WIDTH, 12, f"Seite {number} von {len(bodies)}", TINY, RIGHT))
        for number, body in enumerate(bodies, 1)
    ]


def _letterhead(letter: Letter, colours: Palette, has_logo: bool) -> tuple[str, float]:
    code = "".join(pen.box(5 * MM - MARGIN, fold * MM, 3 * MM, 0.3, PALE) for fold in (105, 210))
    if not has_logo:
        style = Style(
            17 if len(letter.sender) <= 40 else 12 if len(letter.sender) <= 120 else 9, bold=True, colour=colours.ink
        )
        name = Column(11, 18 * MM, 95 * MM).add(letter.sender, style)
        code += pen.box(0, 18 * MM + 2, 4, name.y - 18 * MM - 2, colours.fill) + name.code
    right = 106 * MM
    service = Column(right, 18 * MM, WIDTH - right, RIGHT)
    for line in letter.service:
        service.add(line, SMALL)
    references = Column(right, max(_WINDOW[0], service.y + 10), WIDTH - right, RIGHT)
    for label, value in letter.references:
        references.pair(label, value, 74, Style(8.8), 1)
    address = _address(letter)
    start = max((97 if letter.discreet else 89) * MM, address.y + 14, references.y + 14)
    return code + service.code + address.code + references.code, start


def _address(letter: Letter) -> Column:
    """In the largest type that lets all of it show in the window."""
    top, foot, room = _WINDOW
    sender = pen.fitted(letter.return_address, TINY, room - 1)
    for size in (10.5, 9.5, 8.5, 7.5, 6.5):
        column = Column(0, top + 2, room).add(letter.return_address, sender._replace(size=max(sender.size, 5)))
        column.y += 8
        if letter.dispatch:
            column.add(letter.dispatch, Style(size, bold=True))
        for line in letter.recipient:
            column.add(line, Style(size))
        if column.y <= foot:
            break
    return column


def _running_head(letter: Letter, colours: Palette) -> str:
    sender = pen.fitted(letter.sender, Style(8, bold=True, colour=colours.ink), WIDTH * 0.45)
    title = pen.fitted(letter.running_head, SMALL, WIDTH * 0.53)
    return (
        pen.text(0, 16 * MM, letter.sender, sender)
        + pen.text(WIDTH, 16 * MM, letter.running_head, title, RIGHT)
        + pen.rule(16 * MM + 5, RULE)
    )


def _footer(letter: Letter) -> tuple[str, float]:
    step = WIDTH * 0.32
    columns = [Column(index * step, 5, step - 10 if index < 2 else 120) for index in range(len(letter.footer))]
    for column, lines in zip(columns, letter.footer, strict=True):
        for line in lines:
            column.add(line, Style(7, colour=MUTED))
    return pen.rule(0, RULE) + "".join(column.code for column in columns), max(column.y for column in columns)


def _runs(strips: Iterable[Strip], room: float) -> Iterator[list[Strip]]:
    """The strips that stay together. A run that would fill most of a page is let go."""
    run: list[Strip] = []
    for strip in strips:
        run.append(strip)
        if not strip.keep:
            yield from [run] if _height(run) <= room * 0.6 else ([each] for each in run)
            run = []
    if run:
        yield run


def _height(run: Iterable[Strip], stretch: float = 1) -> float:
    return sum(strip.space * stretch + strip.height for strip in run)


def _flow(strips: Iterable[Strip], start: float, end: float) -> list[list[Strip]]:
    """The strips, page by page."""
    found: list[list[Strip]] = [[]]
    y = start
    for run in _runs(strips, end - _TOP):
        first, on_cover = run[0], len(found) == 1
        y += _height(run, _STRETCH[0] if on_cover else 1)
        if y > end or (first.after_cover and on_cover):
            opening = [first.heading, *run] if first.heading else run
            run = [replace(opening[0], space=0), *opening[1:]]
            found.append([])
            y = _TOP + _height(run)
        found[-1] += run
    return found


def _stacked(strips: Iterable[Strip], y: float, stretch: float = 1) -> str:
    code = []
    for strip in strips:
        y += strip.space * stretch
        code.append(pen.moved(0, y, strip.code))
        y += strip.height
    return "".join(code)
