"""Whether an account can be debited. A mandate is one thing, however many of a customer's contracts use it."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from billing.bank import reasons, sepa
from billing.contracts.contract import Contract, Mandate
from billing.messages import Message, msg
from billing.period import add_months
from db.bank import orders


class Obstacle(NamedTuple):
    cause: Message
    lapsed: date | None = None
    """The last day of a mandate that has gone unused for too long."""


def obstacles(connection: Connection, valid: Iterable[tuple[Contract, Mandate]], day: date) -> dict[str, Obstacle]:
    """By contract, why its mandate cannot be used on a day."""
    pairs = list(valid)
    closed = {
        (customer, order.mandate, order.iban): order
        for customer, order in orders.returned_of_customers(connection, {one.customer.id for one, _ in pairs})
        if reasons.of(order.reason).suspends and not order.retry
    }
    old = {one.customer.id for one, mandate in pairs if add_months(mandate.signed, sepa.LAPSE_MONTHS) < day}
    latest, found = orders.last_debits(connection, old), {}
    for contract, mandate in pairs:
        customer = contract.customer.id
        if order := closed.get((customer, mandate.reference, mandate.iban)):
            found[contract.id] = Obstacle(
                msg(
                    "a debit came back on {day} because {cause} ({code}). Change or revoke the mandate, or use "
                    "`teilbetrag debit retry`.",
                    day=order.returned or order.rejected,
                    cause=reasons.of(order.reason).cause,
                    code=order.reason,
                )
            )
        elif mandate.iban[:2] not in sepa.COUNTRIES:
            found[contract.id] = Obstacle(msg("{iban} is outside the SEPA area.", iban=mandate.iban))
        elif customer in old:
            used = latest.get((customer, mandate.reference))
            if day > (last := sepa.lapses_after(contract, mandate, used.day if used else None)):
                found[contract.id] = Obstacle(
                    msg(
                        "mandate {reference} lapsed unused on {last}, and is ended. Ask the customer for a new one.",
                        reference=mandate.reference,
                        last=last,
                    ),
                    lapsed=last,
                )
    return found


def usable(connection: Connection, contracts: Iterable[Contract], day: date) -> dict[str, Mandate]:
    """By contract, the mandate under which a document may promise a debit on a day."""
    valid = [(one, mandate) for one in contracts if one.mandates and (mandate := one.mandate_on(day))]
    blocked = obstacles(connection, valid, day) if valid else {}
    return {one.id: mandate for one, mandate in valid if one.id not in blocked}
