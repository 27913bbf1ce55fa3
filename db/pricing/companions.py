"""What a contract's prices need to know of the customer's other contracts."""

from collections.abc import Sequence

from sqlalchemy import Connection

from billing.contracts.contract import Contract


def with_companions(connection: Connection, found: Sequence[Contract]) -> Sequence[Contract]:
    return found
