"""Countries, phone numbers and salutations, as people write them."""

from billing.errors import Invalid
from billing.messages import msg
from formats.tables import TEXT
from formats.tables.damage import Doubt
from formats.tables.kinds import folded
from formats.tables.notation import Notation

# A column headed "Land" may also hold the federal state.
_STATES = "Wien Niederösterreich NÖ Oberösterreich OÖ Salzburg Sbg Tirol Vorarlberg Vbg Kärnten Ktn Steiermark Stmk"
_NAMES = {
    "AT": f"A AUT Österreich Austria {_STATES} Burgenland Bgld",
    "DE": "D DEU Deutschland Germany",
    "CH": "CHE Schweiz Switzerland",
    "LI": "FL LIE Liechtenstein",
    "IT": "I ITA Italien Italy",
    "SI": "SLO SVN Slowenien Slovenia",
    "HU": "H HUN Ungarn Hungary",
    "SK": "SVK Slowakei Slovakia",
    "CZ": "CZE Tschechien Czechia",
    "HR": "HRV Kroatien Croatia",
    "PL": "POL Polen Poland",
    "RO": "ROU Rumänien Romania",
    "FR": "F FRA Frankreich France",
    "NL": "NLD Niederlande Netherlands",
    "ES": "E ESP Spanien Spain",
    "GB": "UK GBR Großbritannien",
    "US": "USA",
}
COUNTRIES = {code: next((one for one in names.split() if len(one) > 3), names) for code, names in _NAMES.items()}
"""Their German names."""
_CODES = {folded(name): code for code, names in _NAMES.items() for name in names.split()}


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
