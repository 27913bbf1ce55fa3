"""Changes during a contract's life: address, options, tariff, billing mode, and the end."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from msgspec.structs import replace

from backoffice.contracts import unwinding
from backoffice.instalments.adjustments import replan
from billing.contracts.contract import Address, Billing, Contract, Customer, EndReason, Terms
from billing.contracts.states import Event
from billing.errors import Refused
from billing.messages import Message, msg
from billing.period import DAY
from billing.pricing import conditions
from billing.pricing.rules import Rules
from billing.settlement import cycle
from billing.settlement.case import Case
from db.contracts import contracts, events
from db.database import Change, Database
from db.pricing import rulebooks
from db.settlement import cases

NONE = "none"


@dataclass(frozen=True)
class Amendment:
    """What is to change. Tariff and options hold from `first`; address and customer's details hold at once."""

    first: date | None = None
    tariff: str | None = None
    billing: Billing | None = None
    e_billing: bool | None = None
    social_tariff: bool | None = None
    persons: int | None = None
    options: str | None = None
    """The names of all options that hold from then on, or "none"."""
    community: str | None = None
    street: str | None = None
    postcode: str | None = None
    city: str | None = None
    country: str | None = None
    name: str | None = None
    name2: str | None = None
    salutation: str | None = None
    phone: str | None = None
    email: str | None = None
    vat_id: str | None = None
    iban: str | None = None
    weather_station: str | None = None
    order_reference: str | None = None
    order_position: str | None = None
    end: date | None = None
    end_reason: EndReason | None = None

    @property
    def dated(self) -> dict[str, Any]:
        found = self.given("tariff", "billing", "e_billing", "social_tariff", "persons")
        if self.options is not None:
            found["options"] = () if self.options == NONE else tuple(self.options.split())
        if self.community:
            found["community"] = None if self.community == NONE else self.community
        return found

    def given(self, *names: str) -> dict[str, Any]:
        return {
            name: value
            for name in names or [field.name for field in fields(self)]
            if (value := getattr(self, name)) is not None
        }


def conflicts(contract: Contract, others: Iterable[Contract]) -> Iterator[tuple[str, Message]]:
    """How a contract collides with those at its meter point, or of its customer."""
    for other in others:
        if other.id == contract.id or other.void:
            continue
        if other.meter_point == contract.meter_point:
            if other.supply.overlap(contract.supply):
                until = (
                    msg("to {end}. A new contract can start on {other_end}", end=other.end, other_end=other.end + DAY)
                    if other.end
                    else msg("on. End that contract first")
                )
                yield (
                    "meter_point",
                    msg(
                        "{meter_point} is supplied under contract {contract} from {start} {until}.",
                        meter_point=contract.meter_point,
                        contract=other.id,
                        start=other.start,
                        until=until,
                    ),
                )
            elif bool(other.feed_in) != bool(contract.feed_in):
                yield (
                    "meter_point",
                    msg(
                        "{meter_point} counts in the other direction under contract {contract}.",
                        meter_point=contract.meter_point,
                        contract=other.id,
                    ),
                )
        if other.customer.id == contract.customer.id and other.bonus and contract.bonus:
            yield (
                "bonus",
                msg(
                    'customer {customer} has the package "{bonus}" with contract {contract}, and gets only one.',
                    customer=other.customer.id,
                    bonus=other.bonus,
                    contract=other.id,
                ),
            )


def end_fault(old: Contract, new: Contract, billed_until: date | None) -> Message | None:
    if billed_until and new.end != old.end and (old.end == billed_until or new.supply.last <= billed_until):
        return msg(
            "{contract} is billed until {billed_until}. To change its end to {end}, reverse the last bill first, "
            "or use `teilbetrag contract move`.",
            contract=old.id,
            billed_until=billed_until,
            end=new.end or msg("none"),
        )
    if new.end != old.end and new.takeover and new.supply.last < new.takeover.billed_until:
        return msg(
            "the old system billed {contract} until {billed_until}, before the takeover. End it on that day, or use "
            "`teilbetrag contract move` for an earlier one.",
            contract=old.id,
            billed_until=new.takeover.billed_until,
        )
    return None


def refuse_void(contract: Contract) -> None:
    if contract.void:
        raise Refused(msg("{contract} is void. Start a new contract instead.", contract=contract.id))


def readdressed(old: Address, given: Mapping[str, Any]) -> Address:
    """A new town without a country is in Austria."""
    country = given.get("country", None if given.get("city", old.city) != old.city else old.country)
    parts = {name: given[name] for name in ("street", "postcode", "city") if name in given}
    return replace(old, **parts, country=None if country == "AT" else country)


def revised(old: Customer, given: Mapping[str, Any]) -> Customer:
    """The salutation goes with the old name."""
    if given.get("name", old.name) != old.name:
        old = replace(old, salutation=None)
    names = ("name", "name2", "salutation", "phone", "email", "vat_id")
    return replace(old, **{name: given[name] for name in names if name in given})


def supply_faults(change: Change, case: Case, new: Contract) -> Iterator[Message]:
    """How a changed contract collides with others at its meter point, or with its own bills."""
    yield from (cause for _, cause in conflicts(new, contracts.at_meter_points(change.connection, [new.meter_point])))
    yield from filter(None, [end_fault(case.contract, new, case.previous.last if case.previous else None)])


