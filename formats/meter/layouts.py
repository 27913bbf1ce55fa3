"""The layouts of tables with interval values. Patterns match headings in lower case, without blanks or punctuation."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from billing.market.series import Mark
from formats.tables import units
from formats.tables.kinds import folded
from formats.tables.times import ZONE_HEADING, time_role


class Layout(NamedTuple):
    name: str
    headings: str = ""
    """Patterns, separated by blanks. Each must match a heading."""
    stamps: str | None = None
    """The edge that a lone time stamp marks."""
    unit: str | None = "kwh"
    """The unit where the file states none."""
    prefer: str = ""
    """Which of several quantities is billed: a pattern for the heading as it is written."""
    parts: str = ""
    """Columns whose sum stands in where the preferred one is blank or 0."""
    blank_is_zero: bool = False
    """A blank cell with a status is 0, and not missing."""
    repeats: bool = False
    """The preamble may come again, above a second series that is labelled like the first."""
    unnamed_status: bool = False
    """The cell after the last heading holds the quality."""
    feed_in: bool = False
    """Its values are feed-in, although no heading says so."""
    register_codes: bool = False
    """Its interval values bear the OBIS codes of the registers."""


PLAIN = Layout("plain", "start|beginn|von ende?|bis kwh|verbrauch(kwh)?|menge|einspeisung")
UNKNOWN = Layout("unknown", unit=None)
LAYOUTS = (
    Layout("E-Control", "endeablesezeitraum", "end"),
    Layout("Netz NÖ", "messzeitpunkt .*(verbrauch|einspeisung)kwh", "end"),
    Layout("Netz NÖ, older feed-in", "messzeitpunkt gemessenemengekwh", "end", feed_in=True),
    Layout("Ebner Strom", "zeitstempelstring obiscode wertkwh", "end", register_codes=True),
    Layout("Netz OÖ", "datum kwh kw status", "start"),
    Layout("Wiener Netze", "datum zeitvon zeitbis", unnamed_status=True),
    Layout("Wiener Netze, daily", r"datum .*at\d{6}.*(verbrauch|einspeiser)kwh", unnamed_status=True),
    Layout("Linz Netz", "datumvon datumbis (energiemenge|verbrauch)inkwh"),
    Layout("Kärnten Netz, old", "datum zeit kwh status", "start"),
    Layout("Kärnten Netz", "startdatum enddatum obis wert einheit"),
    Layout("Salzburg Netz, old", "datumunduhrzeit (lastgaenge|(rest)?verbrauch|einspeisung).*kwh status", "start"),
    Layout("Salzburg Netz", "datum ((rest)?verbrauch|einspeisung)kwh status", "start"),
    Layout("Energienetze Steiermark", "anlagennummer .*zeitraumbeginn einheit"),
    Layout(
        "Stromnetz Graz",
        "ablesezeitpunkt zaehlerstand.*",
        "end",
        prefer="einheitstarif|gesamt",
        parts="verbrauch(hoch|nieder)tarif.*",
        blank_is_zero=True,
    ),
    Layout("TINETZ and TIWAG", "datefrom dateto value"),
    Layout("IKB", r"datum at\w{31}ab\d+", "end"),
    Layout("Hall AG", "datum .*einheitkwh"),
    Layout("Vorarlberg Netz", "beginndermessreihe endedermessreihe"),
    Layout("Netz Burgenland, old", "start ende .*kwhgesamt.*"),
    Layout("Netz Burgenland", "startdatum startuhrzeit enddatum enduhrzeit", repeats=True),
    Layout("eww Wels", "begindate enddate unit"),
    PLAIN,
)
_ROLES = {
    "point": "zaehlpunkt(bezeichnung|nummer|nr)?|meter(ing)?point|zp(nummer|nr)?",
    "unit": f"(?!preis)({units.HEADING})|.*masseinheit",
    "obis": "obis(code|kennzahl)?|kennzahl|metercode",
    "direction": "(energie|liefer)?richtung|(energy)?direction",
    "zone": ZONE_HEADING,
    "step": "messintervall",
    "substitute": "ersatzwert|geschaetzt|estimated",
    "status": "status.*|.*status|qualitaet(eg)?|quality|messwertqualitaet|wertart|messwertval.*|guete|"
    "qualitaets(kennz(eichen)?|merkmal|code)|(mess|erfassungs)?methode|messart",
    "register": ".*zaehlerstand.*|(stand|register|meterreading|reading)(in)?(kwh)?",
    "": "obis.*|(name|id)derenergiegemeinschaft|qualitaet.*|.*(eur|kosten|preis|kvarh?)",
    "value": r".*(verbrauch|einspeis|kwh|energiemenge|lastgaenge|bezug|erzeugung|consumption|11[12]9[0-9]|at\d{6}).*|"
    "(mess)?wert.*|value.*|leistung.*|menge.*|energie(in)?[mk]?wh|energie|[mk]?wh?",
}
_QUALITIES = (
    (Mark.MISSING, r"fehl|missing|ungültig|ungueltig|nicht gültig|invalid|kein"),
    (Mark.PROVISIONAL, r"\bl3\b|fraglich|nicht belastbar|vorläufig|vorlaeufig|provisional|gestört|unplausibel|prognos"),
    (
        Mark.SUBSTITUTE,
        r"\bl2\b|\best\b|estimated|ersatz|schätz|schaetz|berechnet|errechnet|calculated|^e$|rechnerisch|interpol|substitute",
    ),
    (
        Mark.MEASURED,
        r"^\W*$|\bl1\b|\bval|gültig|gueltig|messen|messwert|wahr|echt|original|measured|actual|ablesung|gelesen|^(ok|w|g|0)$",
    ),
)
REGISTER_CODE = re.compile(r"(?<![\d.])[12]\.8\.\d(?![\d.])")
_UNIT = re.compile(r"(?<![^\W\d_])([km][ _-]?wh|wh|kw|[nb]?m[3³]|(?<=[(\[])w)(?![^\W\d_])", re.IGNORECASE)


def layout_of(headings: Sequence[str]) -> Layout:
    words = [folded(heading) for heading in headings]
    for layout in LAYOUTS:
        if all(any(re.fullmatch(pattern, word) for word in words) for pattern in layout.headings.split()):
            return layout
    return UNKNOWN


def role_of(heading: str) -> str:
    word = folded(heading[:300])
    if time_role(word):
        return "time"
    if REGISTER_CODE.search(heading) and not re.search("verbrauch|einspeisung|status", word):
        return "register"
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), "")


def unit_in(text: str) -> str | None:
    found = _UNIT.findall(text)
    return folded(found[-1]) if found else None


@lru_cache(maxsize=256)
def quality(status: str) -> Mark | None:
    """None for a word that is not known."""
    return next((mark for mark, pattern in _QUALITIES if re.search(pattern, status.lower())), None)
