"""Money as accounts, requests, payments and bank movements hold it: py-moneyed's, wrapped once."""

from decimal import Decimal
from fractions import Fraction

from moneyed import EUR, Money

from billing.errors import Refused
from billing.messages import msg
from billing.money import eur, from_cents, rounded, to_cents

__all__ = ["NO_MONEY", "Euros", "Money", "euros"]


class Euros(Money):
    """Whole cents. py-moneyed itself would take a float, and round half to even.

    Its arithmetic makes each result by this constructor, so sums and products keep both rules.
    """

    def __init__(self, amount: Decimal | Fraction | str | int = 0, currency: object = EUR) -> None:
        if isinstance(amount, float):
            raise TypeError(f"{amount} is a float, which is not exact. Pass a Decimal, an int or a str.")
        if currency is not EUR and currency != "EUR":
            raise Refused(msg("{amount} {currency} is not in EUR.", amount=amount, currency=currency))
        super().__init__(eur(amount), EUR)

    def __mul__(self, factor: object) -> "Euros":
        return Euros(self.amount * _exact(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: object) -> "Euros":
        return Euros(self.amount / _exact(divisor))

    def round(self, ndigits: int | None = 0) -> "Euros":
        return Euros(rounded(self.amount, ndigits or 0))

    def __str__(self) -> str:
        return str(self.amount)

    @property
    def cents(self) -> int:
        return to_cents(self.amount)

    @classmethod
    def of_cents(cls, cents: int) -> "Euros":
        return cls(from_cents(cents))


def _exact(number: object) -> Decimal | int:
    if not isinstance(number, Decimal | int):
        raise TypeError(f"{number!r} is not an exact number. Pass a Decimal or an int.")
    return number


def euros(value: Money | Decimal | str | int) -> Euros:
    """From a plain amount, or from anyone's Money."""
    return Euros(value.amount, value.currency) if isinstance(value, Money) else Euros(value)


NO_MONEY = Euros()
