"""K1 moved out on 2025-06-30, and the last payment came on 2025-08-01. K2 has lived there since."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import pytest
from msgspec import to_builtins

from backoffice.contracts import customers
from backoffice.documents import rendering
from db import schema
from db.documents import documents
from tests.bank.statements import camt, detail, entry
from tests.builders import CUSTOMER_IBAN
from tests.contracts.pdfs import text_of
from tests.office import MANDATE

CONTACT = ("xaver@kunden.example", "alt@kunden.example", "0732 987654", "Rückruf")
IDENTITY = ("Zwerschina", "Ledigname", "Nachsendegasse", CUSTOMER_IBAN, "MANDAT77", "Altbestand")


@pytest.fixture
def office(office):
    own = MANDATE | {"mandate": "MANDAT77", "phone": CONTACT[2], "email": CONTACT[1]}
    office.contract(name="Xaver Ledigname", **own)
    office.run(f"contract change V1 --name 'Xaver Zwerschina' --email {CONTACT[0]} --on 2025-01-02")
    customers.change(replace(office.database, user=f"Portal {CONTACT[0]}"), "K1", {"name2": "Top 1"}, date(2025, 1, 2))
    office.run("note add K1 'Rückruf bei Zwerschina' --on 2025-01-02")
    office.run("book charge V1 10 --text 'Kopie für Zwerschina' --reason 'Zwerschina wünscht es' --on 2025-01-02")
    office.run(f"contract attach {office.file('%PDF- Altbestand', 'V1.pdf')}")
    office.read(("2024-12-31", 1000), ("2025-03-31", 1800))
    office.intervals("0.3", "2025-05-01", "2025-05-02")
    office.intervals("0.4", "2025-07-01", "2025-07-02")
    office.run(
        "contract move V1 --until 2025-06-30 --reading 2500 --method operator --forward Nachsendegasse 4040 Linz "
        "--tenant name=Nachmieter --reason 'Zwerschina zieht aus' --on 2025-07-03"
    )
    return office


def settle(office):
    payer = detail(text="V1 Zwerschina", name="Xaver Zwerschina", iban=CUSTOMER_IBAN)
    paid = entry(office.balance(), payer, day="2025-08-01")
    office.run(f"import bank {office.file(camt(paid), 'bank.xml')} --on 2025-08-01")


def left(office, words):
    """Those of the words that any row, any document or the file itself still has."""
    with office.database.reading() as connection:
        rows = [connection.execute(table.select()).all() for table in schema.whole().sorted_tables]
        issued = documents.load(connection, range(1, documents.count(connection) + 1))
    text = repr([[list(map(tuple, own)) for own in rows], to_builtins([one.document for one in issued], enc_hook=str)])
    text += "".join(path.read_bytes().decode(errors="ignore") for path in office.folder.glob("ledger.db*"))
    return [word for word in words if word.lower() in text.lower()]


def erase(office, on, who="--all"):
    return office.json(f"customer erase {who} --override --on {on}")["events"]


def test_the_export_has_all_of_the_customer_and_nothing_of_the_next(office):
    settle(office)
    with ZipFile(office.json(f"customer export V1 --out {office.folder}")["file"]) as archive:
        data, values = archive.read("daten.json").decode(), archive.read("Messwerte/V1.csv").decode("utf-8-sig")
        letter, names = text_of(archive.read("Auskunft.pdf")), archive.namelist()
    assert [word for word in (*CONTACT, *IDENTITY[:-1], "Nachmieter", "tester") if word not in data] == [
        "Nachmieter",
        "tester",
    ]
    assert [one["value"] for one in json.loads(data)["readings"]] == ["1000", "1800", "2500"]
    assert sum(float(line.split(";")[2].replace(",", ".")) for line in values.splitlines()[1:]) == pytest.approx(14.4)
    assert {"Dokumente/2025-000001.pdf", "Beilagen/1-V1.pdf"} < set(names)
    assert "Xaver Zwerschina" in letter
    assert "customer export" in office.run("customer history K1").stdout


def test_nothing_is_erased_while_money_is_open_or_a_follow_up_waits(office):
    assert erase(office, "2031-01-01") == []
    assert "the account of V1 is not settled" in erase(office, "2031-01-01", "K1")[0]
    settle(office)
    office.run("note add K1 Prozess --due 2040-01-01")
    assert "a follow-up is open" in erase(office, "2031-01-01", "K1")[0]
    assert "V2 has not ended" in erase(office, "2031-01-01", "K2")[0]
    assert left(office, CONTACT) == list(CONTACT)


def test_erasure_goes_in_three_stages_and_leaves_the_books_sound(office, monkeypatch):
    monkeypatch.setattr("backoffice.commands.common.today", lambda: date(2030, 1, 1))  # Lets --on reach 2034.
    settle(office)
    pdf, bills = rendering.pdf(office.database, "2025-000001"), office.json("bill list")
    books = office.sql("SELECT account, sum(cents) FROM postings GROUP BY account ORDER BY account")
    assert "lies ahead" in office.refused("customer erase --all --on 2033-01-01")
    assert erase(office, "2026-01-31") == []
    office.run("customer erase --all --dry-run --on 2033-01-01")

    assert erase(office, "2026-02-01") == ["Contact details and notes of K1: erased on 2026-02-01."]
    assert left(office, (*CONTACT, *IDENTITY)) == list(IDENTITY)
    assert rendering.pdf(office.database, "2025-000001") == pdf

    assert erase(office, "2028-08-01") == []
    assert erase(office, "2028-08-02") == ["Meter data of V1: erased on 2028-08-02."]
    assert office.sql("SELECT value FROM readings") == [("2500",)], "it opens the next tenant's bill"
    assert office.sql("SELECT CAST(month AS TEXT) FROM intervals") == [("2025-07-01",)]
    assert office.json("bill verify")["differences"] == []

    assert erase(office, "2032-12-31") == []
    assert len(erase(office, "2033-01-01")) == 1
    assert left(office, (*CONTACT, *IDENTITY, "Nachmieter")) == ["Nachmieter"]
    assert office.json("bill list") == bills
    assert office.sql("SELECT account, sum(cents) FROM postings GROUP BY account ORDER BY account") == books
    assert [one["contract"] for one in office.json("contract find Musterweg")["contracts"]] == ["V2"]
    for command in (f"pdf --out {office.folder}/pdf", "contract show V1", "customer history K1", "account V1"):
        office.run(command)
    assert "Gelöscht" in text_of(next(Path(office.folder, "pdf").rglob("2025-000001.pdf")).read_bytes())
    assert "is erased" in office.refused("customer change K1 --name Wieder")
    assert erase(office, "2034-01-01") == []
