"""Countries, phone numbers and salutations, as people write them."""

from billing.errors import Invalid
from billing.messages import msg
from formats.tables import TEXT
from formats.tables.damage import Doubt
from formats.tables.kinds import folded
from formats.tables.notation import Notation
from invoices.german import COUNTRIES

# A column headed "Land" may also hold the federal state.
_STATES = "Wien Niederösterreich NÖ Oberösterreich OÖ Salzburg Sbg Tirol Vorarlberg Vbg Kärnten Ktn Steiermark Stmk"
_OTHER_NAMES = {
    "AT": f"A AUT Austria {_STATES} Burgenland Bgld",
    "DE": "D DEU Germany",
    "CH": "CHE Switzerland",
    "LI": "FL LIE",
    "IT": "I ITA Italy",
    "SI": "SLO SVN Slovenia",
    "HU": "H HUN Hungary",
    "SK": "SVK Slovakia",
    "CZ": "CZE Czechia",
    "HR": "HRV Croatia",
    "PL": "POL Poland",
    "RO": "ROU Romania",
    "FR": "F FRA France",
    "NL": "NLD Netherlands",
    "ES": "E ESP Spain",
    "GB": "UK GBR",
}
_CODES = {folded(name): code for code, names in _OTHER_NAMES.items() for name in names.split()}
_CODES |= {folded(name): code for code, name in COUNTRIES.items()}


def country(text: str) -> str:
    if code := _CODES.get(folded(text)):
        return code
    if len(text) == 2 and text.isascii() and text.isalpha():
        return text.upper()
    raise Invalid(msg('"{text}" is no country that is known by name. Give its two letters, such as DE', text=text))


def phone(text: str, notation: Notation) -> str:
    """Nothing depends on it, so a damaged one refuses no file."""
    try:
        number: str = TEXT(text, notation)
    except Invalid:
        number = ""
    if not 4 <= sum(map(str.isdigit, number)) <= 40:
        raise Doubt(None, msg('"{text}" is no phone number, and was left out.', text=text[:40]))
    return number


def salutation(text: str) -> str:
    if " " not in text:
        raise Invalid(msg('"{text}" is not a whole greeting, such as "Sehr geehrte Frau Huber"', text=text))
    return text.rstrip(",! ")
