"""Many rows on one contract, and many contracts of one customer. Work is counted, never timed."""

from datetime import date, timedelta

import pytest
from sqlalchemy import event

from db.bank import mandates as stored_mandates
from db.bank import orders as stored_orders
from db.contracts import contracts, personal
from db.receivables.ledger import Ledger
from tests.bank.statements import answer, debit_run, detail, entry, tag, take, texts, waiting
from tests.builders import meter_point
from tests.office import MANDATE, contract_row


def of_one_customer(office, count, **cells):
    same = {"customer": "K1", "name": "Muster", "email": "k@kunden.example", **cells}
    office.load("contracts", rows := [contract_row(number, **same) for number in range(1, count + 1)])
    return rows


def count(office, rows):
    return office.sql(f"SELECT count(*) FROM {rows}")[0][0]


def test_many_changes_of_one_contract_are_stored_once_and_bring_one_plan(office):
    office.contract(1)
    office.run("instalments run --on 2025-01-05")
    days = [date(2025, 2, 1) + timedelta(n) for n in range(60)]
    rows = [{"contract": "V1", "from": day, "e_billing": "no" if n % 2 else "yes"} for n, day in enumerate(days)]
    social = [
        {"contract": "V1", "from": day, "social_tariff": "yes", "persons": n}
        for n, day in ((4, "2026-04-01"), (5, "2026-05-01"))
    ]
    office.load("changes", rows + social, "--on 2026-01-10")
    terms = office.json("contract show V1")["terms"]
    assert [one["e_billing"] for one in terms] == [False, *[True, False] * 30, False, False]
    assert (count(office, "contract_history"), count(office, "plans WHERE cause = 'terms'")) == (1, 1)


def test_a_change_holds_until_the_next_of_the_same_option_whatever_the_order_of_the_rows(office):
    office.contract(1)
    changes = [("05", "persons", 3), ("04", "e_billing", "yes"), ("03", "persons", 2), ("04", "e_billing", "no")]
    office.load(
        "changes", [{"contract": "V1", "from": f"2025-{month}-01", name: value} for month, name, value in changes]
    )
    terms = [(one["from"], one["persons"], one["e_billing"]) for one in office.json("contract show V1")["terms"]]
    assert terms == [("2025-01-01", None, False), ("2025-03-01", 2, False), ("2025-05-01", 3, False)]


def test_a_row_sees_what_an_earlier_one_gave_the_customer_under_another_contract(office):
    of_one_customer(office, 3, email="")
    online = {"contract": "V2", "from": "2025-02-01", "e_billing": "yes"}
    assert "needs an e-mail address" in office.load("changes", [online], status=1).stderr
    office.load("changes", [{"contract": "V1", "email": "k@kunden.example"}, online, {"contract": "V2", "name": "Neu"}])
    assert office.json("contract show V3")["name"] == "Neu"
    assert count(office, "contract_history") == 3


@pytest.mark.parametrize("job", ["changes", "replace", "death"])
def test_an_account_is_not_loaded_once_for_each_of_its_contracts(office, monkeypatch, job):
    rows, loads = of_one_customer(office, 12, account="A1", **MANDATE), []
    office.run("instalments run --on 2025-03-05")
    monkeypatch.setattr(Ledger, "_load", lambda self, ids, load=Ledger._load: (loads.append(ids), load(self, ids)))
    if job == "death":
        office.run("customer death K1 --date 2025-02-20 --until 2025-02-28 --on 2025-03-06")
    elif job == "replace":
        office.load("contracts", [row | {"end": "2025-02-28"} for row in rows], "--replace --on 2025-03-06")
    else:
        office.load("changes", [{"contract": row["contract"], "end": "2025-02-28"} for row in rows], "--on 2025-03-06")
    assert len(loads) < 6
    assert office.balance() == "1120.56"  # 12 contracts owe January and February, at 46.69


def test_the_mandates_of_a_customer_are_not_checked_once_for_each_account(office, monkeypatch):
    of_one_customer(office, 12, **MANDATE)
    office.run("instalments run --on 2025-03-05")
    calls, obstacles = [], stored_mandates.obstacles
    monkeypatch.setattr(stored_mandates, "obstacles", lambda *given: calls.append(1) or obstacles(*given))
    office.run("customer change K1 --account-holder Hausverwaltung --on 2025-03-06")
    assert len(calls) == 1


