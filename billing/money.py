"""Exact numbers. Money is a Decimal in EUR, and is rounded here and nowhere else."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

ZERO = Decimal("0.00")
PERCENT = CENT = Decimal("0.01")
WH = Decimal("0.001")
_HUNDRED, _THOUSAND = Decimal(100), Decimal(1000)
_half_up = Context(rounding=ROUND_HALF_UP).quantize
_STEPS: list[Decimal] = [Decimal(1).scaleb(-places) for places in range(10)]


def rounded(value: Decimal | Fraction, places: int) -> Decimal:
    """Commercial rounding: half away from zero, so that a negated bill is the exact negative."""
    if isinstance(value, Decimal):
        return _half_up(value, _STEPS[places]) or _STEPS[places] * 0  # Never -0.00.
    return divided(value.numerator, value.denominator, places)


def divided(dividend: int, divisor: int, places: int) -> Decimal:
    """The exact quotient, rounded. The divisor is positive."""
    whole: int = (abs(dividend) * 10**places * 2 + divisor) // (divisor * 2)
    return _STEPS[places] * (whole if dividend >= 0 else -whole)


def eur(value: Decimal | Fraction | str | int) -> Decimal:
    """An amount rounded to the cent."""
    if type(value) is Decimal:
        return _half_up(value, CENT) or ZERO
    return rounded(Decimal(value) if isinstance(value, str | int) else value, 2)


def to_cents(amount: Decimal) -> int:
    return int(amount * _HUNDRED)


def from_cents(cents: int) -> Decimal:
    return CENT * cents


def to_wh(kwh: Decimal) -> int:
    return int(_half_up(kwh, WH) * _THOUSAND)


def from_wh(wh: int) -> Decimal:
    return WH * wh


def in_german(value: Decimal) -> str:
    """1234.50 as 1.234,50."""
    return f"{value:,f}".replace(",", " ").replace(".", ",").replace(" ", ".")


def share_out(total: int, weights: Sequence[int]) -> list[int]:
    """Whole shares in proportion to the weights, by largest remainder. Ties go to the earlier share."""
    whole, shares, remainders = sum(weights), [], []
    for weight in weights:
        share, remainder = divmod(total * weight, whole)
        shares.append(share)
        remainders.append(remainder)
    for index in sorted(range(len(shares)), key=remainders.__getitem__, reverse=True)[: total - sum(shares)]:
        shares[index] += 1
    return shares
