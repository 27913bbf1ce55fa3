"""The supplier's colour and logo, as its bills have them."""

from flask import Blueprint, Response, abort, g, request

from backoffice.access import own_settings

pages = Blueprint("branding", __name__)
_READABLE = 0.14
"""The most luminance at which text on a tinted ground still has a contrast of 4.5."""


def _luminance(rgb: list[int]) -> float:
    linear = (part / 3294 if part <= 10 else ((part / 255 + 0.055) / 1.055) ** 2.4 for part in rgb)
    return float(sum(weight * part for weight, part in zip((0.2126, 0.7152, 0.0722), linear, strict=True)))


def shades(colour: str) -> dict[str, str]:
    """A light colour stays as the accent, and is darkened for links and buttons."""
    own = dark = list(bytes.fromhex(colour[1:]))
    while _luminance(dark) > _READABLE:
        dark = [part * 19 // 20 for part in dark]
    found = {
        "accent": own,
        "brand": dark,
        "pressed": [part * 3 // 4 for part in dark],
        "tint": [255 - (255 - part) // 10 for part in own],
    }
    return {name: f"#{bytes(rgb).hex()}" for name, rgb in found.items()}


def _cached(content: bytes, mimetype: str) -> Response:
    response = Response(content, mimetype=mimetype, headers={"Cache-Control": "no-cache"})
    response.add_etag()
    response.make_conditional(request)
    return response


@pages.get("/marke.css")
def colours() -> Response:
    names = "".join(f"--{name}: {value}; " for name, value in shades(g.supplier.colour).items())
    return _cached(f":root {{ {names}}}".encode(), "text/css")


@pages.get("/logo")
def logo() -> Response:
    image = own_settings.logo(g.database) or abort(404)
    return _cached(image, "image/png" if image.startswith(b"\x89PNG") else "image/jpeg")
