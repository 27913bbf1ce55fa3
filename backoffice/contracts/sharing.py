"""Contracts that share an account (Vertragskonto): joining, splitting, and the account's own details.

Entries stay with their contracts, so open items and their requests go wherever a contract goes.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, count

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.bank import mandates
from backoffice.instalments import instalment_run
from backoffice.receivables import telling
from billing import identifiers
from billing.contracts.contract import Address, Contract, CustomerAccount, Mandate, Party
from billing.errors import Invalid, Refused
from billing.messages import Message, msg
from db.contracts import contracts
from db.database import Change, Database
from db.receivables.ledger import Ledger


def _same(one: Mandate, other: Mandate) -> bool:
    return (one.reference, one.iban) == (other.reference, other.iban)


def faults(contract: Contract, account: str, owner: str | None, members: Sequence[Contract]) -> Iterator[Message]:
    """Why a contract cannot go into an account, which belongs to `owner` if it exists."""
    own = contract.running_mandate
    if owner not in (None, contract.customer.id):
        yield msg(
            'account "{account}" belongs to customer {owner}, and not to {customer}.',
            account=account,
            owner=owner,
            customer=contract.customer.id,
        )
    elif own and (
        other := next((one for one in members if (its := one.running_mandate) and not _same(its, own)), None)
    ):
        yield msg(
            'an account has one mandate, but {contract} has "{reference}" and {other} has another. Give both the '
            "same one first.",
            contract=contract.id,
            reference=own.reference,
            other=other.id,
        )


def level(change: Change, contract_ids: Sequence[str]) -> None:
    """After contracts have come together: one mandate for all, credits meet claims, and new ways of paying are told."""
    accounts = contracts.by_account(change.connection, contract_ids)
    for members in accounts:
        if mandate := next(filter(None, (one.running_mandate for one in members)), None):
            for one in members:
                if not one.running_mandate:
                    mandates.give(change, one, mandate.period.first, mandate)
    with Ledger(change, contract_ids) as ledger:
        for members in accounts:
            ledger.settle(members[0].id)
    instalment_run.tell_again(change, [one.id for members in accounts for one in members])


def _free_name(connection: Connection, contract: Contract) -> str:
    """After the customer, or after the contract for a customer with many accounts."""
    customer = contract.customer.id
    usual = [customer, *(f"{customer}-{number}" for number in range(2, 10)), contract.id]
    names = chain(usual, (f"{contract.id}-{number}" for number in count(2)))
    return next(name for name in names if not contracts.account_owners(connection, [name]))


def _checked_name(name: str) -> str:
    if not (0 < len(name := name.strip()) <= 35 and name.isprintable()):
        raise Refused(msg("an account's name has 1 to 35 characters."))
    return name


def join_within(change: Change, contract_ids: Sequence[str], name: str | None = None) -> str:
    connection = change.connection
    joining = [contracts.get(connection, one) for one in dict.fromkeys(contract_ids)]
    shared = next((one.account.id for one in joining if one.account), None)
    name = _checked_name(name) if name else shared or _free_name(connection, joining[0])
    owner, account = contracts.account_owners(connection, [name]).get(
        name, (joining[0].customer.id, CustomerAccount(name))
    )
    members = [*contracts.of_accounts(connection, [name]), *joining]
    # One contract of each mandate tells as much as all of them.
    distinct = list({(own.reference, own.iban): one for one in members if (own := one.running_mandate)}.values())
    if found := [fault for one in joining for fault in faults(one, name, owner, distinct)]:
        raise Refused(*found[:10])
    for one in joining:
        contracts.update(change, one, replace(one, account=account))
    # The holder of the bank account comes along with the mandate.
    payers = (one.account.payer for one in joining if one.account and one.account.payer and one.running_mandate)
    if not account.payer and (payer := next(payers, None)):
        contracts.update_account(change, contracts.of_accounts(connection, [name]), replace(account, payer=payer))
    level(change, [one.id for one in joining])
    return name


def join(
    database: Database, contract_ids: Sequence[str], on: date, name: str | None = None, *, dry_run: bool = False
) -> str:
    """Into the named account, or that of the first contract that has one, or a new one. Returns its name."""
    with database.writing("accounts join", on, dry_run=dry_run, details=", ".join(contract_ids[:20])) as change:
        return join_within(change, contract_ids, name)


def split(database: Database, contract_ids: Sequence[str], on: date, *, dry_run: bool = False) -> None:
    """Each contract becomes its own account, with its open items. It keeps mandate, payer, recipient and due day."""
    with database.writing("accounts split", on, dry_run=dry_run, details=", ".join(contract_ids[:20])) as change:
        leaving = [contracts.get(change.connection, one) for one in dict.fromkeys(contract_ids)]
        members = contracts.of_accounts(change.connection, {one.account.id for one in leaving if one.account})
        telling.before_split(change, [one.id for one in members])
        for contract in leaving:
            if not contract.account:
                raise Refused(msg("{contract} is its own account already.", contract=contract.id))
            own = None
            if contract.account != CustomerAccount(contract.account.id):
                own = replace(contract.account, id=_free_name(change.connection, contract))
            contracts.update(change, contract, replace(contract, account=own))
        telling.after_split(change, [one.id for one in members])


def change_within(change: Change, contract_ids: Sequence[str], **details: object) -> list[CustomerAccount]:
    """The accounts of these contracts, as they are afterwards."""
    connection = change.connection
    for one in contracts.by_id(connection, contract_ids).values():
        if not one.account:
            contracts.update(change, one, replace(one, account=CustomerAccount(_free_name(connection, one))))
    accounts, changed = [], []
    for members in contracts.by_account(connection, contract_ids):
        assert members[0].account
        accounts.append(account := replace(members[0].account, **details))
        if account != members[0].account:
            contracts.update_account(change, members, account)
            changed += [one.id for one in members]
    instalment_run.tell_again(change, changed)
    return accounts


def change_details(
    database: Database, contract_id: str, on: date, *, dry_run: bool = False, **details: object
) -> CustomerAccount:
    """Set `recipient`, `payer` or `due_day`; None clears one. A contract without an account gets one for them."""
    if not details:
        raise Refused(msg("nothing to change. See --help for what can be changed."))
    if details.get("due_day") not in (None, *range(1, 29)):
        raise Refused(msg("the due day is one from 1 to 28."))
    named = f"{contract_id}: {', '.join(details)}"
    with database.writing("accounts change", on, dry_run=dry_run, details=named) as change:
        return change_within(change, [contracts.get(change.connection, contract_id).id], **details)[0]


def party(name: str, place: Sequence[str] | None = None, email: str | None = None) -> Party:
    """As a clerk types it."""
    name, *lines = (" ".join(text.split()) for text in (name, *(place or ())))
    if not all(0 < len(text) <= 200 and text.isprintable() for text in (name, *lines)):
        raise Refused(
            msg("{place}: {cause}", place=name[:40], cause=msg("is empty, too long, or has a control character."))
        )
    try:
        return Party(name, Address(*lines) if lines else None, identifiers.email(email.strip()) if email else None)
    except Invalid as error:
        raise Refused(msg("{error}.", error=error)) from None
