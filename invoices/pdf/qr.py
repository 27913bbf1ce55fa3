"""The QR code for a transfer, as one path."""

import re

import segno

_DARK = re.compile(b"\x01+")


def qr(payload: str, x: float, y: float, side: float) -> str:
    # The EPC prescribes level M. Any mask is valid, and trying all eight is most of the cost.
    matrix = segno.make_qr(payload.encode(), error="m", mode="byte", mask=2, boost_error=False).matrix
    module = side / len(matrix)
    runs = " ".join(
        f"{run.start()} {row} {len(run[0])} 1 re"
        for row, modules in enumerate(matrix)
        for run in _DARK.finditer(bytes(modules))
    )
    return f"q 0 g {module:.4f} 0 0 {-module:.4f} {x:.2f} {-y:.2f} cm {runs} f Q\n"
