"""A move in one step, and the homes that have stood empty since one."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import asdict, replace

from backoffice.contracts import customers, ending, meters, sharing, sign_up, typed, unwinding
from backoffice.contracts.meters import Read
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.contracts.values import Values, to_values
from backoffice.settlement import corrections
from billing.contracts.contract import Address, Contract
from billing.contracts.states import Event
from billing.documents.letter import Figure
from billing.errors import Held, Refused
from billing.messages import listing, msg
from billing.metering import intervals, readings
from billing.metering.allocation import allocate
from billing.metering.meter import MeterData
from billing.money import from_wh
from billing.period import DAY, Period, by_month
from billing.pricing.rules import Rules
from db.contracts import contracts, events
from db.database import Database
from db.metering import meters as meter_store
from db.pricing import rulebooks
from invoices import german

_OF_PLACE = ("meter_point", *typed.SITE, "municipality", "profile", "annual_kwh", "smart_meter", "weather_station")
_OF_GRID = ("grid_area", "interruptible")
_ALONG = ("customer", "profile", "annual_kwh", "grid", "iban", "feed_in_vat", "order_reference", "supplier_number")


@dataclass(frozen=True)
class Move:
    last: date
    """The last day in the old home. The reading is that of its end."""
    reading: Read | None = None
    forwarding: typed.Cells | None = None
    next_tenant: typed.Cells | None = None
    """Columns of the contracts file. Without them, the home stands empty."""
    along: typed.Cells | None = None
    """The new home, if the customer takes the contract along."""
    along_reading: Read | None = None
    release: bool = False
    """Bill on this reading, though it is the customer's own or looks unlikely."""


class Vacancy(NamedTuple):
    contract: str
    """The one before it."""
    meter_point: str
    site: Address
    first: date
    last: date | None
    kwh: Decimal | None
    """What the meter data shows for its days so far. Nobody is billed for it."""


def _some(values: Values, names: tuple[str, ...]) -> Values:
    return {name: values[name] for name in names if name in values}


def _next_tenant(work: Job, old: Contract, cells: typed.Cells) -> Contract:
    given, warnings = typed.read(cells)
    last = old.supply.last
    work.tell(*warnings)
    defaults = _some(to_values(old), (*_OF_PLACE, *_OF_GRID, "customer_type", "feed_in_vat"))
    defaults |= {"start": last + DAY, "tariff": old.terms_on(last).tariff}
    if "tariff" not in given:
        defaults["grid"] = old.grid
    if "street" not in given:
        defaults |= _some(asdict(old.site), typed.ADDRESS[:3])
    return sign_up.create(work, given, defaults)


def _along(work: Job, old: Contract, cells: typed.Cells) -> Contract:
    """The new contract goes on with the old one's terms, and shares its account: so its mandate and its credit."""
    given, warnings = typed.read(cells)
    last = old.supply.last
    work.tell(*warnings)
    typed.refuse(
        (name, msg("is needed for the new home.")) for name in ("meter_point", *typed.SITE) if name not in given
    )
    if given.setdefault("customer", old.customer.id) != old.customer.id:
        raise Refused(msg("only the same customer can take {contract} along.", contract=old.id))
    start, stored = given.get("start", last + DAY), to_values(old)
    terms = replace(old.terms_on(start), first=start, community=None)
    since, same = old.tariff_since(start), given.get("tariff", terms.tariff) == terms.tariff
    defaults = _some(stored, _ALONG) | {"start": start, "new_customer": False}
    if (given["site_postcode"], given["site_city"]) == (old.site.postcode, old.site.city):
        defaults |= _some(stored, ("municipality", "weather_station", "grid_area"))
    defaults |= _some(to_values(replace(old, terms=(terms,))), ("e_billing", "social_tariff", "persons"))
    if same:
        first_tariff = since == (old.since or old.start)
        defaults |= {"tariff": terms.tariff, "billing": terms.billing, "options": " ".join(terms.options)}
        defaults["signed"] = (old.signed or since) if first_tariff else since
    new = sign_up.create(work, given, defaults)
    if same:
        later = tuple(replace(one, community=None) for one in old.terms if one.first > start)
        kept = replace(new, since=min(since, start), price_days=old.price_days, terms=(*new.terms, *later))
        contracts.update(work.change, new, kept)
        work.tell(msg("Minimum term and price guarantee still count from {since}.", since=since))
    sharing.join_within(work.change, [old.id, new.id])
    work.tell(msg("{new} shares the account of {old}, with its mandate and its credit.", new=new.id, old=old.id))
    if last < old.first_year.last and (old.bonus or old.new_customer):
        work.tell(msg("Any bonus for the first year ends with {contract}.", contract=old.id))
    return work.contract(new.id)


def _forward(work: Job, old: Contract, move: Move, home: Contract | None) -> None:
    if move.forwarding:
        customers.forward(work, old, move.forwarding)
    elif old.address == old.site and home:
        customers.readdress(work, old, home.site)
    elif old.address == old.site:
        work.follow_up(old, "Auszug ohne neue Anschrift. Die Post geht noch an die alte Wohnung.")


