"""Numbers, dates and names as Austrians write them. A unit is tied to its number by a no-break space."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from billing.contracts.contract import Address, Billing, CustomerType
from billing.documents.kinds import Cover, Document
from billing.documents.letter import Letter
from billing.instalments.plan import PlanLetter
from billing.journal import EntryKind
from billing.metering.meter import Method
from billing.money import in_german, rounded
from billing.period import Period
from billing.pricing.lines import IndexValue, LineKind, Unit
from billing.receivables.letters import Reminder
from billing.settlement.bill import Bill, BillKind

NBSP = "\N{NO-BREAK SPACE}"
MINUS = "\N{MINUS SIGN}"
MONTHS = (
    *("Jänner", "Februar", "März", "April", "Mai", "Juni"),
    *("Juli", "August", "September", "Oktober", "November", "Dezember"),
)
BILL_KINDS = {
    BillKind.ANNUAL: "Jahresabrechnung",
    BillKind.MONTHLY: "Monatsrechnung",
    BillKind.FINAL: "Endabrechnung",
    BillKind.INTERIM: "Zwischenabrechnung",
    BillKind.REVERSAL: "Stornorechnung",
}
LINE_KINDS = {
    LineKind.ENERGY: "Arbeitspreis",
    LineKind.BASE_FEE: "Grundpreis",
    LineKind.BONUS: "Boni und Rabatte",
    LineKind.GRID: "Netzkosten",
    LineKind.LEVY: "Steuern und Abgaben",
}
ENTRY_KINDS = {
    EntryKind.INSTALMENT: "Teilbetrag",
    EntryKind.ADVANCE: "Anzahlung",
    EntryKind.CANCELLATION: "Aufgehobener Teilbetrag",
    EntryKind.BILL: "Rechnung",
    EntryKind.REVERSAL: "Storno",
    EntryKind.PAYMENT: "Zahlung",
    EntryKind.RETURN: "Rücklastschrift",
    EntryKind.REFUND: "Auszahlung",
    EntryKind.FEE: "Spesen",
    EntryKind.INTEREST: "Verzugszinsen",
    EntryKind.ADJUSTMENT: "Korrekturbuchung",
    EntryKind.WRITE_OFF: "Ausbuchung",
    EntryKind.DEPOSIT: "Kaution",
    EntryKind.OPENING: "Saldovortrag",
    EntryKind.BANK: "Bankbuchung",
}
METHODS = {
    Method.OPERATOR: "Ablesung durch den Netzbetreiber",
    Method.REMOTE: "Fernablesung",
    Method.CALCULATED: "rechnerische Ermittlung",
    Method.CUSTOMER: "Selbstablesung",
}
CUSTOMER_TYPES = {CustomerType.HOUSEHOLD: "Haushalt", CustomerType.BUSINESS: "Unternehmen"}
BILLING = {Billing.ANNUAL: "jährlich", Billing.MONTHLY: "monatlich"}
COUNTRIES = {
    "AT": "Österreich", "BA": "Bosnien und Herzegowina", "BE": "Belgien", "BG": "Bulgarien", "CA": "Kanada",
    "CH": "Schweiz", "CY": "Zypern", "CZ": "Tschechien", "DE": "Deutschland", "DK": "Dänemark", "EE": "Estland",
    "ES": "Spanien", "FI": "Finnland", "FR": "Frankreich", "GB": "Großbritannien", "GR": "Griechenland",
    "HR": "Kroatien", "HU": "Ungarn", "IE": "Irland", "IS": "Island", "IT": "Italien", "LI": "Liechtenstein",
    "LT": "Litauen", "LU": "Luxemburg", "LV": "Lettland", "MT": "Malta", "NL": "Niederlande", "NO": "Norwegen",
    "PL": "Polen", "PT": "Portugal", "RO": "Rumänien", "RS": "Serbien", "SE": "Schweden", "SI": "Slowenien",
    "SK": "Slowakei", "TR": "Türkei", "UA": "Ukraine", "US": "USA",
}  # fmt: skip
"""Any other is written as its code."""
PRICING = {
    "fixed": "Festpreis",
    "futures": "Floater, monatlich nach Terminmarktpreisen",
    "spot-mean": "Floater, monatlich nach dem Spotmarktmittel",
    "formula": "Floater nach Preisformel",
    "indexed": "Indexpreis, angepasst an festen Stichtagen",
    "interval-spot": "dynamischer Preis nach dem Spotmarkt",
}
UNITS = {
    Unit.KWH: ("kWh", "ct/kWh"),
    Unit.NM3: ("Nm³", "ct/Nm³"),
    Unit.EUR: ("€", "%"),
    Unit.MONTH: ("Mon.", "€/Monat"),
    Unit.YEAR: ("Jahre", "€/Jahr"),
    Unit.DAY: ("Tage", "€/Tag"),
    Unit.KW: ("kW", "€/kW"),
    Unit.PIECE: ("Stk.", "€/Stk."),
}
"""The unit of a line's quantity, and that of its price."""


