from decimal import Decimal

import pytest

from billing.journal import EntryKind
from billing.metering.meter import Method
from billing.pricing.lines import LineKind, Unit
from billing.settlement.bill import BillKind
from invoices import german
from tests.builders import day
from tests.invoices.samples import sample


@pytest.mark.parametrize(
    ("value", "shown"),
    [("1234567.5", "€ 1.234.567,50"), ("-0.125", "−€ 0,13"), ("0.125", "€ 0,13"), ("-0.001", "€ 0,00")],
)
def test_amounts_have_a_decimal_comma_and_round_commercially(value, shown):
    assert german.euros(Decimal(value)) == shown.replace(" ", german.NBSP)


def test_a_quantity_shows_the_decimals_that_it_has():
    assert [german.number(Decimal(value)) for value in ("3000.000", "9.600", "-0.000")] == ["3.000", "9,6", "0"]


def test_january_is_jaenner():
    assert german.long_day(day("2026-01-05")).split() == ["5.", "Jänner", "2026"]


def test_a_masked_iban_keeps_only_its_ends():
    assert german.masked("AT611904300234573201").split() == ["AT61", "••••", "••••", "••••", "3201"]


def test_every_kind_has_a_german_name():
    methods = [*german.METHODS, Method.REPORTED, Method.ESTIMATED]
    names = (german.BILL_KINDS, german.LINE_KINDS, german.ENTRY_KINDS, methods, german.UNITS)
    assert list(map(set, names)) == list(map(set, (BillKind, LineKind, EntryKind, Method, Unit)))


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("gas", "Jahresabrechnung Erdgas"),
        ("monthly", "Monatsrechnung Strom"),
        ("interim", "Zwischenabrechnung Strom"),
        ("social", "Endabrechnung Strom"),
        ("reversal", "Stornorechnung Strom"),
        ("corrected", "Berichtigte Jahresabrechnung Strom"),
        ("reverse_charge", "Gutschrift"),
        ("reversed_credit_note", "Storno der Gutschrift"),
        ("plan", "Teilbetragsvorschreibung Strom"),
        ("first_reminder", "1. Mahnung"),
        ("last_reminder", "Letzte Mahnung"),
        ("payment_plan", "Ratenzahlungsvereinbarung"),
    ],
)
def test_each_document_has_its_trade_name(name, title):
    assert german.title(sample(name)) == title
