"""Charts. Each value is printed at its mark, so there is no scale to read off. Floats only place the marks."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from math import ceil

from invoices import german
from invoices.colours import PALE, RULE, Palette
from invoices.content.blocks import Bars, Chart, Ring, Rings
from invoices.pdf import pen
from invoices.pdf.pen import CENTRE, SMALL, TINY, WIDTH, Column, Strip, Style
from invoices.pdf.tags import figure

_PRICES = (30, 50)
"""The top and the foot of the price line."""
_COLUMNS = (70, 132)
_COLUMNS_ALONE = (26, 74)
_RING_COLUMNS = ((0, 186), (194, 124), (326, WIDTH - 326))
_SMALL_RING_COLUMNS = ((0, 200), (202, 125), (329, WIDTH - 329))
"""Left edges and widths."""
_FIGURE = Style(7)
_LABELS = 16
"""As many as fit side by side."""


def chart(block: Chart, colours: Palette) -> Iterator[Strip]:
    months = block.months
    step, every = WIDTH / len(months), ceil(len(months) / _LABELS)
    centres = [step * (index + 0.5) for index in range(len(months))]
    compared = any(month.year_before is not None for month in months)
    top, foot = _COLUMNS if block.price else _COLUMNS_ALONE
    scale = (foot - top) / float(max(max(month.kwh, month.year_before or 0) for month in months) or 1)
    width = min(step * (0.36 if compared else 0.56), 26)
    code, year = _legend((block.quantity, block.year_before)[: 1 + compared], block.price, colours), ""
    if block.price:
        code += _prices(tuple([month.price for month in months]), tuple(centres), every, colours)
    for index, (month, centre) in enumerate(zip(months, centres, strict=True)):
        x = centre + 0.5 if compared else centre - width / 2
        own, before = max(float(month.kwh), 0) * scale, float(month.year_before or 0) * scale
        code += pen.box(x, foot - own, width, own, colours.fill)
        if before:
            code += pen.box(x - width - 1, foot - before, width, before, PALE)
        if index % every == 0:
            kwh = german.number(month.kwh, 0)
            crosses = before > own and pen.measure(kwh, TINY) > width + 2
            code += pen.text(x + width / 2, foot - (before if crosses else own) - 3, kwh, _FIGURE, CENTRE)
            code += pen.text(centre, foot + 10, month.name, SMALL, CENTRE)
            code += pen.text(centre, foot + 18.5, month.year if month.year != year else "", TINY, CENTRE)
            year = month.year
    yield Strip(foot + 20, figure(_in_words(block), code + pen.box(0, foot, WIDTH, 0.5, PALE)), space=4)


def _in_words(block: Chart) -> str:
    months = []
    for month in block.months:
        before = "" if month.year_before is None else f", {block.year_before} {german.kwh(month.year_before, 0)}"
        price = f", {german.number(month.price, 2)} ct" if block.price else ""
        months.append(f"{month.name} {month.year}: {german.kwh(month.kwh, 0)}{before}{price}.")
    return f"Säulendiagramm, {block.quantity}. {' '.join(months)}"


@lru_cache(maxsize=32)
def _legend(names: tuple[str, ...], price: str, colours: Palette) -> str:
    code, x = "", 0.0
    for label, colour in zip(names, (colours.fill, PALE), strict=False):
        code += pen.box(x, 2, 6.5, 6.5, colour) + pen.text(x + 10, 8, label, SMALL)
        x += pen.measure(label, SMALL) + 24
    if not price:
        return code
    code += pen.polyline(((x, 5.3), (x + 13, 5.3)), colours.ink, 1) + pen.dot(x + 6.5, 5.3, 4, colours.ink)
    return code + pen.text(x + 17, 8, price, SMALL)


@lru_cache(maxsize=256)
def _prices(exact: tuple[Decimal, ...], centres: tuple[float, ...], every: int, colours: Palette) -> str:
    prices = list(map(float, exact))
    middle = (max(prices) + min(prices)) / 2
    spread = max(max(prices) - min(prices), abs(middle) / 4) or 1  # A small change must not look like a large one.
    top, foot = _PRICES
    points = [
        (x, (top + foot) / 2 - (price - middle) / spread * (foot - top))
        for x, price in zip(centres, prices, strict=True)
    ]
    code = pen.polyline(points, colours.ink, 1)
    for (x, y), price in list(zip(points, exact, strict=True))[::every]:
        code += pen.dot(x, y, 4, colours.ink)
        code += pen.text(x, y - 6, german.number(price, 2), Style(7, colour=colours.ink), CENTRE)
    return code


def bars(block: Bars, colours: Palette) -> list[Strip]:
    start, room = 170, WIDTH - 170 - 70
    longest = max(bar.kwh for bar in block.bars) or 1
    strips = []
    for bar in block.bars:
        label = Column(0, 0, start - 10).add(bar.label, Style(8.8))
        length = max(float(bar.kwh / longest), 0) * room
        code = pen.box(start, 2, length, 8, colours.fill if bar.own else PALE)
        code += pen.text(start + length + 5, 8.8, german.kwh(bar.kwh, 0), Style(8.8, bar.own))
        strips.append(Strip(label.y + 1, figure(f"{bar.label}: {german.kwh(bar.kwh, 0)}", label.code + code)))
    return pen.together(strips, 6)


def rings(block: Rings, colours: Palette) -> Iterator[Strip]:
    columns = _SMALL_RING_COLUMNS if block.small else _RING_COLUMNS
    drawn = [_ring(ring, *column, block.small, colours) for ring, column in zip(block.rings, columns, strict=False)]
    yield Strip(max(height for height, _ in drawn), "".join(code for _, code in drawn), space=4)


def _ring(ring: Ring, x: float, room: float, small: bool, colours: Palette) -> tuple[float, str]:
    """A small one has its title above the legend, and a large one above itself."""
    centre, radius, weight, indent = ((x + 14, 16), 11, 6, 42) if small else ((x + 18, 33), 14, 8, 52)
    code = pen.text(x + (indent - 9) * small, 8 - small, ring.title, SMALL)
    code += pen.arc(*centre, radius, 0, 360, RULE, weight)
    legend, angle = Column(x + indent, 9.5 if small else 14, room - indent), 0.0
    for index, (name, share) in enumerate(ring.shares):
        colour, extent = colours.shades[index % len(colours.shades)], float(share) * 3.6
        if extent > 0:
            code += pen.arc(*centre, radius, angle, extent, colour, weight)
        angle += extent
        code += pen.dot(x + indent - 6.5, legend.y + 5.3, 5.5, colour)
        legend.add(f"{german.percent(share, 2)} {name}", Style(7.8))
    shares = ", ".join(f"{german.percent(share, 2)} {name}" for name, share in ring.shares)
    return max(legend.y, 32 if small else 52), figure(f"{ring.title}: {shares}", code + legend.code)
