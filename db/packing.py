"""How a month of interval values is stored: the narrowest integers that hold it, which read without unpacking."""

import struct
import zlib
from datetime import date

from billing.arrays import np
from billing.market.series import Mark, Series, day_starts

_HEAD = struct.Struct("<cxxxI")  # The integer type's letter, and the millionths in one unit.
_TYPES = {b"H": "<u2", b"i": "<i4", b"q": "<i8"}


def pack(series: Series) -> bytes:
    unit = next(unit for unit in (10_000, 1000, 1) if not (series.values % unit).any())
    values = series.values // unit
    letter = next(letter for letter, kind in _TYPES.items() if np.array_equal(values.astype(kind), values))
    marks = series.marks
    tail = b"" if marks is None or (marks == Mark.MEASURED).all() else zlib.compress(marks.tobytes())
    return _HEAD.pack(letter, unit) + values.astype(_TYPES[letter]).tobytes() + tail


def unpack(month: date, packed: bytes) -> Series:
    letter, unit = _HEAD.unpack_from(packed)
    values = np.frombuffer(packed, _TYPES[letter], day_starts(month)[-1], _HEAD.size)
    tail = packed[_HEAD.size + values.nbytes :]
    marks = np.frombuffer(zlib.decompress(tail), np.uint8) if tail else None
    wide = values.astype(np.int64)
    wide *= unit
    return Series(month, wide, marks)
