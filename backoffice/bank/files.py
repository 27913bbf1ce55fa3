"""The life of a SEPA file: filled as a draft, sealed, and only then written from the ledger.

Whenever a run dies, the same command again finishes it, and each order is in exactly one file.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.bank.postings import refund_key
from backoffice.files import whole_file
from backoffice.workers import Runner
from billing.bank import sepa
from billing.bank.sepa import FileKind
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.euros import Euros
from billing.journal import EntryKind
from billing.messages import Message, msg
from billing.money import ZERO
from billing.supplier.settings import Settings
from db import journal
from db.bank import orders as store
from db.bank.orders import File, Order, State
from db.database import Change, Database
from db.pricing import rulebooks
from db.receivables.ledger import Ledger
from db.settlement.cases import Hold
from formats.bank import pain


class Written(NamedTuple):
    file: str
    path: Path
    day: date
    orders: int
    total: Decimal


@dataclass
class Ordered:
    """What a run has ordered. The files include any that an interrupted run had left unwritten."""

    day: date
    orders: int = 0
    total: Decimal = ZERO
    held: list[Hold] = field(default_factory=list)
    files: list[Written] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


class Listed(NamedTuple):
    file: str
    state: State
    day: date
    orders: int
    total: Decimal
    open: int
    paid: int
    returned: int


class ListedOrder(NamedTuple):
    id: str
    contract: str
    name: str
    iban: str
    amount: Decimal
    paid: date | None
    returned: date | None
    reason: str | None


def new_order(contract: Contract, amount: Decimal, iban: str, text: str) -> Order:
    payer = contract.account and contract.account.payer
    address = ((payer and payer.address) or contract.address) if pain.needs_address(iban) else None
    whose = f"Vertragskonto {contract.account.id}" if contract.account else f"Vertrag {contract.id}"
    order = Order(
        contract.id,
        Euros(amount),
        payer.name if payer else contract.customer.name,
        iban,
        f"{whose}: {text}"[:200],
        address,
    )
    order.bic = next((one.bic for one in reversed(contract.mandates) if one.iban == iban), None)
    return order


def obstacle(amount: Decimal, iban: str) -> Message | None:
    if iban[:2] not in sepa.COUNTRIES:
        return msg("{iban} is outside the SEPA area.", iban=iban)
    return msg("{amount} is more than one SEPA order can carry.", amount=amount) if amount > sepa.MOST_EUR else None


def enter(change: Change, kind: FileKind, day: date, orders: Sequence[Order]) -> None:
    """Put orders into the day's draft, and begin another when it is full."""
    connection = change.connection
    while orders:
        drafts = [one for one in store.files(connection, kind, State.DRAFT) if one.day == day]
        file = next((one for one in drafts if one.orders < sepa.MOST_PER_FILE), None)
        file = file or store.new_file(change, kind, day, rulebooks.load(connection).settings_id)
        room = sepa.MOST_PER_FILE - file.orders
        store.add(change, file, orders[:room])
        orders = orders[room:]


def _get(connection: Connection, kind: FileKind, name: str) -> File:
    name = Path(name.replace("\0", "").strip()).name.upper().removesuffix(".XML")
    file = store.named(connection, [name]).get(name)
    if not file or file.kind is not kind:
        raise Refused(msg('no {kind} file "{name}". `teilbetrag {kind} list` shows them.', kind=kind, name=name))
    return file


def _orders(connection: Connection, file: File, settings: Settings) -> Iterator[pain.Order]:
    for page in store.pages(connection, file):
        formers = {
            key: rulebooks.letterhead(connection, key)[0] for key in {one.former_creditor for one in page} if key
        }
        for one in page:
            party = one.name, one.iban, one.text, one.address, one.mandate, one.signed, one.new_account, one.bic
            was = formers.get(one.former_creditor or 0, settings)
            creditor = (
                was.name * (was.name != settings.name),
                was.creditor_id * (was.creditor_id != settings.creditor_id),
            )
            yield pain.Order(sepa.end_to_end_id(file.name, one.id), one.amount, *party, *creditor)


