"""Where a contract stands in its life."""

from collections.abc import Collection
from datetime import date
from enum import StrEnum

from billing.contracts.contract import Contract


class Event(StrEnum):
    """What is recorded beside a contract, since its terms do not tell."""

    MOVE = "move"
    BASIC_SUPPLY = "basic-supply"
    TERMINATION = "terminated"
    HAND_OVER = "handed-over"
    READING_REQUEST = "reading-request"
    CONTACT_ERASED = "contact-erased"
    METER_DATA_ERASED = "meter-data-erased"
    ERASED = "erased"


class State(StrEnum):
    COMING = "coming"
    ACTIVE = "active"
    ENDING = "ending"
    ENDED = "ended"
    VOID = "void"
    DECEASED = "deceased"
    INSOLVENT = "insolvent"
    BASIC_SUPPLY = "basic-supply"
    TERMINATED = "terminated"
    HANDED_OVER = "handed-over"
    ERASED = "erased"


FROM_EVENTS = (State.BASIC_SUPPLY, State.TERMINATED, State.HANDED_OVER, State.ERASED)
"""Each has the value of its event."""


def _of_supply(contract: Contract, on: date) -> State:
    if contract.void:
        return State.VOID
    if on < contract.start:
        return State.COMING
    if on > contract.supply.last:
        return State.ENDED
    return State.ENDING if contract.end else State.ACTIVE


def states(contract: Contract, on: date, events: Collection[str]) -> list[State]:
    """That of its supply first."""
    customer = contract.customer
    own = [State.DECEASED] * bool(customer.died) + [State.INSOLVENT] * bool(customer.insolvency)
    return [_of_supply(contract, on), *own, *(one for one in FROM_EVENTS if one in events)]
