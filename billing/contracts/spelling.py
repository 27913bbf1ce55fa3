"""One spelling for what sounds or is typed alike, so that Spaetmelder finds Spätmelder and Maier finds Mayr."""

import re
import unicodedata
from functools import lru_cache

from billing.contracts.contract import Contract

_PLAIN = str.maketrans({"ł": "l", "đ": "d", "ø": "o", "ı": "i", "æ": "a", "'": None, "’": None})
_ALIKE = {"ae": "a", "oe": "o", "ue": "u", "ai": "ei", "ay": "ei", "ey": "ei", "th": "t", "dt": "t", "ck": "k"}
_ALIKE |= {"ph": "f", "tz": "z"}
_SOUNDS, _DOUBLED = re.compile("|".join(_ALIKE)), re.compile(r"([a-z])\1+")
_WORD = re.compile(r"[^\W_]+")
_NO_DIGIT = re.compile(r"\D")
_AUSTRIA = re.compile(r"^(?:\+|00) ?43\D*0?")


@lru_cache(maxsize=1 << 12)
def folded(text: str) -> str:
    """Its words in lower case, parted by blanks."""
    text = text.casefold().translate(_PLAIN)
    if not text.isascii():
        text = "".join(one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))
    text = _DOUBLED.sub(r"\1", _SOUNDS.sub(lambda found: _ALIKE[found[0]], text))
    return " ".join(_WORD.findall(text.replace("strase", "str").replace("eier", "eir")))


def dialled(phone: str) -> str:
    """The digits of a phone number, as it is dialled in Austria."""
    return _NO_DIGIT.sub("", _AUSTRIA.sub("0", phone.strip()).replace("+", "00"))


def words_of(contract: Contract) -> str:
    """All that a caller may name, with a blank on either side of each word."""
    customer, account = contract.customer, contract.account
    texts = [contract.id, customer.id, customer.name, customer.name2, customer.email, customer.vat_id, contract.iban]
    places = {contract.address, contract.site}
    for party in (account.recipient, account.payer) if account else ():
        if party:
            texts += party.name, party.email
            places.add(party.address or contract.address)
    texts += [text for one in contract.mandates for text in (one.reference, one.iban)]
    texts += contract.meter_point, account.id if account else None, customer.phone and dialled(customer.phone)
    towns = sorted(folded(f"{place.postcode} {place.city}") for place in places)
    texts += sorted(place.street for place in places)
    return f" {folded.__wrapped__(' '.join(dict.fromkeys(filter(None, texts))))} {' '.join(towns)} "
