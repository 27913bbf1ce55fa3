"""The CSV exports of online banking, and the limits of a camt statement."""

import random
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.styles import Font

from billing.errors import Refused
from formats.bank import reading
from formats.bank.statement import Booking, Statement
from formats.findings import Findings
from tests.bank.statements import camt, detail, entry
from tests.builders import CUSTOMER_IBAN
from tests.formats.test_series import damaged

OWN, DAY = "AT701234500000000001", "06.02.2025"


@pytest.fixture
def read(tmp_path):
    """The statements, their payments, and the warnings."""

    def run(text):
        (path := tmp_path / "export").write_bytes(text.encode() if isinstance(text, str) else text)
        found = list(reading.read(path, findings := Findings("export")))
        parts = [part for one in found if isinstance(one, Booking) for part in one.parts]
        return [one for one in found if isinstance(one, Statement)], parts, " ".join(findings.check())

    return run


EXPORTS = {
    "ELBA": f'{DAY};"Auftraggeber: Anna Probe Kundendaten: V1 IBAN Auftraggeber: {CUSTOMER_IBAN}";{DAY};50,00;EUR;',
    "easybank": f"{OWN};V1   FE/000000003 BKAUATWWXXX {CUSTOMER_IBAN} Anna Probe  ;{DAY};{DAY};+50,00;EUR",
    "George": f"'Buchungsdatum','Partnername','Partner IBAN','Betrag','Buchungs-Details'\n"
    f"'{DAY}','Anna Probe','{CUSTOMER_IBAN}','50,00','V1'",
    "Oberbank": "Buchungsdatum;Betrag;Auftraggebername;Auftraggeber IBAN/Kto.Nr.;Empfängername;"
    "Empfänger IBAN/Kto.Nr.;Text\n"
    f"{DAY};50,00;Anna Probe;{CUSTOMER_IBAN};Beispiel Energie;{OWN};V1",
    "Volksbank": "IBAN;Auszugsnummer;Buchungsdatum;Betrag;Umsatztext\n"
    f"{OWN};3;{DAY};50,00;Auftraggeber: Anna Probe;IBAN: {CUSTOMER_IBAN};V1",
    "two columns": f"Datum;Name;IBAN;Text;Soll (EUR);Haben (EUR)\n{DAY};Anna Probe;{CUSTOMER_IBAN};V1;;50,00",
}


@pytest.mark.parametrize("bank", EXPORTS)
def test_every_export_gives_the_payer_s_name_iban_and_text(read, bank):
    [statement], [part], warnings = read(EXPORTS[bank])
    assert (part.amount, part.name, warnings) == (50, "Anna Probe", "")
    assert ("V1" in part.text + part.more, CUSTOMER_IBAN in part.iban + part.more) == (True, True)
    assert statement.account == (OWN if bank in ("easybank", "Oberbank", "Volksbank") else "")


def test_columns_that_release_1_ignored_do_not_make_a_payment_another(read):
    [statement], [part], _ = read(f"Buchungsdatum;Betrag;Verwendungszweck;Text;IBAN\n{DAY};5,00;a;b;{CUSTOMER_IBAN}")
    assert (statement.columns, part.text, part.iban) == ("betrag,buchungsdatum,verwendungszweck", "a", "")


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("Betrag;S/H-Kennzeichen", "65,07;S"),
        ("Betrag (EUR);Vorzeichen", "65,07;-"),
        ("Soll;Haben", "65,07;0,00"),
        ("Betrag", "65,07-"),
    ],
)
def test_money_that_went_out_is_negative(read, head, cells):
    assert [part.amount for part in read(f"Buchungsdatum;{head}\n{DAY};{cells}")[1]] == [Decimal("-65.07")]


@pytest.mark.parametrize(
    ("head", "cells", "says"),
    [
        ("Betrag;Kz", "65,07;S", "Soll/Haben"),
        ("Betrag;Storno", "65,07;Ja", "Remove the row"),
        ("Betrag;S/H", "-65,07;H", "negative"),
        ("Betrag (CHF);Währung", "65,07;EUR", "not an amount"),
        ("Betrag;Buchungsreferenz", "65,07;2,02601E+11", "last digits"),
    ],
)
def test_a_doubtful_row_is_refused(read, head, cells, says):
    with pytest.raises(Refused, match=says):
        read(f"Buchungsdatum;{head}\n{DAY};{cells}")


def test_what_is_not_read_is_named(read):
    _, parts, warnings = read(f"Buchungsdatum;Betrag;Filiale;Status\n{DAY};1,00;x;vorgemerkt\nSumme;1,00;;")
    assert (parts, '"Filiale"' in warnings, warnings.count("left out")) == ([], True, 2)


