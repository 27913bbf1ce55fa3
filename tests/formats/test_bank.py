from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from lxml import etree

from backoffice.bank.import_statements import summed
from billing.contracts.contract import Address
from billing.errors import Refused
from formats.bank import pain, reading
from formats.bank.statement import Booking
from formats.findings import Findings
from tests.bank.statements import camt, detail, entry, sample, texts
from tests.builders import CUSTOMER_IBAN, settings


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "statement").write_text(text, encoding)
        return path

    return save


def parts(path):
    found = reading.read(path, Findings("statement"))
    return [part for one in found if isinstance(one, Booking) for part in one.parts]


def amounts(path):
    return [str(part.amount) for part in parts(path)]


@pytest.mark.parametrize(
    ("name", "entries", "credits", "debits", "balances"),
    [
        ("at-053-v02.xml", 3, "299.99", "119.48", False),
        ("at-053-v08.xml", 1, "1000.00", "0.00", True),
        ("at-054-v02.xml", 1, "45.00", "0.00", True),
        ("at-052-v02-pending.xml", 1, "299.99", "0.00", True),
        ("genkgo-053-v02-multi.xml", 2, "8.85", "7.00", True),
        ("viafintech-053-v04.xml", 13, "1810.56", "1272.95", True),
        ("viafintech-053-v02.xml", 4, "1.00", "11.00", True),
        ("bank2ynab-raiffeisen.csv", 73, "1878.20", "6458.90", True),
    ],
)
def test_sample_statements_give_their_known_totals(name, entries, credits, debits, balances):
    read = summed([sample(name)])
    assert (read.entries, str(read.credits), str(read.debits)) == (entries, credits, debits)
    assert any("closes with" in warning for warning in read.warnings) != balances
    assert sum(part.amount for part in parts(sample(name))) == Decimal(credits) - Decimal(debits)


def test_each_payment_of_a_batch_has_its_own_amount(saved):
    batch = entry("429.56", detail("329.56", "a"), detail("100", "b"))
    assert amounts(saved(camt(batch))) == ["329.56", "100.00"]


def test_a_fee_that_the_bank_kept_does_not_vanish(saved):
    assert amounts(saved(camt(entry("974.00", detail("1000.00", "a"))))) == ["1000.00", "-26.00"]
    assert amounts(saved(camt(entry("-1026.00", detail("-1000.00", "a"))))) == ["-1026.00"]


def test_what_an_entry_has_beyond_its_only_detail_is_not_that_payer_s(saved):
    assert amounts(saved(camt(entry("429.56", detail("329.56", "a"))))) == ["329.56", "100.00"]


def test_a_booking_time_counts_by_the_day_in_vienna(saved):
    text = camt(entry("1.00", day="2025-02-06T23:30:00Z")).replace("<Dt>", "<DtTm>").replace("</Dt>", "</DtTm>")
    assert list(reading.read(saved(text), Findings("statement")))[1].day == date(2025, 2, 7)


def test_a_csv_export_may_give_the_sign_apart_and_list_unbooked_rows(saved):
    text = "Buchungsdatum;Betrag;Soll/Haben\n06.02.2025;100,00;H\n06.02.2025;40,00;S\n;5,00;H"
    assert amounts(saved(text)) == ["100.00", "-40.00"]


def test_a_batch_whose_details_have_no_amounts_stays_one_sum(saved):
    assert amounts(saved(camt(entry("80.00", detail(text="a"), detail(text="b"))))) == ["80.00"]


def test_a_reversal_keeps_its_direction_and_the_statement_balances(saved):
    read = summed([saved(camt(entry("-50.00", reversal=True), balances=("100.00", "50.00")))])
    assert (read.debits, read.warnings) == (50, [])


def test_a_statement_that_does_not_balance_is_named(saved):
    [warning] = summed([saved(camt(entry("10.00"), balances=("-5.00", "15.00")))]).warnings
    assert 'statement "S1" opens with -5.00' in warning


