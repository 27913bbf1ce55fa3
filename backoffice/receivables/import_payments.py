"""Importing payments from a plain table."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from backoffice.imports.result import Imported
from backoffice.imports.rows import Rows, by_id, import_rows
from billing.contracts.contract import Contract
from billing.euros import Euros
from billing.journal import EntryKind, Item, payment
from billing.messages import Message, msg
from billing.money import eur
from db import journal
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.receivables.ledger import Ledger
from formats.tables import DAY, EUR, IDENTIFIER, Column, Table

COLUMNS = (
    Column("id", IDENTIFIER, aliases=("Beleg", "Belegnummer", "Nummer", "Zahlung")),
    Column("date", DAY, aliases=("Datum", "Buchungsdatum", "Zahlungsdatum")),
    Column("contract", IDENTIFIER, aliases=("Vertrag", "Vertragsnummer")),
    Column("amount", EUR, aliases=("Betrag", "Betrag EUR", "Betrag brutto", "Bruttobetrag", "Zahlungseingang EUR")),
    Column("bill", IDENTIFIER, False, ("Rechnung", "Rechnungsnummer")),
    Column("account", IDENTIFIER, False, ("Vertragskonto", "Kundenkonto")),
)
_MOST_DIGITS = 12
_MOST = Decimal("999999999.99")


def _standing(connection: Connection, ids: Iterable[str]) -> dict[str, Item]:
    """By id, the booking that stands. One that replaces another is keyed after the entry that it replaces."""
    keys, found = {f"payment:{one}": one for one in ids}, dict[str, Item]()
    while items := journal.by_key(connection, keys):
        found |= {keys[key]: item for key, item in items.items()}
        keys = {_successor(item): keys[key] for key, item in items.items()}
    return found


def _successor(item: Item) -> str:
    return f"payment-replacing:{item.id}"


def _other_zeros(name: str) -> list[str]:
    """A spreadsheet drops the leading zeros of an id, and the payment would then seem new."""
    bare = name.lstrip("0")
    if not bare.isdecimal():
        return []
    return [bare] if bare != name else [bare.zfill(length) for length in range(len(bare) + 1, _MOST_DIGITS + 1)]


def _twin_fault(values: dict[str, Any], standing: Mapping[str, Item]) -> tuple[str, Message] | None:
    for other in _other_zeros(values["id"]):
        if (old := standing.get(other)) and (old.day, old.contract, -old.amount) == (
            values["date"],
            values["contract"],
            values["amount"],
        ):
            return "id", msg('this is payment "{other}" again, but for its leading zeros.', other=other)
    return None


def _account_fault(values: dict[str, Any], accounts: Mapping[str, Contract]) -> tuple[str, Message] | None:
    """A contract that names no account is its own, and a number of the old system says nothing against that."""
    contract = accounts.get(values["contract"])
    if contract and contract.account and values.get("account") not in (None, contract.account.id):
        return "account", msg(
            '{contract} is on account "{account}".', contract=contract.id, account=contract.account.id
        )
    return None


def _fault(
    values: dict[str, Any], known: Iterable[str], old: Item | None, may_replace: bool, on: date
) -> tuple[str, Message] | None:
    amount = values["amount"]
    if values["contract"] not in known:
        return "contract", msg('no contract "{contract}".', contract=values["contract"])
    if not 0 <= amount <= _MOST or amount != eur(amount) or not (amount or old):
        return (
            "amount",
            msg(
                "{amount} is not a positive amount in euros and cents. "
                "To cancel a payment, import it as 0 with --replace.",
                amount=amount,
            ),
        )
    if values["date"].year > on.year + 5:
        return "date", msg("{date} is years after {on}.", date=values["date"], on=on)
    if old and not may_replace:
        stored = msg("{amount} for {contract} on {day}", amount=-old.amount, contract=old.contract, day=old.day)
        return (
            "id",
            msg(
                'payment "{id}" is {stored}, not {amount} for {contract} on {date}. To correct it, use --replace.',
                id=values["id"],
                stored=stored,
                amount=amount,
                contract=values["contract"],
                date=values["date"],
            ),
        )
    return None


class _Import:
    def __init__(self, replace_stored: bool, change: Change) -> None:
        self.change, self.replace, self.result, self.seen = change, replace_stored, Imported(), set[str]()

    def take(self, table: Table, rows: Rows) -> None:
        connection, on, result = self.change.connection, self.change.on, self.result
        known = contracts.existing(connection, {values["contract"] for _, values in rows})
        standing = _standing(connection, [values["id"] for _, values in rows])
        new = [values["id"] for _, values in rows if values["id"] not in standing]
        twins = _standing(connection, [other for name in new for other in _other_zeros(name)])
        accounts = contracts.by_id(connection, {values["contract"] for _, values in rows if "account" in values})
        named = documents.by_number(connection, {values.get("bill", "").upper() for _, values in rows} - {""})
        with Ledger(self.change, known | {item.contract for item in standing.values()}) as ledger:
            for line, values in rows:
                name, day, contract, amount = (values[column.name] for column in COLUMNS[:4])
                old, may_replace = standing.get(name), self.replace and name not in self.seen
                result.read += 1
                if self.replace:
                    self.seen.add(name)
                if old and (old.day, old.contract, -old.amount) == (day, contract, amount):
                    continue
                fault = _fault(values, known, old, may_replace, on) or _account_fault(values, accounts)
                if fault := fault or (None if old or not twins else _twin_fault(values, twins)):
                    table.fault(line, *fault)
                    continue
                if "bill" in values and values["bill"].upper() not in named:
                    warning = msg(
                        'line {line}: there is no document "{bill}", so the oldest open item is paid.',
                        line=line,
                        bill=values["bill"],
                    )
                    table.warn(warning)
                if old:
                    ledger.take_back(old, EntryKind.PAYMENT, on, f"Storno {old.text}")
                key = _successor(old) if old else f"payment:{name}"
                entry = payment(key, contract, day, Euros(amount), f"Zahlung {name}")
                standing[name] = ledger.pay(entry, named.get(values.get("bill", "").upper(), ())[:1])
                result.added, result.replaced = result.added + (not old), result.replaced + bool(old)


def import_payments(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    """A payment meets what the document that it names asks for, and else the oldest open item."""
    begin = partial(_Import, replace_stored)
    return import_rows(database, "import payments", paths, on, COLUMNS, decimal, begin, by_id).result
