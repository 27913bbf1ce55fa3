"""What grid operators report as changed about a customer or a meter point. Nothing changes until a clerk accepts it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.contracts import columns, customers, typed
from backoffice.contracts.changes import NONE, Amendment, apply, readdressed
from backoffice.contracts.checks import new_faults
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.contracts.values import to_values
from backoffice.imports.result import Imported, file_names
from billing.contracts.contract import Contract, Grid
from billing.contracts.states import Event
from billing.errors import Refused, suggestion
from billing.messages import msg
from billing.settlement import cycle
from db.contracts import contracts, events
from db.contracts import masterdata as store
from db.database import Change, Database
from db.instalments import plans
from db.pricing import rulebooks
from db.settlement import cases
from db.spool import Spool
from formats import limits, masterdata
from formats.sources import Source, each_file
from invoices import german

_CHUNK = 100
_POST, _SITE = typed.ADDRESS, typed.SITE
_OF_CUSTOMER = ("name", "email", "phone", "vat_id")
_SMART = {"IMS": "yes", "IME": "yes", "IMN": "yes", "NONSMART": "no", "DSZ": "no"}
FOR_A_CLERK = {
    "recipient": "Rechnungsempfänger",
    "date_of_death": "Todesfall am",
    "basic_supply": "Grundversorgung",
    "grid_invoice_to": "Netzrechnung an",
    "annual_kwh": "Jahresverbrauch in kWh",
    "reading_month": "Ablesemonat",
    "supplied": "Anlage eingeschaltet",
    "meters": "Zähler",
}
"""These take a decision of their own, so accepting them makes a follow-up."""
_UNMARKED = ("date_of_death",)
"""The message has no way to mark it as changed."""


class Difference(NamedTuple):
    field: str
    old: str
    new: str


class Proposal(NamedTuple):
    id: int
    contract: str
    name: str
    day: date
    sender: str
    differences: list[Difference]


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return columns.as_cell(value)


def _reported(message: masterdata.MasterData) -> dict[str, str]:
    """What is marked as changed, with the rest of its address. A message without marks counts whole."""
    names = {*message.changed, *_UNMARKED} if message.changed else set(message.values)
    names |= {name for group in (_POST, _SITE) if names & set(group) for name in group}
    found = {name: _text(value) for name, value in message.values.items() if name in names}
    if smart := _SMART.get(found.get("device_type", "").upper()):
        found["smart_meter"] = smart
    return found


def _ours(connection: Connection, contract: Contract, day: date) -> dict[str, Any]:
    values = to_values(contract)
    [case] = cases.outline(connection, [contract])
    case.plans = plans.load(connection, [contract.id])[contract.id]
    happened = events.of_contracts(connection, [contract.id])[contract.id]
    return {
        **{name: values.get(name) for name in (*_OF_CUSTOMER, *_POST, *_SITE, "profile", "smart_meter")},
        "country": contract.address.country or "AT",
        "community": contract.terms_on(day).community or NONE,
        "recipient": contract.recipient.name,
        "date_of_death": contract.customer.died,
        "basic_supply": Event.BASIC_SUPPLY in happened,
        "grid_invoice_to": "customer" if contract.grid is Grid.SEPARATE else "supplier",
        "annual_kwh": case.expected_kwh,
        "reading_month": (contract.settlement_date or contract.first_year.last).month,
        "supplied": True,
        "meters": store.meter_on(connection, contract.meter_point),
    }


def _differences(connection: Connection, contract: Contract, day: date, stated: Mapping[str, str]) -> list[Difference]:
    found = (
        Difference(name, _text(old), stated[name])
        for name, old in _ours(connection, contract, day).items()
        if name in stated
    )
    return [one for one in found if one.old.casefold() != one.new.casefold()]


def _add(change: Change, key: str, contract: Contract, message: masterdata.MasterData, result: Imported) -> None:
    new = {one.field: one.new for one in _differences(change.connection, contract, message.day, _reported(message))}
    store.add(change, key, contract.id, message.day, message.sender, new)
    result.added += 1
    if new:
        text = msg("{contract}: a change waits for a clerk. See `teilbetrag masterdata list`.", contract=contract.id)
        result.warnings.append(text)


def import_masterdata(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    """A message goes to the contract that supplies its meter point on its day, or else to the next one."""
    result = Imported()

    def read(source: Source) -> None:
        message = masterdata.read(source, result.warnings)
        point, day = message.meter_point, message.day
        # Other content under a known id must not be lost.
        key = f"{message.sender} {message.message_id} {crc32(repr((point, day, message.values)).encode())}"
        result.read += 1
        if store.is_known(snapshot, key):
            return
        if not (found := [one for one in contracts.at_meter_points(snapshot, [point]) if one.supply.last >= day]):
            cause = msg("no contract supplies {meter_point} on or after {day}.", meter_point=point, day=day)
            raise limits.refusal(source.name, cause)
        unknown.add("", (key, min(found, key=lambda one: one.start).id, message))

    with Spool[tuple[str, str, masterdata.MasterData]]() as unknown:
        with database.reading() as snapshot:
            if problems := each_file(paths, read):
                raise Refused(*problems)
        with database.writing("import masterdata", on, details=file_names(paths)) as change:
            for number, (key, contract_id, message) in enumerate(unknown.of(""), 1):
                if not store.is_known(change.connection, key):
                    _add(change, key, contracts.get(change.connection, contract_id), message, result)
                if number % _CHUNK == 0 and change.is_awaited():
                    change.pause()
    return result


def _proposal(connection: Connection, row: store.Stored) -> Proposal:
    contract = contracts.get(connection, row.contract)
    differences = _differences(connection, contract, row.day, row.stated)
    return Proposal(row.id, contract.id, contract.customer.name, row.day, row.sender, differences)


def pending(database: Database, limit: int = 50, offset: int = 0) -> list[Proposal]:
    """Oldest first, each against the contract as it stands now."""
    with database.reading() as connection:
        return [_proposal(connection, row) for row in store.undecided(connection, limit, offset)]


def count_pending(database: Database) -> int:
    with database.reading() as connection:
        return store.count_undecided(connection)


def _decide(work: Job, number: int) -> Proposal:
    if not (row := store.get_undecided(work.connection, number)):
        raise Refused(msg("no message {number} waits for a decision.", number=str(number)))
    store.decide(work.change, number)
    return _proposal(work.connection, row)


def _change_site(work: Job, old: Contract, cells: typed.Cells) -> None:
    values, warnings = typed.read(cells)
    site = readdressed(old.site, {name.removeprefix("site_"): value for name, value in values.items()})
    new = replace(old, site=site, **{name: values[name] for name in ("profile", "smart_meter") if name in values})
    typed.refuse(new_faults(old, new, work.rules, rulebooks.imported_profiles(work.connection)))
    contracts.update(work.change, old, new)
    work.tell(*warnings)
    if site != old.site and old.address == old.site:
        customers.readdress(work, new, site)
    if site.city != old.site.city:
        work.follow_up(new, f"Die Anlage liegt in {site.city}. Gemeinde für die Gebrauchsabgabe prüfen.")


def _change_community(work: Job, contract: Contract, day: date, kind: str) -> None:
    [case] = cases.outline(work.connection, [contract])
    if (first := max(day, cycle.first_unbilled(case))) > max(day, contract.start):
        work.follow_up(
            contract, f"Die Energiegemeinschaft änderte sich am {german.day(day)}. Rechnungen seither prüfen."
        )
    apply(work.change, contract, Amendment(first=first, community=kind or NONE))


def _take(work: Job, one: Proposal, new: Mapping[str, str]) -> Iterator[str]:
    """Yields what it has left to a clerk."""
    if cells := {name: new[name] for name in (*_SITE, "profile", "smart_meter") if new.get(name)}:
        _change_site(work, work.contract(one.contract), cells)
    cells = {name: new[name] for name in ("name", *_POST) if new.get(name)}
    if cells := cells | {name: new[name] or customers.CLEAR for name in _OF_CUSTOMER[1:] if name in new}:
        contract = work.contract(one.contract)
        cells = {"country": contract.address.country or "AT"} | cells if "city" in cells else cells
        customers.change_within(work, contract.customer.id, customers.read(work, cells), contract.id)
    if new.get("community") == "several":
        yield "mehrere Energiegemeinschaften"
    elif "community" in new:
        _change_community(work, work.contract(one.contract), one.day, new["community"])
    words = {"yes": "ja", "no": "nein", "customer": "Kunde", "supplier": "Lieferant", "": "entfällt"}
    yield from (f"{label}: {words.get(new[name], new[name])}" for name, label in FOR_A_CLERK.items() if name in new)


def accept(
    database: Database, number: int, on: date, fields: Collection[str] = (), *, dry_run: bool = False
) -> Outcome:
    """All of a message's differences, or only these fields. The others are then rejected."""
    with job(database, "masterdata accept", on, dry_run, details=str(number)) as work:
        one = _decide(work, number)
        names = [own.field for own in one.differences]
        typed.refuse(
            (name, msg("is not known here.{hint}", hint=suggestion(name, names)))
            for name in fields
            if name not in names
        )
        taken = [own for own in one.differences if not fields or own.field in fields]
        if left := "; ".join(_take(work, one, {own.field: own.new for own in taken})):
            work.follow_up(work.contract(one.contract), f"Der Netzbetreiber meldet zum {german.day(one.day)}: {left}.")
        work.tell(*(customers.changed(*own) for own in taken if own.field not in (*FOR_A_CLERK, *_POST)))
    return work.outcome


def reject(database: Database, number: int, on: date, reason: str, *, dry_run: bool = False) -> Outcome:
    remarks = {"reason": typed.line(reason, "reason", 1000), "details": str(number)}
    with job(database, "masterdata reject", on, dry_run, **remarks) as work:
        if row := store.get_undecided(work.connection, number):
            work.change.contract = row.contract
        contract = work.contract(_decide(work, number).contract)
        work.tell(msg("The message is set aside, and {contract} stays as it is.", contract=contract.id))
    return work.outcome
