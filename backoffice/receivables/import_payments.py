"""Importing payments from a plain table."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rows import in_batches
from billing.euros import Euros
from billing.journal import EntryKind, Item, payment
from billing.messages import Message, msg
from billing.money import eur
from db import journal
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.receivables.ledger import Ledger
from formats.tables import DAY, NUMBER, TEXT, Column

COLUMNS = (
    Column("id", aliases=("Beleg", "Belegnummer", "Nummer", "Zahlung")),
    Column("date", DAY, aliases=("Datum", "Buchungsdatum", "Zahlungsdatum")),
    Column("contract", aliases=("Vertrag", "Vertragsnummer")),
    Column("amount", NUMBER, aliases=("Betrag", "Betrag EUR")),
    Column("bill", TEXT, False, ("Rechnung", "Rechnungsnummer")),
)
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


def import_payments(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    """A payment meets what the document that it names asks for, and else the oldest open item."""
    result = Imported()
    with database.writing("import payments", on, details=file_names(paths)) as change:
        seen: set[str] = set()
        for table, rows in in_batches(paths, COLUMNS, decimal, result):
            known = contracts.existing(change.connection, {values["contract"] for _, values in rows})
            standing = _standing(change.connection, [values["id"] for _, values in rows])
            named = documents.by_number(
                change.connection, {values.get("bill", "").upper() for _, values in rows} - {""}
            )
            with Ledger(change, known | {item.contract for item in standing.values()}) as ledger:
                for line, values in rows:
                    name, day, contract, amount = (values[column.name] for column in COLUMNS[:4])
                    old, may_replace = standing.get(name), replace_stored and name not in seen
                    result.read += 1
                    if replace_stored:
                        seen.add(name)
                    if old and (old.day, old.contract, -old.amount) == (day, contract, amount):
                        continue
                    if fault := _fault(values, known, old, may_replace, on):
                        table.fault(line, *fault)
                        continue
                    if old:
                        ledger.take_back(old, EntryKind.PAYMENT, on, f"Storno {old.text}")
                    entry = payment(
                        _successor(old) if old else f"payment:{name}", contract, day, Euros(amount), f"Zahlung {name}"
                    )
                    standing[name] = ledger.pay(entry, named.get(values.get("bill", "").upper(), ())[:1])
                    result.added, result.replaced = result.added + (not old), result.replaced + bool(old)
    return result
