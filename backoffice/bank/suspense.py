"""The suspense account (Klärungskonto): money on the bank account that waits for a clerk to say whose it is."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.bank import file_sums, matching, postings, returns
from billing.bank import sepa
from billing.bank.sightings import Sighting
from billing.errors import Refused, suggestion
from billing.euros import Euros
from billing.journal import Account, Entry, EntryKind, payment
from billing.messages import Message, listing, msg
from billing.money import eur
from billing.names import name_words
from db import journal
from db.bank import movements as store
from db.bank import orders
from db.bank.movements import Movement
from db.bank.orders import File, State
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.receivables.ledger import Ledger

_KEPT_BY_THE_LEDGER = (
    Account.CUSTOMERS,
    Account.SUSPENSE,
    Account.REQUESTED,
    Account.ADVANCES,
    Account.DEPOSITS,
    Account.UNBILLED,
)
ACCOUNTS = tuple(account.value for account in Account if account not in _KEPT_BY_THE_LEDGER)
"""What `book` takes. "bank" is for money that another entry has brought already."""
_MOST_SUGGESTIONS = 3


class Suggestion(NamedTuple):
    kind: str
    """ "contract" and "file" are for `assign`, and "account" is for `book`."""
    target: str
    name: str
    why: Message


class Waiting(NamedTuple):
    id: int
    day: date
    amount: Decimal
    """What is left to assign. Money that went out is negative."""
    name: str
    iban: str
    text: str
    suggestions: list[Suggestion]


def _namesakes(connection: Connection, name: str) -> list[str]:
    """Banks write names in capitals, in another order, and with umlauts spelled out."""
    words = " ".join(sorted(name_words(name)))
    for spelling in dict.fromkeys((words, words.replace("ae", "ä").replace("oe", "ö").replace("ue", "ü"))):
        if spelling and (found := contracts.search(connection, spelling, 20)):
            return [contract.id for contract in found]
    return []


def _contracts_for(connection: Connection, one: Movement) -> Iterator[Suggestion]:
    signs: dict[str, list[Message]] = defaultdict(list)
    for sign, ids in (
        (msg("named in the text"), {name.contract for name in matching.named(connection, [one.text])[0]}),
        (msg("paid from this account before"), store.paid_from(connection, one.iban)),
        (msg("same name"), _namesakes(connection, one.name)),
    ):
        for key in ids:
            signs[key].append(sign)
    known, items = contracts.by_id(connection, signs), journal.open_by_contract(connection, signs)
    for key, contract in known.items():
        if one.iban in (contract.iban, *(mandate.iban for mandate in contract.mandates)):
            signs[key].append(msg("same IBAN"))
        if one.waiting.amount in (sum(item.open for item in items[key]), *(item.open for item in items[key])):
            signs[key].append(msg("this amount is open"))
    for key in sorted(known, key=lambda key: (-len(signs[key]), key))[:_MOST_SUGGESTIONS]:
        yield Suggestion("contract", key, known[key].customer.name, listing(signs[key]))


def _suggestions(connection: Connection, one: Movement, files: list[File]) -> Iterator[Suggestion]:
    if one.twin:
        yield Suggestion("account", Account.BANK.value, "", msg("it may repeat number {number}", number=one.twin))
    for file in files:
        if file.total == abs(one.waiting.amount) and abs(one.day - file.day) <= sepa.REPORTED_WITHIN:
            yield Suggestion("file", file.name, "", msg("same total"))
    yield from _contracts_for(connection, one)
    if one.waiting.amount < 0 and (one.is_charge or re.search(r"spesen|entgelt|gebühr|kontoführung", one.text.lower())):
        yield Suggestion("account", Account.BANK_CHARGES.value, "", msg("a charge of the bank"))


def total(database: Database) -> tuple[int, Decimal]:
    """How many movements wait, and their sum."""
    with database.reading() as connection:
        return store.waiting_total(connection)


def waiting(database: Database, after: int = 0, limit: int = 50) -> list[Waiting]:
    """A page of what waits, oldest first, from the id after the given one."""
    with database.reading() as connection:
        files = orders.files(connection, state=State.WRITTEN)
        return [
            Waiting(
                one.id,
                one.day,
                one.waiting.amount,
                one.name,
                one.iban,
                one.text,
                [*_suggestions(connection, one, files)],
            )
            for one in store.waiting(connection, after, limit)
        ]


def release(change: Change, one: Movement, amount: Decimal, day: date, to: Account = Account.BANK) -> None:
    """Take money off the suspense account. Back on the bank account, it can be booked as if it came in now."""
    key, text = f"suspense:{one.id}:{change.id}", f"Umsatz {one.id} vom {one.day:%d.%m.%Y} geklärt"
    with Ledger(change, ()) as ledger:
        ledger.post(postings.movement(key, day, text, amount, to, Account.SUSPENSE))
    one.waiting -= Euros(amount)
    store.update(change.connection, one)


def _share(connection: Connection, number: int, amount: Decimal | None) -> tuple[Movement, Decimal]:
    one = store.by_id(connection, [number]).get(number) if 0 < number < 10**15 else None
    if not one or not (left := one.waiting.amount):
        raise Refused(
            msg("nothing waits under the number {number}. `teilbetrag suspense list` shows what does.", number=number)
        )
    if amount is not None and not 0 < eur(amount) <= abs(left):
        raise Refused(
            msg(
                "{waiting} waits under the number {number}, so {amount} of it cannot be booked.",
                waiting=abs(left),
                number=number,
                amount=amount,
            )
        )
    return one, left if amount is None else eur(amount).copy_sign(left)


def _to_contract(
    change: Change, one: Movement, contract: str, named: Collection[int], amount: Decimal, fee: bool
) -> None:
    key, on = f"{one.id}:{change.id}", change.on
    reversal = returns.Reversal(contract, -amount, Sighting("", on))
    if amount < 0 and not fee and any(returns.take_payments_back(change, [reversal])):
        return
    with Ledger(change, [contract]) as ledger:
        if fee:
            postings.pay_bank(ledger, key, on, -amount)
            postings.charge_fee(ledger, key, contract, on, -amount)
        elif amount > 0:
            entry = payment(
                f"bank:{key}", contract, min(one.day, on), Euros(amount), f"Überweisung vom {one.day:%d.%m.%Y}"
            )
            ledger.pay(entry, named)
        else:
            text = f"Auszahlung vom {one.day:%d.%m.%Y}"
            ledger.post(Entry(f"bank:{key}", EntryKind.REFUND, contract, on, text, -amount, {Account.BANK: amount}))


def assign(
    database: Database,
    number: int,
    target: str,
    on: date,
    amount: Decimal | None = None,
    reason: str = "",
    *,
    fee: bool = False,
) -> Decimal:
    """Give all or part of a movement to a contract, a bill or a SEPA file. Returns what still waits.

    Money that went out undoes the contract's latest payment of that amount. Without one, it was paid to the customer.
    """
    target = target.replace("\0", "").strip()
    with database.writing(
        "suspense assign", on, reason=reason, details=msg("{number} to {target}", number=number, target=target)
    ) as change:
        connection, name = change.connection, target.upper()
        one, share = _share(connection, number, amount)
        if fee and share > 0:
            raise Refused(msg("{number} is money that came in, so it is no fee.", number=number))
        if file := orders.named(connection, [name]).get(name):
            if not file_sums.book(change, file, share, Sighting("", one.day)):
                raise Refused(
                    msg(
                        "{name} is for {total}, and {share} is not what is left of that.",
                        name=file.name,
                        total=file.total,
                        share=abs(share),
                    )
                )
        else:
            document, contract = documents.by_number(connection, [name]).get(name, (0, ""))
            if not (contract := target if contracts.existing(connection, [target]) else contract):
                raise Refused(msg('"{target}" is no contract, bill or SEPA file.', target=target))
            change.contract = one.contract = contract
            _to_contract(change, one, contract, [document], share, fee)
        # VAT on an advance arises when the money came, so that is the payment's day.
        release(change, one, share, min(one.day, on) if share > 0 else on)
    return one.waiting.amount


def book(
    database: Database, number: int, account: str, on: date, reason: str, amount: Decimal | None = None
) -> Decimal:
    """Book all or part of a movement that is no customer's money. Returns what still waits."""
    if account not in ACCOUNTS:
        raise Refused(msg('no account "{account}".{hint}', account=account, hint=suggestion(account, ACCOUNTS)))
    with database.writing(
        "suspense book", on, reason=reason, details=msg("{number} to {account}", number=number, account=account)
    ) as change:
        one, share = _share(change.connection, number, amount)
        release(change, one, share, on, Account(account))
    return one.waiting.amount


