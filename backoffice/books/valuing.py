"""What the figures share when they value a chunk of contracts: loading, holds, and what to warn of."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from billing.books import valuation
from billing.books.valuation import Valued
from billing.errors import Held, Refused
from billing.messages import NOTHING, Message, msg, of_error, plural
from billing.period import DAY
from billing.pricing.rules import Rules
from billing.settlement import cycle
from billing.settlement.case import Case
from db.instalments import plans
from db.settlement import cases


def _contracts(count: int) -> Message:
    return plural(count, "{count:,} contract", "{count:,} contracts")


@dataclass
class Remarks:
    held: dict[str, Message] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[str, Message]] = field(default_factory=dict)

    def note(self, topic: str, contract: str, cause: Message = NOTHING) -> None:
        self.counts[topic] += 1
        self.examples.setdefault(topic, (contract, cause))

    def add(self, other: "Remarks") -> None:
        self.held |= other.held
        self.counts += other.counts
        self.examples = other.examples | self.examples

    @contextmanager
    def holding(self, contract: str) -> Iterator[None]:
        """What stops one contract's valuation stops no other."""
        try:
            yield
        except (Held, Refused) as error:
            self.held[contract] = of_error(error)
        except DBAPIError:
            raise
        except Exception as error:
            self.held[contract] = msg("unexpected {error}.", error=repr(error))

    @property
    def warnings(self) -> list[Message]:
        topics = {
            "provisional": msg("Valued with provisional rates, or with estimated interval or register values"),
            "grid": msg("Without grid charges for days that the operator has not invoiced"),
            "doubt": msg("Valued with consumption that waits for a clerk's release"),
        }
        found = [
            msg(
                "{topic}: {count}, such as {contract}{cause}",
                topic=topics[topic],
                count=_contracts(self.counts[topic]),
                contract=contract,
                cause=msg(": {cause}", cause=cause) if cause else msg("."),
            )
            for topic, (contract, cause) in self.examples.items()
        ]
        if self.held:
            found.append(msg("The figures lack what could not be valued: {count}.", count=_contracts(len(self.held))))
        return found


def add_plans(connection: Connection, own: Sequence[Case]) -> None:
    """They give the expected kWh."""
    known = plans.load(connection, [case.contract.id for case in own])
    for case in own:
        case.plans = known.get(case.contract.id, ())


def unbilled(
    connection: Connection, ids: Sequence[str], until: date, on: date, rules: Rules, remarks: Remarks
) -> Iterator[tuple[Case, list[Valued]]]:
    """Each contract that has supply up to a day without a bill."""
    own = [
        case
        for case in cases.outline_by_id(connection, ids)
        if cycle.first_unbilled(case) <= min(until, case.contract.supply.last)
    ]
    if not own:
        return
    cases.add_meter_data(connection, own)
    add_plans(connection, own)
    waiting = cases.held(connection, ids)
    for case in own:
        key, found = case.contract.id, list[Valued]()
        with remarks.holding(key):
            found.extend(valuation.unbilled(case, until, max(on, until + DAY), rules))
        if not found:
            continue
        if cause := next((one.provisional for one in found if one.provisional), None):
            remarks.note("provisional", key, cause)
        if any(one.uninvoiced_days for one in found):
            remarks.note("grid", key)
        if key in waiting and waiting[key].releasable:
            remarks.note("doubt", key)
        yield case, found
