"""What a cell can hold. A kind turns a cell's text into its value, or raises ValueError with the cause."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from billing.errors import Invalid
from billing.messages import Message, msg
from billing.period import VIENNA
from formats.findings import quoted
from formats.limits import TEXT_CHARACTERS
from formats.tables import damage, units
from formats.tables.damage import Doubt
from formats.tables.notation import EPOCH, MONTHS, THOUSANDS, Moment, Notation
from formats.tables.workbooks import Exact

Kind = Callable[[str, Notation], Any]
ANY_UNIT = "any"
_SPELLED = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "€": "eur"})
_METER_POINT = re.compile(r"AT[0-9]{11}[0-9A-Z]{20}")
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
    if text[:1].isdigit():
        damage.check_digits(text)
    elif text[:2] == '="' and text[-1] == '"':  # How exports keep a spreadsheet from dropping zeros.
        text = text[2:-1]
    text = " ".join(text.split())
    if not text.isascii():
        damage.check_encoding(text)
        text = unicodedata.normalize("NFC", text)
    return text


def _words(text: str, notation: Notation) -> str:
    damage.doubt_letters(text := _text(text, notation))
    return text


def _identifier(text: str, notation: Notation) -> str:
    damage.check_no_date(text)
    text = _text(text, notation)
    if not text.isalnum() and re.fullmatch(r"'\d+|\d+[.,]00?|\d{1,3}([.,]\d{3})+", text):
        raise Doubt(text, msg("{text} looks formatted as a number. It was taken as it is written.", text=quoted(text)))
    return text


def town(text: str, notation: Notation) -> str:
    if not any(map(str.isalpha, text)):
        raise Invalid(msg("{text} is no name of a town. Are two columns swapped?", text=quoted(text)))
    if re.match(r"\d{4} ", text):
        raise Doubt(_text(text, notation), msg("{text} seems to hold the postcode too.", text=quoted(text)))
    return _words(text, notation)


def station(text: str, notation: Notation) -> str:
    """A weather station's number or name. A spreadsheet may have turned 56 into 56.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", _text(text, notation))


def postcode(text: str, notation: Notation) -> str:
    """A spreadsheet may have formatted 4020 as a number."""
    code = re.sub(r"^(?:AT?[- ])?(\d)[., ]?(\d{3})(?:[.,]0+)?$", r"\1\2", _text(text, notation))
    if re.fullmatch("[1-9][0-9]{3}", code):
        return code
    if not re.search(r"\d", code) or re.search(r"[^\W\d]{4}", code):
        raise Invalid(msg("{text} is no postcode. Are two columns swapped or joined?", text=quoted(text)))
    raise Doubt(code, msg("{text} is no Austrian postcode.", text=quoted(text)))


def _date(moment: Moment) -> date:
    wall, offset = moment[:2]
    return EPOCH + timedelta(seconds=wall) if offset is None else datetime.fromtimestamp(wall - offset, VIENNA).date()


def _day(text: str, notation: Notation) -> date:
    """24:00 belongs to the day that it ends."""
    moment = notation.moment(text)
    return _date(moment._replace(wall=moment.wall - 1) if moment.closing else moment)


def _first_day(text: str, notation: Notation) -> date:
    """What begins at 24:00, or at 23:59, begins on the next day."""
    moment = notation.moment(text)
    return _date(moment._replace(wall=moment.wall + 60))


def _last_day(text: str, notation: Notation) -> date:
    day, moment = _day(text, notation), notation.moment(text)
    if day.day == 1 and moment.timed and not moment.closing:
        cause = msg(
            "{text} was taken to include that whole day. If it means the midnight before, give the day before.",
            text=quoted(text),
        )
        raise Doubt(day, cause)
    return day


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


@dataclass(frozen=True)
class Number:
    unit: str = ""
    """What it is converted to, from the unit that a heading, a cell or a column of units names.

    With none, only a sign for EUR or kWh is passed over. With ANY_UNIT, the unit is handed on in `Row.units`.
    """
    thousands: bool = False
    """Three decimals make no sense here, so that 3.800 can only be meant as 3800."""
    whole: bool = False

    def __call__(self, text: str, notation: Notation) -> Decimal | int:
        return self.read(text, notation)[0]

    def read(self, text: str, notation: Notation, unit: str = "") -> tuple[Decimal | int, str]:
        value, number = notation.quantity(text), text
        if not text.isdigit():
            number, own = units.of_cell(text)
            if self.unit != "EUR/MWh" or units.known(own) != units.known("EUR"):  # A price formatted as money.
                unit = units.agreed(unit, own)
        scale = self._scale(unit) if unit else 1
        doubtful = self.thousands and scale == 1 and abs(value) < 1000 and THOUSANDS.fullmatch(number)
        if doubtful and not isinstance(text, Exact) and not notation.is_given():
            raise Invalid(
                msg(
                    "{text} would be read as {value}. Write it without a mark for thousands, or name the decimal "
                    "mark with --decimal.",
                    text=quoted(text),
                    value=f"{value.normalize():f}",
                )
            )
        if scale != 1:
            value = Decimal(f"{(value * scale).normalize():f}")
        if self.whole and value % 1:
            raise Invalid(msg("{text} is not a whole number.", text=quoted(text)))
        return int(value) if self.whole else value, unit if self.unit == ANY_UNIT else ""

    def _scale(self, unit: str) -> Decimal | int:
        if self.unit and self.unit != ANY_UNIT:
            return units.factor(unit, self.unit)
        if not self.unit and units.known(unit) not in map(units.known, ("EUR", "kWh", "EUR/MWh", "°C")):
            raise Invalid(msg('the unit "{unit}" does not fit this column.', unit=unit))
        return 1


def meter_point(text: str, _: Notation | None = None) -> str:
    """A Zählpunktbezeichnung, without the blanks and dots that are printed in it."""
    compact = (text if text.isalnum() else re.sub(r"[\s.]", "", text)).upper()
    if not _METER_POINT.fullmatch(compact):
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


def unwanted(cause: Message) -> Kind:
    """For an optional column that cannot be used, and must not be passed over either."""

    def refuse(text: str, _: Notation) -> None:
        raise Invalid(msg("{cell} cannot be ignored: {cause}", cell=quoted(text), cause=cause))

    return refuse


TEXT: Kind = _words
IDENTIFIER: Kind = _identifier
DAY: Kind = _day
FIRST_DAY: Kind = _first_day
LAST_DAY: Kind = _last_day
MONTH: Kind = _month
NUMBER: Kind = Number()
INTEGER: Kind = Number(whole=True)
EUR: Kind = Number("EUR", thousands=True)
KWH: Kind = Number("kWh")
ANNUAL_KWH: Kind = Number("kWh", thousands=True)
YES_NO: Kind = _yes_no
METER_POINT: Kind = meter_point
