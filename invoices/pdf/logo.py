"""The supplier's logo, checked and prepared once per process."""

import zlib
from functools import lru_cache
from io import BytesIO

from PIL import Image, ImageOps
from reportlab.lib.rl_accel import fp_str

from billing.errors import Invalid
from billing.messages import msg
from invoices.pdf.pages import LOGO, PAGE

_MAX_BYTES = 5_000_000
_SIDES = range(16, 6001)
_PRINTED = (732, 236)
"""Its box on the letterhead, in pixels at 300 dpi."""


def check_logo(data: bytes) -> None:
    """Raises ValueError, with the cause, unless a letterhead can show the image."""
    pixels(data)


@lru_cache(maxsize=4)
def pixels(data: bytes) -> tuple[int, int, bytes]:
    """Width, height and compressed RGB values, on white."""
    if len(data) > _MAX_BYTES:
        raise Invalid(msg("the logo is larger than {max_bytes} MB; save a smaller copy", max_bytes=_MAX_BYTES // 10**6))
    try:
        opened = Image.open(BytesIO(data), formats=("PNG", "JPEG"))
        image = _on_white(opened) if all(side in _SIDES for side in opened.size) else None
    except Image.DecompressionBombError:
        image = None
    except (OSError, SyntaxError, ValueError):
        raise Invalid(msg("the logo is not a readable PNG or JPEG file")) from None
    if image is None:
        raise Invalid(
            msg(
                "each side of the logo must have {sides} to {other_sides} pixels",
                sides=_SIDES[0],
                other_sides=_SIDES[-1],
            )
        )
    return image.width, image.height, zlib.compress(image.tobytes(), 9)


def placed(data: bytes) -> str:
    """The operators that fit it into its box on the letterhead."""
    (width, height, _), (left, top, most_width, most_height) = pixels(data), LOGO
    scale = min(most_width / width, most_height / height)
    foot = PAGE[1] - top - (most_height + height * scale) / 2
    return f"q\n{fp_str(width * scale, 0, 0, height * scale, left, foot)} cm\n/FormXob.logo Do\nQ\n"


def _on_white(image: Image.Image) -> Image.Image:
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith("I"):
        image = image.point(lambda grey: grey / 257)  # Converting would clip 16-bit grey, not scale it.
    image = image.convert("RGBA")
    image.thumbnail(_PRINTED, Image.Resampling.LANCZOS)
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