def _with_terms(contract: Contract, first: date, values: dict[str, Any], rules: Rules) -> Contract:
    before = contract.terms_on(first)
    if values.get("tariff", before.tariff) != before.tariff:
        offered = rules.tariff(values["tariff"]).billing
        if before.billing not in offered or offered[0] is Billing.MONTHLY:
            values = {"billing": offered[0]} | values
    terms: list[Terms] = [one for one in contract.terms if one.first < first]
    for one in (replace(before, first=first), *(one for one in contract.terms if one.first > first)):
        # The change holds until a later one of the same option.
        values = {name: value for name, value in values.items() if getattr(one, name) == getattr(before, name)}
        changed = replace(one, **values)
        if not terms or replace(changed, first=terms[-1].first) != terms[-1]:
            terms.append(changed)
    return replace(contract, terms=tuple(terms))


def _terms_faults(case: Case, new: Contract, first: date, rules: Rules, override: bool) -> Iterator[Message]:
    old, unbilled = case.contract, cycle.first_unbilled(case)
    before, after = old.terms_on(first), new.terms_on(first)
    if first not in new.supply:
        yield msg("{first} is not a day of supply of {contract}.", first=first, contract=old.id)
    elif first < unbilled and (not override or before.billing is not after.billing or first < old.billable_from):
        way = "" if override else msg(", or use --override and then `teilbetrag bill rebill`")
        yield msg(
            "{first} is billed already. Make the change from {unbilled}{way}.", first=first, unbilled=unbilled, way=way
        )
    elif before.tariff != after.tariff and first > old.start and not override:
        bound = conditions.minimum_term_end(old, first - DAY, rules)
        if bound and first <= bound:
            yield msg(
                "{tariff} has a minimum term until {bound}. Change from {other_bound}, or use --override.",
                tariff=before.tariff,
                bound=bound,
                other_bound=bound + DAY,
            )


def new_faults(old: Contract, new: Contract, rules: Rules, profiles: Collection[str] = ()) -> list[tuple[str, Message]]:
    """A tariff may have become stricter since. Only what a change brings about is held against it."""
    profiles = [old.profile, *profiles]
    if not (found := list(conditions.faults(new, rules, profiles))):
        return []
    known = set(conditions.faults(old, rules, profiles))
    return [one for one in found if one not in known]


def apply(change: Change, old: Contract, amendment: Amendment, override: bool = False) -> Contract:
    """Store a change, with a new instalment plan where it needs one. The same change again does nothing."""
    connection, first = change.connection, amendment.first or max(change.on, old.start)
    rules, [case] = rulebooks.load(connection), cases.outline(connection, [old])
    new = replace(
        old,
        address=readdressed(old.address, amendment.given()),
        customer=revised(old.customer, amendment.given()),
        **amendment.given("iban", "weather_station", "order_reference", "order_position", "end", "end_reason"),
    )
    if amendment.dated or amendment.end:
        refuse_void(old)
    if dated := amendment.dated:
        new = _with_terms(new, first, dated, rules)
    if new == old:
        return old
    faults = [cause for _, cause in new_faults(old, new, rules)]
    faults = [] if new.end != old.end and end_fault(old, new, None) else faults
    faults += () if old.void else supply_faults(change, case, new)
    if new.terms != old.terms:
        faults += _terms_faults(case, new, first, rules, override)
    if faults:
        raise Refused(*faults)
    if new.customer != old.customer:
        # So that each of the customer's contracts has the old details on record.
        for other in contracts.of_customers(connection, [old.customer.id]):
            if other.id != old.id:
                contracts.update(change, other, replace(other, customer=new.customer))
    contracts.update(change, old, new)
    if new.end != old.end:
        unwinding.fit_instalments(change, new)
        events.undo(change, [new.id], Event.MOVE, Event.TERMINATION)
    before, after = old.terms_on(first), new.terms_on(first)
    if replace(before, first=first, e_billing=False) != replace(after, first=first, e_billing=False):
        replan(change, new, first, rules)
    return new


def amend(
    database: Database, contract_id: str, amendment: Amendment, on: date, reason: str = "", *, override: bool = False
) -> Contract:
    """A new address goes to all of the customer's contracts whose post went to the old one."""
    if not (given := amendment.given()).keys() - {"first"}:
        raise Refused(msg("nothing to change. See --help for what can be changed."))
    if override and not reason:
        raise Refused(msg("--override needs a --reason."))
    details = ", ".join(f"{'from' if name == 'first' else name} {value}" for name, value in given.items())
    with database.writing("contract change", on, contract=contract_id, reason=reason, details=details) as change:
        old = contracts.get(change.connection, contract_id)
        others = [other for other in contracts.of_customers(change.connection, [old.customer.id]) if other.id != old.id]
        change.contract = None if others else contract_id
        new = apply(change, old, amendment, override)
        for other in others:
            if other.address == old.address != new.address:
                contracts.update(
                    change,
                    replace(other, customer=new.customer),
                    replace(other, customer=new.customer, address=new.address),
                )
    return new
