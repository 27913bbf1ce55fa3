"""One event of a customer's life, as one transaction that tells what it did. Rolled back, it is its own preview."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.documents.kinds import Document
from billing.documents.letter import Figure, Letter, worded
from billing.errors import Held, Refused
from billing.messages import Message, msg
from db.contracts import contracts, notes
from db.database import Change, Database
from db.documents import documents
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook


@dataclass
class Outcome:
    events: list[Message] = field(default_factory=list)
    documents: list[Document] = field(default_factory=list)
    """Those of a dry run have no number."""
    contracts: list[Contract] = field(default_factory=list)
    """As they now stand. A new one is last."""
    file: tuple[str, bytes] | None = None


def erased(contract: Contract) -> Message:
    return msg(
        "the data of customer {customer} is erased. A new contract needs a new number.", customer=contract.customer.id
    )


class Job:
    def __init__(self, change: Change) -> None:
        self.change, self.connection, self.on = change, change.connection, change.on
        self.outcome, self.ids, self._told = Outcome(), dict[str, None](), set[Message]()

    @cached_property
    def rules(self) -> Rulebook:
        return rulebooks.load(self.connection)

    def contract(self, contract_id: str) -> Contract:
        """As it stands now. It will be in the outcome."""
        return self._noted([contracts.get(self.connection, contract_id)])[0]

    def of_customer(self, customer_id: str) -> list[Contract]:
        return self._noted(contracts.of_customer(self.connection, customer_id))

    def _noted(self, found: list[Contract]) -> list[Contract]:
        if found[0].erased:
            raise Refused(erased(found[0]))
        self.ids |= dict.fromkeys(one.id for one in found)
        return found

    def tell(self, *events: Message) -> None:
        self.outcome.events += [one for one in dict.fromkeys(events) if one not in self._told]
        self._told.update(events)

    def follow_up(self, contract: Contract, text: str, due: date | None = None) -> None:
        """The text is German, as a clerk's own notes are."""
        notes.add(self.change, contract.customer.id, contract.id, text, due or self.on)
        self.tell(msg("A follow-up is due on {due}: {text}", due=due or self.on, text=text))

    def letter(self, topic: str, contract: Contract, *figures: Figure, **values: str) -> Letter:
        return replace(worded(f"life-{topic}", contract, self.on, self.rules.settings, **values), figures=figures)

    def issue(self, *letters: Letter) -> None:
        documents.issue(self.change, self.rules.settings_id, list(map(documents.seal, letters)))


def _unnumbered(document: Document) -> Document:
    return replace(document, number="", cover="")


@contextmanager
def job(database: Database, action: str, on: date, dry_run: bool, **remarks: Any) -> Iterator[Job]:
    """The remarks go into the audit trail."""
    with database.writing(action, on, dry_run=dry_run, **remarks) as change:
        made, before = Job(change), documents.count(change.connection)
        try:
            yield made
        except Held as held:
            raise Refused(held.message) from None
        new = range(before + 1, documents.count(change.connection) + 1)
        issued = [one.document for one in documents.load(change.connection, new)]
        made.outcome.documents = list(map(_unnumbered, issued)) if dry_run else issued
        found = contracts.by_id(change.connection, made.ids)
        made.outcome.contracts = [found[one] for one in made.ids]
