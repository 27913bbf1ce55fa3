"""The `accounts` commands: contracts that share an account."""

from datetime import date
from typing import TYPE_CHECKING, Any

import click

from backoffice.commands.common import example, json_option, ledger, on_option, report, said
from billing.messages import msg

if TYPE_CHECKING:
    from billing.contracts.contract import Party


@click.group(epilog=example("accounts join V0001 V0002"))
def accounts() -> None:
    """Let contracts of one customer share an account, with one document and one payment."""


@accounts.command(epilog=example("accounts join V0001 V0002", "accounts join V0003 --account K0001"))
@click.argument("contracts", nargs=-1, required=True)
@click.option("--account", metavar="NAME", help="Default: the account that one of them has, or a new one.")
@on_option
@json_option
def join(contracts: tuple[str, ...], account: str | None, on: date, as_json: bool) -> None:
    """Put contracts into one account. Their open items come along."""
    from backoffice.contracts import sharing

    name = sharing.join(ledger(), contracts, on, account)
    report(as_json, {"account": name}, msg("They are in account {account}.", account=name))


@accounts.command(epilog=example("accounts split V0002"))
@click.argument("contracts", nargs=-1, required=True)
@on_option
@json_option
def split(contracts: tuple[str, ...], on: date, as_json: bool) -> None:
    """Make each of these contracts its own account again, with its open items."""
    from backoffice.contracts import sharing

    sharing.split(ledger(), contracts, on)
    report(as_json, {"contracts": contracts}, msg("Each is its own account now."))


def _party(name: str, place: tuple[str, str, str] | None, email: str | None = None) -> "Party | None":
    from backoffice.contracts.sharing import party

    return party(name, place, email) if name else None


@accounts.command(
    epilog=example(
        "accounts change V0001 --due-day 15",
        "accounts change V0001 --recipient 'Muster Hausverwaltung' --recipient-address 'Musterplatz 2' 4020 Linz",
    )
)
@click.argument("contract")
@click.option(
    "--recipient", metavar="NAME", help="Who gets the documents in the customer's place. An empty name clears it."
)
@click.option("--recipient-address", nargs=3, metavar="STREET POSTCODE CITY", help="Default: the contract's.")
@click.option("--recipient-email", metavar="ADDRESS", help="Default: the customer's.")
@click.option("--payer", metavar="NAME", help="The holder of the debited account. An empty name clears it.")
@click.option("--payer-address", nargs=3, metavar="STREET POSTCODE CITY", help="Default: the contract's.")
@click.option(
    "--due-day", type=click.IntRange(0, 28), help="The instalments' day of the month. 0 is the supplier's usual one."
)
@on_option
@json_option
def change(contract: str, on: date, as_json: bool, **given: Any) -> None:
    """Give a contract's account its own recipient, payer or due day."""
    from backoffice.contracts import sharing

    details: dict[str, Any] = {} if given["due_day"] is None else {"due_day": given["due_day"] or None}
    for role in ("recipient", "payer"):
        more = given[f"{role}_address"], given.get(f"{role}_email")
        if given[role] is not None:
            details[role] = _party(given[role], *more)
        elif any(more):
            raise click.UsageError(said(msg("An address needs the name too: --{role}.", role=role)))
    account = sharing.change_details(ledger(), contract, on, **details)
    report(
        as_json,
        {"account": account.id, "recipient": account.recipient, "payer": account.payer, "due_day": account.due_day},
        msg("Account {account} is changed.", account=account.id),
    )


COMMANDS = [accounts]