def write(database: Database, kind: FileKind, name: str, folder: Path) -> Written:
    """Write a file, for the first time or again. It has the same bytes each time."""
    with database.reading() as connection:
        file = _get(connection, kind, name)
        if file.state not in (State.SEALED, State.WRITTEN):
            why = (
                msg("was cancelled")
                if file.state is State.CANCELLED
                else msg("is not complete. `{kind} run` finishes it", kind=kind)
            )
            raise Refused(msg("{file} {why}.", file=file.name, why=why))
        path, (settings, _) = folder / f"{file.name}.xml", rulebooks.letterhead(connection, file.settings)
        batch = pain.Batch(file.name, file.created, file.day, file.orders, file.total)
        with whole_file(path) as out:
            writer = pain.write_debits if kind is FileKind.DEBIT else pain.write_transfers
            writer(out, settings, batch, _orders(connection, file, settings))
    with database.locked() as connection:
        store.set_state(connection, file, State.WRITTEN)
    return Written(file.name, path, file.day, file.orders, file.total)


def _cancel(change: Change, file: File) -> None:
    store.cancel(change, file)
    for page in store.pages(change.connection, file):
        store.release(change.connection, [order.id for order in page])
        if file.kind is FileKind.REFUND:
            with Ledger(change, {order.contract for order in page}) as ledger:
                for item in journal.by_key(
                    change.connection, (refund_key(one) for one in page if not one.rejected)
                ).values():
                    ledger.take_back(item, EntryKind.REFUND, change.on, f"Storno {item.text}")


def cancel(database: Database, kind: FileKind, name: str, on: date, reason: str) -> None:
    """For a file that the bank never got, or refused as a whole. The next run takes up its items again."""
    with database.writing(f"{kind} cancel", on, reason=reason, details=name) as change:
        file = _get(change.connection, kind, name)
        if (sums := store.sums(change.connection, file)).paid_amount or sums.returned_amount:
            raise Refused(msg("{name} was submitted: a statement has shown orders of it.", name=file.name))
        if file.state is not State.CANCELLED:
            _cancel(change, file)


def run(
    database: Database,
    kind: FileKind,
    result: Ordered,
    on: date,
    folder: Path | None,
    chunk: Callable[[Sequence[str]], Ordered | None],
    runner: Runner,
    only: Sequence[str] = (),
) -> Ordered:
    """Without a folder it is a dry run."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        with database.writing(f"{kind} cancel", on, reason=msg("left unfinished by a run on another day")) as change:
            for file in store.files(change.connection, kind, State.DRAFT):
                if file.day != result.day:
                    _cancel(change, file)
    for part in filter(None, runner.over_contracts(database, chunk, only, whole_accounts=True, times=4)):
        result.orders, result.total = result.orders + part.orders, result.total + part.total
        result.held += part.held
        result.warnings += part.warnings
    if folder:
        with database.locked() as connection:
            for file in store.files(connection, kind, State.DRAFT):
                if file.day == result.day:
                    store.set_state(connection, file, State.SEALED)
            sealed = store.files(connection, kind, State.SEALED)
        result.files = [write(database, kind, file.name, folder) for file in sealed]
    return result


def tally(day: date, orders: Sequence[Order], held: Iterable[Hold]) -> Ordered:
    warnings = [
        msg(
            "{contract} has an account outside the EEA, whose bank may need a BIC. Enter it with `teilbetrag mandate "
            "change --bic`.",
            contract=one.contract,
        )
        for one in orders
        if one.address and not one.bic
    ]
    return Ordered(day, len(orders), sum([order.amount for order in orders], ZERO), list(held), warnings=warnings)


def listed(database: Database, kind: FileKind, limit: int = 50) -> list[Listed]:
    """The latest files, with how many of their orders are open, paid and returned."""
    with database.reading() as connection:
        found = []
        for file in store.files(connection, kind)[-limit:]:
            sums = store.sums(connection, file)
            unreported = 0 if file.state is State.CANCELLED else sums.open
            found.append(Listed(file.name, file.state, file.day, file.orders, file.total, unreported, *sums[1:3]))
        return found


def orders_of(database: Database, kind: FileKind, name: str) -> list[ListedOrder]:
    with database.reading() as connection:
        file = _get(connection, kind, name)
        return [
            ListedOrder(
                sepa.end_to_end_id(file.name, one.id),
                *(one.contract, one.name, one.iban, one.amount, one.paid, one.returned or one.rejected, one.reason),
            )
            for page in store.pages(connection, file)
            for one in page
        ]
