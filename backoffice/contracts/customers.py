"""A customer's details, changed once for all contracts, and all that there is to know of a customer."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.bank import mandates
from backoffice.contracts import sharing, typed
from backoffice.contracts.changes import readdressed, revised
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.receivables import asking
from billing.bank import sepa
from billing.contracts.contract import Address, Contract, Customer, Party
from billing.contracts.states import State, states
from billing.errors import Refused
from billing.journal import EntryKind
from billing.messages import Message, listing, msg, template, verbatim
from billing.money import ZERO
from billing.period import LATEST, Period
from db import audit, journal
from db.contracts import contracts, events, notes
from db.contracts.notes import Attachment, Note
from db.database import Database
from db.documents import documents
from db.receivables import deposits
from invoices import german

CLEAR = "-"
_CLEARABLE = ("name2", "salutation", "phone", "email", "vat_id", "account_holder")
FIELDS = ("name", *_CLEARABLE, *typed.ADDRESS, "iban")
_LABELS = {
    "name": msg("The name"),
    "name2": msg("The second name line"),
    "salutation": msg("The salutation"),
    "phone": msg("The phone number"),
    "email": msg("The e-mail address"),
    "vat_id": msg("The VAT ID"),
    "site_street": msg("The street of the site"),
    "site_postcode": msg("The site's postcode"),
    "site_city": msg("The town of the site"),
    "profile": msg("The load profile"),
    "smart_meter": msg("Smart meter"),
    "community": msg("The energy community"),
}
_PAYMENTS = (EntryKind.PAYMENT, EntryKind.RETURN, EntryKind.REFUND)


def readdress(work: Job, contract: Contract, address: Address) -> None:
    """For all of the customer's contracts whose post went where this one's did."""
    for one in contracts.of_customer(work.connection, contract.customer.id):
        if one.address == contract.address:
            contracts.update(work.change, one, replace(one, address=address))
    work.tell(msg("The post goes to {address}.", address=str(address)))


def forward(work: Job, contract: Contract, cells: typed.Cells) -> None:
    values, warnings = typed.address(cells)
    work.tell(*warnings)
    readdress(work, contract, readdressed(contract.address, values))


def changed(field: str, old: str, new: str) -> Message:
    if not old:
        return msg('{field} is now "{new}".', field=_LABELS[field], new=new)
    if not new:
        return msg('{field} "{old}" is removed.', field=_LABELS[field], old=old)
    return msg('{field} changes from "{old}" to "{new}".', field=_LABELS[field], old=old, new=new)


def _change_customer(work: Job, own: list[Contract], values: dict[str, object]) -> None:
    old = own[0].customer
    new = revised(old, values)
    if not new.email and any(one.terms_on(day).e_billing for one in own for day in _days_ahead(one, work.on)):
        raise Refused(msg("electronic correspondence needs an e-mail address."))
    if not new.vat_id and old.vat_id and any(one.feed_in == "reverse-charge" for one in own):
        raise Refused(msg("reverse charge needs the customer's VAT ID."))
    contracts.update_customer(work.change, new)
    for name in Customer.__struct_fields__:
        if (before := getattr(old, name)) != (after := getattr(new, name)):
            work.tell(changed(name, before or "", after or ""))


def _days_ahead(contract: Contract, on: date) -> list[date]:
    return [day for day in (on, *(one.first for one in contract.terms)) if on <= day <= contract.supply.last]


def _change_iban(work: Job, ids: list[str], iban: str) -> None:
    """A running mandate is amended wherever it is used, since it is one thing."""
    chosen = contracts.by_id(work.connection, ids)
    references = {one.running_mandate.reference for one in chosen.values() if one.running_mandate}
    amended = []
    for one in work.of_customer(work.contract(ids[0]).customer.id):
        mandate = one.running_mandate
        if mandate and mandate.reference in references and mandate.iban != iban:
            if iban[:2] not in sepa.COUNTRIES:
                raise Refused(msg("{iban} is outside the SEPA area, and cannot be debited.", iban=iban))
            first = max(work.on, mandate.period.first)
            one = mandates.give(
                work.change, one, first, replace(mandate, iban=iban, bic=None, period=Period(first, LATEST))
            )
            amended.append(one.id)
            work.tell(msg("Mandate {reference} debits {iban}.", reference=mandate.reference, iban=iban))
        if one.id in chosen and one.iban != iban:
            contracts.update(work.change, one, replace(one, iban=iban))
    work.tell(msg("Refunds go to {iban}.", iban=iban))
    asking.after_change_of_mandate(work.change, amended)


def change_within(work: Job, customer_id: str, values: dict[str, object], contract_id: str | None = None) -> None:
    own = work.of_customer(customer_id)
    ids = [one.id for one in own]
    if contract_id:
        if contract_id not in ids:
            raise Refused(msg("{contract} is no contract of {customer}.", contract=contract_id, customer=customer_id))
        ids = [one.id for one in contracts.of_same_account(work.connection, work.contract(contract_id))]
    _change_customer(work, own, values)
    if given := values.keys() & typed.ADDRESS:
        chosen = contracts.by_id(work.connection, ids).values()
        if len({one.address for one in chosen}) > 1 and not given >= set(typed.ADDRESS[:3]):
            raise Refused(msg("the contracts have different addresses. Give street, postcode and city."))
        for one in chosen:
            contracts.update(work.change, one, replace(one, address=(address := readdressed(one.address, values))))
            work.tell(msg("The post goes to {address}.", address=str(address)))
    if "account_holder" in values:
        name = values["account_holder"]
        held = [first.id for first, *_ in contracts.by_account(work.connection, ids) if name or first.account]
        sharing.change_within(work.change, held, payer=Party(str(name)) if name else None)
        work.tell(msg("The bank account is held by {name}.", name=name or work.contract(ids[0]).customer.name))
    if "iban" in values:
        _change_iban(work, ids, str(values["iban"]))


def read(work: Job, cells: typed.Cells) -> dict[str, object]:
    cleared = dict.fromkeys(name for name, text in cells.items() if text.strip() == CLEAR)
    typed.refuse((name, msg("cannot be empty.")) for name in cleared if name not in _CLEARABLE)
    values, warnings = typed.read({name: text for name, text in cells.items() if name not in cleared}, FIELDS)
    if not (values := values | cleared):
        raise Refused(*warnings, msg("nothing to change. See --help for what can be changed."))
    work.tell(*warnings)
    return values


def change(
    database: Database,
    customer_id: str,
    cells: typed.Cells,
    on: date,
    reason: str = "",
    *,
    contract_id: str | None = None,
    dry_run: bool = False,
) -> Outcome:
    """An empty cell changes nothing, and "-" clears one. With a contract, address and IBAN change for its account."""
    with job(database, "customer change", on, dry_run, reason=reason) as work:
        work.change.details = ", ".join(values := read(work, cells))
        change_within(work, customer_id, values, contract_id)
    return work.outcome


class AccountView(NamedTuple):
    name: str
    contracts: list[Contract]
    balance: Decimal
    """Positive when the customer owes."""
    deposit: Decimal


class Overview(NamedTuple):
    customer: Customer
    accounts: list[AccountView]
    states: dict[str, list[State]]
    former_names: list[str]
    notes: list[Note]
    attachments: list[Attachment]


def overview(database: Database, customer_id: str, on: date) -> Overview:
    with database.reading() as connection:
        own = contracts.of_customer(connection, customer_id)
        ids, customer = [one.id for one in own], own[0].customer
        items, held = journal.open_by_contract(connection, ids), deposits.held(connection, ids)
        accounts = [
            AccountView(
                members[0].account.id if members[0].account else members[0].id,
                members,
                sum((item.open for one in members for item in items[one.id]), ZERO),
                sum((held[one.id].paid for one in members if one.id in held), ZERO),
            )
            for members in contracts.by_account(connection, ids)
        ]
        earlier = (state.customer for each in contracts.earlier_states(connection, ids).values() for state, _ in each)
        names = dict.fromkeys(one.name for one in earlier if one.id == customer.id and one.name != customer.name)
        known = events.of_contracts(connection, ids)
        return Overview(
            customer,
            sorted(accounts, key=lambda one: one.contracts[0].id),
            {one.id: states(one, on, known[one.id]) for one in own},
            list(names),
            notes.of_customer(connection, customer.id),
            notes.attached(connection, ids),
        )


class Happening(NamedTuple):
    day: date
    who: str
    contract: str | None
    kind: str
    """change, document, payment or note."""
    text: Message
    number: str | None = None
    """A document's."""