def reopen(database: Database, contract_id: str, entry: int, on: date, reason: str) -> int:
    """Take a transfer off a contract that it was not meant for. Returns the number under which it waits again."""
    with database.writing(
        "suspense reopen", on, contract=contract_id, reason=reason, details=msg("entry {entry}", entry=entry)
    ) as change:
        connection = change.connection
        members = [one.id for one in contracts.of_same_account(connection, contracts.get(connection, contract_id))]
        contract = contract_id
        item = next((one for one in journal.statement(connection, *members) if one.id == entry), None)
        if not item or not item.key.startswith("bank:") or journal.by_key(connection, [journal.undo_key(item)]):
            raise Refused(
                msg(
                    "entry {entry} is no standing transfer of {contract} from a bank statement.",
                    entry=entry,
                    contract=contract,
                )
            )
        [one] = store.by_id(connection, [int(item.key.split(":")[1])]).values()
        with Ledger(change, [contract]) as ledger:
            ledger.take_back(item, item.kind, on, f"Storno {item.text}")
            text = f"Ungeklärter Umsatz {one.id}"
            ledger.post(postings.movement(f"suspense:{one.id}:{change.id}", on, text, -item.amount, Account.SUSPENSE))
        one.waiting, one.contract = one.waiting - Euros(item.amount), None
        store.update(connection, one)
    return one.id
