"""The `customer` commands."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from backoffice.commands.casework import all_option, job_options, limit_option, named_or_all, offset_option, save, show
from backoffice.commands.common import (
    DATE,
    FOLDER,
    example,
    json_option,
    ledger,
    named,
    on_option,
    optional_reason_option,
    reason_option,
    report,
    said,
    table,
    today,
)
from billing.messages import listing, msg, verbatim

if TYPE_CHECKING:
    from billing.contracts.contract import Party


def customer_argument(command: Callable[..., None]) -> Callable[..., None]:
    """A contract's number stands for its customer."""

    @wraps(command)
    def resolved(customer_id: str, **given: Any) -> None:
        from backoffice.contracts.finding import customer_of

        command(customer_of(ledger(), customer_id), **given)

    return click.argument("customer_id", metavar="CUSTOMER")(resolved)


@click.group(epilog=example("customer show K0001"))
def customer() -> None:
    """Show and change a customer, with all contracts. A contract's number will do."""


@customer.command("show", epilog=example("customer show K0001"))
@customer_argument
@on_option
@json_option
def show_customer(customer_id: str, on: date, as_json: bool) -> None:
    """Show a customer's accounts, contracts, notes and attachments."""
    from msgspec.structs import asdict

    from backoffice.contracts.customers import overview

    found = overview(ledger(), customer_id, on)
    who = found.customer
    names = ("contract", "states", "tariff", "site", "start", "end", "address")
    rows = {
        one.id: (one.id, found.states[one.id], one.terms_on(on).tariff, one.site, one.start, one.end, one.address)
        for account in found.accounts
        for one in account.contracts
    }
    accounts = [
        named(one, name="account")
        | {"contracts": [dict(zip(names, rows[own.id], strict=True)) for own in one.contracts]}
        for one in found.accounts
    ]
    data = {"former_names": found.former_names, "accounts": accounts, "notes": list(map(named, found.notes))}
    text = [listing((who.id, who.name, who.name2, who.email, who.phone))]
    if found.former_names:
        text.append(msg("Formerly: {names}", names=", ".join(found.former_names)))
    for account in found.accounts:
        own = [
            (key, " ".join(states), *rest[:-1]) for key, states, *rest in (rows[one.id] for one in account.contracts)
        ]
        text += (
            verbatim("\n")
            + msg(
                "Account {account}: balance {balance}, deposit {deposit}. Post to {address}.",
                account=account.name,
                balance=account.balance,
                deposit=account.deposit,
                address=str(account.contracts[-1].recipient.address),
            ),
            table(msg("Contract|State|Tariff|Place|Start|End"), own),
        )
    notes = [(one.id, one.day, one.who, one.due, one.done, " ".join(one.text.split())) for one in found.notes]
    for part in (
        table(msg("Note|Date|By|Due|Done|Text"), notes),
        table(msg("PDF|Contract|Name|Date"), found.attachments),
    ):
        if part:
            text.append(verbatim("\n") + part)
    data |= {"attachments": list(map(named, found.attachments))}
    report(as_json, {"customer": who.id, **{k: v for k, v in asdict(who).items() if k != "id"}, **data}, *text)


@customer.command(epilog=example("customer history K0001"))
@customer_argument
@limit_option
@offset_option
@json_option
def history(customer_id: str, limit: int, offset: int, as_json: bool) -> None:
    """Show changes, documents, payments and notes, newest first."""
    from backoffice.contracts.customers import history

    found = history(ledger(), customer_id, limit, offset)
    rows = [(one.day, one.contract, one.number or one.who, one.text) for one in found]
    report(as_json, {"history": list(map(named, found))}, table(msg("Date|Contract|By or number|What"), rows))


@customer.command(
    epilog=example("customer change K0001 --name 'Muster Neu' --phone '0732 000000'", "customer change K0001 --name2 -")
)
@customer_argument
@click.option("--name", help="The old one is still found.")
@click.option("--name2", help="A second line of the address.")
@click.option("--salutation", help="The whole greeting of a letter.")
@click.option("--phone", help="The phone number.")
@click.option("--email", help="The e-mail address.")
@click.option("--vat-id", help="The VAT ID.")
@click.option("--street", help="The postal address. The place of supply stays.")
@click.option("--postcode", help="The postal address.")
@click.option("--city", help="The postal address.")
@click.option("--country", help="The postal address, if it is abroad.")
@click.option("--iban", help="The account for refunds and for running mandates.")
@click.option("--account-holder", help="Its holder, if that is not the customer.")
@click.option("--contract", "contract_id", help="Change address and IBAN only for this contract's account.")
@optional_reason_option
@job_options
def change(
    customer_id: str, contract_id: str | None, reason: str, dry_run: bool, on: date, as_json: bool, **given: Any
) -> None:
    """Change name, address or IBAN once for all contracts. "-" clears a value."""
    from backoffice.contracts.customers import change

    cells = {name: text for name, text in given.items() if text}
    show(change(ledger(), customer_id, cells, on, reason, contract_id=contract_id, dry_run=dry_run), dry_run, as_json)


