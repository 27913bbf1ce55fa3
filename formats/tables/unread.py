"""Columns that a table does not read, but that can change what its rows mean."""

import re
from collections.abc import Collection
from typing import NamedTuple

from billing.messages import Message, msg
from formats.tables.damage import PLACEHOLDERS
from formats.tables.grid import quoted
from formats.tables.kinds import folded

_NO = r"nein|n|no|false|falsch|0+([.,]0*)?( ?(€|eur))?"


class Meaning(NamedTuple):
    heading: str
    """A pattern for the folded heading."""
    harmless: str
    """A pattern for the cells that change nothing."""
    cause: Message
    beside: str = ""
    """It matters only in a table that has one of these columns."""

    def fault(self, cell: str) -> Message | None:
        if not cell or (cell in PLACEHOLDERS and "vorzeichen" not in self.heading):
            return None
        if re.fullmatch(self.harmless, cell[:200], re.IGNORECASE | re.DOTALL):
            return None
        return msg("{cell} cannot be ignored: {cause}", cell=quoted(cell), cause=self.cause)


_SIGN = "(sollhaben|sh|habensoll|debitcredit|creditdebit|dc|cdtdbtind)(kennzeichen|kz)?|vorzeichen|vz|sign"
_SIGNED = msg("it gives the number a sign. Put the sign into the number, and remove this column.")
_STATE = ".*(status|qualitaet|quality)|(buchungs|beleg|zahlungs|umsatz|wert|ablese)?(art|typ)|type|vorgang|richtung"
_MEANINGS = (
    Meaning("waehrung.*|.*currency|whg|wkz|ccy", "eur|euro|€", msg("amounts must be in EUR.")),
    Meaning(_SIGN, r"\+|\+?1|h|haben|c|cr|crdt|credit", _SIGNED, "id"),
    Meaning(_SIGN, r"\+|\+?1", _SIGNED),
    Meaning(
        "soll|ausgang|auszahlung|belastung|rueckzahlung|erstattung|debit",
        _NO,
        msg("it is money that went out, which this import does not book."),
        "id",
    ),
    Meaning(
        "storn(o|iert)(kennzeichen|kz|am|datum)?|geloescht|ungueltig|cancell?ed|deleted|reversed",
        _NO,
        msg("it marks the row as cancelled. Remove the row."),
    ),
    Meaning("gueltig|aktiv|valid|active", f"(?!({_NO})$).*", msg("it marks the row as cancelled. Remove the row.")),
    Meaning(
        "(wandler|zaehler|mess|ablese)?(faktor|konstante)|multiplikator|factor|multiplier",
        "1([.,]0*)?",
        msg("it is a factor. Multiply the values by it, and remove this column."),
        "kwh reading litres time",
    ),
    Meaning(
        _STATE,
        "(?!.*(storn|cancel|gelöscht|ungültig|invalid|fehlerhaft|abgelehnt|widerruf|rücklast|rückbuch|retour|inaktiv|"
        "gekündigt|vorgemerkt|pending)).*",
        msg("the row may not count as it stands. Remove the row, or this column."),
    ),
    Meaning(
        _STATE,
        "(?!.*(auszahl|ausgang|rückzahl|erstatt|refund)).*",
        msg("it is money that went out, which this import does not book."),
        "id",
    ),
    Meaning(
        _STATE,
        r"(?!.*(schätz|ersatz|rechnerisch|berechnet|vorläufig|\best\b|estimated|\bl[23]\b)).*",
        msg('it marks an estimate. Say so in the column "method", and remove this column.'),
        "method",
    ),
    Meaning(
        "geschaetzt|schaetzung|ersatzwert|estimated?",
        _NO,
        msg('it marks an estimate. Say so in the column "method", and remove this column.'),
        "method",
    ),
)


def meanings(heading: str, columns: Collection[str]) -> list[Meaning]:
    """`columns` are those that the table reads. Of two meanings with one cause, the first that applies counts."""
    word, found = folded(heading[:200]), dict[str, Meaning]()
    for one in _MEANINGS:
        if re.fullmatch(one.heading, word) and (not one.beside or set(one.beside.split()) & set(columns)):
            found.setdefault(one.cause, one)
    return list(found.values())