def _correct_earlier(work: Job, contract: Contract, touched: list[tuple[str, str]]) -> None:
    """The reading may also move kWh between bills that stand."""
    unwinding.tell_touched(work, [one for one in touched if one[1] != contract.id])
    if any(key == contract.id for _, key in touched):
        try:
            corrected = corrections.rebill_within(work.change, contract.id)
        except (Held, Refused):
            unwinding.tell_touched(work, touched)
        else:
            work.tell(*(msg("Bill {number} is corrected.", number=one.corrects) for one in corrected if one.corrects))


def in_same_home(contract: Contract, own: Iterable[Contract], last: date) -> list[Contract]:
    """The customer's other contracts there that run past a day, such as gas beside electricity."""
    return [
        one
        for one in own
        if one.id != contract.id and one.site == contract.site and one.start <= last < one.supply.last
    ]


def move_within(work: Job, contract_id: str, move: Move) -> None:
    if move.along_reading and not move.along:
        raise Refused(msg("a reading of the new home needs that home's meter point and address."))
    old = ending.cut_off(work, work.contract(contract_id), move.last)
    events.add(work.change, Event.MOVE, [(old.id, move.last)])
    touched = meters.enter(work, old, move.last, move.reading) if move.reading else []
    tenant = _next_tenant(work, old, move.next_tenant) if move.next_tenant else None
    home = _along(work, old, move.along) if move.along else None
    _forward(work, work.contract(old.id), move, home)
    old, last = work.contract(old.id), german.day(move.last)
    _correct_earlier(work, old, touched)
    final = move.last >= old.billable_from
    values = {"end": last, "site": german.address(old.site), "final_bill": "Endabrechnung" if final else ""}
    values["reading"] = "Zählerstand" if final and not (move.reading or old.smart_meter) else ""
    work.issue(work.letter("move", old, Figure("Letzter Liefertag", last), **values))
    if tenant:
        sign_up.confirm(work, tenant)
    if home:
        if move.along_reading:
            unwinding.tell_touched(work, meters.enter(work, home, home.start - DAY, move.along_reading))
        sign_up.confirm(work, work.contract(home.id), "along")
    if days := _empty_days(old, contracts.at_meter_points(work.connection, [old.meter_point]), date.max):
        work.tell(
            msg("The home stands empty from {first}. `teilbetrag contract vacancies` lists it.", first=days.first)
        )
    if others := in_same_home(old, contracts.of_customer(work.connection, old.customer.id), move.last):
        names = listing(one.id for one in others)
        work.tell(msg("Still running in the same home: {contracts}. Enter the move there too.", contracts=names))
    unwinding.bill_now(work, [old.id], release=move.release)
    unwinding.tell_balance(work, old)


def move(
    database: Database, contract_id: str, move: Move, on: date, reason: str = "", *, dry_run: bool = False
) -> Outcome:
    """A move ends a contract whatever its term. Reported late, it reverses the bills that ran past it."""
    details = msg("until {until}", until=move.last)
    with job(database, "contract move", on, dry_run, reason=reason or "Auszug", details=details) as work:
        move_within(work, contract_id, move)
    return work.outcome


def _empty_days(old: Contract, others: list[Contract], on: date) -> Period | None:
    starts = [one.start - DAY for one in others if one.meter_point == old.meter_point and one.start > old.start]
    return Period(old.supply.last + DAY, min(starts, default=on)).overlap(Period(date.min, on))


def _used(old: Contract, days: Period, meter: MeterData, rules: Rules) -> Decimal | None:
    with suppress(Held):
        uses = readings.consumption_in(days, old, meter)
        if known := [part for use in uses if (part := use.period.overlap(days))]:
            span = Period(known[0].first, known[-1].last)
            return from_wh(sum(allocate(span, [], uses, meter.intervals, rules.weights(old)).wh))
    measured = sum(intervals.measured_wh(meter.intervals, month) for month in by_month(days)) if meter.intervals else 0
    return from_wh(measured) if measured else None


def vacancies(database: Database, on: date) -> list[Vacancy]:
    """The days after a move that no contract supplies. One that is over is listed only if something was used."""
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        moved = contracts.by_id(connection, events.of_kind(connection, Event.MOVE))
        at_point: dict[str, list[Contract]] = {}
        for one in contracts.at_meter_points(connection, [one.meter_point for one in moved.values()]):
            at_point.setdefault(one.meter_point, []).append(one)
        found = []
        for old in moved.values():
            if days := _empty_days(old, at_point.get(old.meter_point, []), on):
                [meter] = meter_store.load(connection, [(old, days.first)])
                kwh, over = _used(old, days, meter, rules), days.last < on
                if kwh or not over:
                    found.append(
                        Vacancy(old.id, old.meter_point, old.site, days.first, days.last if over else None, kwh)
                    )
    return found
