"""A year in the made-up supplier's back office, as the commands that a clerk would type."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from backoffice.demo import bank, files
from backoffice.demo.market import Row
from backoffice.receivables import accounts
from billing.messages import Message, msg
from billing.money import eur
from db.contracts import contracts
from db.database import Database

Step = tuple[Message, list[str]]
"""A heading, and its commands."""
_NEVER_PAID = ("V0006", date(2026, 9, 5))
_SECOND_YEAR = "V0014"
_OCTOBER = date(2026, 10, 1)
"""Its instalments are left to the debit run and the dunning run."""


def _payments(database: Database) -> Iterator[Row]:
    yield "id", "date", "contract", "amount"
    with database.reading() as connection:
        ids = contracts.ids_after(connection, "", 100)
    for contract in ids:
        for item in accounts.statement(database, contract).entries:
            late = (contract, item.due) == _NEVER_PAID or (item.due >= _OCTOBER and contract != _SECOND_YEAR)
            if item.contract == contract and item.open > 0 and not late:
                yield f"{contract}-{item.due:%Y%m%d}", item.due, contract, item.open


def second_bill(database: Database) -> accounts.Standing:
    """The request of the bill that has a year before it to compare with."""
    return accounts.standing_requests(database, _SECOND_YEAR)[-1]


def steps(database: Database, folder: Path) -> Iterator[Step]:
    """Each step is run before the next is made, since the customers pay what the ledger asks of them."""
    files.write_inputs(folder)
    rules = ["import tariffs tariff.toml heat-pump-tariff.toml feed-in-tariff.toml", "import rates rates.toml"]
    market = [f"import {kind} {kind}.csv" for kind in ("spot", "futures", "temperatures", "contracts")]
    yield (
        msg("Set up the supplier"),
        [f"{line} --on 2024-09-15" for line in ("init --supplier supplier.toml", *rules, *market)],
    )
    yield (
        msg("The first customer pays instalments for a year"),
        ["instalments run --on 2024-09-15", "instalments run --on 2025-09-15"],
    )
    files.write_table(folder / "payments-2025.csv", _payments(database))
    yield (
        msg("Settle that first year"),
        [
            *(f"import {kind} {kind}-2025.csv --on 2025-10-02" for kind in ("payments", "readings")),
            "bill run --on 2025-10-02",
        ],
    )
    yield (
        msg("Book a year of instalments. In February, a customer asks for another amount"),
        [
            "instalments run --on 2026-02-10",
            "instalments adjust V0001 --kwh 16500 --on 2026-02-10",
            "import changes changes.csv --on 2026-04-10",
            "instalments run --on 2026-10-08",
        ],
    )
    files.write_table(folder / "payments.csv", _payments(database))
    kinds = ("payments", "readings", "consumption", "intervals", "grid")
    yield (
        msg("Settle the year. One reading looks wrong, so its contract is held"),
        [
            *(f"import {kind} {kind}.csv --on 2026-10-08" for kind in kinds),
            "bill run --on 2026-10-08",
        ],
    )
    yield (
        msg("The grid operator corrects a value"),
        ["import consumption consumption-corrected.csv --replace --on 2026-10-12", "bill rebill V0005 --on 2026-10-12"],
    )
    yield msg("Collect and refund"), ["debit run --out sepa --on 2026-10-22", "refund run --out sepa --on 2026-10-22"]
    unclear = bank.Transfer(eur(120), "Strom Oktober", "Musterkunde Tirol")
    bill = second_bill(database)
    paid = bank.Transfer(bill.amount.amount, f"Rechnung {bill.document}", "Maria Musterfrau")
    bank.write_statement(database, folder / "statement.xml", date(2026, 10, 28), ["V0004"], [unclear, paid])
    yield (
        msg("Read the bank statement, in which one debit comes back, and send reminders"),
        ["import bank statement.xml --on 2026-10-29", "dunning run --on 2026-10-30"],
    )
    yield (
        msg("Write the documents, close the month, and check the books"),
        ["pdf --out documents", "month-end --month 2026-10 --out books --on 2026-11-02", "check"],
    )
