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


IN_GERMAN = {
    State.COMING: "künftig",
    State.ACTIVE: "läuft",
    State.ENDING: "endet",
    State.ENDED: "beendet",
    State.VOID: "aufgehoben",
    State.DECEASED: "Verlassenschaft",
    State.INSOLVENT: "Insolvenz",
    State.BASIC_SUPPLY: "Grundversorgung",
    State.TERMINATED: "wegen Verzugs aufgelöst",
    State.HANDED_OVER: "beim Inkasso",
    State.ERASED: "gelöscht",
}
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
    found = [_of_supply(contract, on)]
    if contract.customer.died:
        found.append(State.DECEASED)
    if contract.customer.insolvency:
        found.append(State.INSOLVENT)
    return found + [one for one in FROM_EVENTS if one in events]