def _happenings(connection: Connection, own: list[Contract], most: int) -> Iterator[Happening]:
    """Within each kind, the newest first."""
    ids = [one.id for one in own]
    for note in notes.of_customer(connection, own[0].customer.id):
        yield Happening(note.day, note.who, note.contract, "note", verbatim(note.text))
    latest = [one.id for one in documents.listed(connection, ids)[-most:]]
    for _, _, one in reversed(documents.load(connection, latest)):
        yield Happening(one.issued, "", one.contract.id, "document", verbatim(german.title(one)), one.number)
    for item in reversed(journal.statement(connection, *ids)):
        if item.kind in _PAYMENTS:
            text = msg("{text}: {amount} EUR", text=item.text, amount=abs(item.amount))
            yield Happening(item.day, "", item.contract, "payment", text)
    seen: dict[int, tuple[audit.Event, str | None]] = {}
    for key in ids:
        for event in audit.events(connection, key, 4 * most):
            seen[event.id] = event, None if event.id in seen else key
    for _, (event, contract) in sorted(seen.items(), reverse=True):
        # A run shows as its documents and payments, and a note as itself.
        if not event.action.endswith(" run") and not event.action.startswith("note"):
            text = listing((template(event.action)(), listing((event.details, event.reason), "; ")), ": ")
            yield Happening(event.day, event.who, contract, "change", text)


def history(database: Database, customer_id: str, limit: int = 100, offset: int = 0) -> list[Happening]:
    """Changes, documents, payments and notes of all of a customer's contracts, newest first."""
    with database.reading() as connection:
        found = _happenings(connection, contracts.of_customer(connection, customer_id), offset + limit)
        return sorted(found, key=lambda one: one.day, reverse=True)[offset : offset + limit]
