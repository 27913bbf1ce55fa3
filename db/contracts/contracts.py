"""Customers, their contracts, and the accounts that contracts share."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import msgspec
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, Table, bindparam, func, select

from billing.contracts.contract import NOBODY, Contract, Customer, CustomerAccount
from billing.contracts.spelling import words_of
from billing.errors import Refused
from billing.messages import msg
from db import bulk
from db.database import Change
from db.fetching import Fetch
from db.schema.base import changes
from db.schema.contracts import accounts, contract_history, contract_words, contracts, customers

_CONTRACT, _CUSTOMER = msgspec.json.Decoder(Contract), msgspec.json.Decoder(Customer)
_ACCOUNT = msgspec.json.Decoder(CustomerAccount)
_OWNERS = Fetch(tuple[str, str], select(contracts.c.id, contracts.c.customer))
_UPDATES = {table: table.update().where(table.c.id == bindparam("own")) for table in (contracts, customers)}
_ANY_SHARED = select(contracts.c.account).where(contracts.c.account.is_not(None)).limit(1)
"""An index answers it at once. Whether one contract shares an account takes a look at its whole row."""
VOID = "void:"
"""With its number, it stands for the meter point of a void contract, which leaves the real one free."""


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _searchable(name: str) -> str:
    """So that Dvorak finds Dvořák."""
    return "".join(one for one in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(one))


def load_where(connection: Connection, condition: ColumnElement[bool], limit: int | None = None) -> list[Contract]:
    source = contracts.join(customers).outerjoin(accounts, accounts.c.id == contracts.c.account)
    query = select(contracts.c.record, customers.c.record, accounts.c.record).select_from(source).where(condition)
    return [
        replace(
            _CONTRACT.decode(own), customer=_CUSTOMER.decode(customer), account=account and _ACCOUNT.decode(account)
        )
        for own, customer, account in connection.execute(query.order_by(contracts.c.id).limit(limit)).all()
    ]


def _having(connection: Connection, column: str, values: Iterable[str]) -> list[Contract]:
    wanted = sorted(set(values))
    return load_where(connection, contracts.c[column].in_(wanted)) if wanted else []


def by_id(connection: Connection, ids: Iterable[str]) -> dict[str, Contract]:
    return {contract.id: contract for contract in _having(connection, "id", ids)}


def existing(connection: Connection, ids: Collection[str]) -> set[str]:
    return set(connection.scalars(select(contracts.c.id).where(contracts.c.id.in_(ids))))


def get(connection: Connection, contract_id: str) -> Contract:
    if found := load_where(connection, contracts.c.id == contract_id.replace("\0", "")):
        return found[0]
    raise Refused(msg('no contract "{contract}".', contract=contract_id))


def of_customers(connection: Connection, customer_ids: Iterable[str]) -> list[Contract]:
    return _having(connection, "customer", customer_ids)


def of_customer(connection: Connection, customer_id: str) -> list[Contract]:
    if found := load_where(connection, contracts.c.customer == customer_id.replace("\0", "")):
        return found
    raise Refused(msg('no customer "{customer}".', customer=customer_id))


def ids_of_customers(connection: Connection, customer_ids: Collection[str]) -> dict[str, str]:
    """Each of their contracts, with its customer."""
    return dict(_OWNERS(connection, contracts.c.customer.in_(customer_ids)))


def at_meter_points(connection: Connection, meter_points: Iterable[str]) -> list[Contract]:
    return _having(connection, "meter_point", meter_points)


def with_email(connection: Connection, email: str) -> list[Contract]:
    return load_where(connection, customers.c.email == email.lower())


def feeds_in(connection: Connection, meter_points: Iterable[str]) -> dict[str, bool]:
    """The meter points that have a contract, and whether each is a feed-in point."""
    return {contract.meter_point: bool(contract.feed_in) for contract in at_meter_points(connection, meter_points)}


def count(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(contracts)) or 0


def of_accounts(connection: Connection, account_ids: Iterable[str]) -> list[Contract]:
    return _having(connection, "account", account_ids)


def of_same_account(connection: Connection, contract: Contract) -> list[Contract]:
    """All contracts of a contract's account, itself among them."""
    return of_accounts(connection, [contract.account.id]) if contract.account else [contract]


