"""After the last reminder: the termination, and the hand-over to a collection agency."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from io import BytesIO
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.contracts import ending, typed
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.receivables import apart
from backoffice.receivables.dunning import DunningCase, case_of
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.contract import Address, Contract, EndReason
from billing.contracts.states import Event
from billing.documents.letter import Figure
from billing.errors import Refused
from billing.journal import EntryKind
from billing.messages import msg
from billing.receivables import claims, dunning
from billing.receivables.dunning import Standing
from db.contracts import contracts, events
from db.database import Database
from db.documents import documents
from db.pricing import rulebooks
from db.receivables import dunning as store
from formats import csv_out
from invoices import german

_NOTICE = timedelta(days=14)
"""By default, how long supply goes on after the termination, so that the customer can find another supplier."""
_NOT_YET_DEBTS = (EntryKind.INSTALMENT, EntryKind.DEPOSIT)
_HEADINGS = (
    *("Inkassobüro", "Übergeben am", "Kundennummer", "Vertrag", "Name", "Name 2", "Kundenart", "Straße", "PLZ", "Ort"),
    *("Land", "Telefon", "E-Mail", "Anlage", "Lieferbeginn", "Lieferende", "Art", "Forderung", "Belegdatum", "Fällig"),
    *("Betrag", "Offen", "Mahnungen", "Zahlungsreferenz"),
)


class Debtor(NamedTuple):
    contract: str
    customer: str
    name: str
    address: Address
    overdue: Decimal
    deadline: date | None
    terminated: date | None
    """The last day of supply, once no contract of the account runs on."""
    handed_over: date | None


def _debtors(database: Database, on: date, ids: Sequence[str]) -> list[Debtor]:
    with database.reading() as connection:
        rules, standings = rulebooks.load(connection), store.standings(connection, ids, on)
        due = [(one, case) for one in standings if (case := case_of(one, on, rules)).exhausted]
        known, found = events.of_contracts(connection, [case.contract for _, case in due]), []
    for standing, case in due:
        contract = next(one for one in standing.contracts if one.id == case.contract)
        last = (
            max(one.supply.last for one in standing.contracts) if all(one.end for one in standing.contracts) else None
        )
        handed = known[contract.id].get(Event.HAND_OVER)
        who = (contract.id, contract.customer.id, case.name)
        found.append(Debtor(*who, contract.address, case.overdue, case.deadline, last, handed.day if handed else None))
    return found


def exhausted(database: Database, on: date, runner: Runner = IN_PROCESS, only: Sequence[str] = ()) -> list[Debtor]:
    """The accounts whose last reminder has run out."""
    parts = runner.over_contracts(database, partial(_debtors, database, on), only, whole_accounts=True)
    return [one for part in parts for one in part]


def _case(work: Job, contract_id: str) -> tuple[Standing, DunningCase]:
    members = contracts.of_same_account(work.connection, work.contract(contract_id))
    for standing in store.standings(work.connection, [one.id for one in members], work.on):
        if (case := case_of(standing, work.on, work.rules)).exhausted:
            return standing, case
    raise Refused(
        msg(
            "{contract} has no last reminder that has run out, or a block or a payment plan stops its dunning.",
            contract=contract_id,
        )
    )


def terminate(
    database: Database, contract_id: str, on: date, until: date | None = None, *, dry_run: bool = False
) -> Outcome:
    """End the account's contracts whose debts have had the last reminder, by registered letter."""
    last = until or on + _NOTICE
    if last < on:
        raise Refused(msg("a termination cannot reach back to {last}.", last=last))
    with job(database, "contract terminate", on, dry_run, details=msg("until {until}", until=last)) as work:
        standing, case = _case(work, contract_id)
        dunned = [one for one in dunning.claims_of(dunning.overdue(standing, on)) if one.asked]
        owing = {one.item.contract for one in dunned if one.asked and one.asked.level >= case.level}
        known = events.of_contracts(work.connection, owing)
        running = [
            one
            for one in standing.contracts
            if one.id in owing and one.supply.last > last and (until or Event.TERMINATION not in known[one.id])
        ]
        if not running:
            raise Refused(msg("{contract} has ended, or is terminated already.", contract=contract_id))
        notices, owed = work.rules.settings.notices, german.euros(case.overdue)
        rights = (
            ("Grundversorgung", notices.basic_supply),
            ("Beratung", notices.advice_centres),
            ("Streitbeilegung", notices.dispute),
        )
        for new in ending.cut_off_all(work, [work.contract(one.id) for one in running], last, EndReason.DEFAULT):
            events.add(work.change, Event.TERMINATION, [(new.id, last)])
            figures = Figure("Letzter Liefertag", german.day(last)), Figure("Rückstand", owed, "ohne Mahnspesen")
            values = {"end": german.day(last), "amount": owed, "deadline": german.day(case.deadline or on)}
            work.issue(replace(work.letter("termination", new, *figures, **values), notices=rights, registered=True))
            work.follow_up(new, f"Vertragsende wegen Zahlungsverzugs mit {german.day(last)} dem Netzbetreiber melden.")
    return work.outcome