def _party(name: str | None, address: tuple[str, str, str] | None, email: str | None) -> "Party | None":
    from backoffice.contracts.sharing import party

    if not name and (address or email):
        raise click.UsageError(said(msg("An address needs the name too: --{role}.", role="recipient")))
    return party(name, address, email) if name else None


_address_option = click.option("--address", nargs=3, metavar="STREET POSTCODE CITY", help="The recipient's.")
_email_option = click.option("--email", help="The recipient's. Without it, the post goes on paper.")


@customer.command(epilog=example("customer death K0001 --date 2026-01-10 --recipient 'Muster Erbin' --dry-run"))
@customer_argument
@click.option("--date", "day", type=DATE, required=True, help="The day of death.")
@click.option("--until", type=DATE, help="The last day of supply. Default: it goes on for the estate.")
@click.option("--recipient", metavar="NAME", help="The heir or notary who gets the post.")
@_address_option
@_email_option
@job_options
def death(
    customer_id: str, day: date, until: date | None, dry_run: bool, on: date, as_json: bool, **given: Any
) -> None:
    """Enter a death. Debits stop, and reminders wait."""
    from backoffice.contracts.estates import death

    heir = _party(given["recipient"], given["address"], given["email"])
    show(death(ledger(), customer_id, day, on, recipient=heir, until=until, dry_run=dry_run), dry_run, as_json)


@customer.command(epilog=example("customer insolvency K0001 --date 2026-01-10 --case '0 S 0/26' --dry-run"))
@customer_argument
@click.option("--date", "day", type=DATE, required=True, help="The day of the edict.")
@click.option("--case", default="", help="The court's file number.")
@click.option("--recipient", metavar="NAME", help="The administrator, who gets the post.")
@_address_option
@_email_option
@job_options
def insolvency(customer_id: str, day: date, case: str, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Enter an insolvency, and keep the old debts apart."""
    from backoffice.contracts.estates import insolvency

    party = _party(given["recipient"], given["address"], given["email"])
    done = insolvency(ledger(), customer_id, day, on, administrator=party, case_number=case, dry_run=dry_run)
    show(done, dry_run, as_json)


@customer.command("end-insolvency", epilog=example("customer end-insolvency K0001 --reason 'Zahlungsplan erfüllt'"))
@customer_argument
@click.option("--claim-again", is_flag=True, help="Ask again for what is left of the old debts.")
@reason_option
@job_options
def end_insolvency(customer_id: str, claim_again: bool, reason: str, dry_run: bool, on: date, as_json: bool) -> None:
    """End an insolvency. For its quota, see `book write-off --quota`."""
    from backoffice.contracts.estates import end_insolvency

    show(end_insolvency(ledger(), customer_id, on, reason, claim_again=claim_again, dry_run=dry_run), dry_run, as_json)


@customer.command(epilog=example("customer export K0001 --out auskunft"))
@customer_argument
@click.option("--out", type=FOLDER, required=True, help="The folder for the file.")
@on_option
@json_option
def export(customer_id: str, out: Path, on: date, as_json: bool) -> None:
    """Write all that is held about a customer into one zip file."""
    from backoffice.contracts.disclosure import export

    path = save(export(ledger(), customer_id, on), out)
    report(as_json, {"file": path}, msg("Saved as {path}.", path=path))


@customer.command(epilog=example("customer erase K0001 --dry-run", "customer erase --all"))
@click.argument("numbers", nargs=-1, metavar="[CUSTOMER]...")
@all_option
@click.option("--override", is_flag=True, help="Erase as of a business date after today.")
@job_options
def erase(numbers: tuple[str, ...], everyone: bool, override: bool, dry_run: bool, on: date, as_json: bool) -> None:
    """Erase the personal data whose retention period has run. This cannot be undone."""
    from backoffice.contracts.erasure import erase
    from backoffice.contracts.finding import customer_of
    from billing.errors import Refused

    named_or_all(numbers, everyone)
    if on > today() and not (dry_run or override):
        raise Refused(msg("{on} lies ahead, so this would erase what must still be kept. Leave --on out.", on=on))
    show(erase(ledger(), [customer_of(ledger(), one) for one in numbers], on, dry_run=dry_run), dry_run, as_json)


COMMANDS = [customer]
