"""Commands for a customer's account."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    AMOUNT,
    entry_option,
    example,
    json_option,
    ledger,
    on_option,
    reason_option,
    report,
    table,
)
from billing.messages import listing, msg

if TYPE_CHECKING:
    from billing.journal import Item


def _data(item: "Item") -> dict[str, object]:
    return {
        "entry": item.id or None,
        "contract": item.contract,
        "date": item.day,
        "kind": item.kind,
        "text": item.text,
        "due": item.due,
        "amount": item.amount,
        "open": item.open,
    }


@click.command(epilog=example("account V0001"))
@click.argument("contract")
@json_option
def account(contract: str, as_json: bool) -> None:
    """Print the statement of a contract's account. A positive balance is owed by the customer."""
    from backoffice.receivables.accounts import statement

    found = statement(ledger(), contract)
    balance, shared, ids = found.balance.amount, found.contract.account, [one.id for one in found.contracts]
    rows = [
        (
            item.id or None,
            item.day,
            f"{item.contract}: {item.text}" if shared else item.text,
            item.amount,
            so_far,
            item.open or None,
            item.due if item.open > 0 else None,
        )
        for item, so_far in zip(found.entries, accumulate(item.amount for item in found.entries), strict=True)
    ]
    meaning = msg(" (the customer owes)") if balance > 0 else msg(" (credit)") if balance else ""
    data = {
        "contract": contract,
        "account": shared and shared.id,
        "contracts": ids,
        "balance": balance,
        "deposit": found.deposit,
    }
    report(
        as_json,
        data | {"entries": list(map(_data, found.entries))},
        listing((msg("Account {account}", account=shared.id) if shared else contract, found.contract.customer.name)),
        table(msg("Entry|Date|Text|Amount|Balance|Open|Due"), rows),
        msg("Balance: {balance} EUR{meaning}", balance=balance, meaning=meaning),
        msg("Deposit: {amount} EUR", amount=found.deposit.amount) if found.deposit else None,
    )


@click.group(epilog=example("book credit V0001 20.00 --text Kulanz --reason 'late answer'"))
def book() -> None:
    """Book a credit, a charge or a write-off by hand, or undo one."""


def _booked(as_json: bool, items: Sequence["Item"]) -> None:
    report(
        as_json,
        {"entries": list(map(_data, items))},
        *(
            msg("Booked entry {entry}: {text}, {amount} EUR.", entry=item.id, text=item.text, amount=item.amount)
            for item in items
        ),
    )


def _by_hand(name: str, sign: int, summary: str, sample: str) -> None:
    @book.command(name, help=summary, epilog=example(f"book {name} V0001 20.00 {sample}"))
    @click.argument("contract")
    @click.argument("amount", type=AMOUNT)
    @click.option("--text", required=True, help="What the customer reads, in German.")
    @click.option("--no-vat", is_flag=True, help="The amount carries no VAT. Otherwise it includes it.")
    @reason_option
    @on_option
    @json_option
    def command(contract: str, amount: Decimal, text: str, no_vat: bool, reason: str, on: date, as_json: bool) -> None:
        from backoffice.receivables import by_hand

        _booked(as_json, [by_hand.book(ledger(), contract, sign * amount, text, on, reason, with_vat=not no_vat)])


_by_hand("credit", -1, "Credit an amount to the customer.", "--text Kulanz --reason 'late answer'")
_by_hand("charge", 1, "Charge an amount to the customer.", "--text Zwischenablesung --reason 'passed on'")


@click.command(epilog=example("requests V0001", "requests V0001 --issue"))
@click.argument("contract")
@click.option("--issue", is_flag=True, help="First ask by letter for all that no document has asked for yet.")
@on_option
@json_option
def requests(contract: str, issue: bool, on: date, as_json: bool) -> None:
    """List what the documents ask of a contract's account: how much, by when, and in which way."""
    from backoffice.receivables import accounts, asking

    if issue:
        asking.ask_now(ledger(), contract, on)
    found = accounts.standing_requests(ledger(), contract)
    rows = [
        (*one[:5], msg("came back") if one.failed else msg("under way") if one.under_way else None) for one in found
    ]
    report(
        as_json,
        {"requests": [one._asdict() for one in found]},
        table(msg("Document|Due|Amount|Open|Way|"), rows) or msg("None."),
    )


@book.command("write-off", epilog=example("book write-off V0001 --reason uncollectible"))
@click.argument("contract")
@click.option(
    "--entry", type=click.IntRange(1, 2**62), help="One claim, by its number in `account`. Default: all that are due."
)
@click.option(
    "--quota", type=AMOUNT, metavar="PERCENT", help="After an insolvency: of the old debts, this share stays owed."
)
@reason_option
@on_option
@json_option
def write_off(contract: str, entry: int | None, quota: Decimal | None, reason: str, on: date, as_json: bool) -> None:
    """Give up claims as uncollectible, and correct their VAT. Instalments are left to the bill, which cancels them."""
    from backoffice.receivables import by_hand

    _booked(as_json, by_hand.write_off(ledger(), contract, on, reason, entry, quota=quota))


@book.command(epilog=example("book undo V0001 --entry 42 --reason goodwill"))
@click.argument("contract")
@entry_option
@reason_option
@on_option
@json_option
def undo(contract: str, entry: int, reason: str, on: date, as_json: bool) -> None:
    """Undo a fee, interest, credit, charge or write-off by its opposite."""
    from backoffice.receivables import by_hand

    _booked(as_json, [by_hand.take_back(ledger(), contract, entry, on, reason)])


@book.command(epilog=example("book move V0001 V0002 --reason 'paid both with one transfer'"))
@click.argument("source")
@click.argument("target")
@reason_option
@on_option
@json_option
def move(source: str, target: str, reason: str, on: date, as_json: bool) -> None:
    """Move an account's credit to another account of the same customer."""
    from backoffice.receivables import by_hand

    amount = by_hand.move_credit(ledger(), source, target, on, reason)
    report(as_json, {"amount": amount}, msg("Moved {amount} EUR to {contract}.", amount=amount, contract=target))


@click.group(epilog=example("deposit ask V0001 120 --reason 'basic supply'"))
def deposit() -> None:
    """Ask for a deposit, or give it back to the account."""


@deposit.command(epilog=example("deposit ask V0001 120 --reason 'basic supply'"))
@click.argument("contract")
@click.argument("amount", type=AMOUNT)
@reason_option
@on_option
@json_option
def ask(contract: str, amount: Decimal, reason: str, on: date, as_json: bool) -> None:
    """Ask for a deposit by letter. Credit on the account becomes the deposit first."""
    from backoffice.receivables import deposits
    from billing.euros import Euros

    number = deposits.ask(ledger(), contract, Euros(amount), on, reason)
    report(
        as_json,
        {"number": number},
        msg("The letter is {number}.", number=number) if number else msg("The credit covers it."),
    )


@deposit.command(epilog=example("deposit apply V0001 --reason 'six months without default'"))
@click.argument("contract")
@click.option("--amount", type=AMOUNT, help="Only this part.")
@reason_option
@on_option
@json_option
def apply(contract: str, amount: Decimal | None, reason: str, on: date, as_json: bool) -> None:
    """Let the deposit meet the account's claims. What is left is credit, which `refund run CONTRACT` pays out."""
    from backoffice.receivables import deposits

    applied = deposits.apply(ledger(), contract, on, reason, amount)
    report(
        as_json, {"amount": applied}, msg("Moved {amount} EUR to {contract}.", amount=applied.amount, contract=contract)
    )


COMMANDS = [account, requests, book, deposit]