def test_a_report_that_rejects_many_debits_of_a_customer_is_taken_in_one_go(office, monkeypatch):
    of_one_customer(office, 12, **MANDATE)
    office.run("instalments run --on 2024-12-10")
    office.run("instalments run --on 2025-01-05")
    path = debit_run(office, "2025-01-06")["files"][0]["path"]
    orders, rejected = texts(path, "EndToEndId"), tag("TxSts", "RJCT") + tag("StsRsnInf/Rsn/Cd", "AC04")
    listed = "".join(tag("TxInfAndSts", tag("OrgnlEndToEndId", one) + rejected) for one in [*orders, orders[0]])
    group = tag("OrgnlGrpInfAndSts/OrgnlMsgId", texts(path, "MsgId")[0])
    report = tag("CstmrPmtStsRpt", group + tag("OrgnlPmtInfAndSts", tag("PmtInfSts", "PART") + listed))
    report = f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.001.03">{report}</Document>'
    calls, obstacles = [], stored_mandates.obstacles
    monkeypatch.setattr(stored_mandates, "obstacles", lambda *given: calls.append(1) or obstacles(*given))
    office.run(f"import bank {office.file(report, 'status.xml')} --on 2025-01-07")
    assert count(office, "bank_orders WHERE rejected IS NOT NULL") == 12
    assert len(calls) < 4


@pytest.mark.parametrize("known_by", ["mandate", "contract"])
def test_many_returns_without_their_orders_ids_suspend_a_customers_mandate_once(office, monkeypatch, known_by):
    of_one_customer(office, 12, **MANDATE)
    office.run("instalments run --on 2024-12-10")
    office.run("instalments run --on 2025-01-05")
    debit_run(office, "2025-01-06")
    answer(office, "2025-01-08")
    checks, obstacles = [], stored_mandates.obstacles
    monkeypatch.setattr(stored_mandates, "obstacles", lambda *given: checks.append(1) or obstacles(*given))
    searches, search = [], stored_orders.under_mandates
    monkeypatch.setattr(stored_orders, "under_mandates", lambda *given: searches.append(1) or search(*given))
    named = [{"mandate": "m1"} if known_by == "mandate" else {"text": f"V{n}"} for n in range(1, 13)]
    back = [entry("-46.69", detail(reason="AC04", **one), ref=f"R{n}", reversal=True) for n, one in enumerate(named)]
    take(office, *back)
    assert (count(office, "bank_orders WHERE returned IS NOT NULL"), waiting(office)) == (12, [])
    assert len(checks) < 4
    assert len(searches) < 2


def test_dunning_loads_the_accounts_that_cannot_be_debited_together(office, monkeypatch):
    of_one_customer(office, 12, **MANDATE | {"mandate_date": "2022-01-20"})  # It lapses after 2025-01-20.
    office.run("instalments run --on 2024-12-10")
    office.run("instalments run --on 2025-01-05")
    loads = []
    monkeypatch.setattr(Ledger, "_load", lambda self, ids, load=Ledger._load: (loads.append(ids), load(self, ids)))
    assert len(office.json("dunning run --on 2025-01-25")["requests"]) == 12
    assert len(loads) == 1


def test_many_reversed_transfers_of_an_account_undo_one_payment_each(office, monkeypatch):
    of_one_customer(office, 3, account="A1")
    named = detail(text="Vertrag V2", name="Muster")
    take(office, *[entry("1.00", named, ref=f"T{n}") for n in range(12)], entry("5.00", named, ref="T"))
    loads = []
    monkeypatch.setattr(Ledger, "_load", lambda self, ids, load=Ledger._load: (loads.append(ids), load(self, ids)))
    take(office, *[entry("-1.00", named, ref=f"X{n}", reversal=True) for n in range(13)], name="S2")
    assert len(loads) < 6
    assert (office.balance(), waiting(office)) == ("-5.00", [-1])


def test_a_customer_with_many_accounts_finds_a_name_for_each(office):
    of_one_customer(office, 11)
    office.run("customer change K1 --account-holder Hausverwaltung")
    assert count(office, "accounts") == 11


def test_the_data_of_a_customer_with_over_a_thousand_contracts_can_be_gathered(office):
    """SQLite takes no more than a thousand conditions in a query."""
    of_one_customer(office, 1001)
    office.read(("2024-12-31", 100), number=1001)
    with office.database.reading() as connection:
        found = personal.all_rows(connection, contracts.of_customer(connection, "K1"))
    assert [row["meter_point"] for row in found["readings"]] == [meter_point(1001)]


def test_changing_a_contract_searches_none_of_the_tables_that_refer_to_it(new_office):
    """SQLite does that whenever a statement sets a key, and a large ledger's bills have no index for it."""
    with new_office(on_postgres=False, stays_open=True) as office:
        office.contract()
        updates = []

        def note(connection, _cursor, statement, values, *_):
            if statement.startswith(("UPDATE contracts ", "UPDATE customers ")):
                updates.append(connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", values).all())

        event.listen(office.database.engine, "before_cursor_execute", note)
        office.load("changes", [{"contract": "V1", "end": "2025-06-30", "email": "neu@kunden.example"}])
    assert [len(plan) for plan in updates] == [1, 1]
