"""The QR code for a transfer, as one path.

Encoding one takes as long as the rest of a bill. But with length and mask fixed, each bit of the text flips a fixed
set of modules. So a code is the first one of its length, with the flips of the bits in which its text differs.
"""

import re
from functools import cache, lru_cache
from math import isqrt

import segno

_DARK = re.compile("1+")
_DIGITS = bytes.maketrans(b"\0\1", b"01")
_first_of_length: dict[int, int] = {}


@lru_cache(maxsize=2048)
def _encoded(text: int, length: int) -> int:
    """All modules as one number. The first is a dark corner, so the number has as many bits as the code."""
    # The EPC prescribes level M. Any mask is valid, and trying all eight would multiply the cost.
    code = segno.make_qr(text.to_bytes(length), error="m", mode="byte", mask=2, boost_error=False)
    return int(b"".join(code.matrix).translate(_DIGITS), 2)


def modules(payload: bytes) -> list[str]:
    """Row by row, as zeros and ones."""
    text, length = int.from_bytes(payload), len(payload)
    first = _first_of_length.setdefault(length, text)
    found = base = _encoded(first, length)
    differing = text ^ first
    while differing:
        bit = differing & -differing
        found ^= base ^ _encoded(first ^ bit, length)
        differing ^= bit
    flat = f"{found:b}"
    side = isqrt(len(flat))
    return [flat[start : start + side] for start in range(0, len(flat), side)]


@cache
def _bar(row: int, span: tuple[int, int]) -> str:
    return f"{span[0]} {row} {span[1] - span[0]} 1 re"


def qr(payload: str, x: float, y: float, side: float) -> str:
    rows = modules(payload.encode())
    module = side / len(rows)
    runs = " ".join([_bar(row, run.span()) for row, dark in enumerate(rows) for run in _DARK.finditer(dark)])
    return f"q 0 g {module:.4f} 0 0 {-module:.4f} {x:.2f} {-y:.2f} cm {runs} f Q\n"
