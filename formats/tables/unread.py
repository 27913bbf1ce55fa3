"""Columns that a table does not read, but that can change what its rows mean."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from billing.messages import Message, msg
from formats.findings import quoted
from formats.tables.damage import PLACEHOLDERS
from formats.tables.grid import Cells
from formats.tables.kinds import folded

ESTIMATE = "geschätzt|geschaetzt|schätz(ung|wert)|ersatzwert|rechnerisch( ermittelt)?|errechnet|estimated"
_NO = r"nein|n|no|false|falsch|0+([.,]0*)?( ?(€|eur))?"
_ANY = ".*"
_FLAGS = re.IGNORECASE | re.DOTALL


class Meaning(NamedTuple):
    heading: str
    """A pattern for the folded heading."""
    telling: str
    """A pattern for the cells that change the row's meaning."""
    cause: Message
    beside: str = ""
    """It matters only in a table that has one of these columns."""


def _but(harmless: str) -> str:
    return f"(?!({harmless})$).+"


def _with(words: str) -> str:
    return f".*({words}).*"


_SIGN = "(sollhaben|sh|habensoll|debitcredit|creditdebit|dc|cdtdbtind)(kennz(eichen)?|kz)?|vorzeichen|vz|sign"
_STATE = (
    ".*(status|qualitaet|quality)|(buchungs|beleg|zahlungs|umsatz|wert|ablese|mess)?(art|typ)|type|vorgang|richtung|"
    "guete|kz|kennz(eichen)?"
)
_SIGNED = msg("it gives the number a sign. Put the sign into the number, and remove this column.")
_OUT = msg("it is money that went out, which this import does not book.")
_CANCELLED = msg("it marks the row as cancelled. Remove the row.")
_DOUBTFUL = msg("the row may not count as it stands. Remove the row, or this column.")
_ESTIMATED = msg('it marks an estimate. Say so in the column "method", and remove this column.')
_EUROS = msg("amounts must be in EUR.")
_UNIT = msg('it may be the unit of the values. Head this column "Einheit", or remove it.')
_AUSTRIAN = msg("only Austria's day-ahead prices and futures can be imported.")
_MEANINGS = (
    Meaning("waehr(ung.*)?|.*currency|whr?g|wkz|ccy", _but("eur|euro|€"), _EUROS),
    Meaning(_SIGN, _but(r"\+|\+?1|h|haben|c|cr|crdt|credit"), _SIGNED, "id"),
    Meaning(_SIGN, _but(r"\+|\+?1"), _SIGNED),
    Meaning("soll|ausgang|auszahlung|belastung|rueckzahlung|erstattung|debit", _but(_NO), _OUT, "id"),
    Meaning(
        "storn(o|iert)(kennzeichen|kz|am|datum|nr|nummer)?|geloescht|ungueltig|cancell?ed|deleted|reversed",
        _but(_NO),
        _CANCELLED,
    ),
    Meaning("guthaben", _but(_NO), msg('it is a credit. Give it as a negative "opening_balance".'), "opening_balance"),
    Meaning("gueltig|aktiv|valid|active", _NO, _CANCELLED),
    Meaning("bezahlt|eingegangen|gebucht|paid", "nein|n|no|false|falsch", _DOUBTFUL, "id"),
    Meaning(
        "(wandler|zaehler|mess|ablese|multiplikations)?(faktor|konstante)|multiplikator|factor|multiplier|"
        "(wandler|uebersetzungs)verhaeltnis",
        _but("1([.,]0*)?|1[:/]1"),
        msg("it is a factor. Multiply the values by it, and remove this column."),
        "kwh reading litres time",
    ),
    Meaning(
        _STATE,
        _with(
            "storn|cancel|gelöscht|ungültig|invalid|fehlerhaft|abgelehnt|widerruf|rücklast|rückbuch|retour|inaktiv|"
            "gekündigt|vorgemerkt|pending|fehlgeschlagen|failed|rejected|unbezahlt"
        ),
        _DOUBTFUL,
    ),
    Meaning(_STATE, _with("prognose|forecast"), msg("it marks a forecast."), "kwh time eur_per_mwh tl_mittel"),
    Meaning(
        "(rest)?netzbezug|rest(bezug|verbrauch)",
        ".+",
        msg('it is the part that came from the grid. Head this column "kwh", and remove the other.'),
        "kwh",
    ),
    Meaning(_STATE, _with("auszahl|ausgang|rückzahl|erstatt|refund") + "|s", _OUT, "id"),
    Meaning(
        _STATE,
        _with(r"schätz|ersatz|rechnerisch|berechnet|vorläufig|\best\b|estimated|\bl[23]\b"),
        _ESTIMATED,
        "method",
    ),
    Meaning("geschaetzt|schaetzung|ersatzwert|estimated?", _but(_NO), _ESTIMATED, "method"),
    Meaning(
        "(markt|preis|liefer)(gebiet|zone)|gebotszone|(bidding)?zone|(market)?area|land|country|markt|market",
        r"(?!.*\bat\b)" + _with(r"\b(de|ch|cz|hu|it|si|sk|fr|nl|ttf|the)\b|deutsch|german|schweiz|intraday"),
        _AUSTRIAN,
        "eur_per_mwh",
    ),
)
_WHOLE_CELLS = (
    Meaning(_ANY, "storno|storniert|cancell?ed", _CANCELLED),
    Meaning(_ANY, "soll|belastung|rücklastschrift|rückbuchung|auszahlung|rückzahlung|dbit", _OUT, "id"),
    Meaning(_ANY, "chf|usd|gbp|czk|huf", _EUROS, "amount eur_per_mwh"),
    Meaning(_ANY, ESTIMATE, _ESTIMATED, "method"),
    Meaning(_ANY, r"(in )?[(\[]?[mg]?wh[)\]]?", _UNIT, "kwh annual_kwh reading time"),
    Meaning(_ANY, r"(in )?[(\[]?(ct|cent|teur)[)\]]?", _UNIT, "amount"),
    Meaning(_ANY, r"(in )?[(\[]?(ct|cent|eur|€)/kwh[)\]]?", _UNIT, "eur_per_mwh"),
    Meaning(
        _ANY, "(off-?)?peak(load)?|spitzenlast", msg('it names another product. Say so under "product".'), "product"
    ),
)
"""Words that tell under any heading, if they fill a cell."""


