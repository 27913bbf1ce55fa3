"""Whose payment a bare number is."""

from tests.bank.statements import detail, entry, take
from tests.office import contract_row


def booked(office, *payments):
    """The contract that each pair of payer and text went to."""
    take(office, *(entry("5.00", detail(name=name, text=text), ref=f"R{n}") for n, (name, text) in enumerate(payments)))
    return [contract for (contract,) in office.sql("SELECT contract FROM bank_movements ORDER BY id")]


def test_a_bare_number_counts_unless_the_payer_is_someone_else(office):
    office.contract(contract="400117", name="Anna Muster")
    hers = [("A. Muster", "400117"), ("MUSTER A", "400117"), ("", "400117 Miete"), ("", "400117 Anna Muster")]
    hers += [("", "SEPA Gutschrift Stromrechnung Jänner 400117"), ("", "400117 Musterweg Linz")]
    others = [("K. Muster", "400117"), ("Muster", "400117"), ("", "Gutschrift Karl Fremd 400117")]
    assert booked(office, *hers, *others) == ["400117"] * len(hers) + [None] * len(others)


def test_a_customer_number_counts_if_the_customer_has_one_account(office):
    rows = [contract_row(n, customer="7001", name="Anna Muster", email="", account="A1") for n in (1, 2)]
    rows += [contract_row(n, customer="7002", name="Bernd Probe", email="") for n in (3, 4)]
    office.load("contracts", rows)
    payments = ("Anna Muster", "Kundennummer 7001"), ("Bernd Probe", "Kundennummer 7002")
    assert booked(office, *payments) == ["V1", None]