@lru_cache(maxsize=1 << 12)
def number(value: Decimal | int, places: int | None = None) -> str:
    """1.234,5. Without `places`, with as many decimals as the value needs."""
    exact = Decimal(value).normalize() + 0 if places is None else rounded(Decimal(value), places)
    return in_german(exact).replace("-", MINUS)


def amount(value: Decimal) -> str:
    """1.234,50"""
    return number(value, 2)


@lru_cache(maxsize=1 << 10)
def euros(value: Decimal) -> str:
    """€ 1.234,50 or −€ 1.234,50"""
    return f"{MINUS * (rounded(value, 2) < 0)}€{NBSP}{amount(abs(value))}"


def kwh(value: Decimal, places: int | None = None) -> str:
    return f"{number(value, places)}{NBSP}kWh"


def signed(value: Decimal, places: int = 2) -> str:
    """+1.234,50"""
    return "+" * (rounded(value, places) > 0) + number(value, places)


@lru_cache(maxsize=1 << 10)
def ct(value: Decimal, places: int | None = None) -> str:
    """A work price: 13,9 ct/kWh, to four decimals at most."""
    return f"{number(rounded(value, 4), places)}{NBSP}ct/kWh"


def index(values: Iterable[IndexValue]) -> str:
    return ", ".join(f"{one.name} {number(rounded(one.value, 4))}{NBSP}{one.unit}".strip() for one in values)


def percent(value: Decimal, places: int | None = None) -> str:
    return f"{number(value, places)}{NBSP}%"


@lru_cache(maxsize=1 << 12)
def day(value: date) -> str:
    """05.01.2026"""
    return f"{value.day:02}.{value.month:02}.{value.year}"


def long_day(value: date) -> str:
    """5. Jänner 2026"""
    return f"{value.day}.{NBSP}{month(value)}"


@lru_cache(maxsize=1 << 8)
def month(value: date) -> str:
    """Jänner 2026"""
    return f"{MONTHS[value.month - 1]}{NBSP}{value.year}"


def period(value: Period) -> str:
    """01.10.2025 bis 30.09.2026"""
    return day(value.first) if value.first == value.last else f"{day(value.first)} bis {day(value.last)}"


@lru_cache(maxsize=1 << 12)
def short_period(value: Period) -> str:
    """01.10.25–30.09.26, for tables."""
    return f"{value.first:%d.%m.%y}–{value.last:%d.%m.%y}"


def country(value: Address) -> str:
    """Empty for Austria."""
    return COUNTRIES.get(value.country, value.country) if value.country else ""


def address(value: Address) -> str:
    return ", ".join(filter(None, (value.street, f"{value.postcode} {value.city}", country(value))))


@lru_cache(maxsize=16)
def grouped(code: str) -> str:
    """An IBAN or RF reference in groups of four."""
    return NBSP.join(code[start : start + 4] for start in range(0, len(code), 4))


def masked(iban: str) -> str:
    """Enough of an IBAN to recognise the account by."""
    return grouped(iban[:4] + "•" * (len(iban) - 8) + iban[-4:])


def listed(words: Sequence[str]) -> str:
    """A, B und C"""
    return " und ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def commodity(gas: bool) -> str:
    return "Erdgas" if gas else "Strom"


def title(document: Document) -> str:
    """What a document is called in its heading, without its number."""
    if isinstance(document, Bill):
        return _bill_title(document)
    if isinstance(document, PlanLetter):
        return f"Teilbetragsvorschreibung {commodity(document.product.gas)}"
    if isinstance(document, Reminder):
        return "Letzte Mahnung" if document.last else f"{document.level}. Mahnung"
    if isinstance(document, Letter):
        return document.title
    if isinstance(document, Cover):
        return "Gesamtübersicht"
    return "Ratenzahlungsvereinbarung"


def _bill_title(bill: Bill) -> str:
    reversal = bill.kind is BillKind.REVERSAL
    name = f"{BILL_KINDS[bill.kind]} {commodity(bill.product.gas)}"
    if bill.contract.feed_in:
        name = "Storno der Gutschrift" if reversal else "Gutschrift"
    return f"Berichtigte {name}" if bill.corrects and not reversal else name