def _applying(among: Iterable[Meaning], heading: str, columns: Collection[str]) -> Iterator[Meaning]:
    word = folded(heading[:200])
    for one in among:
        if re.fullmatch(one.heading, word) and (not one.beside or set(one.beside.split()) & set(columns)):
            yield one


def meanings(heading: str, columns: Collection[str]) -> list[Meaning]:
    """`columns` are those that the table reads. Of two meanings with one cause, the first that applies counts."""
    found = dict[str, Meaning]()
    for one in _applying(_MEANINGS, heading, columns):
        found.setdefault(one.cause, one)
    return list(found.values())


class Unread:
    """The columns at some places of a header."""

    def __init__(self, headings: Cells, places: Iterable[int], columns: Collection[str]) -> None:
        self._headings = headings
        self._columns: list[tuple[int, list[Meaning], re.Pattern[str]]] = []
        for at in places:
            possible = [*meanings(headings[at], columns), *_applying(_WHOLE_CELLS, headings[at], columns)]
            self._columns.append((at, possible, re.compile("|".join(one.telling for one in possible), _FLAGS)))

    def cells(self, row: Cells) -> list[str]:
        return [row[at] for at, _, _ in self._columns if at < len(row) and row[at]]

    def faults(self, row: Cells) -> Iterator[tuple[str | None, Message]]:
        """Each with its heading."""
        for at, possible, telling in self._columns:
            if at >= len(row) or not telling.fullmatch(cell := row[at][:200]):
                continue
            for one in possible:
                blank = cell in PLACEHOLDERS and one.heading != _SIGN
                if not blank and re.fullmatch(one.telling, cell, _FLAGS):
                    cause = msg("{cell} cannot be ignored: {cause}", cell=quoted(cell), cause=one.cause)
                    yield self._headings[at] or None, cause
                    break
