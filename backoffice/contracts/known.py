"""The stored contracts that some rows of a file bear on."""

from collections import defaultdict
from collections.abc import Iterator

from sqlalchemy import Connection

from backoffice.imports.rows import Rows
from billing.contracts.contract import Contract
from db.contracts import contracts


def links(connection: Connection, rows: Rows) -> Iterator[list[tuple[str, str]]]:
    """For each row, the contract, customers, accounts and meter points that it has or had."""
    stored = contracts.by_id(connection, [values["contract"] for _, values in rows])
    for _, values in rows:
        found = [(name, values[name]) for name in ("contract", "customer", "account", "meter_point") if name in values]
        if "account" not in values:  # An account may be named after either.
            found += [("account", values["contract"])] * ("account_holder" in values)
            found += [("account", values["customer"])] if "customer" in values else []
        if old := stored.get(values["contract"]):
            found += ("customer", old.customer.id), ("meter_point", old.meter_point)
        yield [(name, value.lstrip("0")) for name, value in found]


def _groups(contract: Contract) -> Iterator[tuple[str, str]]:
    """Where the checks of other rows look for it, so that none goes through all of a customer's contracts."""
    yield "customer", contract.customer.id
    yield "meter_point", contract.meter_point
    if contract.bonus:
        yield "bonus", contract.customer.id
    if contract.account:
        yield "account", contract.account.id
        if contract.running_mandate:
            yield "debited", contract.account.id


class Known(dict[str, Contract]):
    """By number: the rows' own contracts, and the others of their customers and meter points."""

    def __init__(self, connection: Connection, rows: Rows) -> None:
        ids, people, points = ([values[name] for _, values in rows] for name in ("contract", "customer", "meter_point"))
        super().__init__(contracts.by_id(connection, ids))
        self.history = contracts.earlier_states(connection, self)
        names = {values.get("account") or values["customer"] for _, values in rows}
        names |= {values["contract"] for _, values in rows if "account_holder" in values}
        self.accounts = contracts.account_owners(
            connection, names | {one.account.id for one in self.values() if one.account}
        )
        self._related: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for contract in (*contracts.of_customers(connection, people), *contracts.at_meter_points(connection, points)):
            self.note(contract)

    def note(self, contract: Contract) -> None:
        groups = list(_groups(contract))
        for group in _groups(old) if (old := self.get(contract.id)) else ():
            if group not in groups:
                self._related[group].pop(contract.id, None)
        self[contract.id] = contract
        for group in groups:
            self._related[group][contract.id] = None

    def having(self, kind: str, key: str) -> Iterator[Contract]:
        return map(self.__getitem__, self._related[kind, key])
