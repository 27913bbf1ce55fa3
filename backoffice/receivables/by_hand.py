"""What a clerk books by hand: credits, charges and write-offs, and their undoing."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from backoffice.receivables import telling
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.journal import Account, Entry, EntryKind, Item, vat_in, vat_share
from billing.messages import msg
from billing.money import PERCENT, ZERO, eur
from billing.pricing.quotes import vat_percent
from billing.pricing.rules import Rules
from billing.receivables import bookings
from db import journal
from db.contracts import contracts
from db.database import Change, Database
from db.pricing import rulebooks
from db.receivables.ledger import Ledger

# Money that has come back, or gone out, is owed for the supply that it had paid.
_FROM_SUPPLY = (EntryKind.BILL, EntryKind.REVERSAL, EntryKind.RETURN, EntryKind.PAYMENT, EntryKind.REFUND)
_NOT_LOST = (EntryKind.INSTALMENT, EntryKind.DEPOSIT)


def book(
    database: Database,
    contract_id: str,
    amount: Decimal,
    text: str,
    on: date,
    reason: str,
    *,
    with_vat: bool = True,
    dry_run: bool = False,
) -> Item:
    """A charge, or with a negative amount a credit. The same one on the same day is booked once."""
    if not (amount := eur(amount)) or not text.strip():
        raise Refused(msg("a credit or charge needs an amount and a text."))
    with database.writing(
        "booking", on, dry_run=dry_run, contract=contract_id, reason=reason, details=f"{amount} {text}"
    ) as change:
        contracts.get(change.connection, contract_id)
        key = f"adjustment:{contract_id}:{on}:{amount}:{text}"
        if journal.by_key(change.connection, [key]):
            raise Refused(
                msg(
                    '{contract} has had {amount} for "{text}" on {on} already. For a second one, use another text.',
                    contract=contract_id,
                    amount=abs(amount),
                    text=text,
                    on=on,
                )
            )
        vat = vat_in(amount, vat_percent(rulebooks.load(change.connection), on)) if with_vat else ZERO
        postings = {Account.ADJUSTMENTS: vat - amount, Account.VAT: -vat}
        with Ledger(change, [contract_id]) as ledger:
            item = ledger.post(Entry(key, EntryKind.ADJUSTMENT, contract_id, on, text, amount, postings, vat=vat))
            if amount > 0:
                telling.if_set_off(ledger, item)
    return item


def _vat_lost(ledger: Ledger, item: Item, amount: Decimal, members: Mapping[str, Contract], rules: Rules) -> Decimal:
    """The VAT in a part of a claim, which is no longer owed once that part is uncollectible (UStG § 16)."""
    if item.kind not in _FROM_SUPPLY or members[item.contract].feed_in:
        return vat_share(item.vat, item.amount, amount)
    vat = vat_in(amount, vat_percent(rules, item.day))
    # Beyond the account's supplies, it is money that was paid out, which has borne no VAT.
    return vat if item.kind is EntryKind.BILL else min(vat, max(-ledger.posted(item.contract, Account.VAT), ZERO))


def write_off(
    database: Database,
    contract_id: str,
    on: date,
    reason: str,
    entry: int | None = None,
    *,
    quota: Decimal | None = None,
    dry_run: bool = False,
) -> list[Item]:
    """Give up one open claim of an account, or all that are due. Instalments are left to the bill, which cancels them.

    With an insolvency's `quota`, in per cent, it is the claims that were set apart, and that much of each stays.
    """
    with (
        database.writing("write-off", on, dry_run=dry_run, contract=contract_id, reason=reason) as change,
        Ledger(change, [contract_id]) as ledger,
    ):
        connection, rules = change.connection, rulebooks.load(change.connection)
        members = {one.id: one for one in contracts.of_same_account(connection, contracts.get(connection, contract_id))}
        claims = [item for item in ledger.open(contract_id) if item.open > 0 and item.kind not in _NOT_LOST]
        stays = dict.fromkeys([item.id for item in claims if (item.id == entry if entry else item.due <= on)], ZERO)
        if quota is not None:
            apart = (one for item in claims for one in ledger.asked(item) if one.apart and entry in (None, item.id))
            stays = {}
            for one in apart:
                # What has been paid since counts towards the quota.
                stays[one.entry] = stays.get(one.entry, ZERO) + one.amount * (quota * PERCENT - 1)
            stays = {item.id: max(eur(item.open + stays[item.id]), ZERO) for item in claims if item.id in stays}
        written = []
        for item in claims:
            if item.id in stays and (amount := item.open - stays[item.id]) > 0:
                vat = _vat_lost(ledger, item, amount, members, rules)
                written.append(ledger.post(bookings.write_off(item, amount, vat, change.id, on), [item]))
        if not written:
            which = (
                msg("entry {entry} is no open claim of {contract}", entry=entry, contract=contract_id)
                if entry
                else msg("{contract} has no claim due by {on}", contract=contract_id, on=on)
            )
            raise Refused(
                msg("{which} that could be written off. Unpaid instalments are settled by a bill first.", which=which)
            )
    return written


def take_back(
    database: Database, contract_id: str, entry: int, on: date, reason: str, *, dry_run: bool = False
) -> Item:
    """Undo a fee, interest, a clerk's credit or charge, or a write-off, by its opposite."""
    kinds = (EntryKind.FEE, EntryKind.INTEREST, EntryKind.ADJUSTMENT, EntryKind.WRITE_OFF)
    with database.writing(
        "undo", on, dry_run=dry_run, contract=contract_id, reason=reason, details=msg("entry {entry}", entry=entry)
    ) as change:
        connection = change.connection
        members = contracts.of_same_account(connection, contracts.get(connection, contract_id))
        entries = journal.statement(connection, *(one.id for one in members))
        item = next((item for item in entries if item.id == entry), None)
        if item is None or item.kind not in kinds:
            raise Refused(
                msg(
                    "entry {entry} is no fee, interest, credit, charge or write-off of {contract}.",
                    entry=entry,
                    contract=contract_id,
                )
            )
        undoing = (journal.UNDO, bookings.REVIVAL)
        if item.key.startswith(undoing) or any(
            one.key == journal.undo_key(item) or one.key.startswith(f"{bookings.REVIVAL}{entry}:") for one in entries
        ):
            raise Refused(msg("entry {entry} has been undone already, or itself undoes another.", entry=entry))
        if any(
            other.kind is EntryKind.WRITE_OFF for other, _ in journal.cleared_with(connection, item) if other.amount < 0
        ):
            raise Refused(msg("entry {entry} has been written off. Undo the write-off first.", entry=entry))
        if item.kind is EntryKind.ADJUSTMENT and item.amount < 0:
            return telling.take_credit_back(change, [one.id for one in members], item, f"Storno {item.text}")
        with Ledger(change, [contract_id]) as ledger:
            if item.amount > 0:
                ledger.ask((), list(ledger.asked(ledger.current(item))))
            return ledger.take_back(item, item.kind, on, f"Storno {item.text}")


