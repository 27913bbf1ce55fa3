"""Text and shapes as PDF operators, which is much faster than calling reportlab's canvas for each.

Lengths are in points, and y runs down from the top of the strip that is being drawn.
"""

from collections.abc import Iterable
from functools import lru_cache
from math import cos, radians, sin
from typing import NamedTuple

from msgspec import Struct

from invoices.colours import MUTED, TEXT
from invoices.pdf.fonts import typeset, wrap
from invoices.pdf.tags import decor, tagged

MM = 72 / 25.4
WIDTH = 167 * MM
"""Of the type area."""
LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0


class Style(NamedTuple):
    size: float
    bold: bool = False
    colour: str = TEXT

    @property
    def leading(self) -> float:
        return self.size * 1.32


BODY = Style(9.5)
STRONG = Style(9.5, bold=True)
SMALL = Style(8, colour=MUTED)
TINY = Style(7, colour=MUTED)


class Strip(Struct, gc=False):
    """A slice across the page that is never broken."""

    height: float
    code: str
    space: float = 0
    """Above it, unless it opens a page."""
    keep: bool = False
    """It wants to be on the same page as the next one."""
    heading: "Strip | None" = None
    """Repeated above it if it opens a page."""
    after_cover: bool = False


def measure(string: str, style: Style) -> float:
    return typeset(string, style.bold, style.size)[0]


@lru_cache(maxsize=1 << 13)
def text(x: float, baseline: float, string: str, style: Style, align: float = LEFT) -> str:
    if not string:
        return ""
    width, shown = typeset(string, style.bold, style.size)
    return f"BT {style.colour} rg {x - width * align:.2f} {-baseline:.2f} Td {shown} ET\n"


def fitted(string: str, style: Style, room: float) -> Style:
    """The style, made smaller if the line would be too wide."""
    width = measure(string, style)
    return style if width <= room else style._replace(size=style.size * room / width)


def lines(string: str, style: Style, room: float) -> tuple[str, ...]:
    return wrap(string, style.bold, style.size, room)


@lru_cache(maxsize=1 << 10)
def _paragraph(
    string: str, style: Style, mark: str, x: float, y: float, room: float, align: float
) -> tuple[str, float]:
    code = ""
    for line in lines(string, style, room):
        code += text(x + room * align, y + style.size, line, style, align)
        y += style.leading
    return tagged(mark, code), y


class Column:
    """Paragraphs set one below the other."""

    def __init__(self, x: float, y: float, room: float, align: float = LEFT) -> None:
        self.x, self.y, self.room, self.align = x, y, room, align
        self.code = ""

    def add(self, string: str, style: Style, space: float = 0, mark: str = "P") -> "Column":
        code, self.y = _paragraph(string, style, mark, self.x, self.y + space, self.room, self.align)
        self.code += code
        return self

    def pair(self, label: str, value: str, indent: float, style: Style, space: float = 0) -> None:
        self.y += space
        self.code += tagged("P", text(self.x, self.y + style.size, label, Style(style.size, colour=MUTED)))
        beside = Column(self.x + indent, self.y, self.room - indent, self.align).add(value, style, mark="")
        self.code, self.y = self.code + beside.code, beside.y


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f"{colour} rg {x:.2f} {-y:.2f} {width:.2f} {-height:.2f} re f\n"


def _rounded(x: float, y: float, width: float, height: float) -> str:
    radius, handle = 4, 1.8
    left, right, top, foot = x, x + width, -y, -y - height
    corners = (
        (right - radius, top, right - handle, top, right, top - handle, right, top - radius),
        (right, foot + radius, right, foot + handle, right - handle, foot, right - radius, foot),
        (left + radius, foot, left + handle, foot, left, foot + handle, left, foot + radius),
        (left, top - radius, left, top - handle, left + handle, top, left + radius, top),
    )
    curve = "{:.2f} {:.2f} l " + "{:.2f} " * 6 + "c "
    return f"{left + radius:.2f} {top:.2f} m " + "".join(curve.format(*corner) for corner in corners) + "h"


@lru_cache(maxsize=64)
def panel(x: float, width: float, height: float, colour: str) -> str:
    return decor(f"{colour} rg {_rounded(x, 0, width, height)} f\n")


@lru_cache(maxsize=64)
def frame(width: float, height: float, colour: str) -> str:
    return decor(f"q {colour} RG 0.5 w {_rounded(0, 0, width, height)} S Q\n")


@lru_cache(maxsize=64)
def rule(y: float, colour: str, weight: float = 0.4, width: float = WIDTH) -> str:
    return decor(box(0, y, width, weight, colour))


def _path(points: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{x:.2f} {-y:.2f} {'l' if index else 'm'}" for index, (x, y) in enumerate(points))


def polyline(points: Iterable[tuple[float, float]], colour: str, weight: float) -> str:
    return f"q {colour} RG 1 j 1 J {weight} w {_path(points)} S Q\n"


def dot(x: float, y: float, diameter: float, colour: str) -> str:
    return polyline(((x, y), (x + 0.01, y)), colour, diameter)


@lru_cache(maxsize=256)
def arc(x: float, y: float, radius: float, start: float, extent: float, colour: str, weight: float) -> str:
    """Clockwise from the top, in degrees."""
    steps = int(extent // 5) + 1
    angles = (radians(start + extent * step / steps) for step in range(steps + 1))
    path = _path((x + radius * sin(angle), y - radius * cos(angle)) for angle in angles)
    return f"q {colour} RG {weight} w {path} S Q\n"


def moved(x: float, y: float, code: str) -> str:
    return f"q 1 0 0 1 {x:.2f} {-y:.2f} cm\n{code}Q\n"


def stacked(strips: Iterable[Strip], y: float, stretch: float = 1) -> str:
    code = []
    for strip in strips:
        y += strip.space * stretch
        code.append(f"q 1 0 0 1 0.00 {-y:.2f} cm\n{strip.code}Q\n")
        y += strip.height
    return "".join(code)


def height(strips: Iterable[Strip], stretch: float = 1) -> float:
    return sum([strip.space * stretch + strip.height for strip in strips])


def together(strips: Iterable[Strip], space: float) -> list[Strip]:
    """Strips that break across pages only if no page holds them all."""
    found = list(strips)
    for strip in found[:-1]:
        strip.keep = True
    found[0].space = space
    return found
