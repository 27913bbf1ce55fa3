"""Exact numbers. Money is a Decimal in EUR, and is rounded here and nowhere else."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

ZERO = Decimal("0.00")
PERCENT = CENT = Decimal("0.01")
_STEPS: list[Decimal] = [Decimal(1).scaleb(-places) for places in range(10)]


def rounded(value: Decimal | Fraction, places: int) -> Decimal:
    """Commercial rounding: half away from zero, so that a negated bill is the exact negative."""
    if isinstance(value, Decimal):
        return value.quantize(_STEPS[places], ROUND_HALF_UP) or _STEPS[places] * 0  # Never -0.00.
    return divided(value.numerator, value.denominator, places)


def divided(dividend: int, divisor: int, places: int) -> Decimal:
    """The exact quotient, rounded. The divisor is positive."""
    whole: int = (abs(dividend) * 10**places * 2 + divisor) // (divisor * 2)
    return _STEPS[places] * (whole if dividend >= 0 else -whole)


def eur(value: Decimal | Fraction | str | int) -> Decimal:
    """An amount rounded to the cent."""
    if type(value) is Decimal:
        return value.quantize(CENT, ROUND_HALF_UP) or ZERO
    return rounded(Decimal(value) if isinstance(value, str | int) else value, 2)


def to_cents(amount: Decimal) -> int:
    return int(amount * 100)


def from_cents(cents: int) -> Decimal:
    return CENT * cents


def to_wh(kwh: Decimal) -> int:
    return int(rounded(kwh, 3) * 1000)


def from_wh(wh: int) -> Decimal:
    return _STEPS[3] * wh


def in_german(value: Decimal) -> str:
    """1234.50 as 1.234,50."""
    return f"{value:,f}".replace(",", " ").replace(".", ",").replace(" ", ".")


def share_out(total: int, weights: Sequence[int]) -> list[int]:
    """Whole shares in proportion to the weights, by largest remainder. Ties go to the earlier share."""
    whole = sum(weights)
    shares = [total * weight // whole for weight in weights]
    remainders = [total * weight % whole for weight in weights]
    for index in sorted(range(len(shares)), key=remainders.__getitem__, reverse=True)[: total - sum(shares)]:
        shares[index] += 1
    return shares
