"""The units that headings and cells name."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

from billing.errors import Invalid
from billing.messages import msg

_UNITS = {
    spelling: (unit, Decimal(factor))
    for unit, spellings in {
        "kWh": {
            "kwh kwh/a kwh/jahr kwhp.a. kilowattstunden": "1",
            "wh wattstunden": "0.001",
            "mwh mwh/a mwh/jahr mwhp.a. megawattstunden": "1000",
            "gwh": "1e6",
        },
        "EUR": {"eur eur/monat": "1", "ct cent": "0.01", "teur": "1000"},
        "EUR/MWh": {"eur/mwh": "1", "ct/kwh cent/kwh": "10", "eur/kwh": "1000"},
        "m3": {"m3 cbm kubikmeter bm3": "1"},
        "Nm3": {"nm3": "1"},
        "kWh/m3": {"kwh/m3 kwh/nm3": "1"},
        "l": {"l ltr liter": "1"},
        "°C": {"°c": "1"},
        **{
            other: {other.lower(): "1"}
            for other in ("kW", "kvarh", "MJ", "GJ", "°F", "CHF", "USD", "GBP", "CZK", "HUF")
        },
    }.items()
    for words, factor in spellings.items()
    for spelling in words.split()
}
HEADING = "(mengen|mass|mess|verbrauchs|energie|preis)?einh(eit)?|dimension|me|uom|unit(ofmeasure)?"
"""Of a column of units, folded."""
_WORD = r"(?:[^\W\d_]|[€°])(?:[^\W\d_]|[€°/.]|(?<=[mM])3){0,15}"
_BEFORE, _AFTER = re.compile(rf"([+-]?)({_WORD}) ?(?=[+\-−\d])"), re.compile(rf"(?<=[\d,.-])\s?({_WORD})$")
_IN_TITLE = re.compile(rf"(?:\b[Ii]n |[(\[]|(?i:einheit|unit|währung)\W+)({_WORD})")
_IN_HEADING = re.compile(rf"(?:^|[\s_(\[,-]+)(?:in )?({_WORD})[\s)\]*:]*$")


@lru_cache(maxsize=256)
def known(word: str) -> tuple[str, Decimal] | None:
    """The base unit, and how many of it the word stands for."""
    plain = unicodedata.normalize("NFKC", word).lower().replace(" ", "").strip("()[]")
    return _UNITS.get(plain.replace("€", "eur").replace("euro", "eur"))


def of_cell(text: str) -> tuple[str, str]:
    """The number, and the unit before or after it, if there is one."""
    if text[:1].isdecimal() and text[-1].isdecimal() and text[-2:-1] not in ("m", "M"):
        return text, ""
    if (found := _AFTER.search(text[-30:])) and known(found[1]):
        return text.removesuffix(found[0]).strip(), found[1]
    if (found := _BEFORE.match(text)) and known(found[2]):
        return found[1] + text[found.end() :].strip(), found[2]
    return text, ""


@lru_cache(maxsize=1024)
def of_heading(heading: str) -> tuple[str, str]:
    """The heading without the unit at its end, and that unit."""
    plain = re.sub(r"(?i)(?<![a-z])([kmg])[ _-]wh", r"\1Wh", unicodedata.normalize("NFKC", heading[:200]))
    found = _IN_HEADING.search(plain := re.sub(r"(?i)[ _.-](/|per|pro|je)[ _.-]| /|/ ", "/", plain))
    return (plain[: found.start()], found[1]) if found and known(found[1]) else (heading, "")


def of_title(title: str) -> list[str]:
    """The units that the rows above a header state, as in "Alle Werte in MWh"."""
    return [word for found in _IN_TITLE.findall(title) if known(word := found.rstrip("."))]


def factor(word: str, unit: str) -> Decimal:
    """What turns a value in the unit that a file names into one in the unit wanted."""
    found = known(word)
    if not found or found[0] != unit:
        raise Invalid(msg('the unit is "{given}", but {wanted} is needed.', given=word[:20], wanted=unit))
    return found[1]


def agreed(first: str, second: str) -> str:
    """The unit, where a heading and a cell may each name one."""
    if first and second and known(first) != known(second):
        raise Invalid(msg('the unit is given both as "{first}" and as "{second}".', first=first, second=second[:20]))
    return second or first
