"""Exact numbers. Money is a Decimal in EUR, and is rounded here and nowhere else."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

ZERO = Decimal("0.00")
PERCENT = Decimal("0.01")
_STEPS: list[Decimal] = [Decimal(1).scaleb(-places) for places in range(10)]


def rounded(value: Decimal | Fraction, places: int) -> Decimal:
    """Commercial rounding: half away from zero, so that a negated bill is the exact negative."""
    if isinstance(value, Decimal):
        return value.quantize(_STEPS[places], ROUND_HALF_UP) + 0  # Adding 0 turns -0.00 into 0.00.
    whole: int = (abs(value.numerator) * 10**places * 2 + value.denominator) // (value.denominator * 2)
    return _STEPS[places] * (whole if value >= 0 else -whole)


def eur(value: Decimal | Fraction | str | int) -> Decimal:
    """An amount rounded to the cent."""
    return rounded(Decimal(value) if isinstance(value, str | int) else value, 2)


def to_cents(amount: Decimal) -> int:
    return int(amount * 100)


def from_cents(cents: int) -> Decimal:
    return _STEPS[2] * cents


def to_wh(kwh: Decimal) -> int:
    return int(rounded(kwh, 3) * 1000)


def from_wh(wh: int) -> Decimal:
    return _STEPS[3] * wh


def in_german(value: Decimal) -> str:
    """1234.50 as 1.234,50."""
    return f"{value:,f}".translate({ord(","): ".", ord("."): ","})


def share_out(total: int, weights: Sequence[int]) -> list[int]:
    """Whole shares in proportion to the weights, by largest remainder. Ties go to the earlier share."""
    whole = sum(weights)
    parts = [divmod(total * weight, whole) for weight in weights]
    shares = [share for share, _ in parts]
    for index in sorted(range(len(parts)), key=lambda index: -parts[index][1])[: total - sum(shares)]:
        shares[index] += 1
    return shares
