"""Which column a heading names."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

from formats.tables import units
from formats.tables.kinds import folded

_SYNONYMS = {
    "contract": "Vertrag|Liefervertrag|contract",
    "customer": "Kunde|Kd|Geschäftspartner|customer",
    "name": "Kundenname|Nachname|Familienname|Zuname|Name 1|Name/Firma|Vor- und Nachname|last name|surname",
    "street": "Straße|Straßenname|Str.|Adresse|Anschrift|Straße und Hausnummer|Straße/Hausnummer|Straße, Nr.|"
    "Straße Hausnr.",
    "postcode": "PLZ|Postleitzahl|ZIP",
    "city": "Ort|Stadt|Wohnort",
    "meter_point": "Zählpunkt|Zählpunktbezeichnung|ZP|ZPN|ZPB|Zählpkt.|Metering Point|meter_point",
    "meter": "Zähler|Gerät|Geräte|meter",
    "reading": "Zählerstand|Stand|Ablesewert|Ablesestand|Zählerstand neu",
    "tariff": "Tarif|Tarifname|Tarifbezeichnung|Produkt",
    "profile": "Lastprofil|Profil|SLP|Standardlastprofil",
    "start": "Beginn|Lieferbeginn|Vertragsbeginn|Lieferstart|Lieferung ab",
    "end": "Lieferung bis|Lieferende Datum|Kündigung zum|Kündigung per|gekündigt zum|gekündigt per",
    "annual_kwh": "Jahresverbrauch|Jahresmenge|Jahresverbrauchsprognose|Verbrauch pro Jahr",
    "date": "Datum|Tag|am|Ablesedatum|Ablesetag|abgelesen am|Stichtag|Buchungsdatum|Buchungstag|Zahlungsdatum|"
    "Zahldatum|bezahlt am|Belegdatum|Eingangsdatum|Zahlungseingang|Tankdatum",
    "from": "von|ab|Beginn|Datum von|von Datum|Zeitraum von|Verbrauch von|Abrechnung von|gültig ab|Startdatum|Start",
    "to": "bis|Ende|Datum bis|bis Datum|Zeitraum bis|Verbrauch bis|Abrechnung bis|gültig bis|Enddatum|End",
    "kwh": "Verbrauch|Menge|Energiemenge|Verbrauchsmenge|Energie|Bezug|Consumption|Gesamtverbrauch|Verbrauch gesamt|"
    "Stromverbrauch|Gasverbrauch|Energieverbrauch|Netzbezug|Abrechnungsmenge",
    "id": "Beleg|Zahlung|Nummer|Nr.|Buchung|Transaktion",
    "amount": "Betrag|Zahlbetrag|Zahlungsbetrag",
    "invoice": "Rechnung|Rg|Re|invoice",
    "bill": "Rechnung|Rg|Re|bill",
    "litres": "Liter|Menge|Tankmenge",
    "card": "Karte|Tankkarte|Kennzeichen",
    "weight": "Gewicht|Tagesgewicht",
    "series": "Reihe|Zeitreihe|Index|Indexreihe|Serie",
    "period": "Periode|Zeitraum|Monat|Quartal|Jahr",
    "value": "Wert|Indexwert|Preis",
    "delivery_month": "Liefermonat|Lieferperiode|Lieferzeitraum|Delivery Period",
    "trade_date": "Handelstag|Handelsdatum|Trading Day",
    "tl_mittel": "Temperatur|Tagesmittel|Mitteltemperatur|temperature",
}
"""Headings that mean the same in every table. They serve where a table's own names do not."""
_WORDS = {name: {folded(word) for word in (name, *words.split("|"))} for name, words in _SYNONYMS.items()}
_NUMBERED = re.compile(r"(.{2,}?)(?:nummer|nr|number|no|id)")
_HINT = re.compile(r"[(\[](?:[TMJDY./ -]{6,}|optional|Pflicht(?:feld)?|ja/nein|j/n|yes/no)[)\]]", re.IGNORECASE)


def words_for(name: str) -> set[str]:
    return _WORDS.get(name, {folded(name)})


def bare(heading: str) -> str:
    """Folded, and without a unit or a hint such as (TT.MM.JJJJ)."""
    return folded(units.of_heading(_HINT.sub("", heading[:200]).strip())[0]) or folded(heading[:200])


def stems(heading: str) -> set[str]:
    """What is numbered: Vertrags-Nr. is the Vertrag, and Kunden-ID the Kunde."""
    found = _NUMBERED.fullmatch(bare(heading))
    return {found[1], re.sub("[sn]$", "", found[1])} if found else set()


def names_in(cells: Iterable[str]) -> set[str]:
    """The shared columns that a row's cells could name."""
    words = {word for cell in cells if cell for word in (folded(cell[:200]), bare(cell), *stems(cell))}
    return {name for name, known in _WORDS.items() if known & words}


def is_slip(word: str, known: str) -> bool:
    """Whether a slip of the finger would explain the difference: one letter, or two in a long word."""
    longer = max(len(word), len(known))
    if longer < 5 or abs(len(word) - len(known)) > 2:
        return False
    matcher = SequenceMatcher(None, word, known)
    alike = sum(block.size for block in matcher.get_matching_blocks())
    return matcher.ratio() >= 0.85 and longer - alike <= 1 + (longer > 10)
