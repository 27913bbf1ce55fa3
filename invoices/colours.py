"""The colours of a page, derived from the supplier's so that text stays readable whichever that is."""

from functools import lru_cache
from typing import NamedTuple

Rgb = tuple[float, ...]
_WHITE: Rgb = (1, 1, 1)
_BLACK: Rgb = (0, 0, 0)


def _pdf(colour: Rgb) -> str:
    return " ".join(f"{channel:.3g}" for channel in colour)


WHITE, BLACK = _pdf(_WHITE), _pdf(_BLACK)
TEXT = "0.11 0.13 0.15"
MUTED = "0.37 0.4 0.43"
PALE = "0.74 0.76 0.78"
RULE = "0.86 0.87 0.89"


class Palette(NamedTuple):
    fill: str
    on_fill: str
    ink: str
    """For text on white or on the tint."""
    tint: str
    shades: tuple[str, ...]
    """For the parts of a chart."""


def _blend(colour: Rgb, other: Rgb, share: float) -> Rgb:
    return tuple(own + (theirs - own) * share for own, theirs in zip(colour, other, strict=True))


def _contrast(colour: Rgb) -> float:
    """Against white, as WCAG 2 defines it."""
    red, green, blue = (each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in colour)
    return float(1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05))


@lru_cache(maxsize=16)
def palette(colour: str) -> Palette:
    brand = ink = tuple(channel / 255 for channel in bytes.fromhex(colour[1:]))
    while _contrast(ink) < 5.5:
        ink = _blend(ink, _BLACK, 0.05)
    fill = brand if _contrast(brand) > 1.2 else ink
    steps = (_blend(ink, _WHITE, 0.42), _blend(ink, _BLACK, 0.6), _blend(ink, _WHITE, 0.72))
    return Palette(
        fill=_pdf(fill),
        on_fill=WHITE if _contrast(fill) >= 4.5 else BLACK,
        ink=_pdf(ink),
        tint=_pdf(_blend(fill, _WHITE, 0.92 if _contrast(fill) >= 2 else 0.85)),
        shades=(_pdf(fill), *map(_pdf, steps), MUTED, PALE),
    )


def css(colour: str) -> str:
    return "#" + bytes(round(float(channel) * 255) for channel in colour.split()).hex()