def by_account(connection: Connection, ids: Iterable[str]) -> list[list[Contract]]:
    """The whole accounts of these contracts."""
    found = by_id(connection, ids).values()
    shared: dict[str, list[Contract]] = defaultdict(list)
    for contract in of_accounts(connection, [one.account.id for one in found if one.account]):
        shared[contract.account.id if contract.account else ""].append(contract)
    return [*([one] for one in found if not one.account), *shared.values()]


def shared_accounts(connection: Connection, ids: Iterable[str]) -> dict[str, list[str]]:
    """By account, all contracts of those accounts that these contracts name."""
    own, wanted, found = contracts.c, list(ids), dict[str, list[str]]()
    if not (wanted and connection.scalar(_ANY_SHARED)):
        return found
    if names := set(connection.scalars(select(own.account).where(own.id.in_(wanted), own.account.is_not(None)))):
        for name, contract in connection.execute(
            select(own.account, own.id).where(own.account.in_(names)).order_by(own.id)
        ):
            found.setdefault(name, []).append(contract)
    return found


def account_owners(connection: Connection, account_ids: Collection[str]) -> dict[str, tuple[str, CustomerAccount]]:
    """Each account's customer, and its details."""
    rows = connection.execute(select(accounts).where(accounts.c.id.in_(account_ids)))
    return {row.id: (row.customer, _ACCOUNT.decode(row.record)) for row in rows}


def ids_after(connection: Connection, after: str, limit: int, *, own_accounts: bool = False) -> Sequence[str]:
    """With `own_accounts`, only contracts that name no account."""
    query = select(contracts.c.id).where(contracts.c.id > after)
    if own_accounts and connection.scalar(_ANY_SHARED):
        query = query.where(contracts.c.account.is_(None))
    return connection.scalars(query.order_by(contracts.c.id).limit(limit)).all()


def in_batches(connection: Connection, size: int = 1000) -> Iterator[list[Contract]]:
    """Every contract, in the order of their ids."""
    after = ""
    while batch := load_where(connection, contracts.c.id > after, size):
        yield batch
        after = batch[-1].id


def earlier_states(connection: Connection, ids: Collection[str]) -> dict[str, list[tuple[Contract, str]]]:
    """Oldest first, each with the action that ended it."""
    found = defaultdict(list)
    query = select(contract_history.c.contract, contract_history.c.record, changes.c.action).join(changes)
    for contract_id, record, action in connection.execute(
        query.where(contract_history.c.contract.in_(ids)).order_by(contract_history.c.id)
    ):
        found[contract_id].append((_CONTRACT.decode(record), action))
    return found


def with_mandate(connection: Connection, reference: str) -> list[Contract]:
    """It reads every contract, so it is for a clerk's single request."""
    return load_where(connection, contracts.c.record.contains(f'"reference":{_json(reference)}', autoescape=True))


def shared_after(connection: Connection, after: str, limit: int) -> tuple[str, Sequence[str]]:
    """The last of the next whole accounts, and their contracts: `limit`, or as many more as complete that account."""
    later = select(contracts.c.account).where(contracts.c.account > after).order_by(contracts.c.account).limit(limit)
    last = max(connection.scalars(later), default="")
    query = select(contracts.c.id).where(contracts.c.account > after, contracts.c.account <= last)
    return last, connection.scalars(query.order_by(contracts.c.account, contracts.c.id)).all()


def contract_row(contract: Contract) -> tuple[object, ...]:
    record = _json(replace(contract, customer=NOBODY, account=None, also_supplied=(), zone_shares=()))
    keys = contract.id, contract.customer.id, VOID + contract.id if contract.void else contract.meter_point
    return (
        *keys,
        contract.start,
        max(contract.start, contract.supply.last),
        record,
        contract.account and contract.account.id,
    )


def customer_row(customer: Customer) -> tuple[object, ...]:
    return (
        customer.id,
        customer.name,
        _searchable(customer.name),
        customer.email and customer.email.lower(),
        _json(customer),
    )


CONTRACT_COLUMNS = "id customer meter_point first last record account"
CUSTOMER_COLUMNS = "id name search_name email record"