def test_only_booked_entries_count(saved):
    pending = entry("1.00", detail("1.00", "a"), status="PDNG", day=""), entry("2.00", status="<Prtry>VOR</Prtry>")
    assert amounts(saved(camt(*pending, entry("4.00", status="<Cd>BOOK</Cd>")))) == ["4.00"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_namespace_and_encoding_reads_alike(saved, encoding):
    text = camt(entry("5.00", detail(name="Jürgen Weiß")), namespace="ISO:camt.053.001.02:APC:STUZZA:payments:003")
    assert [part.name for part in parts(saved("\n" + text, encoding))] == ["Jürgen Weiß"]


def test_every_faulty_entry_is_named_with_its_line(saved):
    with pytest.raises(Refused) as refused:
        summed([saved(camt(entry("1,50"), entry("1.00", day="2025-02-30"), entry("1.005")))])
    assert [(fault.line, fault.cause.split()[0]) for fault in refused.value.problems] == [
        (3, '"1,50"'),
        (4, '"2025-02-30"'),
        (5, '"1.005"'),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (camt(entry("1.00"))[:-30], "not well-formed"),
        (camt().replace("<Document", '<!DOCTYPE d [<!ENTITY a "b">]><Document'), "DOCTYPE"),
        ("<Document><CstmrDrctDbtInitn/></Document>", "holds no camt"),
        ("a;b\n1;2\n", "no camt statement"),
        ("", "no camt statement"),
        ("Buchungsdatum,Betrag\n06.02.2025,84,50", "more cells than the header"),
        ("Booking Date,Amount\n02/06/2025,84.50", "day or month may come first"),
    ],
)
def test_what_is_no_statement_is_refused(saved, text, cause):
    with pytest.raises(Refused, match=cause):
        summed([saved(text)])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f'06.02.2025;"Jörg {CUSTOMER_IBAN} V1";05.02.2025;1.046,69;EUR;\n', "cp1252"),
        (f"AT701234500000000001;FE/000000003 {CUSTOMER_IBAN} Jörg V1;06.02.2025;05.02.2025;+1.046,69;EUR\n", "cp1252"),
        (
            f"Betrag;Partner IBAN;Buchungsdatum;Zahlungsreferenz\n1.046,69;{CUSTOMER_IBAN};06.02.2025;Jörg V1\n",
            "utf-16",
        ),
    ],
    ids=["ELBA", "easybank", "George"],
)
def test_csv_exports_give_day_amount_payer_and_text(saved, text, encoding):
    _, booking = reading.read(saved(text, encoding), Findings("export"))
    [part] = booking.parts
    assert (booking.day, part.amount, part.iban) == (date(2025, 2, 6), Decimal("1046.69"), CUSTOMER_IBAN)
    assert "Jörg" in part.text


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("René", "Rene"),
        ("Jürgen Weiß", "Juergen Weiss"),
        ("Dvořák Şahin Łukasz Đurić", "Dvorak Sahin Lukasz Duric"),
        ('<Huber> & "Söhne"\n', "Huber + 'Soehne'"),
    ],
)
def test_names_are_written_in_the_sepa_character_set(name, written):
    assert pain.plain(name, 70) == written


@pytest.mark.parametrize(
    ("write", "schema"), [(pain.write_debits, "pain.008.001.08"), (pain.write_transfers, "pain.001.001.09")]
)
@pytest.mark.parametrize("more", ["", 'bic = "BKAUATWW"'])
def test_sepa_files_are_valid(tmp_path, write, schema, more):
    signed, place = date(2024, 6, 1), Address("Hauptstraße 1", "6900", "Bregenz")
    orders = [
        pain.Order("E1", Decimal("0.01"), "李", CUSTOMER_IBAN, "x" * 200, None, "M1", signed),
        pain.Order("E2", Decimal("10.00"), "ß" * 70, "CH9300762011623852957", "<&>a", place, "M'2", signed, True),
    ]
    batch = pain.Batch("DD-1", datetime(2025, 2, 5, tzinfo=UTC), date(2025, 2, 6), 2, Decimal("10.01"))
    with (path := tmp_path / "orders.xml").open("wb") as file:
        write(file, settings(more), batch, orders)
    assert (texts(path, "CtrlSum"), texts(path, "TwnNm")) == (["10.01"] * 2, ["Bregenz"])
    etree.XMLSchema(etree.parse(sample(f"xsd/{schema}.xsd"))).assertValid(etree.parse(path))