def test_each_account_is_one_statement_however_the_rows_are_mixed(read):
    rows = "".join(f"\n{iban};{DAY};5,00" for iban in (OWN, CUSTOMER_IBAN, OWN))
    statements, parts, _ = read(f"Eigene IBAN;Buchungsdatum;Betrag{rows}")
    assert ([one.account for one in statements], len(parts)) == ([OWN, CUSTOMER_IBAN], 3)
    assert [one.account for one in read(f"IBAN;Buchungsdatum;Betrag{rows}")[0]] == [""]
    assert read(f"Konto:;{OWN}\nBuchungsdatum;Betrag\n{DAY};5,00")[0][0].account == OWN


def batch(*rows):
    head = "(Sammel-) Überweisung ID;Enthaltene Überweisung ID;Buchungsdatum;Partner Name;Betrag"
    ids = {mark: f"{OWN}{'0' * 14}EUR0000000072025{mark}A1" for mark in "SD"}
    return head + "".join(f"\nB1;{ids.get(mark, '')};{DAY};{name};{amount},00" for mark, name, amount in rows)


@pytest.mark.parametrize(
    ("rows", "amounts"),
    [
        ([("S", "", 220), ("D", "A", 100), ("D", "B", 120)], [100, 120]),
        ([("", "A", 100), ("", "B", 120), ("", "", 220)], [100, 120]),
        ([("S", "A", 100), ("D", "A", 100)], [100]),
        ([("", "A", 100), ("", "B", 100)], [100, 100]),
        ([("", "A", 100), ("", "B", 50), ("", "C", 50)], [100, 50, 50]),
        ([("S", "", 220)], [220]),
    ],
)
def test_a_batch_counts_once(read, rows, amounts):
    assert [part.amount for part in read(batch(*rows))[1]] == amounts


def test_a_batch_that_lacks_a_detail_is_refused(read):
    with pytest.raises(Refused, match="come to 100"):
        read(batch(("S", "", 220), ("D", "A", 100)))


def test_a_return_gives_its_mandate_and_reason(read):
    [part] = read(f"{DAY};Rücklastschrift AM04 Mandat: M-1, 01.01.2025;{DAY};-50,00;EUR")[1]
    assert (part.reversal, part.mandate, part.reason) == (True, "M-1", "AM04")


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("<Document", f"<!-- BkToCstmr{' ' * 300_000}--><!DOCTYPE x><Document", "DOCTYPE"),
        ("</Ntry>", "<a/>" * 700_000 + "</Ntry>", "limit"),
    ],
    ids=["doctype", "elements"],
)
def test_a_camt_statement_keeps_to_the_limits(read, old, new, says):
    with pytest.raises(Refused, match=says):
        read(camt(entry("1.00")).replace(old, new))


def test_a_damaged_statement_is_read_or_refused_and_never_crashes(read):
    chance, refused = random.Random(4), 0
    seeds = [*EXPORTS.values(), batch(("S", "", 2), ("D", "A", 2)), camt(entry("1.00", detail("1.00", "a")))] * 50
    for text in seeds:
        try:
            read(damaged(text, chance))
        except Refused:
            refused += 1
    assert 0 < refused < len(seeds)


def test_a_table_of_payments_notices_lost_zeros_another_account_and_an_unknown_bill(office):
    office.contract(account="K1")
    head = "Beleg;Datum;Vertrag;Betrag;Vertragskonto;Rechnung\n"
    assert '"R9"' in office.load("payments", f"{head}0012;{DAY};V1;5,00;K1;R9").stderr
    assert "leading zeros" in office.load("payments", f"{head}12;{DAY};V1;5,00;;", status=1).stderr
    assert 'on account "K1"' in office.load("payments", f"{head}13;{DAY};V1;5,00;K2;", status=1).stderr


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Status", "V1;Storniert"),
        ("Status", "V1;Abgelehnt"),
        ("Status", "V1;Offen"),
        ("Info", "V1;Umsatz vorgemerkt"),
        ("Status", "Anfangssaldo;"),
        ("Status", "Neuer Kontostand;"),
    ],
)
def test_a_row_that_moves_no_money_is_left_out_with_a_warning(read, heading, cells):
    rows = f"{DAY};70,00;{cells}\n{DAY};50,00;Saldo laut Rechnung V1;Gebucht"
    _, [part], warnings = read(f"Buchungsdatum;Betrag;Buchungstext;{heading}\n{rows}")
    assert (part.amount, "line 2 is no booked entry" in warnings) == (50, True)


@pytest.mark.parametrize("title", [f'"Girokonto";"{OWN}"', "Umsätze Girokonto AT70 1234 5000 0000 0001 2025"])
def test_the_one_iban_in_a_title_is_the_own_account(read, title):
    [statement], _, _ = read(f"{title}\n\nBuchungsdatum;Betrag;Buchungstext\n{DAY};50,00;V1")
    assert statement.account == OWN


def test_a_struck_row_of_an_export_without_a_header_is_refused(read, tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for _ in range(2):
        sheet.append(EXPORTS["easybank"].split(";"))
    sheet["E2"].font = Font(strike=True)
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(Refused, match=r"^export:2: the cell is struck through"):
        read(path.read_bytes())
