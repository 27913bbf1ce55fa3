"""What a statement's entries and payments are known by, so that another file that shows them brings nothing new.

Our own orders are known by their IDs. Any other payment is known by its content and the bank's reference, and
is counted: a kind of statement that shows it twice shows two payments, and two kinds that show it once show one.
"""

import re
from collections import Counter
from datetime import date
from functools import lru_cache
from hashlib import blake2b

from backoffice.bank.matching import Payer
from backoffice.bank.routing import Arrival
from billing.bank import sepa
from billing.bank.sightings import Sighting
from billing.euros import Euros
from db.bank.movements import Movement
from db.bank.orders import Brief
from formats.bank.statement import Booking, Part, Source


def _digest(*values: object) -> str:
    return blake2b("\x1f".join(map(str, values)).encode(), digest_size=12).hexdigest()


def shared_reference(booking: Booking) -> str | None:
    """A fee that is booked on its own has this in common with its return."""
    return _digest(booking.day, booking.bank_reference) if booking.bank_reference else None


@lru_cache(maxsize=16)
def _seen_in(source: Source, day: date, reference: str, nth: int) -> Sighting:
    """The payments of one entry share it, so it travels to a worker only once."""
    return Sighting(source.value, day, reference, nth=nth)


class Identities:
    """Of one statement. Each entry or payment may ask once, since asking counts it."""

    def __init__(self, source: Source, further_account: str | None) -> None:
        self._source, self.from_csv = source, source is Source.CSV
        self._apart = [further_account] if further_account else []
        self._counts: Counter[int] = Counter()
        self._shown: dict[int, int] = {}

    def counted(self, *values: object) -> str:
        """A key that differs for each time that a statement shows the same thing."""
        digest = _digest(*values)
        self._counts[number := int(digest[:16], 16)] += 1
        return f"{digest}:{self._counts[number]}"

    def of_entry(self, booking: Booking) -> str:
        """Empty for one without a reference of the bank."""
        reference = booking.bank_reference
        return reference and self.counted(booking.day, booking.amount, reference, *self._apart)

    def sighting(self, booking: Booking, part: Part, name: object) -> Sighting:
        """Of an order or a file."""
        reference = booking.bank_reference or part.bank_reference
        key = hash((booking.day, reference, name, part.amount))
        self._shown[key] = nth = self._shown.get(key, 0) + 1
        return _seen_in(self._source, booking.day, reference, nth)

    def _movement(self, booking: Booking, part: Part) -> Movement:
        words = re.sub(r"\W", "", part.reference + part.text).upper()
        content = _digest(booking.day, part.amount, part.end_to_end, part.iban, words, *self._apart)
        own = (booking.bank_reference if len(booking.parts) == 1 else "") or part.bank_reference or part.transaction
        said = part.reference, part.text, part.more, part.end_to_end, part.mandate, part.reason
        text, reference = " ".join(filter(None, said)), _digest(part.amount, own, *self._apart) if own else None
        return Movement(
            0, booking.day, Euros(part.amount), content, reference, part.name, part.iban, text, part.is_charge
        )

    def arrival(self, booking: Booking, part: Part, payer: Payer | None = None, order: Brief | None = None) -> Arrival:
        one = self._movement(booking, part)
        file, number = sepa.named_in(
            f"{part.text} {part.more}" if self.from_csv else f"{part.batch} {part.end_to_end} {part.text}"
        )
        whole = booking.bare or self.from_csv or part.end_to_end.upper() in ("", file)
        seen = self.sighting(booking, part, file or part.mandate or one.content)
        return Arrival(one, part, payer, order, file if whole and not number else "", shared_reference(booking), seen)
