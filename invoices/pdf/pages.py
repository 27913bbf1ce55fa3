"""A4 pages for a window envelope: the letterhead, running heads and footers, and where pages break."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from msgspec.structs import replace

from invoices.colours import MUTED, PALE, RULE, Palette
from invoices.content.blocks import Content
from invoices.pdf import layout, pen
from invoices.pdf.pen import MM, RIGHT, SMALL, TINY, WIDTH, Column, Strip, Style
from invoices.pdf.tags import decor

PAGE = (210 * MM, 297 * MM)
MARGIN = 25 * MM
LOGO = (MARGIN, 14 * MM, 62 * MM, 20 * MM)
"""The box that a logo is fitted into: left, top, width and height."""
_WINDOW = (47 * MM, 86 * MM, 76 * MM)
"""The part of the sheet that shows in the envelope's window: top, foot and width."""
_RIGHT_COLUMN = 106 * MM
_TOP = 25 * MM
_FOOT = 287 * MM
_STRETCH = (0.6, 1.8)
"""How far the gaps of the first page shrink to hold its content, and grow to fill it."""


def pages(contents: Sequence[Content], colours: Palette, has_logo: bool) -> tuple[list[str], list[int]]:
    """Each page's operators, and the page on which each content starts."""
    first, *enclosed = contents
    head, start = _letterhead(first, colours, has_logo)
    footer, repeated, footer_height = _footer(first.footer)
    end = _FOOT - footer_height
    (cover, *others), gaps = _fewest_pages(first, colours, start, end - 10)
    spare = end - 10 - start - pen.height(cover, 0)
    stretch = min(spare / max(sum(strip.space for strip in cover), 1), _STRETCH[1])
    running = _running_head(first, colours)
    bodies = [head + pen.stacked(cover, start, stretch), *(running + pen.stacked(page, _TOP, gaps) for page in others)]
    starts = [0]
    for content in enclosed:
        starts.append(len(bodies))
        running = _running_head(content, colours)
        own, gaps = _fewest_pages(content, colours, _TOP, end - 10)
        bodies += [running + pen.stacked(page, _TOP, gaps) for page in own]
    for index, body in enumerate(bodies):
        # The footer is read out once, at the end.
        foot = pen.moved(0, end, (footer if index + 1 == len(bodies) else repeated) + _number(index + 1, len(bodies)))
        bodies[index] = pen.moved(MARGIN, -PAGE[1], body + foot)
    return bodies, starts


@lru_cache(maxsize=64)
def _number(page: int, count: int) -> str:
    return decor(pen.text(WIDTH, 12, f"Seite {page} von {count}", TINY, RIGHT))


@lru_cache(maxsize=16)
def _sender(sender: str, service: tuple[str, ...], colours: Palette, has_logo: bool) -> tuple[str, float]:
    code = decor("".join(pen.box(5 * MM - MARGIN, fold * MM, 3 * MM, 0.3, PALE) for fold in (105, 210)))
    if not has_logo:
        style = Style(17 if len(sender) <= 40 else 12 if len(sender) <= 120 else 9, bold=True, colour=colours.ink)
        name = Column(11, 18 * MM, 95 * MM).add(sender, style)
        code += decor(pen.box(0, 18 * MM + 2, 4, name.y - 18 * MM - 2, colours.fill)) + name.code
    column = Column(_RIGHT_COLUMN, 18 * MM, WIDTH - _RIGHT_COLUMN, RIGHT)
    for line in service:
        column.add(line, SMALL)
    return code + column.code, column.y


def _letterhead(letter: Content, colours: Palette, has_logo: bool) -> tuple[str, float]:
    code, foot = _sender(letter.sender, letter.service, colours, has_logo)
    references = Column(_RIGHT_COLUMN, max(_WINDOW[0], foot + 10), WIDTH - _RIGHT_COLUMN, RIGHT)
    for label, value in letter.references:
        references.pair(label, value, 74, Style(8.8), 1)
    address = _address(letter)
    start = max((97 if letter.discreet else 89) * MM, address.y + 14, references.y + 14)
    return code + address.code + references.code, start


def _address(letter: Content) -> Column:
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


def _running_head(letter: Content, colours: Palette) -> str:
    sender = pen.fitted(letter.sender, Style(8, bold=True, colour=colours.ink), WIDTH * 0.45)
    title = pen.fitted(letter.running_head, SMALL, WIDTH * 0.53)
    words = pen.text(0, 16 * MM, letter.sender, sender) + pen.text(WIDTH, 16 * MM, letter.running_head, title, RIGHT)
    return decor(words) + pen.rule(16 * MM + 5, RULE)


@lru_cache(maxsize=16)
def _footer(footer: tuple[tuple[str, ...], ...]) -> tuple[str, str, float]:
    """As text, as decoration, and its height."""
    step = WIDTH * 0.32
    columns = [Column(index * step, 5, step - 10 if index < 2 else 120) for index in range(len(footer))]
    for column, lines in zip(columns, footer, strict=True):
        for line in lines:
            column.add(line, Style(7, colour=MUTED))
    code = pen.rule(0, RULE) + "".join(column.code for column in columns)
    return code, decor(code), max(column.y for column in columns)


def _runs(strips: Iterable[Strip], room: float) -> Iterator[list[Strip]]:
    """The strips that stay together. A run that would fill most of a page is let go."""
    run: list[Strip] = []
    for strip in strips:
        run.append(strip)
        if not strip.keep:
            yield from [run] if len(run) == 1 or pen.height(run) <= room * 0.6 else ([each] for each in run)
            run = []
    if run:
        yield run


def _fewest_pages(content: Content, colours: Palette, start: float, end: float) -> tuple[list[list[Strip]], float]:
    """The strips page by page, and how far the gaps after a letterhead's page shrink."""
    runs = list(_runs(layout.strips(content, colours), end - _TOP))
    found = _flow(runs, start, end, 1)
    worth_trying = content.tight and len(found) > 1 and pen.height(found[-1]) < (end - _TOP) / 2
    if worth_trying and len(tight := _flow(runs, start, end, _STRETCH[0])) < len(found):
        return tight, _STRETCH[0]
    return found, 1


def _flow(runs: Iterable[list[Strip]], start: float, end: float, gaps: float) -> list[list[Strip]]:
    found: list[list[Strip]] = [[]]
    y = start
    for run in runs:
        first, on_cover = run[0], start > _TOP and len(found) == 1
        y += pen.height(run, _STRETCH[0] if on_cover else gaps)
        if y > end or (first.after_cover and on_cover):
            opening = [replace(first.heading, code=decor(first.heading.code)), *run] if first.heading else run
            run = [replace(opening[0], space=0), *opening[1:]]
            found.append([])
            y = _TOP + pen.height(run, gaps)
        found[-1] += run
    return found
