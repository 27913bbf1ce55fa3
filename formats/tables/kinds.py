"""What a cell can hold. A kind turns a cell's text into its value, or raises ValueError with the cause."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from billing.errors import Invalid
from billing.messages import msg
from billing.period import VIENNA
from formats.limits import TEXT_CHARACTERS
from formats.tables.grid import quoted
from formats.tables.notation import EPOCH, MONTHS, Notation

Kind = Callable[[str, Notation], Any]
_SPELLED = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "€": "eur"})
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffd-\uffff]")


@lru_cache(maxsize=4096)
def folded(word: str) -> str:
    """A heading or a word without its case, blanks and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", word).casefold().translate(_SPELLED))


def _text(text: str, _: Notation) -> str:
    if len(text) > TEXT_CHARACTERS:
        raise Invalid(
            msg(
                "{text} has more than {text_characters} characters.", text=quoted(text), text_characters=TEXT_CHARACTERS
            )
        )
    if _CONTROL.search(text):
        raise Invalid(msg("{text} holds a line break, a control character or a damaged letter.", text=quoted(text)))
    return unicodedata.normalize("NFC", " ".join(text.split()))


def station(text: str, notation: Notation) -> str:
    """A weather station's number or name. A spreadsheet may have turned 56 into 56.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", _text(text, notation))


def postcode(text: str, notation: Notation) -> str:
    """A spreadsheet may have formatted 4020 as a number."""
    return re.sub(r"^(?:AT?[- ])?(\d)[., ]?(\d{3})(?:[.,]0+)?$", r"\1\2", _text(text, notation))


def _day(text: str, notation: Notation) -> date:
    wall, offset, _ = notation.moment(text)
    return EPOCH + timedelta(seconds=wall) if offset is None else datetime.fromtimestamp(wall - offset, VIENNA).date()


def _month(text: str, notation: Notation) -> date:
    if found := re.fullmatch(r"(20\d\d)[-/.]?(\d\d?)", text):
        year, month = found.groups()
    elif found := re.fullmatch(r"(\d\d?(?=\D20\d\d)|[a-zä]{3,9})[-/. ]+(?:20)?(\d\d)", text.lower()):
        month, year = found[1], f"20{found[2]}"
    else:
        year = month = "0"
    try:
        # Excel turns a month into its first day.
        day = date(int(year), MONTHS.get(month) or int(month), 1) if found else _day(text, notation)
    except ValueError:
        day = None
    if day is None or day.day != 1:
        raise Invalid(msg("{text} is not a month such as 2025-12.", text=quoted(text)))
    return day


def _number(text: str, notation: Notation) -> Decimal:
    return notation.number(text)


def _integer(text: str, notation: Notation) -> int:
    if (value := notation.number(text)) % 1:
        raise Invalid(msg("{text} is not a whole number.", text=quoted(text)))
    return int(value)


def meter_point(text: str, _: Notation | None = None) -> str:
    """A Zählpunktbezeichnung, without the blanks and dots that are printed in it."""
    compact = re.sub(r"[\s.]", "", text).upper()
    if not re.fullmatch(r"AT[0-9]{11}[0-9A-Z]{20}", compact):
        raise Invalid(msg("{text} is not a meter point: AT, 11 digits, and 20 digits or letters.", text=quoted(text)))
    return compact


def choice(words: Mapping[Any, Iterable[str]]) -> Kind:
    """One of some keys, each of which has other words for it."""
    keys = {folded(word): key for key, others in words.items() for word in (*others, key)}

    def chosen(text: str, _: Notation) -> Any:
        if folded(text) not in keys:
            raise Invalid(msg("{text} is not one of {words}.", text=quoted(text), words=", ".join(words)))
        return keys[folded(text)]

    return chosen


_ANSWER = choice({"yes": ("ja", "j", "y", "x", "1", "true", "wahr"), "no": ("nein", "n", "0", "false", "falsch")})


def _yes_no(text: str, notation: Notation) -> bool:
    return bool(_ANSWER(text, notation) == "yes")


TEXT: Kind = _text
DAY: Kind = _day
MONTH: Kind = _month
NUMBER: Kind = _number
INTEGER: Kind = _integer
YES_NO: Kind = _yes_no
METER_POINT: Kind = meter_point