def add(change: Change, new: Sequence[Contract]) -> None:
    """New contracts, and those of their customers who are new."""
    people = {contract.customer.id: contract.customer for contract in new}
    for known in change.connection.scalars(select(customers.c.id).where(customers.c.id.in_(people))).all():
        del people[known]
    bulk.insert(change.connection, customers, CUSTOMER_COLUMNS, list(map(customer_row, people.values())))
    _add_accounts(change.connection, new)
    rows = [(*contract_row(contract), change.id) for contract in new]
    bulk.insert(change.connection, contracts, f"{CONTRACT_COLUMNS} change", rows)
    bulk.insert(change.connection, contract_words, "contract words", [(one.id, words_of(one)) for one in new])


def _add_words(connection: Connection, contract: Contract) -> None:
    """Former names and addresses stay."""
    known = connection.scalar(select(contract_words.c.words).filter_by(contract=contract.id)) or ""
    words = " ".join(dict.fromkeys(f"{known} {words_of(contract)}".split()))
    connection.execute(contract_words.update().filter_by(contract=contract.id).values(words=f" {words} "))


def _rewrite(connection: Connection, table: Table, names: str, row: Sequence[object]) -> bool:
    """Whether the row was there. Setting its id, even to the same, would make SQLite search all that refers to it."""
    values = dict(zip(names.split()[1:], row[1:], strict=True))
    return bool(connection.execute(_UPDATES[table], {"own": row[0], **values}).rowcount)


def update(change: Change, old: Contract, new: Contract) -> None:
    """Change a contract or its customer. The old state stays on record."""
    if new == old:
        return
    connection = change.connection
    bulk.insert(connection, contract_history, "contract record change", [(old.id, _json(old), change.id)])
    if new.customer != old.customer and not _rewrite(
        connection, customers, CUSTOMER_COLUMNS, row := customer_row(new.customer)
    ):
        bulk.insert(connection, customers, CUSTOMER_COLUMNS, [row])
    _add_accounts(connection, [new])
    _rewrite(connection, contracts, CONTRACT_COLUMNS, contract_row(new))
    _add_words(connection, new)


def update_customer(change: Change, customer: Customer) -> None:
    """Each of the customer's contracts keeps the old details on record."""
    for old in of_customers(change.connection, [customer.id]):
        update(change, old, replace(old, customer=customer))


def overwrite(connection: Connection, contract: Contract) -> None:
    """For erasure: nothing of the old state stays in these rows."""
    _rewrite(connection, customers, CUSTOMER_COLUMNS, customer_row(contract.customer))
    _rewrite(connection, contracts, CONTRACT_COLUMNS, contract_row(contract))
    if contract.account:
        connection.execute(accounts.update().filter_by(id=contract.account.id).values(record=_json(contract.account)))
    connection.execute(contract_words.update().filter_by(contract=contract.id).values(words=words_of(contract)))


def _add_accounts(connection: Connection, found: Sequence[Contract]) -> None:
    """Those of their accounts that are new. An account's details change through `update_account` alone."""
    if named := {one.account.id: one for one in found if one.account}:
        known = account_owners(connection, named)
        rows = [(name, one.customer.id, _json(one.account)) for name, one in named.items() if name not in known]
        bulk.insert(connection, accounts, "id customer record", rows)


def update_account(change: Change, members: Sequence[Contract], account: CustomerAccount) -> None:
    """The old state stays on record with the account's first contract."""
    bulk.insert(
        change.connection, contract_history, "contract record change", [(members[0].id, _json(members[0]), change.id)]
    )
    change.connection.execute(accounts.update().filter_by(id=account.id).values(record=_json(account)))
    for one in members:
        _add_words(change.connection, replace(one, account=account))


def search(connection: Connection, text: str, limit: int = 50) -> list[Contract]:
    """By the words of a customer's present name alone. A clerk's search is in `finding`."""
    words = [customers.c.search_name.contains(word, autoescape=True) for word in _searchable(text).split()[:8]]
    return of_customers(connection, connection.scalars(select(customers.c.id).where(*words).limit(limit)))[:limit]
