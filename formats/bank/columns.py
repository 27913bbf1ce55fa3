"""Where a bank's CSV export has what: ELBA and easybank have no header, and the others have one."""

import re
from collections import defaultdict
from typing import NamedTuple

from billing.messages import msg
from formats.limits import refusal
from formats.tables import headings
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import folded

IBAN = re.compile(r"\b[A-Z]{2}\d\d[A-Z0-9]{11,30}\b")
CURRENCY = re.compile(r"[A-Za-z]{3}")
_FIRST_RELEASE = {
    "day": "buchungsdatum|buchungstag|bookingdate",
    "amount": "betrag|amount",
    "currency": "waehrung|currency",
    "account": "eigeneiban|owniban",
    "name": "partnername",
    "iban": "partneriban",
    "reference": "buchungsreferenz|bookingreference",
    "direction": "sollhaben|sh|sollhabenkennzeichen|debitcredit",
    "text": "zahlungsreferenz|buchungsdetails|buchungsinfo|buchungstext|umsatztext|verwendungszweck|paymentreference|"
    "bookingdetails",
}
"""A stored payment is known by these columns. Adding one here would book a file that was imported before again."""
_NUMBER = "(iban|konto(nummer|nr)?|ibanktonr|ibankontonummer|ktonr)"
_PAYER, _PAYEE = "(auftraggeber|zahler|zahlungspflichtiger)", "(empfaenger|zahlungsempfaenger|beguenstigter)"
_FURTHER = {
    "day": "buchung|gebuchtam|buchdatum",
    "date": "datum|date",
    "amount": "betrag|amount|umsatz|buchungsbetrag|umsatzbetrag",
    "credit": "haben|eingang|gutschrift|habenbetrag|betraghaben|credit",
    "debit": "soll|ausgang|belastung|sollbetrag|betragsoll|debit",
    "currency": "whg|wkz|ccy|(konto|buchungs)waehrung|waehrungscode",
    "direction": "(sollhaben|sh|creditdebit|debitcredit|dc)(kennzeichen|kz|indicator)?|vorzeichen|vz|cdtdbtind",
    "account": f"eigenes?{_NUMBER}|(iban)?auftragskonto|accountiban",
    "number": _NUMBER,
    "name": f"name|partner|(name)?zahlungsbeteiligter|{_PAYER}{_PAYEE}|{_PAYEE}{_PAYER}",
    "payer": f"{_PAYER}(name|daten)?|name{_PAYER}",
    "payee": f"{_PAYEE}(name|daten)?|name{_PAYEE}",
    "other_iban": "ibanzahlungsbeteiligter|gegenkonto(iban)?|ibanpartner",
    "payer_iban": f"{_PAYER}{_NUMBER}|{_NUMBER}{_PAYER}",
    "payee_iban": f"{_PAYEE}{_NUMBER}|{_NUMBER}{_PAYEE}",
    "mandate": "mandat|mandats?(id|referenz|nummer)|mandate(id|reference)",
    "batch": "sammelueberweisungid",
    "item": "enthalteneueberweisungid",
    "status": "(buchungs|umsatz)?status",
    "more": r"(.*text|verwendungszweck|zahlungsgrund|beschreibung|description|details|notiz|belegdaten|kundendaten)\d*|"
    "(auftraggeber|kunden|endtoend|e2e)?referenz|endtoendid|reference|(buchungs|umsatz)art|vorgang",
    "": "valuta(datum)?|valuedate|wertstellung(sdatum)?|umsatzzeit|durchfuehrungs(datum|zeit)|auszugs?(nummer|nr)|"
    ".*(bic|swift|blz|bankleitzahl|saldo|kontostand|balance|kontoname)|partnerkontonummer|kontoauszug(rechnung)?|"
    "creditorid|glaeubigerid|kategorie",
}


class Layout(NamedTuple):
    places: dict[str, list[int]]
    """By role. A column that is not known has the role "unknown"."""
    line: int = 0
    header: Cells = []  # noqa: RUF012
    columns: str = ""
    """The headings by which its payments are known."""

    def cell(self, cells: Cells, role: str) -> str:
        return next(iter(self.cells(cells, role)), "") if role in self.places else ""

    def cells(self, cells: Cells, role: str) -> list[str]:
        return [tidy(cells[index]) for index in self.places.get(role, ()) if index < len(cells)]


ELBA = Layout({"day": [0], "text": [1], "amount": [3], "currency": [4], "more": list(range(6, 20))})
EASYBANK = Layout({"account": [0], "text": [1], "day": [2], "amount": [4], "currency": [5], "more": list(range(6, 20))})


def tidy(cell: str) -> str:
    return " ".join(cell.replace("\0", "").split())


def _role(word: str, roles: dict[str, str]) -> str | None:
    return next((role for role, pattern in roles.items() if re.fullmatch(pattern, word)), None)


def named(header: Cells, line: int = 0) -> Layout | None:
    """The layout that a row describes, if it is a header."""
    places, further = defaultdict(list), defaultdict(list)
    for index, heading in enumerate(header):
        if role := _role(folded(heading[:200]), _FIRST_RELEASE):
            places[role].append(index)
        elif heading:
            role = _role(headings.bare(heading), _FURTHER)
            further["unknown" if role is None else role].append(index)
    known = [index for own in places.values() for index in own]
    if not places.keys() >= {"day", "amount"}:
        # No earlier release read such a file, so all its texts can tell its payments apart.
        places["text"] += further.pop("more", [])
        places["iban"] += further.pop("other_iban", [])
        known += places["text"] + places["iban"]
        if places["text"] and "day" not in {*places, *further}:
            further["day"] = further.pop("date", [])
    found = {role: own for role in {*places, *further} if (own := places.get(role, []) + further.get(role, []))}
    if "day" not in found or not ("amount" in found or found.keys() >= {"credit", "debit"}):
        return None
    return Layout(found, line, header, ",".join(sorted(folded(header[index][:200]) for index in known)))


def headless(cells: Cells) -> Layout | None:
    first, _, third, _, fifth, sixth = map(tidy, [*cells, *[""] * 6][:6])
    if IBAN.fullmatch(first.replace(" ", "")) and CURRENCY.fullmatch(sixth):
        return EASYBANK
    return ELBA if first[:1].isdigit() and third[:1].isdigit() and CURRENCY.fullmatch(fifth) else None


def layout_of(grid: Grid) -> Layout:
    def score(cells: Cells) -> int:
        return 0 if not (layout := named(cells)) else 1 + ("buchung" in layout.columns)

    if (header := grid.header(score)) and (layout := named(header[1], header[0])):
        return layout
    if layout := next(filter(None, (headless(cells) for _, cells in grid.top())), None):
        return layout
    cause = msg(
        "this is no camt statement, no export of ELBA or easybank, and has no columns Buchungsdatum and Betrag."
    )
    raise refusal(grid.name, cause)
