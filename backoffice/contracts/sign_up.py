"""A new contract: its numbers, its first reading, and the confirmation."""

import re
from collections.abc import Iterator
from datetime import date

from msgspec.structs import asdict, replace

from backoffice.contracts import basic_supply as basic
from backoffice.contracts import meters, typed, unwinding
from backoffice.contracts.import_contracts import add_within
from backoffice.contracts.meters import Read
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.contracts.values import OF_CUSTOMER, Values
from billing.contracts.contract import Billing, Contract, CustomerType
from billing.documents.letter import Figure
from billing.errors import Refused
from billing.messages import msg
from billing.money import PERCENT, eur, rounded
from billing.period import DAY
from billing.pricing import conditions
from billing.pricing.product import product
from billing.pricing.quotes import vat_percent
from db.contracts import contracts, finding
from db.database import Database
from invoices import german


def _of_customer(work: Job, values: Values) -> Values:
    """What a known customer need not say again, or else the number of a new one."""
    if "customer" not in values:
        number = finding.next_number(work.connection, "customer", "K000001")
        return {"customer": number, "customer_type": CustomerType.HOUSEHOLD}
    if not (known := contracts.of_customers(work.connection, [values["customer"]])):
        return {"customer_type": CustomerType.HOUSEHOLD}
    latest = max(known, key=lambda one: one.start)
    own = {name: getattr(latest.customer, field) for name, field in OF_CUSTOMER.items()}
    if "street" not in values:
        own |= asdict(latest.address)
    return {name: value for name, value in own.items() if value}


def _reference(work: Job, values: Values) -> str:
    """A mandate's reference is the contract's number, unless someone has that already."""
    stem = re.sub(r"[^A-Za-z0-9-]", "", values["contract"])[:30] or "M"
    names = (f"{stem}-{count}" if count > 1 else stem for count in range(1, 1000))
    return next(name for name in names if not contracts.with_mandate(work.connection, name))


def create(work: Job, given: Values, defaults: Values | None = None) -> Contract:
    """What is given wins over what is known of the customer, and that over the defaults."""
    known = _of_customer(work, given)
    values = known | (defaults or {}) | (known if "name" in known else {}) | given
    values.setdefault("contract", finding.next_number(work.connection, "contract", "V000001"))
    if contracts.existing(work.connection, [values["contract"]]):
        raise Refused(msg("contract {contract} exists already. Leave the number out.", contract=values["contract"]))
    if values.get("start", date.min) >= work.on:
        values.setdefault("signed", work.on)
    if "mandate_date" in values and "mandate" not in values:
        values["mandate"] = _reference(work, values)
    elif "mandate" in values:
        for other in contracts.with_mandate(work.connection, values["mandate"]):
            if other.customer.id != values["customer"]:
                cause = msg("is a mandate of {contract}, and each customer needs their own.", contract=other.id)
                typed.refuse([("mandate", cause)])
    work.tell(*add_within(work.change, values).warnings)
    new = work.contract(values["contract"])
    work.tell(
        msg(
            "Contract {contract} of {name} ({customer}) starts on {start}, on {tariff}.",
            contract=new.id,
            name=new.customer.name,
            customer=new.customer.id,
            start=new.start,
            tariff=work.rules.tariff_on(new, new.start).name,
        )
    )
    return new


def _particulars(work: Job, contract: Contract) -> Iterator[tuple[str, str]]:
    rules, start = work.rules, contract.start
    offer = product(contract, start, rules)
    factor, kind = (1, "") if contract.feed_in else (1 + vat_percent(rules, start) * PERCENT, " inkl. USt")
    yield "Ihr Vertrag", ""
    yield "Jahresverbrauch laut Ihrer Angabe", german.kwh(contract.annual_kwh)
    if offer.work_price is not None:
        label = "Arbeitspreis" if offer.pricing == "fixed" else "Arbeitspreis (veränderlich), derzeit"
        yield label + kind, f"{german.number(rounded(offer.work_price * factor, 4).normalize())} ct/kWh"
    for zone in offer.zones[:-1]:
        if zone.ct is not None:
            yield zone.name + kind, f"{german.number(rounded(zone.ct * factor, 4).normalize())} ct/kWh"
    if offer.base_fee_per_year:
        yield f"Grundpreis pro Jahr{kind}", german.euros(eur(offer.base_fee_per_year * factor))
    if offer.guaranteed_until:
        yield "Preisgarantie bis", german.day(offer.guaranteed_until)
    if (bound := conditions.minimum_term_end(contract, start, rules)) and bound >= start:
        yield "Mindestlaufzeit bis", german.day(bound)
    yield "Kündigungsfrist", f"{offer.notice_days} Tage"
    yield "Abrechnung", "monatlich" if rules.billing_on(contract, start) is Billing.MONTHLY else "jährlich"
    if mandate := next(reversed(contract.mandates), None):
        yield "Lastschrift von", german.masked(mandate.iban)
        yield "Mandatsreferenz", mandate.reference
    elif not contract.feed_in:
        yield "Zahlung", "Überweisung"


def confirm(work: Job, contract: Contract, topic: str = "confirmation") -> None:
    rules, start = work.rules, german.day(contract.start)
    annual = rules.billing_on(contract, contract.start) is Billing.ANNUAL and not contract.feed_in
    letter = work.letter(
        topic,
        contract,
        Figure("Lieferbeginn", start),
        Figure("Tarif", rules.tariff_on(contract, contract.start).name),
        start=start,
        site=german.address(contract.site),
        instalments="Ihre monatlichen Teilbeträge nennen wir Ihnen in einem eigenen Schreiben." if annual else "",
        withdrawal="14 Tagen" if contract.household and not contract.feed_in else "",
    )
    work.issue(replace(letter, table=tuple(_particulars(work, contract))))


def sign_up(
    database: Database,
    cells: typed.Cells,
    on: date,
    reading: Read | None = None,
    *,
    basic_supply: bool = False,
    dry_run: bool = False,
) -> Outcome:
    """The cells are columns of the contracts file. Contract, customer and mandate get the next free numbers."""
    values, warnings = typed.read(cells)
    with job(database, "contract sign-up", on, dry_run) as work:
        work.tell(*warnings)
        new = create(work, values)
        if reading:
            unwinding.tell_touched(work, meters.enter(work, new, new.start - DAY, reading))
        confirm(work, new)
        if basic_supply:
            basic.begin_within(work, new, new.start)
    return work.outcome