def move_credit_within(change: Change, source: str, target: str) -> Decimal:
    """An account's credit goes to another account of the same customer. Returns how much."""
    connection = change.connection
    one, other = contracts.get(connection, source), contracts.get(connection, target)
    if one.customer.id != other.customer.id or one.id == other.id or (one.account and one.account == other.account):
        raise Refused(
            msg("{source} and {target} are not two accounts of one customer.", source=one.id, target=other.id)
        )
    with Ledger(change, [one.id, other.id]) as ledger:
        if not (amount := ledger.spare(one.id)):
            return ZERO
        key, on = f"move:{one.id}:{change.id}", change.on
        text, credits = f"Umbuchung an Vertrag {other.id}", [item for item in ledger.open(one.id) if item.open < 0]
        moved = ledger.post(
            Entry(key, EntryKind.REFUND, one.id, on, text, amount, {Account.SUSPENSE: -amount}), credits
        )
        telling.if_set_off(ledger, moved)
        ledger.pay(
            Entry(
                f"{key}:in",
                EntryKind.PAYMENT,
                other.id,
                on,
                f"Umbuchung von Vertrag {one.id}",
                -amount,
                {Account.SUSPENSE: amount},
            )
        )
    return amount


def move_credit(
    database: Database, source: str, target: str, on: date, reason: str, *, dry_run: bool = False
) -> Decimal:
    with database.writing("credit moved", on, dry_run=dry_run, reason=reason, details=f"{source} → {target}") as change:
        if not (amount := move_credit_within(change, source, target)):
            raise Refused(msg("{contract} has no credit to move.", contract=source))
    return amount
