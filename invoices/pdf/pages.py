"""A4 pages for a window envelope: the letterhead, running heads and footers, and where pages break."""

from collections.abc import Iterable, Iterator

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


def pages(letter: Letter, colours: Palette, has_logo: bool) -> list[str]:
    """Each page's operators, with the origin at the top of the sheet's left margin."""
    head, start = _letterhead(letter, colours, has_logo)
    footer, footer_height = _footer(letter)
    end = _FOOT - footer_height
    strips = [
        *layout.paragraph(letter.title, Style(21, bold=True, colour=colours.ink), 0),
        *layout.paragraph(letter.subtitle, Style(10), -1),
        *(strip for block in letter.blocks for strip in layout.strips(block, colours)),
    ]
    bodies = list(_flow(strips, start, end - 10))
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
        style = Style(17 if len(letter.sender) <= 60 else 9, bold=True, colour=colours.ink)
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
    return code + service.code + address.code + references.code, max(88 * MM, address.y + 14, references.y + 14)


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
    step = (WIDTH - 44) / 3
    columns = [Column(index * step, 5, step - 10) for index in range(len(letter.footer))]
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


def _height(run: Iterable[Strip]) -> float:
    return sum(strip.space + strip.height for strip in run)


def _flow(strips: Iterable[Strip], y: float, end: float) -> Iterator[str]:
    page: list[str] = []
    on_cover = True
    for run in _runs(strips, end - _TOP):
        first = run[0]
        if y + _height(run) > end or (first.after_cover and on_cover):
            yield "".join(page)
            page, on_cover, y = [], False, _TOP - first.space
            if first.heading:
                page.append(pen.moved(0, _TOP, first.heading.code))
                y += first.heading.height
        for strip in run:
            page.append(pen.moved(0, y + strip.space, strip.code))
            y += strip.space + strip.height
    yield "".join(page)
