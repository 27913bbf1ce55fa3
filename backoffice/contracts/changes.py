"""Changes during a contract's life: address, options, tariff, billing mode, and the end."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from backoffice.contracts import unwinding
from backoffice.contracts.checks import end_fault, new_faults, refuse_void, supply_faults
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
_FIRST = attrgetter("first")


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


def _with_terms(contract: Contract, first: date, values: dict[str, Any], rules: Rules) -> tuple[Contract, list[Terms]]:
    """Also returns the terms that the change has touched, with those next to them."""
    before, old = contract.terms_on(first), contract.terms
    if values.get("tariff", before.tariff) != before.tariff:
        offered = rules.tariff(values["tariff"]).billing
        if before.billing not in offered or offered[0] is Billing.MONTHLY:
            values = {"billing": offered[0]} | values
    start = max(bisect_left(old, first, key=_FIRST) - 1, 0)
    end = bisect_right(old, first, key=_FIRST)
    touched = [old[start]] if old[start].first < first else []

    def append(one: Terms) -> None:
        if not touched or replace(one, first=touched[-1].first) != touched[-1]:
            touched.append(one)

    append(replace(before, first=first, **values))
    while values and end < len(old):
        # The change holds until a later one of the same option.
        values = {name: value for name, value in values.items() if getattr(old[end], name) == getattr(before, name)}
        append(replace(old[end], **values))
        end += 1
    return replace(contract, terms=(*old[:start], *touched, *old[end:])), touched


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


class Amending:
    """Amendments are judged one by one, in memory. Each contract is then stored, and gets a new plan, only once."""

    def __init__(self, change: Change, found: Collection[Contract]) -> None:
        self._change, self._rules = change, rulebooks.load(change.connection)
        self._stored = {one.id: one for one in found}
        self._cases = {case.contract.id: case for case in cases.outline(change.connection, list(found))}
        self._neighbours: dict[str, dict[str, Contract]] = defaultdict(dict)
        for one in contracts.at_meter_points(change.connection, [one.meter_point for one in found]):
            self._neighbours[one.meter_point][one.id] = one
        self._amended: dict[str, Contract] = {}
        self._customers: dict[str, Customer] = {}
        self._replan_from: dict[str, date] = {}

    def contract(self, contract_id: str) -> Contract:
        """As the amendments so far have left it."""
        if not (found := self._amended.get(contract_id) or self._stored.get(contract_id)):
            raise Refused(msg('no contract "{contract}".', contract=contract_id))
        return replace(found, customer=self._customers.get(found.customer.id, found.customer))

    def add(self, contract_id: str, amendment: Amendment, override: bool = False) -> bool:
        """Whether it changes anything."""
        old, given = self.contract(contract_id), amendment.given()
        first = amendment.first or max(self._change.on, old.start)
        new = replace(
            old,
            address=readdressed(old.address, given),
            customer=revised(old.customer, given),
            **amendment.given("iban", "weather_station", "order_reference", "order_position", "end", "end_reason"),
        )
        if amendment.dated or amendment.end:
            refuse_void(old)
        touched: list[Terms] = []
        if dated := amendment.dated:
            new, touched = _with_terms(new, first, dated, self._rules)
        if new == old:
            return False
        if faults := list(self._faults(old, new, touched, first, override)):
            raise Refused(*faults)
        self._amended[new.id] = self._neighbours[new.meter_point][new.id] = new
        if new.customer != old.customer:
            self._customers[new.customer.id] = new.customer
        before, after = old.terms_on(first), new.terms_on(first)
        if replace(before, first=first, e_billing=False) != replace(after, first=first, e_billing=False):
            self._replan_from[new.id] = min(first, self._replan_from.get(new.id, first))
        return True

    def _faults(
        self, old: Contract, new: Contract, touched: list[Terms], first: date, override: bool
    ) -> Iterator[Message]:
        case = replace(self._cases[old.id], contract=old)
        # An end before a takeover has a plainer message of its own.
        if not end_fault(old, new, None):
            yield from (cause for _, cause in new_faults(old, new, self._rules, changed=touched))
        if new.end != old.end:
            yield from supply_faults(case, new, self._neighbours[new.meter_point].values())
        if new.terms != old.terms:
            yield from _terms_faults(case, new, first, self._rules, override)

    def store(self) -> None:
        change = self._change
        # Each contract of a changed customer keeps the old details on record.
        self._stored |= {one.id: one for one in contracts.of_customers(change.connection, self._customers)}
        ended = []
        for old in self._stored.values():
            contracts.update(change, old, new := self.contract(old.id))
            if new.end != old.end:
                ended.append(new)
        if ended:
            unwinding.fit_instalments(change, *ended)
            events.undo(change, [one.id for one in ended], Event.MOVE, Event.TERMINATION)
        replan(change, self._replan_from, self._rules)


def apply(change: Change, old: Contract, amendment: Amendment, override: bool = False) -> Contract:
    """Store a change, with a new instalment plan where it needs one. The same change again does nothing."""
    amending = Amending(change, [old])
    if amending.add(old.id, amendment, override):
        amending.store()
    return amending.contract(old.id)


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