def _rows(connection: Connection, ids: Sequence[str], on: date) -> Iterator[tuple[object, ...]]:
    """One for each claim. A payment meets a claim that was handed over only if it names this reference."""
    members = [one.id for own in contracts.by_account(connection, ids) for one in own]
    known = events.of_contracts(connection, members)
    for standing in store.standings(connection, members, on):
        handed = next(filter(None, (known[one.id].get(Event.HAND_OVER) for one in standing.contracts)), None)
        if not handed:
            continue
        parts = [one for one in standing.parts if one.apart]
        by_id = {one.id: one for one in standing.contracts}
        numbers = documents.numbers(connection, {one.asked.document or 0 for one in parts if one.asked})
        reminders = " ".join(one.number for one in documents.listed(connection, by_id) if one.kind == "reminder")
        for part in parts:
            item, contract = part.item, by_id[part.item.contract]
            yield (
                handed.details,
                handed.day,
                *_debtor(contract),
                "Nebenforderung" if item.kind in claims.COSTS else "Hauptforderung",
                *(item.text, item.day, part.since, item.amount, part.rest, reminders),
                numbers.get((part.asked and part.asked.document) or 0),
            )


def _debtor(contract: Contract) -> tuple[object, ...]:
    who, where = contract.customer, contract.address
    return (
        *(who.id, contract.id, who.name, who.name2, "Verbraucher" if contract.household else "Unternehmer"),
        *(where.street, where.postcode, where.city, where.country or "AT", who.phone, who.email),
        *(str(contract.site), contract.start, contract.end),
    )


def _file(connection: Connection, ids: Sequence[str], on: date) -> tuple[str, bytes]:
    write = csv_out.writer(file := BytesIO(), _HEADINGS)
    for row in _rows(connection, ids, on):
        write(row)
    return f"inkasso-{on}.csv", file.getvalue()


def hand_over(
    database: Database, contract_ids: Sequence[str], on: date, agency: str, *, dry_run: bool = False
) -> Outcome:
    """The overdue claims stay in the books, but are no longer asked for. The outcome has the agency's file."""
    agency = typed.line(agency, "agency")
    if not contract_ids:
        raise Refused(msg("name at least one contract."))
    with job(database, "collection hand-over", on, dry_run, details=agency) as work:
        for first, *_ in contracts.by_account(work.connection, [work.contract(one).id for one in contract_ids]):
            standing, case = _case(work, first.id)
            due = {one.item.id for one in dunning.overdue(standing, on) if one.item.kind not in _NOT_YET_DEBTS}
            taken = apart.set_apart(work.change, first.id, lambda part, due=due: part.item.id in due)  # type: ignore[misc]
            if not dunning.claims_of(taken):
                raise Refused(
                    msg(
                        "{contract} owes only instalments. Hand it over once a bill has settled them.",
                        contract=first.id,
                    )
                )
            contract, total = work.contract(case.contract), claims.total(taken)
            events.add(work.change, Event.HAND_OVER, [(one.id, on) for one in standing.contracts], agency)
            work.tell(
                msg("{amount} EUR of {contract} go to {agency}.", amount=total, contract=contract.id, agency=agency)
            )
            figure = Figure("Übergeben", german.euros(total))
            letter = work.letter("hand-over", contract, figure, amount=german.euros(total), agency=agency)
            work.issue(replace(letter, of_account=True))
        work.outcome.file = _file(work.connection, contract_ids, on)
    return work.outcome


def agency_file(database: Database, on: date) -> tuple[str, bytes]:
    """All that was handed over and is still open."""
    with database.reading() as connection:
        return _file(connection, list(events.of_kind(connection, Event.HAND_OVER)), on)


def take_back(database: Database, contract_id: str, on: date, reason: str, *, dry_run: bool = False) -> Outcome:
    with job(database, "collection take-back", on, dry_run, reason=typed.line(reason, "reason", 1000)) as work:
        contract = work.contract(contract_id)
        members = [one.id for one in contracts.of_same_account(work.connection, contract)]
        if not any(Event.HAND_OVER in own for own in events.of_contracts(work.connection, members).values()):
            raise Refused(msg("{contract} has not been handed over.", contract=contract.id))
        events.undo(work.change, members, Event.HAND_OVER)
        if contract.customer.insolvency:
            work.tell(msg("The claims stay apart, as the customer is insolvent."))
        else:
            back = apart.bring_back(work.change, contract.id)
            work.tell(msg("{amount} EUR will be asked for again.", amount=claims.total(back)))
    return work.outcome
