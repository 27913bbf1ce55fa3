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
        "entry": item.id,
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
    """Print a contract's statement. A positive balance is owed by the customer."""
    from backoffice.receivables.accounts import statement

    found = statement(ledger(), contract)
    balances = accumulate(item.amount for item in found.entries)
    rows = [
        (item.id, item.day, item.text, item.amount, balance, item.open or None, item.due if item.open > 0 else None)
        for item, balance in zip(found.entries, balances, strict=True)
    ]
    meaning = msg(" (the customer owes)") if found.balance > 0 else msg(" (credit)") if found.balance else ""
    report(
        as_json,
        {"contract": contract, "balance": found.balance, "entries": list(map(_data, found.entries))},
        listing((contract, found.contract.customer.name)),
        table(msg("Entry|Date|Text|Amount|Balance|Open|Due"), rows),
        msg("Balance: {balance} EUR{meaning}", balance=found.balance, meaning=meaning),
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
        from backoffice.receivables import accounts

        _booked(as_json, [accounts.book(ledger(), contract, sign * amount, text, on, reason, with_vat=not no_vat)])


_by_hand("credit", -1, "Credit an amount to the customer.", "--text Kulanz --reason 'late answer'")
_by_hand("charge", 1, "Charge an amount to the customer.", "--text Zwischenablesung --reason 'passed on'")


@book.command("write-off", epilog=example("book write-off V0001 --reason insolvency"))
@click.argument("contract")
@click.option(
    "--entry", type=click.IntRange(1, 2**62), help="One claim, by its number in `account`. Default: all that are due."
)
@reason_option
@on_option
@json_option
def write_off(contract: str, entry: int | None, reason: str, on: date, as_json: bool) -> None:
    """Give up claims as uncollectible, and correct their VAT. Instalments are left to the bill, which cancels them."""
    from backoffice.receivables import accounts

    _booked(as_json, accounts.write_off(ledger(), contract, on, reason, entry))


@book.command(epilog=example("book undo V0001 --entry 42 --reason goodwill"))
@click.argument("contract")
@entry_option
@reason_option
@on_option
@json_option
def undo(contract: str, entry: int, reason: str, on: date, as_json: bool) -> None:
    """Undo a fee, interest, credit, charge or write-off by its opposite."""
    from backoffice.receivables import accounts

    _booked(as_json, [accounts.take_back(ledger(), contract, entry, on, reason)])


COMMANDS = [account, book]
